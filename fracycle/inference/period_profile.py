"""The profile likelihood of an estimated period, and the confidence set that it gives."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from fracycle.estimation import period_search
from fracycle.estimation.css import SumOfSquares
from fracycle.inference.confidence_sets import ConfidenceSet, invert
from fracycle.inference.laws import ChiSquare, Simulated
from fracycle.numerics.batches import replicate
from fracycle.numerics.checks import Array

CALIBRATION_REPS = 199
# The ratio's law settles quickly as T grows, so it is simulated at no more than this length.
_CALIBRATION_NOBS = 400
_BUDGET = 400_000
# The Fourier steps each side of the estimate over which the profile is taken at four points a step.
_NEAR = 6
# The Fourier steps between the frequencies at which a search does not start from its neighbour's.
_AFRESH = 6
# Twice the fall in the ratio that is taken on the word of a Newton step, without making the step.
_TRUSTED = 0.5


class PeriodProfile:
    """The likelihood ratio against each value of one frequency, the other frequencies held."""

    def __init__(self, objective: SumOfSquares, x: Array, coordinate: int) -> None:
        self._objective, self._coordinate, self._box = objective, coordinate, objective.space
        start = np.clip(x, self._box.lower, self._box.upper)
        self._x = self._near(start, start[[coordinate]])[0][0]

    @cached_property
    def curve(self) -> tuple[Array, Array]:
        """The frequencies, in cycles over the sample, and the objective at each."""
        box, i = self._box, self._coordinate
        low, high = box.lower[i], box.upper[i]
        base = period_search.without_cycle(self._objective, box, self._x, i)
        even = int(np.clip(_BUDGET // box.nobs, 24, max(2 * (high - low), 24)))
        far = period_search.candidates(self._objective, box, base, i, even)
        far = far[np.abs(far - self._x[i]) > _NEAR]
        near = np.unique(np.clip(self._x[i] + np.arange(-4 * _NEAR, 4 * _NEAR + 1) / 4, low, high))
        grid, values = near, self._near(self._x, near)[1]
        if far.size:
            grid, values = np.append(grid, far), np.append(values, self._far(base, far))
        order = np.argsort(grid)
        return grid[order], values[order]

    def ratio(self, values: Array | float) -> Array:
        """Turn values of the objective into likelihood ratios."""
        return self._box.nobs * (values - self.curve[1].min())

    def critical_value(self, alpha: float) -> float:
        """Return the simulated cut-off for the ratio, and at least the chi-square(1) one."""
        return max(self._law.quantile(1 - alpha), ChiSquare(1).quantile(1 - alpha))

    def confidence_set(self, alpha: float) -> ConfidenceSet:
        """Return the periods whose ratio is below the cut-off."""
        grid, values = self.curve

        def between(frequencies: Array) -> Array:
            found = np.interp(frequencies, grid, values)
            if (near := np.abs(frequencies - self._x[self._coordinate]) <= _NEAR).any():
                found[near] = self._near(self._x, frequencies[near])[1]
            return np.maximum(self.ratio(found), 0.0)

        found = invert(grid, self.ratio(values), self.critical_value(alpha), between, xtol=1e-3)
        nobs = self._box.nobs
        pieces = [(nobs / high, nobs / low) for low, high in reversed(found)]
        return ConfidenceSet(pieces, found.open_above and grid[-1] < nobs / 2, found.open_below)

    def _far(self, base: Array, grid: Array) -> Array:
        """Return the objective far from the estimate: afresh at some frequencies, then between."""
        objective, box, i = self._objective, self._box, self._coordinate
        first = grid[:: max(round(_AFRESH / np.median(np.diff(grid, prepend=0))), 1)]
        start = period_search.cold_starts(objective, box, base, i, first)
        found = period_search.profile(objective, box, start, i, first, 12, precision=_TRUSTED / 10)
        start = found.x[np.abs(grid[:, None] - first).argmin(axis=1)]
        found = period_search.profile(objective, box, start, i, grid, 12, precision=_TRUSTED)
        return found.value - np.minimum(found.decrement, _TRUSTED / box.nobs) / 2

    def _near(self, start: Array, grid: Array) -> tuple[Array, Array]:
        found = period_search.profile(self._objective, self._box, start, self._coordinate, grid, 30)
        return found.x, found.value

    @cached_property
    def _law(self) -> Simulated:
        """Simulate the ratio at the true frequency, from the fitted model with a fixed seed.

        In each draw the rivals are nearby frequencies and the periodogram's peaks, and one
        Newton step stands for re-estimating the other parameters at each.
        """
        i, problem = self._coordinate, self._objective.problem
        nobs = min(self._box.nobs, max(_CALIBRATION_NOBS, int(8 * self._box.nobs / self._x[i])))
        box, x = self._box.resized(nobs), self._box.rescale(self._x, nobs)
        process = box.process(box.natural(x))
        low, high = box.lower[i], box.upper[i]
        offsets = np.array([0, -0.2, 0.2, -0.45, 0.45, -0.8, 0.8, -1.3, 1.3])
        nearby = np.clip(x[i] + offsets, low, high)

        def draw(rng: np.random.Generator, count: int) -> Array:
            shocks = rng.standard_normal((count, nobs))
            y, none = process.paths(shocks), np.zeros((0, nobs))
            drawn = replace(problem, y=y, z=none, offset=none[:, 0], holes=(), pulse=None)
            objective = replace(self._objective, problem=drawn, space=box)
            off = np.tile(x, (count, 1))
            off[:, box.cycles[i - box.frequencies.start]] = 0.0
            cycle_alone = objective.regression(off, np.arange(count)).resid
            ordinates = period_search.fine_periodogram(cycle_alone)
            tops = period_search.peaks(ordinates, nobs, low, high, 5)
            grid = np.hstack([np.tile(nearby, (count, 1)), tops])
            start = np.tile(x, (grid.size, 1))
            start[:, i] = grid.ravel()
            held = box.held(box.frequencies, start[:, box.frequencies])
            samples = np.repeat(np.arange(count), grid.shape[1])
            values = objective.descend(start, held, samples, maxiter=1).value.reshape(grid.shape)
            return nobs * (values[:, 0] - values.min(axis=1))

        return Simulated(replicate(draw, CALIBRATION_REPS, 8 * nobs, seed=0), signed=False)
