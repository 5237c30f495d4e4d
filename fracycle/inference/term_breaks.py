"""The likelihood of a break in the level or the slope, at its best date."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fracycle.estimation.css import Point, SumOfSquares
from fracycle.estimation.space import Space
from fracycle.inference import every_date
from fracycle.numerics.algebra import each_delayed, stack_rows
from fracycle.numerics.batches import chunks
from fracycle.numerics.checks import Array
from fracycle.process.filters import apply_filter
from fracycle.process.problem import Problem

BREAK_TERMS = {"level": ("step",), "slope": ("ramp",), "trend": ("step", "ramp")}
# A break passes for memory, so the order that goes with one is sought this far below the null's.
_LOWER = (0.35, 0.8)


@dataclass(frozen=True)
class BreakSquares(SumOfSquares):
    """The sum of squares with a break at whichever `allowed` date fits best.

    Any determinant stays that of the columns without a break. So a break lowers the objective by
    the log of the ratio of the sums of squares, whatever the units of its terms.

    Attributes
    ----------
    known : tuple of int
        The dates of other breaks.
    allowed : ndarray, optional
        A mask of the dates to search, or a row of them for each of the `series`.
    """

    terms: tuple[str, ...] = BREAK_TERMS["level"]
    known: tuple[int, ...] = ()
    allowed: Array | None = None

    @classmethod
    def of(
        cls, problem: Problem, terms: tuple[str, ...], space: Space | None = None
    ) -> BreakSquares:
        """Return the objective with no break: plain CSS, unless a diffuse start would bias it."""
        options: dict[str, Any] = {"maxiter": 40, "tol": 1e-4 / problem.nobs, "terms": terms}
        return cls(
            problem,
            space or Space.of(problem),
            problem.hold_back > 0,
            stationary_noise=bool(problem.noise.size),
            **options,
        )

    @property
    def scale(self) -> int:
        """The factor that turns the objective into minus twice a log-likelihood."""
        return self.df_resid if self.modified else self.problem.effective

    def by_date(self, x: Array, series: Array) -> Array:
        """Return the objective at points `x` with the break at each date that is allowed."""
        rows = []
        for part in chunks(len(x), 4 * self._rows.width):
            filtered = self.filtered(x[part], series[part])
            point, _, whitened = self._known(x[part], filtered, series[part])
            rows.append(self._fallen(point, whitened, series[part]))
        return np.concatenate(rows)

    def unbroken(self, start: Array) -> tuple[Array, Array]:
        """Return each series' best point with no break and its value, from a `start`."""
        starts = np.broadcast_to(start, (len(np.atleast_2d(self.problem.y)), start.shape[-1]))
        # A second minimum takes a root of the noise. Without one the log of the whole filter is
        # linear in the parameters, and Whittle's form of the objective is convex.
        return self._lowest(starts, bool(self.problem.noise.roots(self.space.tau(start))))

    def lowest(self, start: Array) -> tuple[Array, Array]:
        """Return the best point with the known breaks and its value, from each row of `start`."""
        return self._lowest(start, False)

    def added(self, known: tuple[int, ...], x: Array, allowed: Array) -> tuple[Array, Array, Array]:
        """Return the best date for one more break, its point and value, from each row of `x`."""
        broken = replace(self, known=known, allowed=allowed)
        x, value = broken._lowest(x, True)
        return broken.by_date(x, np.arange(len(x))).argmin(axis=1), x, value

    def without(self, x: Array, place: int) -> Array:
        """Return points from which to search again for the break at a `place` among the dates."""
        return x

    def profile(self, x: Array, allowed: Array) -> Array:
        """Return the lowest value over the points `x`, with one break at each date."""
        return replace(self, allowed=allowed).by_date(x, np.zeros(len(x), dtype=int)).min(axis=0)

    def rough_fall(self, x: Array, allowed: Array) -> float:
        """Return how far a break lowers the objective from a point, trying only a few others."""
        broken, series = replace(self, allowed=allowed, maxiter=2), np.zeros(3, dtype=int)
        if self.problem.noise.size:
            # The noise must follow the order, which takes a few steps of the search itself.
            return self.values(x[None], series[:1])[0] - broken._lowest(x[None], True)[1][0]
        points, values = np.tile(x, (3, 1)), []
        points[:, _at_zero(self.problem)] -= [0.0, 0.15, 0.35]
        for part in chunks(3, self.problem.width):
            point, _, whitened = self._known(
                points[part], self.filtered(points[part]), series[part]
            )
            values.append((point.value[0], broken._fallen(point, whitened, series[part]).min()))
        return values[0][0] - min(fallen for _, fallen in values)

    def _lowest(self, start: Array, lower: bool) -> tuple[Array, Array]:
        """Descend from each row of `start`, and if asked from the better of two `lower` orders."""
        series, starts = np.arange(len(start)), start[:, None, :]
        if lower:
            moved = np.repeat(starts, len(_LOWER), axis=1)
            moved[..., _at_zero(self.problem)] -= _LOWER
            owners = np.repeat(series, len(_LOWER))
            flat, values = self.with_noise(np.concatenate(moved), owners, self.space)
            better = lowest_of(flat, values, len(start))[0]
            starts = np.concatenate([starts, better[:, None]], axis=1)
        found = self.descend(np.concatenate(starts), self.space, np.repeat(series, starts.shape[1]))
        return lowest_of(found.x, found.value, len(start))

    def _point(self, x: Array, filtered: Array, series: Array | None) -> Point:
        if self.allowed is None and not self.known:
            return super()._point(x, filtered, series)
        point, plain, whitened = self._known(x, filtered, series)
        if self.allowed is None:
            return point
        dates = self._fallen(point, whitened, series).argmin(axis=-1)
        return self._with(point, plain, whitened, dates)

    def _known(self, x: Array, filtered: Array, series: Array | None) -> tuple[Point, Array, Array]:
        """Return the point with the known breaks, and a break's effects, plain and whitened."""
        problem, point = self._rows, super()._point(x, filtered, series)
        pulse = apply_filter(problem.first_pulse(), x[:, self.space.orders].T, problem.factors)
        plain = every_date.effects(pulse[:, 0], self.terms)
        whitened = problem.noise.whiten(plain, self.space.tau(x))
        for date in self.known:
            point = self._with(point, plain, whitened, np.full(len(x), date))
        return point, plain, whitened

    def _fallen(self, point: Point, whitened: Array, series: Array | None) -> Array:
        assert self.allowed is not None
        shares = every_date.gains(point.fit, whitened) / point.fit.ssr[:, None]
        allowed = self.allowed if self.allowed.ndim == 1 else self.allowed[series]
        return np.where(
            allowed, point.value[:, None] + np.log(np.maximum(1 - shares, 1e-14)), np.inf
        )

    def _with(self, point: Point, plain: Array, whitened: Array, dates: Array) -> Point:
        held, columns = self._rows.hold_back, point.columns
        fit = point.fit.beside(each_delayed(whitened, dates)[..., held:])
        if held:
            columns = stack_rows([columns[:, :-1], each_delayed(plain, dates), columns[:, -1:]])
        value = point.value + np.log(fit.ssr / point.fit.ssr)
        return replace(point, value=value, fit=fit, columns=columns)


def lowest_of(x: Array, values: Array, count: int) -> tuple[Array, Array]:
    """Return the best point and value in each of `count` equal runs of rows."""
    best = values.reshape(count, -1).argmin(axis=1) + np.arange(count) * (len(x) // count)
    return x[best], values[best]


def middle(nobs: int, margin: float = 0.15, others: Sequence[int] = (), first: int = 0) -> Array:
    """Mark the dates that leave each regime its share of the rows from `first` on."""
    least = max(math.ceil(margin * (nobs - first) - 1e-9), 2)
    dates = np.zeros(nobs, dtype=bool)
    dates[first + least : nobs - least + 1] = True
    for other in others:
        dates[max(other - least + 1, 0) : other + least] = False
    return dates


def _at_zero(problem: Problem) -> int:
    """Return the factor whose pole is nearest to frequency zero."""
    return int(np.argmin([factor.poles()[0] for factor in problem.factors]))
