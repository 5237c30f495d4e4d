"""The lag polynomials whose fractional powers make long memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from fracycle.numerics import checks
from fracycle.numerics.algebra import convolve, recursion
from fracycle.numerics.checks import Array
from fracycle.process import parameters
from fracycle.process.parameters import Parameter


class Factor:
    """A lag polynomial rho(L) with all its roots on the unit circle.

    A subclass gives the polynomial, the weights of its powers and of its logarithm, its
    gain and its poles. Nothing else in the package depends on which factor it is.
    """

    label = ""

    @property
    def degree(self) -> int:
        """The polynomial's highest lag."""
        return self.terms()[-1][0]

    def terms(self) -> list[tuple[int, Any]]:
        """Return the ``(lag, coefficient)`` pairs of rho(L) - 1."""
        raise NotImplementedError

    def weights(self, d: Array, n: int) -> Array:
        """Return the first `n` coefficients of rho(L)^d, along a new last axis."""
        raise NotImplementedError

    def log_weights(self, n: int) -> Array:
        """Return a_0 = 0, ..., a_(n-1) in log rho(L) = -sum a_k L^k."""
        raise NotImplementedError

    def gain(self, freqs: Array) -> Array:
        """Return the modulus of rho at the frequencies; its logarithm is psi."""
        raise NotImplementedError

    def poles(self) -> Array:
        """Return the frequencies in [0, pi] at which rho vanishes."""
        raise NotImplementedError

    def reduced(self) -> tuple[Factor, int]:
        """Return the factor with simple roots, and its power, that equal this one."""
        return self, 1

    def equation(self) -> str:
        """Return the polynomial as text."""
        raise NotImplementedError


