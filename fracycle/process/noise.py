"""Models of the short-memory noise u_t, each defined by the filter that whitens it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft, signal

from fracycle.numerics import checks
from fracycle.numerics.algebra import convolve, delay, power, recursion
from fracycle.numerics.checks import Array
from fracycle.process.parameters import Parameter

# The largest partial autocorrelation or root that a search may reach.
_LIMIT = 0.999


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
        """Return the inverse roots of the noise's polynomials by their kind, along a last axis."""
        return {}

    def largest_root(self, tau: Array) -> float:
        """Return the largest inverse root's modulus; of a seasonal polynomial, as one in L^s."""
        return 0.0

    def start_logdet(self, tau: Array) -> Array:
        """Return what a stationary start adds to the log determinant of each polynomial's noise."""
        return np.zeros(tau.shape[:-1])

    def within(self, radius: float) -> Noise:
        """Return the same noise for a search among roots up to some modulus, if it has roots."""
        return self

    def jacobian(self, x: Array) -> Array:
        """Return the derivatives of `constrain`, one row for each coordinate, by a complex step."""
        return self.constrain(x[..., None, :] + 1e-30j * np.eye(self.size)).imag / 1e-30

    def __eq__(self, other: object) -> bool:
        # White noise from a pickle or a worker is another object, and the same noise.
        return self is other or type(self) is type(other) is Noise

    def __hash__(self) -> int:
        return hash(type(self))

    def __str__(self) -> str:
        return "white noise"


WHITE = Noise()


