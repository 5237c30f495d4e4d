"""A quasi-Newton minimiser and a root finder, which solve a batch of small problems at once.

SciPy's optimisers take one problem at a time, and a scan or a bootstrap has thousands.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fracycle.numerics import progress
from fracycle.numerics.algebra import dot
from fracycle.numerics.checks import Array

# Takes points (b, P) and the rows of the batch that they belong to; gives values and gradients.
Objective = Callable[[Array, Array], tuple[Array, Array]]
# Gives those, a guess at the Hessians, and the size of a curvature that is not negligible.
Survey = Callable[[Array, Array], tuple[Array, Array, Array, Array]]

_ROUNDS = 12
_LONGEST_STEP = 0.5
_ROUNDING = 1e-13
# Two paths this close in every coordinate end at one minimum. Distinct ones lie 0.2 or more apart.
_SAME_BASIN = 0.04


@dataclass(frozen=True)
class Minimum:
    """Where each problem stopped. `decrement` is twice the fall that a Newton step promises."""

    x: Array
    value: Array
    decrement: Array
    gradient: Array | None = None


def minimize(
    objective: Objective,
    start: Array,
    lower: Array,
    upper: Array,
    curvature: Array,
    *,
    maxiter: int = 200,
    tol: float = 1e-15,
    behind: float = np.inf,
    starts: int = 1,
) -> Minimum:
    """Minimise within a box by damped BFGS, with one evaluation an iteration.

    `start` is ``(B, P)``, and `curvature` a first guess at the Hessians. A coordinate whose
    bounds coincide is held. An objective marks an inadmissible point with infinity. No
    problem's path depends on the others in the batch, unless they race: one then gives up when
    four times the fall that it is promised would still leave it `behind` the lowest by this much.
    If each problem has several consecutive `starts`, a path that meets a lower one joins it.
    """
    count, size = start.shape
    lower, upper = np.broadcast_to(lower, start.shape), np.broadcast_to(upper, start.shape)
    x = np.clip(start, lower, upper)
    rows = np.arange(count)
    value, gradient = objective(x, rows)
    hessian = np.broadcast_to(curvature, (count, size, size)) + 1e-9 * np.eye(size)
    damping = np.ones(count)
    decrement = np.full(count, np.inf)
    leaders, rows = rows.copy(), rows[np.isfinite(value)]

    for iteration in range(maxiter + 1):
        step = _newton_step(x[rows], gradient[rows], hessian[rows], lower[rows], upper[rows])
        decrement[rows] = -dot(step, gradient[rows])
        stalled = damping[rows] < np.where(decrement[rows] < 10 * _ROUNDING, 0.05, 1e-7)
        going = (decrement[rows] > tol) & ~stalled
        lowest = value.min(initial=np.inf, where=np.isfinite(value))
        going &= value[rows] - 2 * decrement[rows] <= lowest + behind
        if starts > 1:
            leaders[rows] = _met(x, value, rows, starts)
            going &= leaders[rows] == rows
        rows, step = rows[going], step[going]
        if rows.size == 0 or iteration == maxiter:
            break
        progress.step()
        reach = np.maximum(np.abs(step).max(axis=1) / _LONGEST_STEP, 1)
        trial = np.clip(x[rows] + step * (damping[rows] / reach)[:, None], lower[rows], upper[rows])
        new_value, new_gradient = objective(trial, rows)
        moved = trial - x[rows]
        slack = _ROUNDING * (1 + np.abs(value[rows]))
        fell = new_value <= value[rows] + 1e-4 * np.minimum(dot(moved, gradient[rows]), 0) + slack

        informative = np.isfinite(new_value) & moved.any(axis=1)
        change = np.where(lower[rows] < upper[rows], new_gradient - gradient[rows], 0.0)
        chosen = rows[informative]
        hessian[chosen] = _bfgs(hessian[chosen], moved[informative], change[informative])
        damping[rows] = np.where(fell & informative, 1.0, 0.3 * damping[rows])
        kept = rows[fell]
        x[kept], value[kept], gradient[kept] = trial[fell], new_value[fell], new_gradient[fell]
    for _ in range(starts - 1):
        leaders = leaders[leaders]
    return Minimum(x[leaders], value[leaders], decrement[leaders], gradient[leaders])


def _met(x: Array, value: Array, rows: Array, starts: int) -> Array:
    """Return the lowest of its problem's paths beside each of some rows, perhaps its own."""
    others = (rows - rows % starts)[:, None] + np.arange(starts)
    beside = np.abs(x[others] - x[rows, None]).max(axis=-1) < _SAME_BASIN
    beside &= ~np.isnan(value[others])
    return others[:, 0] + np.where(beside, value[others], np.inf).argmin(axis=1)


def minimize_rescaled(objective: Objective, survey: Survey, start: Array, tol: float) -> Minimum:
    """Minimise without bounds, in rounds of a few steps, each in coordinates of unit curvature.

    This follows a curved or badly scaled valley, where one Hessian would not serve throughout.
    """
    best, rows = Minimum(start.copy(), *np.full((2, len(start)), np.inf)), np.arange(len(start))
    for _ in range(_ROUNDS):
        found = _one_round(objective, survey, best.x[rows], rows, tol)
        going = (found.decrement > tol) & (found.value < best.value[rows] - tol)
        best.x[rows], best.value[rows], best.decrement[rows] = found.x, found.value, found.decrement
        if not (rows := rows[going]).size:
            break
    return best