class _Binomial(Factor):
    """The polynomial 1 - sign * L^lag."""

    _sign = 1.0

    @property
    def _lag(self) -> int:
        return 1

    def terms(self) -> list[tuple[int, Any]]:
        return [(self._lag, -self._sign)]

    def weights(self, d: Array, n: int) -> Array:
        k = np.arange(1.0, (n - 1) // self._lag + 1)
        out = np.zeros((*np.shape(d), n))
        out[..., 0] = 1.0
        ratios = (k - 1 - np.asarray(d)[..., None]) * (self._sign / k)
        out[..., self._lag :: self._lag] = np.cumprod(ratios, axis=-1)
        return out

    def log_weights(self, n: int) -> Array:
        out = np.zeros(n)
        out[self._lag :: self._lag] = 1 / np.arange(1.0, (n - 1) // self._lag + 1)
        out[self._lag :: 2 * self._lag] *= self._sign
        return out

    def gain(self, freqs: Array) -> Array:
        wave = np.sin if self._sign > 0 else np.cos
        return np.abs(2 * wave(self._lag * freqs / 2))

    def poles(self) -> Array:
        return np.pi * np.arange(self._sign < 0, self._lag + 1, 2) / self._lag

    def equation(self) -> str:
        return f"(1 {'-' if self._sign > 0 else '+'} L{f'^{self._lag}' if self._lag > 1 else ''})"


@dataclass(frozen=True)
class Zero(_Binomial):
    """The factor 1 - L: long memory at frequency zero.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.difference([1.0, 3.0, 6.0], 1, [fc.Zero()])
    [1.0, 2.0, 3.0]
    """

    label = "zero"


@dataclass(frozen=True)
class Nyquist(_Binomial):
    """The factor 1 + L: long memory at frequency pi, a period of two observations.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.difference([1.0, -1.0, 1.0], 1, [fc.Nyquist()])
    [1.0, 0.0, 0.0]
    """

    label = "nyquist"
    _sign = -1.0


@dataclass(frozen=True)
class Seasonal(_Binomial):
    """The factor 1 - L^s: one order shared by zero and every seasonal frequency.

    Parameters
    ----------
    s : int
        Observations a year, 2 or more.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.difference([1.0, 2.0, 4.0, 7.0], 1, [fc.Seasonal(2)])
    [1.0, 2.0, 3.0, 5.0]
    """

    s: int
    label = "seasonal"

    def __post_init__(self) -> None:
        object.__setattr__(self, "s", checks.integer("The seasonal period s", self.s, 2))

    @property
    def _lag(self) -> int:
        return self.s


@dataclass(frozen=True)
class SeasonalSum(Factor):
    """The polynomial 1 + L + ... + L^(s-1), which is 1 - L^s without its pole at zero."""

    s: int
    label = "seasonal"

    def terms(self) -> list[tuple[int, Any]]:
        """Return the ``(lag, coefficient)`` pairs of rho(L) - 1."""
        return [(lag, 1.0) for lag in range(1, self.s)]

    def weights(self, d: Array, n: int) -> Array:
        """Return the first `n` coefficients of rho(L)^d."""
        return convolve(Seasonal(self.s).weights(d, n), Zero().weights(-np.asarray(d), n))

    def log_weights(self, n: int) -> Array:
        """Return those of 1 - L^s less those of 1 - L."""
        return Seasonal(self.s).log_weights(n) - Zero().log_weights(n)

    def gain(self, freqs: Array) -> Array:
        """Return the modulus of rho at the frequencies."""
        return self.s * np.abs(special.diric(freqs, self.s))

    def poles(self) -> Array:
        """Return the seasonal frequencies."""
        return Seasonal(self.s).poles()[1:]


class Gegenbauer(Factor):
    """The polynomial 1 - 2 cos(w) L + L^2 at one frequency w, or at a batch of them."""

    label = "cycle"
    degree = 2

    def __init__(self, frequency: Any) -> None:
        self._frequency = frequency

    @property
    def frequency(self) -> Any:
        """The frequency w, in radians."""
        return self._frequency

    def terms(self) -> list[tuple[int, Any]]:
        """Return the ``(lag, coefficient)`` pairs of rho(L) - 1."""
        return [(1, -2 * np.cos(self.frequency)), (2, 1.0)]

    def weights(self, d: Array, n: int) -> Array:
        """Return the first `n` coefficients of rho(L)^d, by the Gegenbauer recursion."""
        order, cosine = np.broadcast_arrays(d, np.cos(self.frequency))
        j = np.arange(float(n))
        bands = np.empty((*order.shape, n, 3))
        bands[..., 1] = (j - order[..., None]) * (-2 * cosine[..., None] / (j + 1))
        bands[..., 2] = (j - 2 * order[..., None]) / (j + 2)
        return recursion(bands)

    def log_weights(self, n: int) -> Array:
        """Return a_k = 2 cos(k w) / k."""
        k = np.arange(float(n))
        return np.cos(np.multiply.outer(self.frequency, k)) * (2 * Zero().log_weights(n))

    def gain(self, freqs: Array) -> Array:
        """Return ``abs(2 (cos(freqs) - cos(w)))``, as a product that is precise near w."""
        w = np.asarray(self.frequency)[..., None]
        return np.abs(4 * np.sin((freqs - w) / 2) * np.sin((freqs + w) / 2))

    def poles(self) -> Array:
        """Return the frequency w."""
        return np.atleast_1d(self.frequency)


@dataclass(frozen=True)
class Cycle(Gegenbauer):
    """The factor 1 - 2 cos(2 pi / period) L + L^2: long memory at a cyclical frequency.

    Parameters
    ----------
    period : float, optional
        Observations a cycle: any number from 2 up. Period 2 is (1 + L)^2, and period 1 is
        accepted as a name for (1 - L)^2. ``None`` means unknown, for `fit` to estimate.

    Examples
    --------
    >>> import fracycle as fc
    >>> [round(x, 6) + 0 for x in fc.integrate([1.0, 0, 0, 0, 0], 1, [fc.Cycle(6)])]
    [1.0, 1.0, 0.0, -1.0, -1.0]
    """

    period: float | None = None

    def __post_init__(self) -> None:
        if self.period is not None:
            object.__setattr__(self, "period", valid_period(self.period))

    @property
    def frequency(self) -> float:
        """The frequency 2 pi / period, folded to zero for period 1."""
        if self.period is None:
            raise ValueError("The cycle's period is unknown. Give one, as in Cycle(6).")
        return 0.0 if self.period == 1 else 2 * np.pi / self.period

    def reduced(self) -> tuple[Factor, int]:
        """Return periods 1 and 2 as the squares that they are."""
        if self.period in (1, 2):
            return (Zero() if self.period == 1 else Nyquist()), 2
        return self, 1

    def equation(self) -> str:
        """Return the polynomial as text."""
        period = "period" if self.period is None else f"{self.period:.5g}"
        return f"(1 - 2cos(2pi/{period})L + L^2)"


def valid_period(period: Any) -> float:
    """Return a period as a float, refusing those that no sampled cycle can have."""
    value = checks.real("period", period)
    if value < 2 and value != 1:
        alias = f" It is an alias of period {value / (value - 1):.5g}." if value > 1 else ""
        raise ValueError(
            f"period={value:g} is impossible: a period counts the observations in one cycle and "
            f"must be at least 2.{alias} For a frequency w in radians, give 2 * pi / w."
        )
    return value


def as_factors(factors: Any) -> tuple[Factor, ...]:
    """Return the user's `factors` as a tuple; ``None`` is the zero frequency."""
    if factors is None:
        return (Zero(),)
    items = tuple(factors) if isinstance(factors, list | tuple) else (factors,)
    if not items or not all(isinstance(item, Factor) for item in items):
        raise TypeError(
            "factors must be a list of Zero(), Nyquist(), Cycle(period) or Seasonal(s), "
            f"not {factors!r}."
        )
    return items


def as_orders(d: Any, factors: Sequence[Factor], name: str = "d") -> Array:
    """Return one order for each factor."""
    orders = checks.vector(name, d)
    if orders.size != len(factors):
        raise ValueError(
            f"{name} must give {len(factors)} order(s), one for each of "
            f"{', '.join(own.name for own in order_parameters(factors))}; got {orders.size}."
        )
    return orders


def _numbers(factors: Sequence[Factor]) -> list[int | None]:
    """Return each factor's number among those of its kind, or None if it is the only one."""
    labels = [factor.label for factor in factors]
    return [
        labels[: i + 1].count(label) if labels.count(label) > 1 else None
        for i, label in enumerate(labels)
    ]


def order_parameters(factors: Sequence[Factor]) -> list[Parameter]:
    """Return ``d_zero``, ``d_cycle`` and so on, numbered where a kind repeats."""
    pairs = zip(factors, _numbers(factors), strict=True)
    return [parameters.order(f"{f.label}_{number}" if number else f.label) for f, number in pairs]


def period_parameters(factors: Sequence[Factor]) -> list[Parameter]:
    """Return the unknown periods, numbered as their cycles are."""
    return [parameters.period(_numbers(factors)[i]) for i in unknown_cycles(factors)]


def unknown_cycles(factors: Sequence[Factor]) -> list[int]:
    """Return the positions of the cycles whose period is not given."""
    return [i for i, f in enumerate(factors) if isinstance(f, Cycle) and f.period is None]


def pole_loadings(factors: Sequence[Factor]) -> tuple[Array, Array]:
    """Return the distinct poles, and the matrix that maps orders to the memory at each."""
    own = [factor.poles() for factor in factors]
    poles = np.concatenate(own)
    _, first, rows = np.unique(poles.round(11), return_index=True, return_inverse=True)
    columns = np.repeat(np.arange(len(own)), [len(each) for each in own])
    loadings = np.zeros((first.size, len(own)))
    loadings[rows, columns] = np.array([factor.reduced()[1] for factor in factors])[columns]
    return poles[first], loadings


def check_identified(factors: Sequence[Factor], nobs: int) -> None:
    """Refuse factors whose orders a sample of `nobs` cannot estimate or tell apart."""
    known = [f for i, f in enumerate(factors) if i not in unknown_cycles(factors)]
    for factor in known:
        cyclical = factor.poles()[factor.poles() > 0]
        if cyclical.size and 2 * np.pi / cyclical.min() > nobs * (1 + 1e-12):
            raise ValueError(
                f"The period of {factor} is longer than the sample of {nobs} observations. Use a "
                "shorter period, or Zero() for memory at the longest horizons."
            )
    if len(known) > 1 and np.linalg.matrix_rank(pole_loadings(known)[1]) < len(known):
        raise ValueError(
            f"The orders of {', '.join(map(repr, known))} cannot be told apart, because the "
            "factors share their frequencies. Drop one of them or change its period."
        )
