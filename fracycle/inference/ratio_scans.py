"""The likelihood over a scan's grid: its ratio, the best zero of a score, and pieces ruled out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from fracycle.inference.laws import ChiSquare
from fracycle.inference.likelihood_ratio import LikelihoodRatio
from fracycle.numerics import tiny_matrices
from fracycle.numerics.batches import chunks
from fracycle.numerics.checks import Array
from fracycle.numerics.minimize import central_slopes, minimize
from fracycle.process.problem import Problem
from fracycle.scores import interpolation
from fracycle.scores.all_frequencies import information
from fracycle.scores.fitted_forms import NoiseNodes, combined
from fracycle.scores.kernel import Moments, Score
from fracycle.scores.spectral_forms import SpectralForms

# The root of a ratio below this would magnify its interpolation error.
_SMALL = 0.1
# The points of a piece at which the likelihood is asked.
_PROBES = 24


def ratio_grid(problem: Problem, axes: Sequence[Array]) -> Array:
    """Return the statistic of all the orders at each point of a grid."""
    ratio = LikelihoodRatio(problem)
    kernel = _RatioKernel(ratio)
    ratios = interpolation.evaluate(kernel, problem, axes)
    if len(axes) > 1:
        return ratios
    if kernel.has_forms and (small := ratios < _SMALL).any():
        ratios[small] = kernel.at(problem, [axes[0][small]])
    return ratio.signed_roots(0, axes[0], ratios)


class _Ratios(Moments):
    """Ratios, held as the `score`, whose error counts on the scale of their roots."""

    def standardised(self, tested: Sequence[int] | None = None) -> Array:
        return np.sqrt(1 + self.score)

    def statistic(self, tested: Sequence[int] | None = None) -> Array:
        return self.score


class _RatioKernel(Score):
    def __init__(self, ratio: LikelihoodRatio) -> None:
        problem = ratio.problem
        super().__init__(problem.factors, problem.noise, problem.nobs)
        self.has_forms = problem.hold_back == 0 and problem.noise.ar_lags is not None
        self._ratio = ratio

    def at(self, problem: Problem, orders: Sequence[Any]) -> Array:
        points = np.stack(np.broadcast_arrays(*orders), axis=-1)
        flat, tested = points.reshape(-1, len(orders)), range(len(orders))
        parts = chunks(len(flat), self.nobs // 8)
        ratios = [self._ratio.ratios(tested, flat[part]) for part in parts]
        return np.concatenate(ratios).reshape(points.shape[:-1])

    def forms(self, columns: Array) -> list[Array]:
        if self.noise.size == 0:
            return [tiny_matrices.gram(columns)]
        return [*self._spectral.forms(columns), tiny_matrices.gram(self._nodes.whitened(columns))]

    def from_forms(self, forms: Sequence[Array], growth: Callable[[], Array]) -> Moments:
        root = tiny_matrices.inverse_cholesky(forms[0])
        powers = np.append(np.ones(len(root) - 1), self._ratio.squares.df_resid)
        value = self._lowest(forms, powers) if self.noise.size else _log_lengths(root, powers)
        ratios = np.maximum(value + 2 * powers @ growth() - self._ratio.reference, 0.0)
        return _Ratios(ratios, ratios, root[-1, -1] ** -2, ratios)

    @cached_property
    def _nodes(self) -> NoiseNodes:
        return NoiseNodes.exact(self.noise, self.nobs)

    @cached_property
    def _spectral(self) -> SpectralForms:
        return SpectralForms(self.noise, self.nobs)

    def _lowest(self, forms: Sequence[Array], powers: Array) -> Array:
        """Return Q at its minimum over the noise, from the start that a single test takes."""
        noise, df = self.noise, powers[-1]

        def penalty(x: Array) -> Array:
            return noise.start_logdet(noise.constrain(x))

        def objective(x: Array, rows: Array) -> tuple[Array, Array]:
            grams = forms[2] if len(rows) == len(start) else forms[2].take(rows, axis=-1)
            gram = combined(grams, self._nodes.weights(noise.constrain(x)))
            root = tiny_matrices.inverse_cholesky(gram)
            slopes = np.einsum("c,cab,cdb->adb", powers, root, root)
            slopes = np.einsum("adb,adnb->nb", slopes, grams)

            moved = (noise.constrain(x + step) for step in 1e-30j * np.eye(noise.size))
            changes = [combined(slopes, self._nodes.weights(tau).imag) for tau in moved]
            value = (_log_lengths(root, powers) + penalty(x)) / df
            gradient = (np.column_stack(changes) / 1e-30 + central_slopes(penalty, x)) / df
            return np.where(np.isnan(value), np.inf, value), gradient

        limit = np.full(noise.size, noise.limit)
        start = np.clip(noise.unconstrain(self._spectral.fitted(*forms[:2])[1]), -limit, limit)
        # With two minima, only the same first steps lead to the same one.
        axis = 0 if noise.size > 1 else None
        near, back = np.unique(start.round(3), axis=axis, return_inverse=True)
        near = near.reshape(-1, noise.size)
        weights = noise.jacobian(near) @ noise.score_weights(noise.constrain(near), self.nobs)
        curvature = 2 * information(weights)[back.ravel()]
        found = minimize(objective, start, -limit, limit, curvature, tol=1e-9 / df)
        return np.where(found.decrement <= 1e-8 / df, df * found.value, np.nan)


def _log_lengths(root: Array, powers: Array) -> Array:
    """Return the weighted sum of the logs of the squared length that each column adds."""
    return -2 * powers @ np.log(np.einsum("aab->ab", root))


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
