"""The global search for unknown periods.

The objective has a local minimum about every Fourier step in frequency. The search ranks
candidates across the whole range, combs the best neighbourhoods, and polishes the best minima.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import fft

from fracycle.estimation.css import SumOfSquares
from fracycle.estimation.space import Space
from fracycle.numerics.algebra import power
from fracycle.numerics.checks import Array
from fracycle.numerics.minimize import Minimum
from fracycle.numerics.transforms import padded_length
from fracycle.scores.all_frequencies import cycle_scores

# The observations, summed over the frequencies, that the ranking of an even grid may spend.
_BUDGET = 64_000
_LONG = 5000
# The likelihood ratios by which a frequency may trail the best and still be followed up: on the
# coarse grid, whose points may miss the top of a peak, and on the fine one.
_COARSE_LEAD, _FINE_LEAD = 20.0, 6.0
# The fall in the likelihood ratio that is too small for the search to go on for.
_PRECISION = 1e-3
# A cycle that shifts by less than this many Fourier steps, one tooth of the comb, has not moved.
_UNMOVED = 0.25


def search(objective: SumOfSquares) -> Array:
    """Place the unknown cycles one at a time, then search again for each beside the others."""
    space = objective.space
    objective = replace(objective, tol=max(objective.tol, _PRECISION / space.nobs))
    first = space.frequencies.start
    movable = [i for i in range(first, space.frequencies.stop) if space.lower[i] < space.upper[i]]
    x, value = np.clip(np.zeros(space.lower.size), space.lower, space.upper), np.inf
    for done, coordinate in enumerate(movable):
        box = space
        for later in movable[done + 1 :]:
            box = box.held([space.cycles[later - first], later], np.array([0.0, x[later]]))
        x, value = _place(objective, box, x, coordinate)
    placed = x
    for coordinate in movable:
        # The last cycle was placed beside the others, and needs no new search unless they moved.
        if coordinate == movable[-1] and np.abs(x - placed)[movable].max() < _UNMOVED:
            break
        moved, new_value = _place(objective, space, x, coordinate)
        if new_value < value:
            x, value = moved, new_value
    return _longest_first(space, x, movable)


def without_cycle(objective: SumOfSquares, box: Space, x: Array, coordinate: int) -> Array:
    """Return the best point with the cycle at a frequency coordinate switched off."""
    cycle = box.cycles[coordinate - box.frequencies.start]
    return objective.pilot(box.held(box.frequencies, x[box.frequencies]).held(cycle, 0.0))[0]


def candidates(
    objective: SumOfSquares, box: Space, base: Array, coordinate: int, even: int
) -> Array:
    """Return an even grid, and the peaks of three signs of a cycle in the residuals at `base`."""
    nobs = box.nobs
    low, high = box.lower[coordinate], box.upper[coordinate]
    fit = objective.regression(base)
    coloured = objective.coloured(base)
    others = np.ones(base.size, dtype=bool)
    others[[coordinate, box.cycles[coordinate - box.frequencies.start]]] = False
    others[box.frequencies] = False
    nuisance = box.lag_weights(base)[others & (box.lower < box.upper)]
    signs = [fine_periodogram(fit.resid), fine_periodogram(coloured), cycle_scores(fit, nuisance)]
    found = [peaks(sign, nobs, low, high, 10 if nobs <= _LONG else 4) for sign in signs]
    return np.unique(np.concatenate([np.linspace(low, high, even), *found]))


def fine_periodogram(x: Array) -> Array:
    """Return the unscaled periodogram at about four frequencies to a Fourier step."""
    return power(fft.rfft(x, 2 * padded_length(x.shape[-1])))


def peaks(curve: Array, nobs: int, low: float, high: float, count: int) -> Array:
    """Return where curves over 0 to pi have their highest peaks, in cycles over the sample."""
    where = np.linspace(0, nobs / 2, curve.shape[-1])
    heights = np.where(_is_peak(curve) & (where >= low) & (where <= high), curve, -np.inf)
    return np.clip(where[np.argsort(-heights, axis=-1)[..., :count]], low, high)


def profile(
    objective: SumOfSquares,
    box: Space,
    start: Array,
    coordinate: int,
    grid: Array,
    maxiter: int,
    lead: float = np.inf,
    precision: float = _PRECISION,
) -> Minimum:
    """Minimise over the orders and the noise at each frequency of `grid`.

    A frequency is left unfinished once it cannot come within a likelihood ratio `lead` of the best.
    """
    start = np.array(np.broadcast_to(start, (grid.size, start.shape[-1])))
    start[:, coordinate] = grid
    held = box.held(box.frequencies, start[:, box.frequencies])
    tol, behind = precision / box.nobs, lead / box.nobs
    return objective.descend(start, held, maxiter=maxiter, tol=tol, behind=behind)


def cold_starts(
    objective: SumOfSquares, box: Space, base: Array, coordinate: int, grid: Array
) -> Array:
    """Return `base` with a moderate cycle at each frequency, and the noise refitted to it."""
    cycle = box.cycles[coordinate - box.frequencies.start]
    start = np.tile(base, (grid.size, 1))
    start[:, cycle], start[:, coordinate] = np.clip(0.25, box.lower[cycle], box.upper[cycle]), grid
    if box.noise.size:
        start = objective.with_noise(start, np.zeros(grid.size, dtype=int), box)[0]
    return start


def _place(objective: SumOfSquares, box: Space, x: Array, coordinate: int) -> tuple[Array, float]:
    low, high = box.lower[coordinate], box.upper[coordinate]
    base = without_cycle(objective, box, x, coordinate)
    even = int(np.clip(_BUDGET // box.nobs, 16, max(2 * (high - low), 16)))
    grid = candidates(objective, box, base, coordinate, even)
    start = cold_starts(objective, box, base, coordinate, grid)
    coarse = profile(objective, box, start, coordinate, grid, 5, _COARSE_LEAD)

    leaders: list[int] = []
    wanted = 6 if box.nobs <= _LONG else 2
    for i in _within(coarse.value, _COARSE_LEAD / box.nobs):
        if len(leaders) < wanted and all(np.abs(grid[i] - grid[leaders]) > 2):
            leaders.append(int(i))
    offsets = np.arange(-8, 9) / 4
    comb = np.clip(grid[leaders, None] + offsets, low, high).ravel()
    start = np.repeat(coarse.x[leaders], offsets.size, axis=0)
    fine = profile(objective, box, start, coordinate, comb, 2, _FINE_LEAD)

    dips = _is_peak(-fine.value.reshape(len(leaders), -1)).ravel()
    best = _within(np.where(dips, fine.value, np.inf), _FINE_LEAD / box.nobs)[:wanted]
    polished = objective.descend(fine.x[best], box)
    return polished.x[np.argmin(polished.value)], float(polished.value.min())


def _within(values: Array, margin: float) -> Array:
    """Return the positions of the values within a margin of the lowest, from the lowest up."""
    order = np.argsort(values)
    return order[values[order] <= values[order[0]] + margin]


def _is_peak(curve: Array) -> Array:
    rises = np.diff(curve, axis=-1, prepend=-np.inf) > 0
    return rises & (np.diff(curve, axis=-1, append=-np.inf) <= 0)


def _longest_first(space: Space, x: Array, movable: list[int]) -> Array:
    """Label cycles from the longest period down, unless their bounds tell them apart."""
    orders = [space.cycles[i - space.frequencies.start] for i in movable]
    rank = np.argsort(x[movable])
    arrangement = np.arange(x.size)
    arrangement[movable], arrangement[orders] = (
        arrangement[movable][rank],
        arrangement[orders][rank],
    )
    swapped = replace(space, lower=space.lower[arrangement], upper=space.upper[arrangement])
    alike = np.array_equal(swapped.lower, space.lower) and np.array_equal(
        swapped.upper, space.upper
    )
    return x[arrangement] if alike else x
