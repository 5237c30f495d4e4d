"""Several regressions whose residuals' cross products have the least determinant."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fracycle.numerics.algebra import cross, dot
from fracycle.numerics.checks import Array

_ROUNDS = 40
# The fall in the log determinant that is too small to go on for.
_TOL = 1e-11
# Newton's step doubles the digits. Below these promised falls it needs no help, and is the last.
_NEAR, _LAST = 1e-4, 1e-8


def joint_weights(gram: Array, sizes: Sequence[int]) -> Array:
    """Return the combinations of some rows that are the equations' joint residuals.

    The rows are each equation's regressors in turn, of which it has `sizes`, and then each one's
    own least-squares residuals. `gram` holds a batch of their cross products.

    Two least-squares steps alternate, and each lowers the determinant. When the equations' orders
    are close they crawl along a curved valley. So Newton's step goes along it first, and they
    return to its floor.
    """
    count, total = len(sizes), sum(sizes)
    owner = np.repeat(np.arange(count), sizes)
    weights = np.tile(np.eye(count, total + count, total), (len(gram), 1, 1))
    weights = _alternated(_first_fitted(weights, gram, owner), gram, owner)
    going, logdet, damping = np.arange(len(gram)), _logdet(weights, gram), np.ones(len(gram))
    for _ in range(_ROUNDS):
        before, trial = logdet[going], weights[going]
        step, promised = _newton(trial, gram, owner)
        trial[:, owner, np.arange(total)] -= step * (np.sign(promised) * damping[going])[:, None]
        if (far := np.abs(promised) > _NEAR).any():
            trial[far] = _alternated(trial[far], gram[far], owner)
        after = _logdet(trial, gram)
        settled = (promised >= 0) & (promised < _LAST) & (damping[going] == 1)
        if (failed := ~((after < before) | settled)).any():
            trial[failed] = _alternated(weights[going[failed]], gram[failed], owner)
            after[failed] = _logdet(trial[failed], gram[failed])
        weights[going], logdet[going] = trial, after
        damping[going] = np.minimum(damping[going] * np.where(failed, 0.25, 2.0), 1.0)
        if not (on := (before - after > _TOL) & ~settled).all():
            going, gram = going[on], gram[on]
        if going.size == 0:
            break
    return weights


def _logdet(weights: Array, gram: Array) -> Array:
    return np.linalg.slogdet(cross(weights @ gram, weights))[1]


def _first_fitted(weights: Array, gram: Array, owner: Array) -> Array:
    """Fit the first equation given the others' residuals, in place."""
    total, first = owner.size, int(np.count_nonzero(owner == 0))
    own = np.broadcast_to(np.eye(first, gram.shape[-1]), (len(gram), first, gram.shape[-1]))
    design = np.concatenate([own, weights[:, 1:]], axis=1)
    moments = design @ gram
    slopes = np.linalg.solve(cross(moments, design), moments[..., total, None])
    weights[:, 0, :first] = -slopes[:, :first, 0]
    return weights


def _alternated(weights: Array, gram: Array, owner: Array) -> Array:
    """Fit all the equations given their residuals' covariance, and then the first, in place."""
    total = owner.size
    precision = np.linalg.inv(cross(weights @ gram, weights))[:, owner]
    target = dot(gram[:, :total, total:], precision)[..., None]
    system = precision[..., owner] * gram[:, :total, :total]
    weights[:, owner, np.arange(total)] = -np.linalg.solve(system, target)[..., 0]
    return _first_fitted(weights, gram, owner)


def _newton(weights: Array, gram: Array, owner: Array) -> tuple[Array, Array]:
    """Return what Newton's step takes from the weights, and the fall that it promises."""
    total, moments = owner.size, weights @ gram
    precision = np.linalg.inv(cross(moments, weights))
    duals = precision @ moments[..., :total]
    net = gram[:, :total, :total] - moments[..., :total].swapaxes(1, 2) @ duals
    mixed, slope = duals[:, owner], duals[:, owner, np.arange(total)]
    curvature = precision[:, owner[:, None], owner] * net - mixed * mixed.swapaxes(1, 2)
    step = np.linalg.solve(curvature, slope[..., None])[..., 0]
    return step, dot(step, slope)