def _one_round(
    objective: Objective, survey: Survey, start: Array, own: Array, tol: float
) -> Minimum:
    *first, curvature, usual = survey(start, own)
    values, axes = np.linalg.eigh(curvature)
    # A direction that has no curvature drops out of the problem, and must not run away.
    values = np.where(values > 1e-14 * usual[:, None], values, usual[:, None])
    axes = axes / np.sqrt(values)[:, None]

    def rescaled(z: Array, rows: Array) -> tuple[Array, Array]:
        moved = len(rows) < len(start) or z.any()
        x = start[rows] + dot(axes[rows], z[:, None])
        value, gradient = objective(x, own[rows]) if moved else first
        return value.copy(), (gradient[:, None] @ axes[rows])[:, 0]

    wide, identity = np.full(start.shape[1], np.inf), np.eye(start.shape[1])
    best = minimize(rescaled, np.zeros_like(start), -wide, wide, identity, maxiter=10, tol=tol)
    return Minimum(start + dot(axes, best.x[:, None]), best.value, np.abs(best.decrement))


def with_differences(function: Callable[[Array], Array], free: Array) -> Objective:
    """Give a batched function central-difference gradients in its `free` coordinates."""
    width = 1e-5
    shifts = width * np.eye(free.size)[free]
    stencil = np.concatenate([np.zeros((1, free.size)), shifts, -shifts])

    def objective(x: Array, rows: Array) -> tuple[Array, Array]:
        points = (x[:, None, :] + stencil).reshape(-1, free.size)
        values = function(points).reshape(len(x), -1)
        valid = np.isfinite(values.sum(axis=1))
        ahead, behind = np.split(np.where(valid[:, None], values[:, 1:], 0.0), 2, axis=1)
        gradient = np.zeros_like(x)
        gradient[:, free] = (ahead - behind) / (2 * width)
        return np.where(valid, values[:, 0], np.inf), gradient

    return objective


def central_slopes(function: Callable[[Array], Array], x: Array) -> Array:
    """Return the gradient of a cheap batched function at points ``(B, P)``."""
    steps = 1e-6 * np.eye(x.shape[1])
    return (function(x[:, None] + steps) - function(x[:, None] - steps)) / 2e-6


def roots(
    function: Callable[[Array, Array], Array], ends: Array, values: Array, xtol: float
) -> Array:
    """Return a root in each bracket, by Chandrupatla's mix of bisection and interpolation.

    `ends` is ``(2, B)``, with the function's `values` there. It takes points and their brackets.
    """
    (new, far), (at_new, at_far) = np.array(ends, dtype=float), np.array(values, dtype=float)
    found, rows = new.copy(), np.arange(new.size)
    with np.errstate(all="ignore"):
        share = np.clip(np.nan_to_num(at_new / (at_new - at_far), nan=0.5), 0.05, 0.95)
    while True:
        found[rows] = np.where(np.abs(at_new) < np.abs(at_far), new, far)
        least = (xtol / 2 + 1e-15 * np.abs(new)) / np.maximum(np.abs(far - new), 1e-300)
        going = (least < 0.5) & (at_new != 0) & (at_far != 0)
        if not going.any():
            return found
        state = new, far, at_new, at_far, np.clip(share, least, 1 - least), rows
        new, far, at_new, at_far, share, rows = (part[going] for part in state)
        x = new + share * (far - new)
        value = function(x, rows)
        same = np.sign(value) == np.sign(at_new)
        old, at_old = np.where(same, [new, at_new], [far, at_far])
        far, at_far = np.where(same, [far, at_far], [new, at_new])
        new, at_new = x, value
        with np.errstate(all="ignore"):
            place, rise = (new - far) / (old - far), (at_new - at_far) / (at_old - at_far)
            share = at_new / (at_far - at_new) * at_old / (at_far - at_old) + (
                (old - new) / (far - new) * at_new / (at_old - at_new) * at_far / (at_old - at_far)
            )
            share = np.where((rise**2 < place) & ((1 - rise) ** 2 < 1 - place), share, 0.5)


def _newton_step(x: Array, gradient: Array, hessian: Array, lower: Array, upper: Array) -> Array:
    held = ((x <= lower) & (gradient >= 0)) | ((x >= upper) & (gradient <= 0))
    if x.shape[1] == 1:
        return np.where(held, 0.0, -gradient / hessian[:, 0])
    identity, pinned = np.eye(x.shape[1]), held[:, :, None] | held[:, None, :]
    system = np.where(pinned, identity, hessian * (1 + 1e-12 * identity))
    slopes = np.where(held, 0.0, gradient)[..., None]
    try:
        return -np.linalg.solve(system, slopes)[..., 0]
    except np.linalg.LinAlgError:
        # Rounding can flatten a Hessian where two parameters cannot be told apart.
        return -(np.linalg.pinv(system) @ slopes)[..., 0]


def _bfgs(hessian: Array, step: Array, change: Array) -> Array:
    """Update the Hessians, with Powell's damping to keep them positive definite."""
    expected = dot(hessian, step[:, None, :])
    bend, seen = np.maximum(dot(step, expected), 1e-300), dot(step, change)
    share = np.where(seen < 0.2 * bend, 0.8 * bend / np.maximum(bend - seen, 1e-300), 1.0)
    change = share[:, None] * change + (1 - share[:, None]) * expected
    seen = np.maximum(dot(step, change), 1e-300)
    gained = change[:, :, None] * (change / seen[:, None])[:, None, :]
    return hessian + gained - expected[:, :, None] * (expected / bend[:, None])[:, None, :]
