"""The minima of the conditional sum of squares, at known periods."""

from __future__ import annotations

import itertools
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fracycle.estimation.css_objective import Squares
from fracycle.estimation.space import Space
from fracycle.numerics.checks import Array
from fracycle.numerics.minimize import Minimum, minimize

# Starting points for a longer series are found on this many of its first observations.
PILOT_NOBS = 4000
INADMISSIBLE = (
    "The fixed values and bounds leave no admissible model: the noise must be stationary and "
    "invertible, and with method='mle' so must the orders."
)
_START_ORDERS = (-0.4, 0.1, 0.5, 1.0, 1.5, 2.0)
_FEW_HOLES = 8


class SumOfSquares(Squares):
    """The objective, with the searches for its minima."""

    def descend(
        self,
        start: Array,
        box: Space,
        series: Array | None = None,
        maxiter: int | None = None,
        tol: float | None = None,
    ) -> Minimum:
        """Minimise from each starting point within `box`."""
        owner = np.zeros(len(start), dtype=int) if series is None else series
        start = np.clip(start, box.lower, box.upper)
        return minimize(
            lambda x, rows: self(x, owner[rows], box),
            start,
            box.lower,
            box.upper,
            self.curvature(start),
            maxiter=self.maxiter if maxiter is None else maxiter,
            tol=tol or self.tol,
        )

    def local_minima(self, box: Space, count: int = 1) -> Minimum:
        """Descend from several starting points, for `count` series or boxes, frequencies held.

        With autocorrelated noise there are often two minima, since a root near one can stand
        in for a unit of memory. The results are shaped ``(count, starts, ...)``.
        """
        size = box.lower.shape[-1]
        lower, upper = (np.broadcast_to(b, (count, size)) for b in (box.lower, box.upper))
        free = np.flatnonzero((lower < upper)[:, self.space.orders].any(axis=0))
        grid = np.zeros((1, size))
        if free.size:
            candidates = _starting_orders(free.size)
            grid = np.zeros((len(candidates), size))
            # With rows held back the gradient at whole orders is only a limit.
            grid[:, free] = candidates + 0.01 * bool(self.problem.hold_back)

        def repeated(times: int) -> tuple[Space, Array]:
            rows = np.repeat(np.arange(count), times)
            return replace(box, lower=lower[rows], upper=upper[rows]), rows

        wide, series = repeated(len(grid))
        start = np.clip(np.tile(grid, (count, 1)), wide.lower, wide.upper)
        start, values = self.with_noise(start, series, wide)
        keep = min(len(grid), 2 + 2 * free.size if self.space.noise.size else 1)
        best = np.argsort(values.reshape(count, -1), axis=1)[:, :keep]
        start = np.take_along_axis(start.reshape(count, -1, size), best[..., None], axis=1)
        found = self.descend(start.reshape(-1, size), *repeated(keep))
        shape = (count, keep)
        return Minimum(
            found.x.reshape(*shape, size),
            found.value.reshape(shape),
            found.decrement.reshape(shape),
        )

    def on_head(self) -> SumOfSquares:
        """Return the objective on the first observations of a long series."""
        head = self.problem.head(PILOT_NOBS)
        if head is self.problem:
            return self
        return replace(self, problem=head, space=self.space.resized(head.nobs))

    def pilot(self, box: Space) -> Array:
        """Return the distinct minima that the first observations cannot rule out, best first."""
        short = self.on_head()
        head = short.problem
        # Minima of the first observations are only starting points.
        rough = short if short is self else replace(short, tol=1e-8)
        found = rough.local_minima(box.resized(head.nobs))
        if not np.isfinite(found.value).any():
            raise ValueError(INADMISSIBLE)
        order = np.argsort(found.value[0])
        x, gap = found.x[0, order], head.nobs * (found.value[0, order] - found.value[0].min())
        distinct = [i for i in range(len(x)) if all(np.abs(x[i] - x[:i]).max(axis=1) > 1e-3)]
        kept = [i for i in distinct if gap[i] < 25]
        kept.insert(0, kept.pop(short.space.preferred(x[kept], gap[kept] / head.nobs)))
        return short.space.rescale(x[kept], self.space.nobs)

    def minima(self) -> Array:
        """Return one series' plausible minima at known periods, the preferred first."""
        found = self.descend(self.filled.pilot(self.space), self.space)
        return np.roll(found.x, -self.space.preferred(found.x, found.value), axis=0)

    def minimum(self) -> Array:
        """Return the preferred minimum of each series of a batch, at known periods."""
        found = self.local_minima(self.space, len(self.problem.y))
        ends = self.problem.ends
        spaces = [self.space] * len(found.x) if ends is None else map(self.space.resized, ends)
        minima = zip(spaces, found.x, found.value, strict=True)
        return np.array([x[space.preferred(x, values)] for space, x, values in minima])

    @cached_property
    def filled(self) -> Any:
        """Return the objective with many holes filled in, which is cheap enough to search on.

        Each round replaces the holes' values by their estimates under the last round's fit.
        """
        problem, space = self.problem, self.space
        if len(problem.holes) <= _FEW_HOLES or problem.y.ndim > 1 or problem.pulse is not None:
            return self
        rough, holes = replace(self, problem=replace(problem, holes=())), list(problem.holes)
        somewhere = np.clip(0.0, space.lower, space.upper)[space.frequencies]
        box = space.held(space.frequencies, somewhere).held(space.cycles, 0.0)
        x = rough.pilot(box)[0]
        x[space.orders] = problem.identified(x[space.orders])
        y = problem.y.copy()
        y[holes] -= self.regression(x).coefficients[: len(holes)]
        return replace(rough, problem=replace(rough.problem, y=y))


def _starting_orders(count: int) -> Array:
    """Return a full grid for up to three orders, and for more a grid on one order at a time."""
    if count <= 3:
        return np.array(list(itertools.product(_START_ORDERS, repeat=count)))
    patterns = np.vstack([np.eye(count), np.ones(count)])
    return np.concatenate([0.1 + (order - 0.1) * patterns for order in _START_ORDERS])