@dataclass(frozen=True)
class _Polynomial:
    """One lag polynomial of a noise: an autoregression or a `moving` average, at some `lags`."""

    lags: tuple[int, ...]
    moving: bool = False
    seasonal: bool = False

    @classmethod
    def full(cls, order: int, step: int = 1, moving: bool = False) -> _Polynomial:
        """Return the polynomial with every multiple of `step` up to this order."""
        return cls(tuple(range(step, step * order + 1, step)), moving, step > 1)

    @cached_property
    def step(self) -> int:
        """The power of L that it is a polynomial in."""
        return math.gcd(*self.lags)

    @cached_property
    def powers(self) -> Array:
        """The lags in units of the `step`."""
        return np.array(self.lags) // self.step

    @cached_property
    def has_gaps(self) -> bool:
        """Whether some power below the highest is left out."""
        return bool(self.powers[-1] > len(self.lags))

    @property
    def sign(self) -> float:
        """What turns statsmodels' parameters into those of an autoregression, 1 - sum phi L^k."""
        return -1.0 if self.moving else 1.0

    def dense(self, phi: Array) -> Array:
        """Return coefficients for every power, with zeros in the gaps."""
        if not self.has_gaps:
            return phi
        out = np.zeros((*phi.shape[:-1], self.powers[-1]), phi.dtype)
        out[..., self.powers - 1] = phi
        return out

    def spread(self, phi: Array) -> Array:
        """Return one polynomial's coefficient at every lag from 0."""
        out = np.zeros(self.lags[-1] + 1)
        out[0], out[list(self.lags)] = 1.0, -phi.ravel()
        return out

    def roots(self, phi: Array) -> Array:
        """Return the inverse roots in L, along a last axis."""
        return _inverse_roots(phi, np.array(self.lags))

    def reciprocal(self, phi: Array, n: int) -> Array:
        """Return `n` weights of one over the polynomial."""
        bands = np.empty((*phi.shape[:-1], -(-n // self.step), self.powers[-1] + 1))
        bands[..., 1:] = -self.dense(phi)[..., None, :]
        out = np.zeros((*phi.shape[:-1], n))
        out[..., :: self.step] = recursion(bands)
        return out

    def times(self, x: Array, phi: Array) -> Array:
        """Apply the polynomial to series ``(..., rows, T)``."""
        batch = np.broadcast_shapes(x.shape[:-2], phi.shape[:-1])
        out = np.array(np.broadcast_to(x, batch + x.shape[-2:]))
        for i, lag in enumerate(self.lags):
            out[..., lag:] -= phi[..., i, None, None] * x[..., :-lag]
        return out

    def over(self, x: Array, phi: Array) -> Array:
        """Undo `times`."""
        x = np.broadcast_to(x, np.broadcast_shapes(x.shape[:-2], phi.shape[:-1]) + x.shape[-2:])
        if x.size == 0:
            return np.array(x)
        if phi.size == phi.shape[-1]:
            return signal.lfilter([1.0], self.spread(phi), x)
        return convolve(x, self.reciprocal(phi, x.shape[-1])[..., None, :])

    def constrain(self, x: Array) -> Array:
        """Map the optimiser's coordinates onto stationary coefficients.

        They are partial autocorrelations, unless there are gaps. Then they are the coefficients
        themselves, whose roots are drawn in to the unit circle if need be.
        """
        if not self.has_gaps:
            return from_partials(x)
        roots = _inverse_roots(np.nan_to_num(x.real), self.powers)
        largest = np.abs(roots).max(axis=-1, keepdims=True)
        return x * (_LIMIT / np.maximum(largest, _LIMIT)) ** self.powers


def _inverse_roots(phi: Array, powers: Array) -> Array:
    """Return those of one minus `phi` at some `powers`, from the companion matrix."""
    companion = np.tile(np.eye(powers[-1], k=-1), (*phi.shape[:-1], 1, 1))
    companion[..., 0, powers - 1] = phi
    return np.linalg.eigvals(companion)


class _Rational(Noise):
    """Noise that is a ratio of lag polynomials, with the signs that statsmodels uses."""

    # The largest root that `constrain` can give, counted in powers of each polynomial's step.
    _radius = 1.0

    @property
    def _shape(self) -> tuple[int, int, int]:
        """The orders p and q, and the spacing s of the lags."""
        raise NotImplementedError

    def _factored(self) -> list[_Polynomial]:
        """Return the polynomials, in the order of their parameters."""
        p, q, s = self._shape
        return [_Polynomial.full(p, s), _Polynomial.full(q, s, moving=True)]

    @cached_property
    def _polynomials(self) -> list[_Polynomial]:
        return [own for own in self._factored() if own.lags]

    def _parts(self, tau: Array) -> Iterator[tuple[_Polynomial, Array]]:
        """Yield each polynomial with its share of `tau`, signed as in an autoregression."""
        first = 0
        for own in self._polynomials:
            yield own, own.sign * tau[..., first : first + len(own.lags)]
            first += len(own.lags)

    @property
    def parameters(self) -> list[Parameter]:
        found = []
        for own in self._polynomials:
            name, letter = ("ma", "theta") if own.moving else ("ar", "phi")
            name, letter = (f"{name}.S", letter.title()) if own.seasonal else (name, letter)
            found += _at_lags(name, rf"\{letter}", own.lags)
        return found

    @cached_property
    def size(self) -> int:
        return sum(len(own.lags) for own in self._polynomials)

    @property
    def has_moving_average(self) -> bool:
        return any(own.moving for own in self._polynomials)

    @property
    def is_seasonal(self) -> bool:
        return any(own.step > 1 or own.has_gaps for own in self._polynomials)

    @property
    def max_lag(self) -> int:
        return sum(own.lags[-1] for own in self._polynomials)

    @property
    def ar_lags(self) -> Array | None:
        parts = self._polynomials
        if len(parts) > 1 or any(own.moving or own.has_gaps for own in parts):
            return None
        return np.array([0, *(lag for own in parts for lag in own.lags)])

    @property
    def ar_degree(self) -> int:
        return sum(own.lags[-1] for own in self._polynomials if not own.moving)

    @property
    def limit(self) -> float:
        return super().limit if any(own.has_gaps for own in self._polynomials) else _LIMIT

    def largest_root(self, tau: Array) -> float:
        roots = (np.abs(o.roots(phi)) ** o.step for o, phi in self._parts(tau))
        return max((float(own.max(initial=0)) for own in roots), default=0.0)

    def within(self, radius: float) -> Noise:
        return _Bounded(tuple(self._polynomials), radius)

    def _filter(self, x: Array, tau: Array, whitening: bool) -> Array:
        for own, phi in self._parts(tau):
            x = own.over(x, phi) if own.moving == whitening else own.times(x, phi)
        return x

    def whiten(self, x: Array, tau: Array) -> Array:
        return self._filter(x, tau, True)

    def colour(self, x: Array, tau: Array) -> Array:
        return self._filter(x, tau, False)

    def score_weights(self, tau: Array, n: int) -> Array:
        rows = []
        for own, phi in self._parts(tau):
            weights = own.reciprocal(phi, n)
            rows += [delay(weights, lag) for lag in own.lags]
        return np.stack(rows, axis=-2) if rows else super().score_weights(tau, n)

    def _responses(self, tau: Array, freqs: Array) -> Iterator[tuple[bool, Array, Array]]:
        """Yield whether each polynomial is a moving average, its lags' waves and its response."""
        for own, phi in self._parts(tau):
            waves = np.exp(-1j * np.outer(own.lags, freqs))
            yield own.moving, waves, 1 - phi @ waves

    def inverse_spectrum(self, tau: Array, freqs: Array) -> Array:
        out = super().inverse_spectrum(tau, freqs)
        for moving, _, response in self._responses(tau, freqs):
            out = out / power(response) if moving else out * power(response)
        return out

    def log_gradient(self, tau: Array, freqs: Array) -> Array:
        out = np.empty((*tau.shape, freqs.size))
        row = 0
        for _, waves, response in self._responses(tau, freqs):
            scale = 2 / np.maximum(power(response), 1e-300)
            real, imag = response.real * scale, response.imag * scale
            for wave in waves:
                out[..., row, :] = real * wave.real + imag * wave.imag
                row += 1
        return out

    @cached_property
    def _first_order(self) -> bool:
        """Whether each polynomial has one lag, whose coefficient is its root and its partial."""
        return all(len(own.lags) == 1 for own in self._polynomials)

    def constrain(self, x: Array) -> Array:
        if self._first_order:
            return x * self._radius
        parts = (o.sign * o.constrain(own) * self._radius**o.powers for o, own in self._parts(x))
        return np.concatenate([x[..., :0], *parts], axis=-1)

    def unconstrain(self, tau: Array) -> Array:
        parts = [tau[..., :0]]
        for own, phi in self._parts(tau):
            phi = phi / self._radius**own.powers
            parts.append(own.sign * (phi if own.has_gaps else to_partials(phi)))
        return np.concatenate(parts, axis=-1)

    def _partials(self, tau: Array) -> tuple[Array, Array]:
        """Return the partial autocorrelations, up to their signs, and each one's place from 1."""
        if self._first_order:
            return tau, np.ones(tau.shape[-1])
        parts = [tau[..., :0], *(to_partials(own.dense(phi)) for own, phi in self._parts(tau))]
        return np.concatenate(parts, axis=-1), np.hstack(
            [1 + np.arange(p.shape[-1]) for p in parts]
        )

    def admissible(self, tau: Array) -> Array:
        return np.abs(self._partials(tau)[0]).max(axis=-1, initial=0) < 1

    def roots(self, tau: Array) -> dict[str, Array]:
        found = dict.fromkeys(("AR", "MA"), tau[..., :0])
        for own, phi in self._parts(tau):
            kind = "MA" if own.moving else "AR"
            found[kind] = np.concatenate([found[kind], own.roots(phi)], axis=-1)
        return found

    def start_logdet(self, tau: Array) -> Array:
        partials, places = self._partials(tau)
        return -np.log(np.maximum(1 - partials**2, 1e-12)) @ places

    def beyond_clipping(self, tau: Array) -> Array:
        partials, places = self._partials(tau)
        return np.abs(partials)[..., places > 1].max(axis=-1, initial=0) >= 1


@dataclass(frozen=True)
class _Bounded(_Rational):
    """A noise whose search reaches only roots up to some modulus."""

    parts: tuple[_Polynomial, ...]
    _radius: float

    def _factored(self) -> list[_Polynomial]:
        return list(self.parts)


@dataclass(frozen=True)
class AR(_Rational):
    """Autoregressive noise, u_t = phi_1 u_(t-1) + ... + phi_p u_(t-p) + e_t.

    Parameters
    ----------
    p : int or list of int
        The order, or the only lags to include.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.AR(2).names, fc.AR([1, 12]).names
    (['ar.L1', 'ar.L2'], ['ar.L1', 'ar.L12'])
    """

    p: Any

    def __post_init__(self) -> None:
        if np.ndim(self.p) == 0:
            object.__setattr__(self, "p", checks.integer("The AR order p", self.p, 0))
            return
        lags = tuple(sorted(checks.integer("Each lag of AR([...])", lag) for lag in self.p))
        if len(set(lags)) < len(lags):
            raise ValueError(
                f"AR({list(self.p)}) repeats a lag. List each once, as in AR([1, 12])."
            )
        object.__setattr__(self, "p", lags if max(lags, default=0) > len(lags) else len(lags))

    def _factored(self) -> list[_Polynomial]:
        return [_Polynomial(self.p) if isinstance(self.p, tuple) else _Polynomial.full(self.p)]

    def __str__(self) -> str:
        return f"AR({list(self.p) if isinstance(self.p, tuple) else self.p})"


@dataclass(frozen=True, repr=False)
class ARMA(_Rational):
    """ARMA noise, u_t = sum phi_i u_(t-i) + e_t + sum theta_j e_(t-j), as in statsmodels.

    Parameters
    ----------
    p, q : int
        The autoregressive and moving-average orders.
    seasonal : (P, Q, s), optional
        The orders of seasonal polynomials in L^s, which multiply the ordinary ones.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.ARMA(1, 1).names
    ['ar.L1', 'ma.L1']
    >>> fc.ARMA(1, 0, seasonal=(0, 1, 12)).names
    ['ar.L1', 'ma.S.L12']
    """

    p: int
    q: int
    seasonal: tuple[int, int, int] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", checks.integer("The AR order p", self.p, 0))
        object.__setattr__(self, "q", checks.integer("The MA order q", self.q, 0))
        if self.seasonal is None:
            return
        if np.shape(self.seasonal) != (3,):
            raise ValueError(
                f"seasonal must be (P, Q, s), as in (1, 0, 12), not {self.seasonal!r}. Seasonal "
                "differences are the factor Seasonal(s)."
            )
        orders = [checks.integer("Each seasonal order", own, 0) for own in self.seasonal[:2]]
        s = checks.integer("The seasonal period s", self.seasonal[2], 2)
        if (orders[0] and self.p >= s) or (orders[1] and self.q >= s):
            raise ValueError(f"Lag {s} is both ordinary and seasonal. Keep p and q below {s}.")
        object.__setattr__(self, "seasonal", (*orders, s) if any(orders) else None)

    def _factored(self) -> list[_Polynomial]:
        big_p, big_q, s = self.seasonal or (0, 0, 1)
        shapes = (self.p, 1, False), (self.q, 1, True), (big_p, s, False), (big_q, s, True)
        return [_Polynomial.full(*shape) for shape in shapes]

    def __str__(self) -> str:
        if self.seasonal is None:
            return f"ARMA({self.p}, {self.q})"
        return "ARMA({}, {}) x ({}, {})[{}]".format(self.p, self.q, *self.seasonal)

    def __repr__(self) -> str:
        seasonal = f", seasonal={self.seasonal}" if self.seasonal else ""
        return f"ARMA(p={self.p}, q={self.q}{seasonal})"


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
        # So short a filter needs little padding to keep it from wrapping around.
        nobs = x.shape[-1]
        padded = fft.next_fast_len(nobs + min(size, nobs), real=True)
        spectrum = fft.rfft(x, padded) * fft.rfft(weights[..., None, :nobs], padded)
        return fft.irfft(spectrum, padded)[..., :nobs]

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
    coefficients = partials[..., :1]
    for i in range(1, partials.shape[-1]):
        coefficients = extend_autoregression(coefficients, partials[..., i])
    return coefficients


def to_partials(coefficients: Array) -> Array:
    """Return an autoregression's partial autocorrelations, all below 1 if it is stationary."""
    partials = np.empty_like(coefficients)
    for i in reversed(range(1, coefficients.shape[-1])):
        last, rest = coefficients[..., i, None], coefficients[..., :i]
        partials[..., i] = last[..., 0]
        coefficients = (rest + last * rest[..., ::-1]) / np.maximum(1 - last**2, 1e-12)
        # Beyond the stationary region they would grow until they overflow.
        coefficients = np.clip(coefficients, -1e50, 1e50)
    partials[..., :1] = coefficients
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
