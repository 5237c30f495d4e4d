"""The coordinates in which the estimators search."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fracycle.numerics.algebra import stack_rows
from fracycle.numerics.checks import Array
from fracycle.process.factors import Cycle, Factor, Gegenbauer, pole_loadings, unknown_cycles
from fracycle.process.noise import Noise
from fracycle.process.paths import Process
from fracycle.process.problem import Problem

ORDER_BOUNDS = (-1.0, 3.0)
# The likelihood ratio by which a mirror image must win.
_MIRROR_RATIO = 6.0
NEAR_UNIT = 0.9


@dataclass(frozen=True)
class Space:
    """A box of points ``[orders, unknown frequencies, noise]``.

    A frequency is counted in cycles over the sample, the scale on which the objective varies.
    The noise is held as partial autocorrelations, whose box is the stationary region, unless
    `raw` says that the user has bounded or fixed its coefficients themselves.
    """

    factors: tuple[Factor, ...]
    noise: Noise
    nobs: int
    lower: Array
    upper: Array
    raw: bool = False

    @classmethod
    def of(cls, problem: Problem, low: Array | None = None, high: Array | None = None) -> Space:
        """Build the box from bounds on ``[orders, periods, tau]``, NaN meaning the default."""
        p, cycles, q = len(problem.factors), unknown_cycles(problem.factors), problem.noise.size
        size, nobs = p + len(cycles) + q, problem.nobs
        low = np.full(size, np.nan) if low is None else low
        high = np.full(size, np.nan) if high is None else high
        raw = bool(q) and not np.isnan([low[-q:], high[-q:]]).all()
        limit = np.inf if raw and q > 1 else problem.noise.limit
        # A sine that follows the cycle vanishes at period 2, so the search stops short of it.
        shortest = 2 * nobs / (nobs - (problem.follows or problem.diffuse))
        default = np.array(
            [ORDER_BOUNDS] * p + [(shortest, nobs / 2)] * len(cycles) + [(-limit, limit)] * q
        ).reshape(-1, 2)
        # A cycle of unknown period is a peak in the spectrum, not a trough.
        default[cycles, 0] = 0.0
        lower = np.where(np.isnan(low), np.fmin(default[:, 0], high), low)
        upper = np.where(np.isnan(high), np.fmax(default[:, 1], low), high)
        part = slice(p, p + len(cycles))
        lower[part], upper[part] = nobs / upper[part], nobs / np.maximum(lower[part], shortest)
        return cls(problem.factors, problem.noise, nobs, lower, upper, raw)

    @cached_property
    def cycles(self) -> list[int]:
        """The factors whose frequency is a coordinate."""
        return unknown_cycles(self.factors)

    @property
    def orders(self) -> slice:
        """The coordinates of the orders."""
        return slice(0, len(self.factors))

    @property
    def frequencies(self) -> slice:
        """The coordinates of the unknown frequencies."""
        return slice(len(self.factors), len(self.factors) + len(self.cycles))

    @property
    def taus(self) -> slice:
        """The coordinates of the noise."""
        return slice(self.frequencies.stop, self.lower.shape[-1])

    @property
    def smooth(self) -> Array:
        """Marks the free orders and noise, whose estimates are normal as a frequency's is not."""
        free = self.lower < self.upper
        free[self.frequencies] = False
        return free

    def held(self, coordinates: int | slice | list[int], values: float | Array) -> Space:
        """Return the box with some coordinates fixed. A batch of values gives a batch of boxes."""
        single = isinstance(coordinates, int)
        batch = np.shape(values) if single else np.shape(values)[:-1]
        shape = np.broadcast_shapes((*batch, 1), self.lower.shape)
        lower, upper = (np.array(np.broadcast_to(x, shape)) for x in (self.lower, self.upper))
        lower[..., coordinates] = upper[..., coordinates] = values
        return replace(self, lower=lower, upper=upper)

    def resized(self, nobs: int) -> Space:
        """Return the box for a sample of another length."""
        lower, upper = self.rescale(self.lower, nobs), self.rescale(self.upper, nobs)
        return replace(self, nobs=nobs, lower=lower, upper=upper)

    def rescale(self, x: Array, nobs: int) -> Array:
        """Return the same parameters as coordinates for a sample of another length."""
        out = np.array(x)
        out[..., self.frequencies] *= nobs / self.nobs
        return out

    def tau(self, x: Array) -> Array:
        """Return the noise parameters at points `x`."""
        return x[..., self.taus] if self.raw else self.noise.constrain(x[..., self.taus])

    def noise_coordinates(self, tau: Array) -> Array:
        """Undo `tau`."""
        return tau if self.raw else self.noise.unconstrain(tau)

    def noise_jacobian(self, x: Array) -> Array:
        """Return the derivatives of tau, one row for each noise coordinate."""
        return np.eye(self.noise.size) if self.raw else self.noise.jacobian(x[..., self.taus])

    def moving_factors(self, x: Array) -> list[Factor]:
        """Return the factors at points `x`, each unknown cycle with its batch of frequencies."""
        factors = list(self.factors)
        for i, cycle in enumerate(self.cycles, start=self.frequencies.start):
            factors[cycle] = Gegenbauer(x[..., i] * (2 * np.pi / self.nobs))
        return factors

    def natural(self, x: Array) -> Array:
        """Return one point as ``[orders, periods, tau]``."""
        periods = np.maximum(self.nobs / x[self.frequencies], 2.0)
        return np.concatenate([x[self.orders], periods, self.tau(x)])

    def coordinates(self, theta: Array) -> Array:
        """Undo `natural`."""
        noise = self.noise_coordinates(theta[self.taus])
        return np.concatenate([theta[self.orders], self.nobs / theta[self.frequencies], noise])

    def process(self, theta: Array) -> Process:
        """Return the process with parameters ``[orders, periods, tau]``."""
        factors = list(self.factors)
        for cycle, period in zip(self.cycles, theta[self.frequencies], strict=True):
            factors[cycle] = Cycle(float(period))
        return Process(theta[self.orders], tuple(factors), self.noise, theta[self.taus])

    def preferred(self, x: Array, values: Array) -> int:
        """Choose among local minima: the lowest, unless it is a mirror image that gains little.

        A noise root near one, with an order one lower, reproduces any model and has a parameter
        to spare. It is then often slightly lower even when the plainer model is the true one.
        """
        if self.noise.size == 0 or len(x) == 1:
            return int(np.argmin(values))
        return int(np.argmin(self.nobs * values + [self.handicap(point) for point in x]))

    def each_preferred(self, x: Array, values: Array, nobs: int | Array) -> Array:
        """Make that choice for each of a batch of series of `nobs` values, at known periods."""
        nobs, mirrors = np.reshape(nobs, (-1, 1)), np.zeros(values.shape, dtype=bool)
        for roots in self.noise.roots(self.tau(x)).values():
            mirrors |= _mimicking(self.factors, roots, nobs[..., None]).any(axis=-1)
        return np.argmin(nobs * values + _MIRROR_RATIO * mirrors, axis=1)

    def handicap(self, x: Array) -> float:
        """Return the likelihood ratio by which a point must win, if it is a mirror image."""
        own = self.process(self.natural(x))
        return _MIRROR_RATIO if mimicking_root(own.factors, own.noise, own.tau, self.nobs) else 0.0

    def converged(self, decrement: float) -> bool:
        """Say whether a Newton decrement puts a point within 0.01 standard errors of a minimum."""
        return bool(self.nobs * decrement < 2e-4)

    def lag_weights(self, x: Array) -> Array:
        """Return minus the derivative of the log of the whole filter, for each coordinate."""
        factors, nobs = self.moving_factors(x), self.nobs
        rows = [factor.log_weights(nobs)[..., None, :] for factor in factors]
        for i, cycle in enumerate(self.cycles, start=self.frequencies.start):
            sines = np.sin(np.multiply.outer(x[..., i], np.arange(nobs) * (2 * np.pi / nobs)))
            rows.append((sines * (x[..., cycle, None] * (-4 * np.pi / nobs)))[..., None, :])
        weights = self.noise.score_weights(self.tau(x), nobs)
        return stack_rows([*rows, self.noise_jacobian(x) @ weights])


def mimicking_root(
    factors: Sequence[Factor], noise: Noise, tau: Array, nobs: int
) -> tuple[str, float] | None:
    """Return the kind and modulus of a noise root that can stand in for a unit of memory."""
    for kind, roots in noise.roots(tau).items():
        for root in roots[_mimicking(factors, roots, nobs)]:
            return kind, abs(root)
    return None


def _mimicking(factors: Sequence[Factor], roots: Array, nobs: int | Array) -> Array:
    """Mark the inverse roots that lie near the unit circle and beside a pole."""
    near = np.abs(roots) > NEAR_UNIT ** np.minimum(1, np.sqrt(200 / nobs))
    if not near.any():
        return near
    gaps = np.abs(pole_loadings(factors)[0] - np.abs(np.angle(roots))[..., None])
    return near & (gaps.min(axis=-1) < 0.15)
