"""Direct evaluation of a statistic over a grid of orders, in blocks that fit the cache."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from fracycle.numerics.batches import CHUNK
from fracycle.numerics.checks import Array
from fracycle.process.problem import Problem
from fracycle.scores.kernel import Moments, Score

Block = tuple[slice, ...]


def blocks(shape: Sequence[int], points: int) -> list[Block]:
    """Cut a grid into blocks of at most `points` points, slicing its first axes first."""
    if not shape:
        return [()]
    rows = max(points // math.prod(shape[1:]), 1)
    rows = math.ceil(shape[0] / math.ceil(shape[0] / rows))
    inner = blocks(shape[1:], points)
    return [
        (slice(i, min(i + rows, shape[0])), *rest)
        for i in range(0, shape[0], rows)
        for rest in inner
    ]


def take(axes: Sequence[Array], block: Block) -> list[Array]:
    """Return the axes of one block."""
    return [axis[part] for axis, part in zip(axes, block, strict=True)]


def over_grid(
    function: Callable[[Array], list[Array]],
    filtered_at: Callable[[Sequence[Array]], Array],
    width: int,
    axes: Sequence[Array],
    slopes: Array | None = None,
) -> list[Array]:
    """Filter `width` numbers at each point, and gather the batch-last arrays that `function` gives.

    The factors are applied in turn, so the work of the first is shared along the later axes. With
    `slopes`, shaped (axes, columns), each column is divided by exp(slope * order) on each axis.
    """
    shape = tuple(axis.size for axis in axes)
    outputs: list[Array] = []
    for block in blocks(shape, max(CHUNK // width, 1)):
        orders = np.ix_(*take(axes, block))
        filtered = filtered_at(orders)
        if slopes is not None:
            growth = sum(
                (d[..., None] - axis[0]) * slope
                for d, axis, slope in zip(orders, axes, slopes, strict=True)
            )
            filtered = filtered * np.exp(-growth)[..., None]
        parts = function(filtered)
        outputs = outputs or [np.empty(part.shape[: -len(shape)] + shape) for part in parts]
        for output, part in zip(outputs, parts, strict=True):
            output[(slice(None),) * (output.ndim - len(block)) + block] = part
    return outputs


def score_columns(kernel: Score, columns: Array) -> Moments:
    """Score filtered columns, the regressors first and the series last."""
    return kernel(columns[..., -1, :], columns[..., :-1, :])


def direct(kernel: Score, problem: Problem, axes: Sequence[Array]) -> Array:
    """Return the statistic at each grid point, by filtering the data at each."""

    def statistic(columns: Array) -> list[Array]:
        return [score_columns(kernel, columns).statistic()]

    return over_grid(statistic, problem.kept_columns, problem.width, axes)[0]
