"""Models of the short-memory noise u_t, each defined by the filter that whitens it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft, signal

from fracycle.numerics import checks
from fracycle.numerics.algebra import convolve, delay, power, recursion
from fracycle.numerics.checks import Array
from fracycle.process.parameters import Parameter


class Noise:
    """Noise with spectrum sigma^2 g / (2 pi), where 1 / g is the squared gain of its whitener.

    The base class is white noise. Parameters `tau` have shape ``(..., size)``, and series
    have shape ``(..., rows, T)``.
    """

    @property
    def has_moving_average(self) -> bool:
        """Whether it has one, and so may have several minima at given orders."""
        return False

    @property
    def is_seasonal(self) -> bool:
        """Whether it has lags of whole years."""
        return False

    @property
    def parameters(self) -> list[Parameter]:
        """The parameters, with their names and symbols."""
        return []

    @property
    def names(self) -> list[str]:
        """The parameters' names."""
        return [parameter.name for parameter in self.parameters]

    @property
    def size(self) -> int:
        """The number of parameters."""
        return len(self.names)

    @property
    def max_lag(self) -> int:
        """The number of observations that estimating the noise uses up."""
        return self.size

    @property
    def ar_lags(self) -> Array | None:
        """The lags of the whitener, 0 first, if it is an autoregression; otherwise None."""
        return None if self.size else np.zeros(1, dtype=int)

    @property
    def ar_degree(self) -> int:
        """The highest lag of the noise's autoregression."""
        return 0

    @property
    def limit(self) -> float:
        """The bound on the size of each of the optimiser's coordinates."""
        return 10.0

    def whiten(self, x: Array, tau: Array) -> Array:
        """Turn noise into its innovations."""
        return x

    def colour(self, x: Array, tau: Array) -> Array:
        """Turn innovations into noise."""
        return x

    def score_weights(self, tau: Array, n: int) -> Array:
        """Return `n` lag weights of minus the derivative of the log whitener, for each tau."""
        return np.zeros((*tau.shape, n))

    def inverse_spectrum(self, tau: Array, freqs: Array) -> Array:
        """Return 1 / g at the frequencies."""
        return np.ones((*tau.shape[:-1], freqs.size))

    def log_gradient(self, tau: Array, freqs: Array) -> Array:
        """Return the derivative of log g at the frequencies, for each parameter."""
        return np.zeros((*tau.shape, freqs.size))

    def constrain(self, x: Array) -> Array:
        """Map the optimiser's box onto the admissible parameters."""
        return x

    def unconstrain(self, tau: Array) -> Array:
        """Undo `constrain`."""
        return tau

    def admissible(self, tau: Array) -> Array:
        """Say whether the noise is stationary and invertible."""
        return np.ones(tau.shape[:-1], dtype=bool)

    def beyond_clipping(self, tau: Array) -> Array:
        """Say whether clipping the optimiser's coordinates would give an unrelated noise.

        Once a partial autocorrelation passes one, those at lower lags have no meaning.
        """
        return np.zeros(tau.shape[:-1], dtype=bool)

    def roots(self, tau: Array) -> dict[str, Array]:
        """Return the inverse roots of the noise's polynomials, by their kind."""
        return {}

    def start_logdet(self, tau: Array) -> Array:
        """Return what a stationary start adds to the log determinant of each polynomial's noise."""
        return np.zeros(tau.shape[:-1])

    def jacobian(self, x: Array) -> Array:
        """Return the derivatives of `constrain`, one row for each coordinate, by a complex step."""
        return self.constrain(x[..., None, :] + 1e-30j * np.eye(self.size)).imag / 1e-30

    def __str__(self) -> str:
        return "white noise"


WHITE = Noise()


