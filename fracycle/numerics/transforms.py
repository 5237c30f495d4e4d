"""Zero-padded Fourier transforms, for products that must not wrap around."""

from __future__ import annotations

import functools

import numpy as np
from scipy import fft

from fracycle.numerics.checks import Array

# From this length one long FFT outgrows the cache, and two passes of short ones are quicker.
FOLD_FROM = 50_000
_ROWS = 200


def padded_length(nobs: int) -> int:
    """Return a fast, even FFT length of at least twice `nobs`."""
    return 2 * fft.next_fast_len(nobs, real=True)


def multiplicities(nobs: int) -> Array:
    """Return how often each frequency of a real FFT occurs around the whole circle."""
    counts = np.full(nobs // 2 + 1, 2.0)
    counts[0] = 1.0
    counts[-1] = 1.0 + nobs % 2
    return counts


class Transform:
    """The padded transform of real series of one length."""

    def __init__(self, nobs: int) -> None:
        self.nobs, self.size = nobs, padded_length(nobs)

    def forward(self, x: Array) -> Array:
        """Return the transform, with its frequencies in an order of the class's choosing."""
        return fft.rfft(x, self.size)

    def inverse(self, spectrum: Array) -> Array:
        """Return the first `nobs` values of the series with this transform."""
        return fft.irfft(spectrum, self.size)[..., : self.nobs]

    def parseval(self) -> Array:
        """Return the weights that turn squared moduli into a sum of squares."""
        return multiplicities(self.size) / self.size


class FoldedTransform(Transform):
    """The same transform in the four-step form: down a matrix's columns, then its rows."""

    def __init__(self, nobs: int) -> None:
        self.nobs, self._width = nobs, fft.next_fast_len(-(-2 * nobs // _ROWS), real=True)
        self.size = _ROWS * self._width
        angles = np.outer(np.arange(_ROWS // 2 + 1), np.arange(self._width))
        self._twiddle = np.exp(angles * (-2j * np.pi / self.size))
        self._untwiddle = self._twiddle.conj()

    def forward(self, x: Array) -> Array:
        """Return the transform, with its frequencies in an order of the class's choosing."""
        padded = np.zeros((*x.shape[:-1], self.size))
        padded[..., : self.nobs] = x
        half = fft.rfft(padded.reshape(*x.shape[:-1], _ROWS, self._width), axis=-2)
        half *= self._twiddle
        return fft.fft(half, overwrite_x=True).reshape(*x.shape[:-1], self._twiddle.size)

    def inverse(self, spectrum: Array) -> Array:
        """Return the first `nobs` values of the series with this transform."""
        half = fft.ifft(spectrum.reshape(*spectrum.shape[:-1], *self._twiddle.shape))
        half *= self._untwiddle
        series = fft.irfft(half, _ROWS, axis=-2, overwrite_x=True)
        return series.reshape(*spectrum.shape[:-1], self.size)[..., : self.nobs]

    def parseval(self) -> Array:
        """Return the weights that turn squared moduli into a sum of squares."""
        return np.repeat(multiplicities(_ROWS) / self.size, self._width)


@functools.lru_cache(maxsize=4)
def transform_for(nobs: int) -> Transform:
    """Return the quicker transform for a length."""
    return FoldedTransform(nobs) if nobs >= FOLD_FROM else Transform(nobs)
