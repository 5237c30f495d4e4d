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


def search(objective: SumOfSquares) -> Array:
    """Place the unknown cycles one at a time, then search again for each beside the others."""
    space = objective.space
    first = space.frequencies.start
    movable = [i for i in range(first, space.frequencies.stop) if space.lower[i] < space.upper[i]]
    x = np.clip(np.zeros(space.lower.size), space.lower, space.upper)
    for done, coordinate in enumerate(movable):
        box = space
        for later in movable[done + 1 :]:
            box = box.held([space.cycles[later - first], later], np.array([0.0, x[later]]))
        x = _place(objective, box, x, coordinate)[0]
    if len(movable) > 1:
        value = objective(x[None], np.zeros(1, dtype=int))[0][0]
        for coordinate in movable:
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
    objective: SumOfSquares, box: Space, start: Array, coordinate: int, grid: Array, maxiter: int
) -> Minimum:
    """Minimise over the orders and the noise at each frequency of `grid`."""
    start = np.array(np.broadcast_to(start, (grid.size, start.shape[-1])))
    start[:, coordinate] = grid
    held = box.held(box.frequencies, start[:, box.frequencies])
    return objective.descend(start, held, maxiter=maxiter, tol=1e-3 / box.nobs)


def cold_profile(
    objective: SumOfSquares, box: Space, base: Array, coordinate: int, grid: Array, maxiter: int
) -> Minimum:
    """Run `profile` from a moderate cycle added to `base`, with the noise refitted to it."""
    cycle = box.cycles[coordinate - box.frequencies.start]
    start = np.tile(base, (grid.size, 1))
    start[:, cycle], start[:, coordinate] = np.clip(0.25, box.lower[cycle], box.upper[cycle]), grid
    if box.noise.size:
        start = objective.with_noise(start, np.zeros(grid.size, dtype=int), box)[0]
    return profile(objective, box, start, coordinate, grid, maxiter)


def _place(objective: SumOfSquares, box: Space, x: Array, coordinate: int) -> tuple[Array, float]:
    low, high = box.lower[coordinate], box.upper[coordinate]
    base = without_cycle(objective, box, x, coordinate)
    even = int(np.clip(_BUDGET // box.nobs, 16, max(2 * (high - low), 16)))
    grid = candidates(objective, box, base, coordinate, even)
    coarse = cold_profile(objective, box, base, coordinate, grid, maxiter=5)

    leaders: list[int] = []
    wanted = 6 if box.nobs <= _LONG else 2
    for i in np.argsort(coarse.value):
        if len(leaders) < wanted and all(np.abs(grid[i] - grid[leaders]) > 2):
            leaders.append(int(i))
    offsets = np.arange(-8, 9) / 4
    comb = np.clip(grid[leaders, None] + offsets, low, high).ravel()
    start = np.repeat(coarse.x[leaders], offsets.size, axis=0)
    fine = profile(objective, box, start, coordinate, comb, maxiter=2)

    minima = np.flatnonzero(_is_peak(-fine.value.reshape(len(leaders), -1)))
    polished = objective.descend(fine.x[minima[np.argsort(fine.value[minima])[:wanted]]], box)
    best = polished.x[np.argmin(polished.value)]
    if box.noise.size:
        # At the chosen frequency the orders and the noise may have a second, lower minimum.
        rivals = objective.pilot(box.held(box.frequencies, best[box.frequencies]))
        polished = objective.descend(np.vstack([best, rivals]), box)
    return polished.x[np.argmin(polished.value)], float(polished.value.min())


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
