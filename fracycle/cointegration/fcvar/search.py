"""The search for every maximum of the FCVAR's likelihood in the orders d and b."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from fracycle.cointegration.fcvar.likelihood import ProfileLikelihood
from fracycle.numerics.batches import chunks
from fracycle.numerics.checks import Array
from fracycle.numerics.minimize import Minimum, minimize

BOX = (0.01, 2.0)
# The grid's points along each axis, by the number of free orders.
_POINTS = {1: 41, 2: 26}
# The longest step of a climb from a given point: that of the finer grid.
_STRIDE = 0.05


@dataclass(frozen=True)
class Region:
    """The orders ``(d, b) = origin + x @ directions``, for x from `lower` to `upper`."""

    origin: Array
    directions: Array
    lower: Array
    upper: Array

    @property
    def size(self) -> int:
        """The number of free orders."""
        return len(self.directions)

    def orders(self, x: Array) -> Array:
        """Return (d, b) for rows of coordinates."""
        return self.origin + x @ self.directions

    def nearest(self, orders: Array) -> Array:
        """Return the coordinates that come closest to (d, b), ignoring an order that is NaN."""
        given = ~np.isnan(orders)
        x = np.linalg.lstsq(self.directions.T[given], (orders - self.origin)[given], None)[0]
        return np.where(self.directions[:, given].any(axis=1), x, orders[given][0])

    def axes(self, finest: float) -> list[Array]:
        """Return a grid's values along each coordinate.

        They are evenly spaced, and close in on the orders 1 and 2 down to a step of `finest`.
        """
        out = []
        for direction, low, high in zip(self.directions, self.lower, self.upper, strict=True):
            even, step = np.linspace(low, high, _POINTS[self.size], retstep=True)
            offsets = step / 2.5 ** np.arange(1, 16)
            offsets = offsets[offsets > finest]
            moves = direction != 0
            whole = ((np.array([[1], [2]]) - self.origin[moves]) / direction[moves]).ravel()
            near = (whole[:, None] + np.r_[offsets, -offsets]).ravel()
            out.append(np.unique(np.r_[even, near[(near > low) & (near < high)]]))
        return out


@dataclass(frozen=True)
class Maxima:
    """Local maxima: the sample and the rank of each, where it is, and its log determinant."""

    samples: Array
    ranks: Array
    x: Array
    level: Array
    value: Array
    converged: Array

    def __getitem__(self, rows: Array) -> Maxima:
        return Maxima(**{name: values[rows] for name, values in vars(self).items()})

    def highest(self, rank: int) -> Maxima:
        """Return the highest maximum of each sample at one rank."""
        own = self[self.ranks == rank]
        own = own[np.lexsort((own.value, own.samples))]
        return own[np.unique(own.samples, return_index=True)[1]]

    def distinct(self, first: Maxima | None = None) -> Maxima:
        """Return the maxima of one sample and rank once each: any `first`, then by height."""
        ordered = self[np.argsort(self.value)]
        if first is not None:
            pairs = zip(vars(first).values(), vars(ordered).values(), strict=True)
            ordered = Maxima(*map(np.concatenate, pairs))
        apart = np.abs(ordered.x[:, None] - ordered.x).max(axis=-1, initial=0)
        level = np.abs(ordered.value[:, None] - ordered.value) < 1e-6
        near = apart < np.where(level, 0.02, 1e-3)
        wanted = ordered.converged | (np.arange(len(near)) == 0)
        return ordered[wanted & ~np.tril(near, -1).any(axis=1)]


def search(
    likelihood: ProfileLikelihood, region: Region, ranks: list[int], every: bool = False
) -> Maxima:
    """Climb from the peaks of a grid, for each sample and rank.

    Peaks far below the highest are passed over, unless `every` one is wanted.
    """
    axes = region.axes(0.1 * likelihood.narrowest)
    points = np.array(list(itertools.product(*axes)))
    value, level = _on_grid(likelihood, region.orders(points), np.array(ranks))
    # Both starts of the level mostly end at one place, which is then climbed from once.
    lowest = value.min(axis=0)
    shaped = value.reshape(*value.shape[:3], *map(len, axes))
    window = (1, 1, 1) + (3,) * region.size
    peaks = (shaped == ndimage.minimum_filter(shaped, window, mode="nearest")).reshape(value.shape)
    peaks[1:] &= ~(peaks[0] & (np.abs(value[1:] - value[0]) < 1e-4))
    if not every:
        peaks &= value < lowest.min(axis=-1, keepdims=True) + 0.1 + 10 / likelihood.nobs
    _, rank, samples, point = np.nonzero(peaks)
    x, cells = points[point], np.empty((2, len(point), region.size))
    for i, axis in enumerate(axes):
        cells[..., i] = axis.take(axis.searchsorted(x[:, i]) + np.array([[-1], [1]]), mode="clip")
    # A climb first stays between its neighbours, so as not to step over a narrow peak.
    unconfirmed = np.zeros(len(x), dtype=bool)
    start = Maxima(samples, np.array(ranks)[rank], x, level[peaks], value[peaks], unconfirmed)
    found = _climb(likelihood, region, start, cells)
    box = np.array([region.lower, region.upper])[:, None]
    if (stopped := ((found.x == cells) & (cells != box)).any(axis=(0, 2))).any():
        rest = _climb(likelihood, region, found[stopped], box)
        for name, values in vars(found).items():
            values[stopped] = getattr(rest, name)
    return found


def climbed(likelihood: ProfileLikelihood, region: Region, rank: int, x: Array) -> Maxima:
    """Return the maximum that lies uphill of a point, by steps too short to leave its slope."""
    found, box = _best_of(likelihood, region, rank, x[None, None]), (region.lower, region.upper)
    for _ in range(int(2 * BOX[1] / _STRIDE)):
        cell = np.clip(found.x + _STRIDE * np.array([-1, 1])[:, None, None], *box)
        found = _climb(likelihood, region, found, cell)
        if not ((found.x == cell) & (cell != np.array(box)[:, None])).any():
            break
    return found


def held_profile(
    likelihood: ProfileLikelihood, region: Region, rank: int, axis: int, values: Array
) -> Array:
    """Return the least log determinant with one coordinate held at each of some values."""
    others = region.axes(0.1 * likelihood.narrowest)[1 - axis] if region.size > 1 else [0.0]
    points = np.tile(np.reshape(others, (-1, 1)), (len(values), 1, region.size))
    points[..., axis] = values[:, None]
    cells = np.tile(np.array([region.lower, region.upper])[:, None], (1, len(values), 1))
    cells[..., axis] = values
    return _climb(likelihood, region, _best_of(likelihood, region, rank, points), cells).value


def _best_of(likelihood: ProfileLikelihood, region: Region, rank: int, points: Array) -> Maxima:
    """Return the highest point in each row of a grid ``(rows, points, size)``, as a start."""
    count, width, _ = points.shape
    orders = region.orders(points.reshape(count * width, -1))
    value, level = _on_grid(likelihood, orders, np.array([rank]))
    value, level = value.reshape(-1, count, width), level.reshape(len(level), count, width, -1)
    start, column = np.divmod(value.swapaxes(0, 1).reshape(count, -1).argmin(axis=1), width)
    rows, zeros = np.arange(count), np.zeros(count, dtype=int)
    best = start, rows, column
    return Maxima(zeros, zeros + rank, points[rows, column], level[best], value[best], zeros > 0)


def _climb(likelihood: ProfileLikelihood, region: Region, start: Maxima, bounds: Array) -> Maxima:
    """Return the maximum within `bounds` that each starting point leads to."""
    samples, ranks, x = start.samples, start.ranks, start.x
    level, lowest, left = start.level.copy(), np.full(len(x), np.inf), np.zeros(len(x))

    def objective(x: Array, rows: Array) -> tuple[Array, Array]:
        found, gradient = profile(likelihood, region, samples[rows], ranks[rows], x, level[rows])
        better = found.value < lowest[rows]
        for kept, new in ((level, found.x), (lowest, found.value), (left, found.decrement)):
            kept[rows[better]] = new[better]
        return found.value, gradient

    if region.size:
        curvature = likelihood.form.size * np.eye(region.size)
        best = minimize(objective, x, bounds[0], bounds[1], curvature, maxiter=60, tol=1e-13)
    else:
        best = Minimum(x, objective(x, np.arange(len(x)))[0], np.zeros(len(x)))
    converged = likelihood.nobs * (best.decrement + left) < 1e-4
    return Maxima(samples, ranks, best.x, level, best.value, converged)


def difference_step(likelihood: ProfileLikelihood) -> float:
    """Return the step in the orders for a numerical derivative."""
    return float(np.clip(0.01 * likelihood.narrowest, 1e-7, 1e-5))


def profile(
    likelihood: ProfileLikelihood,
    region: Region,
    samples: Array,
    ranks: Array,
    x: Array,
    level: Array,
) -> tuple[Minimum, Array]:
    """Return the best level at each row of coordinates, and the slope of the profile there."""
    width = difference_step(likelihood)
    shifts = width * np.vstack([np.eye(region.size), -np.eye(region.size)])
    pieces = []
    for part in chunks(len(x), _width(likelihood) * (1 + len(shifts)) // 8):
        filtered = likelihood.filtered(samples[part], region.orders(x[part]))
        found = likelihood.best_level(filtered, level[part], ranks[part], 1e-14)
        slope = np.zeros_like(x[part])
        if region.size:
            # At its maximum the level can be held while the orders move.
            own = np.arange(len(slope)).repeat(len(shifts))
            moved = region.orders((x[part, None] + shifts).reshape(-1, region.size))
            filtered = likelihood.filtered(samples[part][own], moved)
            values = likelihood.solve(filtered, found.x[own], ranks[part][own]).value
            slope = np.subtract(*np.split(values.reshape(len(slope), -1), 2, axis=1)) / (2 * width)
        pieces.append((found.x, found.value, found.decrement, slope))
    *best, gradient = map(np.concatenate, zip(*pieces, strict=True))
    return Minimum(*best), gradient


def _on_grid(likelihood: ProfileLikelihood, orders: Array, ranks: Array) -> tuple[Array, Array]:
    """Return values and levels, indexed by the level's start, the rank, the sample and the point.

    One decomposition of the data at a point serves every rank and every level.
    """
    starts = likelihood.first_levels()
    samples, points = np.divmod(np.arange(len(likelihood.x) * len(orders)), len(orders))
    value = np.empty((len(starts), len(ranks), len(samples)))
    level = np.empty((*value.shape, likelihood.form.size))
    for part in chunks(len(samples), _width(likelihood) // 8):
        filtered = likelihood.filtered(samples[part], orders[points[part]])
        shape = value[..., part].shape
        start, rank, row = np.indices(shape).reshape(3, -1)
        first = starts[start, samples[part][row]]
        found = likelihood.best_level(filtered[row], first, ranks[rank], 1e-6)
        value[..., part] = found.value.reshape(shape)
        level[:, :, part] = found.x.reshape(*shape, -1)
    shape = (len(starts), len(ranks), -1, len(orders))
    return value.reshape(shape), level.reshape(*shape, level.shape[-1])


def _width(likelihood: ProfileLikelihood) -> int:
    return likelihood.x[0].size * (likelihood.form.lags + 2)
