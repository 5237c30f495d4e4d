"""Scans by Chebyshev interpolation of the statistic's bilinear forms, with their error checked."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import chebyshev

from fracycle.numerics.algebra import regress
from fracycle.numerics.batches import CHUNK, chunks
from fracycle.numerics.checks import Array
from fracycle.process.filters import apply_filter
from fracycle.process.problem import Problem
from fracycle.scores.kernel import Moments, Score

# The error allowed in a standardised score, a fifth of the 1e-7 that is promised.
TOLERANCE = 2e-8
# A form can vary like exp(reach * x) over a panel -1 <= x <= 1; past this, rounding prevails.
_LONGEST_REACH = 10.5
_MOST_COLUMNS = 16
_PATTERNS = 3
_BLOCK_NUMBERS = 2**18
# The most numbers that a panel's forms may hold.
_MOST_NUMBERS = 2**22
Block = tuple[slice, ...]


def evaluate(kernel: Score, problem: Problem, axes: Sequence[Array]) -> Array:
    """Return the statistic on a grid of increasing axes, by the quickest route that is accurate.

    A panel whose interpolant fails its checks is halved, until it passes or has so few
    points that direct evaluation is cheaper.
    """
    reach = [
        (axis[-1] - axis[0]) * factor.reduced()[1] * math.log(kernel.nobs)
        for axis, factor in zip(axes, kernel.factors, strict=True)
    ]
    sizes = [axis.size for axis in axes]
    degrees = [int(15 + 1.45 * min(value, _LONGEST_REACH)) for value in reach]
    nodes = [min(degree, size) for degree, size in zip(degrees, sizes, strict=True)]
    suits = kernel.has_forms and problem.width <= _MOST_COLUMNS * problem.nobs
    if not suits or math.prod(sizes) < 1.5 * math.prod(nodes) + 16:
        return direct(kernel, problem, axes)

    widest = int(np.argmax([r * (n < s) for r, n, s in zip(reach, nodes, sizes, strict=True)]))
    if reach[widest] <= _LONGEST_REACH:
        stat = _panel(kernel, problem, axes, nodes)
        if stat is not None:
            return stat
    axis = axes[widest]
    cut = int(np.clip(np.searchsorted(axis, (axis[0] + axis[-1]) / 2), 1, axis.size - 1))
    halves = [[*axes[:widest], half, *axes[widest + 1 :]] for half in (axis[:cut], axis[cut:])]
    return np.concatenate([evaluate(kernel, problem, half) for half in halves], axis=widest)


class _Axis:
    """One axis of a panel: its nodes, and the maps from values there to the grid and the error."""

    def __init__(self, grid: Array, count: int) -> None:
        self.nodes, self.to_grid, self.to_tail = grid, np.eye(count), np.zeros((1, count))
        if count < grid.size:
            centre, half = (grid[-1] + grid[0]) / 2, (grid[-1] - grid[0]) / 2
            angles = np.pi * (np.arange(count) + 0.5) / count
            to_series = np.cos(np.outer(np.arange(count), angles)) * (2 / count)
            to_series[0] /= 2
            self.nodes = centre + half * np.cos(angles)
            self.to_grid = chebyshev.chebvander((grid - centre) / half, count - 1) @ to_series
            self.to_tail = to_series[-2:]


def _panel(
    kernel: Score, problem: Problem, axes: Sequence[Array], nodes: list[int]
) -> Array | None:
    """Interpolate over one panel, or return None if that would not be accurate."""
    panel = [_Axis(axis, count) for axis, count in zip(axes, nodes, strict=True)]
    balanced = _balanced(kernel, problem.columns(), [(axis[0] + axis[-1]) / 2 for axis in axes])
    slopes, points = _log_slopes(kernel, balanced, axes), [axis.nodes for axis in panel]

    def growth(orders: Sequence[Array]) -> Array:
        terms = zip(orders, axes, slopes, strict=True)
        return np.asarray(sum((d[..., None] - axis[0]) * slope for d, axis, slope in terms))

    def scaled(orders: Sequence[Array]) -> Array:
        return apply_filter(balanced, orders, kernel.factors) * np.exp(-growth(orders))[..., None]

    def assembled(forms: list[Array], grid: Sequence[Array], copies: int = 1) -> Moments:
        def logs() -> Array:
            return np.repeat(growth(np.ix_(*grid)).reshape(-1, len(balanced)), copies, axis=0).T

        lead, size = -len(grid) - (copies > 1), copies * math.prod(axis.size for axis in grid)
        with np.errstate(all="ignore"):
            return kernel.from_forms([f.reshape(*f.shape[:lead], size) for f in forms], logs)

    kernel = kernel.for_panel(scaled(np.ix_(*(np.linspace(a[0], a[-1], 3) for a in axes))))
    count = sum(form.size for form in kernel.forms(balanced[None]))
    if count * math.prod(nodes) > _MOST_NUMBERS:
        return direct(kernel, problem, axes)
    forms = over_grid(lambda at: kernel.forms(scaled(at)), 2 * balanced.size, points)
    scores = assembled(_shaken(forms, panel), points, _PATTERNS + 1).standardised()
    scores = scores.reshape(-1, _PATTERNS + 1)
    if not np.abs(scores[:, 1:] - scores[:, :1]).max() <= TOLERANCE:
        return None

    shape = tuple(axis.size for axis in axes)
    stat, scale = np.empty(shape), np.empty(shape)
    for block in blocks(shape, max(_BLOCK_NUMBERS // count, min(_MOST_NUMBERS // count, 2048))):
        values = forms
        for i, (axis, part) in enumerate(zip(panel, block, strict=True)):
            values = [_along(axis.to_grid[part], value, i - len(shape)) for value in values]
        moments = assembled(values, take(axes, block))
        stat[block] = moments.statistic().reshape(stat[block].shape)
        scale[block] = moments.scale.reshape(stat[block].shape)
    return stat if _probes_agree(kernel, problem, axes, stat, scale) else None


def _along(matrix: Array, values: Array, axis: int) -> Array:
    """Apply a matrix along one of the trailing axes."""
    before, after = values.shape[:axis], values.shape[axis:][1:]
    if axis == -1:
        out = values.reshape(math.prod(before), values.shape[-1]) @ matrix.T
    else:
        out = matrix @ values.reshape(math.prod(before), values.shape[axis], math.prod(after))
    return out.reshape(*before, len(matrix), *after)


def _balanced(kernel: Score, columns: Array, centre: list[float]) -> Array:
    """Recombine the columns so that they are orthogonal once filtered at the panel's centre.

    The statistic is unchanged, and its forms no longer cancel when the regressors fit well.
    """
    filtered, out = apply_filter(columns, centre, kernel.factors), np.array(columns)
    for i in range(1, len(columns)):
        out[i] -= regress(filtered[: i + 1]).coefficients @ columns[:i]
    return out


def _log_slopes(kernel: Score, columns: Array, axes: Sequence[Array]) -> Array:
    """Return how fast each column's log length changes along each axis, across the panel.

    No statistic depends on a column's units, so these trends can be divided out. That halves
    the orders of magnitude which the forms span, and the interpolant must resolve.
    """
    low, high = (np.array([axis[end] for axis in axes]) for end in (0, -1))
    reach = np.diag(high - low) / 2
    faces = (low + high) / 2 + np.stack([-reach, reach])
    filtered = apply_filter(columns, np.moveaxis(faces, -1, 0), kernel.factors)
    before, after = np.log(np.linalg.norm(filtered, axis=-1))
    return (after - before) / np.maximum(high - low, 1e-6)[:, None]


def _shaken(forms: list[Array], panel: list[_Axis]) -> list[Array]:
    """Return the forms as they are, then under some patterns of error, along a new last axis.

    The error of each form is taken from its last Chebyshev coefficients and from rounding.
    """
    p = len(panel)
    grid_axes = tuple(range(-p, 0))
    signs = np.random.default_rng(0)
    shaken = []
    for form in forms:
        error = 2e-16 * np.abs(form).max(axis=grid_axes, keepdims=True)
        for i, axis in enumerate(panel):
            tail = np.abs(_along(axis.to_tail, form, i - p))
            error = error + 0.1 * tail.max(axis=grid_axes, keepdims=True)
        pattern = signs.choice([-1.0, 1.0], (*error.shape, _PATTERNS + 1))
        pattern[..., 0] = 0.0
        shaken.append(form[..., None] + error[..., None] * pattern)
    return shaken


def _probes_agree(
    kernel: Score, problem: Problem, axes: Sequence[Array], stat: Array, scale: Array
) -> bool:
    """Compare with direct evaluation at the best point, the most delicate one and some others."""
    if not np.isfinite(stat).all():
        return False
    spread = np.linspace(0, stat.size - 1, 6).astype(int)
    probes = np.array([np.abs(stat).argmin(), scale.argmin(), *spread])
    for part in chunks(probes.size, problem.width):
        index = np.unravel_index(probes[part], stat.shape)
        orders = [axis[i] for axis, i in zip(axes, index, strict=True)]
        truth = kernel.at(problem, orders)
        if not (np.abs(stat[index] - truth) <= TOLERANCE * (1 + np.abs(truth))).all():
            return False
    return True


def blocks(shape: Sequence[int], points: int) -> list[Block]:
    """Cut a grid into blocks of at most `points` points, slicing its first axes first."""
    if not shape:
        return [()]
    rows = max(points // math.prod(shape[1:]), 1)
    rows = math.ceil(shape[0] / math.ceil(shape[0] / rows))
    outer = [slice(i, min(i + rows, shape[0])) for i in range(0, shape[0], rows)]
    inner = blocks(shape[1:], points)
    return [(first, *rest) for first in outer for rest in inner]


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