class _Rational(Noise):
    """phi(L^s) u_t = theta(L^s) e_t, with the signs that statsmodels uses."""

    @property
    def _shape(self) -> tuple[int, int, int]:
        """The orders p and q, and the spacing s of the lags."""
        raise NotImplementedError

    @property
    def parameters(self) -> list[Parameter]:
        p, q, s = self._shape
        ar = ("ar.S", r"\Phi") if s > 1 else ("ar", r"\phi")
        return _at_lags(*ar, range(s, s * p + 1, s)) + _at_lags("ma", r"\theta", range(1, q + 1))

    @property
    def size(self) -> int:
        return sum(self._shape[:2])

    @property
    def has_moving_average(self) -> bool:
        return self._shape[1] > 0

    @property
    def is_seasonal(self) -> bool:
        return self._shape[2] > 1

    @property
    def max_lag(self) -> int:
        return self.size * self._shape[2]

    @property
    def ar_lags(self) -> Array | None:
        p, q, s = self._shape
        return None if q else s * np.arange(p + 1)

    @property
    def ar_degree(self) -> int:
        return self._shape[0] * self._shape[2]

    @property
    def limit(self) -> float:
        return 0.999

    def _polynomials(self, tau: Array) -> tuple[Array, Array]:
        """Return the coefficients of phi and theta after their leading one."""
        p = self._shape[0]
        return -tau[..., :p], tau[..., p:]

    def _reciprocal(self, polynomial: Array, n: int) -> Array:
        s = self._shape[2]
        bands = np.empty((*polynomial.shape[:-1], -(-n // s), polynomial.shape[-1] + 1))
        bands[..., 1:] = polynomial[..., None, :]
        out = np.zeros((*polynomial.shape[:-1], n))
        out[..., ::s] = recursion(bands)
        return out

    def _spread(self, polynomial: Array) -> Array:
        s = self._shape[2]
        out = np.zeros(polynomial.size * s + 1)
        out[0], out[s::s] = 1.0, polynomial
        return out

    def _filter(self, x: Array, top: Array, bottom: Array) -> Array:
        batch = np.broadcast_shapes(x.shape[:-2], top.shape[:-1])
        out = np.array(np.broadcast_to(x, batch + x.shape[-2:]))
        for i in range(top.shape[-1]):
            lag = self._shape[2] * (i + 1)
            out[..., lag:] += top[..., i, None, None] * x[..., :-lag]
        if bottom.size == 0 or out.size == 0:
            return out
        if bottom.size == bottom.shape[-1]:
            return signal.lfilter([1.0], self._spread(bottom.ravel()), out)
        return convolve(out, self._reciprocal(bottom, x.shape[-1])[..., None, :])

    def whiten(self, x: Array, tau: Array) -> Array:
        return self._filter(x, *self._polynomials(tau))

    def colour(self, x: Array, tau: Array) -> Array:
        return self._filter(x, *self._polynomials(tau)[::-1])

    def score_weights(self, tau: Array, n: int) -> Array:
        rows = []
        for polynomial in self._polynomials(tau):
            if order := polynomial.shape[-1]:
                weights = self._reciprocal(polynomial, n)
                rows += [delay(weights, self._shape[2] * (i + 1)) for i in range(order)]
        return np.stack(rows, axis=-2) if rows else super().score_weights(tau, n)

    def _responses(self, tau: Array, freqs: Array) -> list[tuple[Array, Array]]:
        """Return, for phi and theta, each lag's wave and the polynomial's frequency response."""
        out = []
        for polynomial in self._polynomials(tau):
            lags = self._shape[2] * np.arange(1, polynomial.shape[-1] + 1)
            waves = np.exp(-1j * np.outer(lags, freqs))
            out.append((waves, 1 + polynomial @ waves if lags.size else np.ones(freqs.size)))
        return out

    def inverse_spectrum(self, tau: Array, freqs: Array) -> Array:
        (_, ar), (_, ma) = self._responses(tau, freqs)
        return power(ar) / power(ma)

    def log_gradient(self, tau: Array, freqs: Array) -> Array:
        out = np.empty((*tau.shape, freqs.size))
        row = 0
        for waves, response in self._responses(tau, freqs):
            scale = 2 / np.maximum(power(response), 1e-300)
            real, imag = response.real * scale, response.imag * scale
            for wave in waves:
                out[..., row, :] = real * wave.real + imag * wave.imag
                row += 1
        return out

    def constrain(self, x: Array) -> Array:
        p = self._shape[0]
        return np.concatenate([from_partials(x[..., :p]), -from_partials(-x[..., p:])], axis=-1)

    def unconstrain(self, tau: Array) -> Array:
        p = self._shape[0]
        return np.concatenate([to_partials(tau[..., :p]), -to_partials(-tau[..., p:])], axis=-1)

    def admissible(self, tau: Array) -> Array:
        return np.abs(self.unconstrain(tau)).max(axis=-1, initial=0) < 1

    def roots(self, tau: Array) -> dict[str, Array]:
        ar, ma = (np.roots(self._spread(polynomial)) for polynomial in self._polynomials(tau))
        return {"AR": ar, "MA": ma}

    def start_logdet(self, tau: Array) -> Array:
        return -np.log(np.maximum(1 - self.unconstrain(tau) ** 2, 1e-12)) @ self._ranks

    def beyond_clipping(self, tau: Array) -> Array:
        return np.abs(self.unconstrain(tau))[..., self._ranks > 1].max(axis=-1, initial=0) >= 1

    @property
    def _ranks(self) -> Array:
        """Each parameter's place in its own polynomial, from 1."""
        p, q, _ = self._shape
        return np.concatenate([np.arange(1, p + 1), np.arange(1, q + 1)])


@dataclass(frozen=True)
class AR(_Rational):
    """Autoregressive noise, u_t = phi_1 u_(t-1) + ... + phi_p u_(t-p) + e_t.

    Parameters
    ----------
    p : int
        The order.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.AR(2).names
    ['ar.L1', 'ar.L2']
    """

    p: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", checks.integer("The AR order p", self.p, 0))

    @property
    def _shape(self) -> tuple[int, int, int]:
        return self.p, 0, 1

    def __str__(self) -> str:
        return f"AR({self.p})"


@dataclass(frozen=True)
class ARMA(_Rational):
    """ARMA noise, u_t = sum phi_i u_(t-i) + e_t + sum theta_j e_(t-j), as in statsmodels.

    Parameters
    ----------
    p, q : int
        The autoregressive and moving-average orders.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.ARMA(1, 1).names
    ['ar.L1', 'ma.L1']
    """

    p: int
    q: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", checks.integer("The AR order p", self.p, 0))
        object.__setattr__(self, "q", checks.integer("The MA order q", self.q, 0))

    @property
    def _shape(self) -> tuple[int, int, int]:
        return self.p, self.q, 1

    def __str__(self) -> str:
        return f"ARMA({self.p}, {self.q})"


@dataclass(frozen=True)
class SeasonalAR(_Rational):
    """Seasonal autoregressive noise, u_t = phi_1 u_(t-s) + ... + phi_p u_(t-ps) + e_t.

    Parameters
    ----------
    p : int
        The order.
    s : int
        Observations a year, 2 or more.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.SeasonalAR(2, 4).names
    ['ar.S.L4', 'ar.S.L8']
    """

    p: int
    s: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", checks.integer("The AR order p", self.p, 0))
        object.__setattr__(self, "s", checks.integer("The seasonal period s", self.s, 2))

    @property
    def _shape(self) -> tuple[int, int, int]:
        return self.p, 0, self.s

    def __str__(self) -> str:
        return f"SeasonalAR({self.p}, {self.s})"


@dataclass(frozen=True)
class Bloomfield(Noise):
    """Bloomfield's exponential noise, g = exp(2 sum tau_l cos(l lambda)), always stationary.

    Parameters
    ----------
    m : int
        The number of cosine terms.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.Bloomfield(2).names
    ['tau.L1', 'tau.L2']
    """

    m: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "m", checks.integer("The Bloomfield order m", self.m, 0))

    @property
    def parameters(self) -> list[Parameter]:
        """The coefficient of each cosine."""
        return _at_lags("tau", r"\tau", range(1, self.m + 1))

    def whiten(self, x: Array, tau: Array) -> Array:
        """Apply exp(-sum tau_l L^l), whose weights are below rounding after 64 m lags."""
        size = 64 * self.m
        weights = fft.irfft(np.exp(-fft.rfft(np.insert(tau, 0, 0.0, axis=-1), size)), size)
        weights = np.pad(weights, [(0, 0)] * (weights.ndim - 1) + [(0, max(x.shape[-1] - size, 0))])
        return convolve(x, weights[..., None, : x.shape[-1]])

    def colour(self, x: Array, tau: Array) -> Array:
        """Apply exp(sum tau_l L^l)."""
        return self.whiten(x, -tau)

    def score_weights(self, tau: Array, n: int) -> Array:
        """Return a unit weight at each parameter's own lag."""
        return np.broadcast_to(np.eye(self.m, n, 1), (*tau.shape, n))

    def inverse_spectrum(self, tau: Array, freqs: Array) -> Array:
        """Return 1 / g at the frequencies."""
        return np.exp(-tau @ self._cosines(freqs))

    def log_gradient(self, tau: Array, freqs: Array) -> Array:
        """Return 2 cos(l lambda) for each lag l."""
        return np.broadcast_to(self._cosines(freqs), (*tau.shape, freqs.size))

    def _cosines(self, freqs: Array) -> Array:
        return 2 * np.cos(np.outer(np.arange(1, self.m + 1), freqs))

    def __str__(self) -> str:
        return f"Bloomfield({self.m})"


def _at_lags(name: str, letter: str, lags: Iterable[int]) -> list[Parameter]:
    return [Parameter(f"{name}.L{lag}", "noise", f"{letter}_{{{lag}}}") for lag in lags]


def extend_autoregression(coefficients: Array, partial: Array) -> Array:
    """Add one lag, with the given partial autocorrelation, to an autoregression."""
    partial = partial[..., None]
    return np.concatenate([coefficients - partial * coefficients[..., ::-1], partial], axis=-1)


def from_partials(partials: Array) -> Array:
    """Return the autoregression with these partial autocorrelations."""
    coefficients = partials[..., :0]
    for i in range(partials.shape[-1]):
        coefficients = extend_autoregression(coefficients, partials[..., i])
    return coefficients


def to_partials(coefficients: Array) -> Array:
    """Return an autoregression's partial autocorrelations, all below 1 if it is stationary."""
    partials = np.empty_like(coefficients)
    for i in reversed(range(coefficients.shape[-1])):
        last, rest = coefficients[..., i, None], coefficients[..., :i]
        partials[..., i] = last[..., 0]
        coefficients = (rest + last * rest[..., ::-1]) / np.maximum(1 - last**2, 1e-12)
    return partials


def as_noise(noise: Any) -> Noise:
    """Return the user's `noise`; ``None`` and orders of zero are white noise."""
    if noise is not None and not isinstance(noise, Noise):
        raise TypeError(
            "noise must be None, AR(p), ARMA(p, q), SeasonalAR(p, s) or Bloomfield(m), "
            f"not {noise!r}."
        )
    return noise if noise is not None and noise.size else WHITE


def as_noise_params(noise: Noise, params: Any) -> Array:
    """Return the user's parameters of `noise`, which must be stationary and invertible."""
    tau = (
        np.zeros(0)
        if params is None or not np.size(params)
        else checks.vector("noise_params", params)
    )
    if tau.size != noise.size:
        raise ValueError(
            f"{noise} takes {noise.size} noise_params {noise.names}, and {tau.size} were given."
        )
    if not noise.admissible(tau):
        raise ValueError(
            f"noise_params={tau.tolist()} make {noise} nonstationary or noninvertible. Put unit "
            "roots in the factors."
        )
    return tau
