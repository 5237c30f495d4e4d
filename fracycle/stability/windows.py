"""A problem's windows, gathered into batches that one search can fit together."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fracycle.numerics.algebra import Regression, dot, project_out, shifts
from fracycle.numerics.batches import CHUNK, chunks
from fracycle.numerics.checks import Array
from fracycle.process.problem import Problem
from fracycle.process.start import unspanned

# The windows in one batch. Growing ones are padded to the longest, so few share a batch.
_GROWING = 48


def batches_of(problem: Problem, starts: Array, stops: Array) -> list[tuple[Array, Problem]]:
    """Return the numbers of some windows with the problem that holds them, until all have one.

    A regressor that a window makes redundant, such as a step outside it, is left out there.
    """
    growing = np.ptp(stops - starts) > 0
    z = problem.regressors()
    plain = replace(problem, follows=False, holes=(), origin=0)
    if not growing and not problem.holes and _repeats(z, stops[0] - starts[0]):
        shared, y = z[:, : stops[0] - starts[0]], _cut(problem.y, starts, stops)
        parts = chunks(len(y), shared.shape[-1] // 8)
        return [(np.arange(len(y))[part], _on(plain, y[part], shared)) for part in parts]
    if problem.hold_back:
        # What stands in for the determinant depends on each window's own regressors.
        return [
            (np.array([i]), _alone(problem, *ends))
            for i, ends in enumerate(zip(starts, stops, strict=True))
        ]
    z = np.vstack([shifts(problem.first_pulse()[0], problem.holes), z])
    found = []
    size = _GROWING if growing else max(8 * CHUNK // ((len(z) + 1) * (stops[0] - starts[0])), 1)
    for first in range(0, len(starts), size):
        rows = np.arange(first, min(first + size, len(starts)))
        y, own = (_cut(x, starts[rows], stops[rows]) for x in (problem.y, z))
        needed = _needed(own)
        for count in np.unique(needed.sum(axis=1)):
            alike = needed.sum(axis=1) == count
            kept = own[alike][needed[alike]].reshape(alike.sum(), count, y.shape[-1])
            ends = (stops - starts)[rows[alike]] if growing else None
            found.append((rows[alike], replace(_on(plain, y[alike], kept), ends=ends)))
    return found


def _cut(x: Array, starts: Array, stops: Array) -> Array:
    """Return the windows of ``(..., T)`` along a new first axis, padded with zeros."""
    places = starts[:, None] + np.arange((stops - starts).max())
    inside = places < stops[:, None]
    return np.moveaxis(x[..., np.where(inside, places, 0)] * inside, -2, 0)


def _needed(z: Array) -> Array:
    """Mark the regressors that add something to those before them."""
    basis, sizes = np.zeros(z.shape), np.linalg.norm(z, axis=-1)
    for row in range(z.shape[-2]):
        rest = project_out(project_out(z[..., row, :], basis[..., :row, :]), basis[..., :row, :])
        length = np.linalg.norm(rest, axis=-1, keepdims=True)
        basis[..., row, :] = rest / np.where(length > 1e-9 * sizes[..., row, None], length, np.inf)
    return dot(basis, basis) > 0


def _repeats(z: Array, length: int) -> bool:
    """Say whether every window's regressors span the same space, as trends and waves do."""
    shifted = not unspanned(z[:, 1:], z[:, :-1]).any()
    return shifted and bool(_needed(z[:, :length]).all())


def _on(problem: Problem, y: Array, z: Array) -> Problem:
    return replace(problem, y=Regression.fit(y, z).resid, z=z, offset=np.zeros(z.shape[-2]))


def _alone(problem: Problem, start: int, stop: int) -> Problem:
    holes = tuple(hole - start for hole in problem.holes if start <= hole < stop)
    z = problem.regressors()[:, start:stop]
    z = z[_needed(np.delete(z, holes, axis=-1))]
    return _on(replace(problem, follows=False, holes=holes), problem.y[None, start:stop], z)
