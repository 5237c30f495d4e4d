"""What the likelihood says of a scan: which zero is the best, and which pieces are ruled out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import ndimage

from fracycle.inference.laws import ChiSquare
from fracycle.inference.likelihood_ratio import LikelihoodRatio
from fracycle.numerics.checks import Array
from fracycle.process.problem import Problem

# The points of a piece at which the likelihood is asked.
_PROBES = 24


def best_point(problem: Problem, axes: Sequence[Array], stat: Array) -> tuple[int, ...]:
    """Return the index of the smallest statistic, or among several zeros of the likeliest.

    For one order a zero is a change of sign. For several it is the lowest point of a region
    that is not rejected at 5%.
    """
    rank = [np.argsort(axis, kind="stable") for axis in axes]
    stat = stat[np.ix_(*rank)]
    sizes = np.abs(stat)
    zeros = [np.unravel_index(sizes.argmin(), sizes.shape)]
    if len(axes) == 1:
        crossings = np.flatnonzero(stat[:-1] * stat[1:] <= 0)
        zeros += [(i + (sizes[i + 1] < sizes[i]),) for i in crossings]
    else:
        labels, count = pieces(stat <= ChiSquare(len(axes)).quantile(0.95))
        zeros += ndimage.minimum_position(stat, labels, range(1, count + 1)) if count > 1 else []
    places = [tuple(int(r[i]) for r, i in zip(rank, zero, strict=True)) for zero in zeros]
    places = list(dict.fromkeys(places))
    if len(places) == 1:
        return places[0]
    return places[LikelihoodRatio(problem).preferred(_points(axes, np.transpose(places)))]


def pieces(kept: Array) -> tuple[Array, int]:
    """Number the connected parts of a grid from 1, and count them."""
    return ndimage.label(kept, np.ones((3,) * kept.ndim))


def ruled_out(problem: Problem, axes: Sequence[Array], kept: Array) -> Array:
    """Mark the points of `kept` that lie in a piece which the likelihood rules out."""
    rank = np.ix_(*(np.argsort(axis, kind="stable") for axis in axes))
    labels = np.zeros(kept.shape, dtype=int)
    labels[rank], count = pieces(kept[rank])
    if count < 2:
        return np.zeros(kept.shape, dtype=bool)
    ratio, probes = LikelihoodRatio(problem), []
    for label in range(1, count + 1):
        points = _points(axes, np.nonzero(labels == label))
        points = points[np.argsort(((points - ratio.estimate) ** 2).sum(axis=1), kind="stable")]
        probes.append(points[np.unique(np.linspace(0, len(points) - 1, _PROBES).astype(int))])
    return np.append(False, ~ratio.plausible(range(len(axes)), probes))[labels]


def _points(axes: Sequence[Array], index: Any) -> Array:
    return np.column_stack([axis[i] for axis, i in zip(axes, index, strict=True)])
