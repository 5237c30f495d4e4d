"""The frames of the Hinich-Wild test: their harmonics, and the prewhitening before it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from fracycle.inference.laws import ChiSquare, Fisher, Law
from fracycle.numerics.algebra import Regression, dot, power
from fracycle.numerics.checks import Array
from fracycle.numerics.transforms import multiplicities
from fracycle.process.noise import extend_autoregression, to_partials


@dataclass(frozen=True)
class Frames:
    """A standardised series cut into frames, at each harmonic k = 0, ..., L // 2.

    Attributes
    ----------
    coherent : ndarray
        P times the power of the mean frame, which has mean one under the null.
    modulation : ndarray
        The variance of the frames about that mean.
    df : ndarray
        The degrees of freedom: 2, or 1 at the real harmonic L / 2.
    """

    count: int
    coherent: Array
    modulation: Array
    df: Array

    @classmethod
    def cut(cls, x: Array, length: int) -> Frames:
        """Standardise series, and transform as many whole frames as they hold."""
        count = x.shape[-1] // length
        z = x / x.std(axis=-1, ddof=1, keepdims=True)
        frames = z[..., : count * length].reshape(*x.shape[:-1], count, length)
        transform = fft.rfft(frames - frames.mean(axis=(-2, -1), keepdims=True)) / np.sqrt(length)
        mean = transform.mean(axis=-2)
        modulation = power(transform - mean[..., None, :]).sum(axis=-2) / (count - 1)
        return cls(count, count * power(mean), modulation, multiplicities(length))

    def parts(self, variant: str, spectral: bool) -> Array:
        """Return each harmonic's chi-square contribution, from k = 1.

        Spectral prewhitening divides each harmonic by its own power, averaged over the frames.
        The corrected form of that maps each harmonic's exact F law onto the chi-square.
        """
        df, coherent, modulation = self.df[1:], self.coherent[..., 1:], self.modulation[..., 1:]
        if not spectral:
            pooled = (self.modulation @ self.df / self.df.sum())[..., None]
            return df * coherent / (pooled if variant == "corrected" else 1.0)
        if variant == "published":
            return df * coherent * self.count / (coherent + (self.count - 1) * modulation)
        tail = special.fdtrc(df, df * (self.count - 1), coherent / modulation)
        return special.chdtri(df, np.maximum(tail, 1e-300))

    def test(self, variant: str, spectral: bool, band: Array) -> tuple[Array, Law]:
        """Return the statistic over the harmonics that `band` marks, and its distribution."""
        total = self.parts(variant, spectral)[..., band].sum(axis=-1)
        df = int(self.df[1:][band].sum())
        if variant == "corrected" and not spectral:
            return total / df, Fisher(df, (self.count - 1) * int(self.df.sum()))
        return total, ChiSquare(df)


def autoregression(x: Array, order: int) -> Regression:
    """Return the least-squares autoregression of each series about its mean."""
    x = x - x.mean(axis=-1, keepdims=True)
    lags = [x[..., order - i : x.shape[-1] - i] for i in range(1, order + 1)]
    return Regression.fit(x[..., order:], np.stack(lags, axis=-2))


def prewhitened(x: Array, order: int) -> Array:
    """Return the residuals of a least-squares autoregression, one for every observation.

    The first `order` values are predicted from the shorter past that they have, and scaled to
    the variance of the rest.
    """
    x = x - x.mean(axis=-1, keepdims=True)
    if order == 0:
        return x
    fit = autoregression(x, order)
    partials = np.clip(to_partials(fit.coefficients), -1, 1)
    start, shorter = np.empty(partials.shape), partials[..., :0]
    for t in range(order):
        error = x[..., t] - dot(shorter, x[..., :t][..., ::-1])
        start[..., t] = error * np.sqrt(np.prod(1 - partials[..., t:] ** 2, axis=-1))
        shorter = extend_autoregression(shorter, partials[..., t])
    return np.concatenate([start, fit.resid], axis=-1)


def without_mean_frame(x: Array, frame: int) -> Array:
    """Subtract from each value the mean of those at its place in the frame."""
    place = np.arange(x.size) % frame
    return x - (np.bincount(place, x) / np.bincount(place))[place]


def chosen_order(x: Array, frame: int, largest: int) -> int:
    """Return the AR order that minimises BIC, each order fitted on the same observations.

    The mean frame is removed first. Otherwise a periodic mean would call for a long
    autoregression, which would then whiten it away.
    """
    if largest == 0:
        return 0
    fit = autoregression(without_mean_frame(x, frame), largest)
    ssr = fit.y @ fit.y - np.cumsum(np.append(0.0, (fit.basis @ fit.y) ** 2))
    charges = np.log(fit.y.size) * np.arange(largest + 1)
    return int(np.argmin(fit.y.size * np.log(np.maximum(ssr, 1e-300)) + charges))
