"""Direct evaluation of a statistic over a grid of orders, in blocks that fit the cache."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from fracycle.numerics.batches import CHUNK
from fracycle.numerics.checks import Array
from fracycle.process.problem import Problem
from fracycle.scores.kernel import Score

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
    function: Callable[[Sequence[Array]], list[Array]], width: int, axes: Sequence[Array]
) -> list[Array]:
    """Gather the batch-last arrays that `function` gives, from `width` numbers at each point.

    It gets the orders of a block as an open mesh. The factors are applied in turn, so the work of
    the first is shared along the later axes.
    """
    shape = tuple(axis.size for axis in axes)
    outputs: list[Array] = []
    for block in blocks(shape, max(CHUNK // width, 1)):
        parts = function(np.ix_(*take(axes, block)))
        outputs = outputs or [np.empty(part.shape[: -len(shape)] + shape) for part in parts]
        for output, part in zip(outputs, parts, strict=True):
            output[(slice(None),) * (output.ndim - len(block)) + block] = part
    return outputs


def direct(kernel: Score, problem: Problem, axes: Sequence[Array]) -> Array:
    """Return the statistic at each grid point, by filtering the data at each."""
    return over_grid(lambda orders: [kernel.at(problem, orders)], problem.width, axes)[0]
