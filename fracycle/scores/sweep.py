"""A scan over orders and periods, cut into pieces of work."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from fracycle.numerics import batches, checks
from fracycle.numerics.checks import Array
from fracycle.process.problem import Problem
from fracycle.scores import interpolation
from fracycle.scores.variants import Variant

_INTERPOLATED_POINTS = 2**18
_DIRECT_NUMBERS = 2**21
_DEFAULT_POINTS = {1: 251, 2: 101, 3: 26}


def check_grid(shape: Sequence[int]) -> None:
    """Refuse a grid whose statistics and p-values would not fit the size limit."""
    points = math.prod(shape)
    what = f"A scan of {' x '.join(f'{size:,}' for size in shape)} = {points:,} points"
    remedy = "Use a coarser or narrower grid, or fewer periods at a time"
    batches.check_size(2 * points, what, remedy)


def scan(
    problems: Sequence[Problem],
    axes: Sequence[Array],
    variant: Variant,
    n_jobs: int | None = None,
    evaluate: Callable[[Problem, list[Array]], Array] | None = None,
) -> Array:
    """Return the statistic with one axis for each order, and a last one over `problems`.

    `evaluate` gives a statistic that is not a score, for one problem on a block of the grid.
    """
    distinct = [np.unique(axis, return_inverse=True) for axis in axes]
    increasing = [values for values, _ in distinct]
    shape = tuple(axis.size for axis in increasing)
    interpolates = variant.kernel(problems[0]).has_forms or evaluate is not None
    points = _INTERPOLATED_POINTS if interpolates else max(_DIRECT_NUMBERS // problems[0].width, 1)
    blocks = interpolation.blocks(shape, points)
    places = [(i, block) for i in range(len(problems)) for block in blocks]
    pieces = [(problems[i], interpolation.take(increasing, block)) for i, block in places]

    task = partial(_piece, evaluate or partial(_score, variant))
    stat = np.empty((len(problems), *shape))
    for (i, block), values in zip(places, batches.run(task, pieces, n_jobs, "scan"), strict=True):
        stat[i][block] = values
    for number, (axis, (values, inverse)) in enumerate(zip(axes, distinct, strict=True)):
        if not np.array_equal(axis, values):
            stat = stat.take(inverse, axis=number + 1)
    return np.moveaxis(stat, 0, -1)


def _piece(evaluate: Callable[..., Array], piece: tuple[Problem, list[Array]]) -> Array:
    return evaluate(*piece)


def _score(variant: Variant, problem: Problem, axes: list[Array]) -> Array:
    return interpolation.evaluate(variant.kernel(problem), problem, axes)


def order_axes(d: Any, names: Sequence[str]) -> list[Array]:
    """Return one grid for each order, from the user's `d`."""
    if d is None:
        return [np.round(np.linspace(-0.5, 2, _DEFAULT_POINTS.get(len(names), 6)), 10)] * len(names)
    if isinstance(d, Mapping):
        if set(d) != set(names):
            raise ValueError(f"d must have a grid for each of {list(names)}; it has {list(d)}.")
        d = tuple(d[name] for name in names)
    nested = isinstance(d, list | tuple) and any(np.ndim(item) for item in d)
    if not nested and not (isinstance(d, tuple) and len(names) > 1):
        return [checks.vector("d", d)] * len(names)
    if len(d) != len(names):
        raise ValueError(
            f"d must hold {len(names)} grid(s), one for each of {', '.join(names)}; got {len(d)}."
        )
    return [checks.vector(f"The grid of {name}", item) for name, item in zip(names, d, strict=True)]
