"""The modified sum of squares of many series, from a table over the order.

Under an autoregression the cross products of the whitened columns are quadratic in its
coefficients, and are entire functions of the order. So a series is filtered once, at some Chebyshev
nodes, and each step of a search then costs nothing that grows with its length.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.polynomial import chebyshev

from fracycle.estimation.css import SumOfSquares
from fracycle.estimation.space import ORDER_BOUNDS, Space
from fracycle.numerics import tiny_matrices
from fracycle.numerics.algebra import convolve, cross, dot
from fracycle.numerics.batches import chunks
from fracycle.numerics.checks import Array
from fracycle.numerics.minimize import central_slopes
from fracycle.process.factors import Zero
from fracycle.process.problem import Problem
from fracycle.scores.noise_fit import yule_walker

# The error allowed in the objective, unless a search stops at a larger fall than this. At
# T = 1,000 it is 1e-7 in a likelihood ratio.
_TOLERANCE = 1e-10
# The rounding error that was measured in forms whose size is near one.
_ROUNDING = 2e-15
# The most numbers in one of a panel's arrays, which keeps a table to a few hundred MB.
_MOST_NUMBERS = 2**22
# A panel runs from one whole order to the next.
_LOWEST, _PANELS = int(ORDER_BOUNDS[0]), int(ORDER_BOUNDS[1] - ORDER_BOUNDS[0])
# A form of two columns is the sum of a[i + t] b[j + t] for t < n, over some stretches (i, j, n).
Form = list[tuple[int, int, int]]


def batch_squares(problem: Problem, tol: float = SumOfSquares.tol) -> SumOfSquares:
    """Return the default fit's objective for a batch of series, from a table if one can serve."""
    space = Space.of(problem)
    if not FormTable.suits(problem):
        return SumOfSquares(problem, space, modified=True, tol=tol)
    table = FormTable(problem, max(tol, _TOLERANCE))
    return TabulatedSquares(problem, space, modified=True, tol=tol, table=table)


class FormTable:
    """The forms of each series and the regressors, as Chebyshev series in the order.

    Each filtered column is divided by an exponential in the order, which keeps its length near one
    across a panel.

    Attributes
    ----------
    tolerance : float
        The error allowed in the objective.
    pairs : ndarray
        The places of each two of the whitener's lags, in two rows.
    kept, circular, whole : slice
        The forms of those pairs on the rows kept; those of each lag around the circle, which
        `fit_noise` takes; and, for the regressors alone, those of the pairs on all the rows.
    """

    def __init__(self, problem: Problem, tolerance: float) -> None:
        assert problem.noise.ar_lags is not None
        lags, nobs, skipped = problem.noise.ar_lags.tolist(), problem.nobs, problem.skipped
        self.pairs = np.array(list(itertools.combinations_with_replacement(range(len(lags)), 2))).T

        def lagged(first: int) -> list[Form]:
            spans = [(lags[i], lags[j], max(first, lags[j])) for i, j in self.pairs.T]
            return [[(start - i, start - j, nobs - start)] for i, j, start in spans]

        forms = lagged(problem.hold_back)
        self.kept, self.circular = slice(len(forms)), slice(len(forms), len(forms) + len(lags))
        forms.append([(skipped, skipped, nobs - skipped)])
        for lag in lags[1:]:
            forms.append(
                [(skipped + lag, skipped, nobs - skipped - lag), (skipped, nobs - lag, lag)]
            )
        self.whole = slice(len(forms), None)
        self.tolerance, count = tolerance, _node_count(nobs, tolerance)
        nodes, unit = chebyshev.chebpts1(count), np.eye(count)
        self._nodes = (1 + nodes) / 2
        self._to_series = np.linalg.inv(chebyshev.chebvander(nodes, count - 1))
        slopes = np.vstack([2 * chebyshev.chebder(unit), np.zeros(count)])
        self._to_terms = np.hstack([unit, slopes, np.outer(unit[0], unit[-1])])
        self._fill(problem, forms, lagged(0))

    @staticmethod
    def suits(problem: Problem) -> bool:
        """Say whether this is a batch with one design, an order at zero and an autoregression."""
        noise, plain = problem.noise, not problem.holes and problem.pulse is None
        if not (plain and problem.factors == (Zero(),) and noise.size) or noise.ar_lags is None:
            return False
        shared = problem.y.ndim == problem.z.ndim == 2 and problem.ends is None
        held = problem.hold_back == 0 or problem.hold_back >= noise.ar_degree
        each = (noise.size + 2) ** 2 * (problem.width // problem.nobs)
        each *= _node_count(problem.nobs, _TOLERANCE)
        return shared and held and each * max(problem.y.shape) <= _MOST_NUMBERS

    def at(self, d: Array, series: Array, forms: slice) -> tuple[Array, Array]:
        """Return some forms of all the columns, and the logs of the columns' scales.

        The first is ``(3, forms, columns, columns, points)``: the value, its slope in the order,
        and the last Chebyshev coefficient, which is several times the error. The second is
        ``(2, columns, points)``: the value and its slope. Both are NaN beyond the panels.
        """
        panels, within, terms = self._located(d)
        own, size = self._own[series, panels, forms], self._own.shape[-2]
        own = cross(terms, own.reshape(len(d), -1, self._nodes.size))
        out = np.empty((3, own.shape[-1] // size, size, size, len(d)))
        out[:, :, -1] = out[:, :, :, -1] = np.moveaxis(own.reshape(len(d), 3, -1, size), 0, -1)
        out[:, :, :-1, :-1] = self._regressors(panels, terms, forms)
        start, slope = self._logs[series, panels].transpose(1, 2, 0)
        return out, np.array([start + within * slope, slope])

    def regressors_at(self, d: Array, forms: slice) -> Array:
        """Return the forms of `at` for the regressors alone."""
        panels, _, terms = self._located(d)
        return self._regressors(panels, terms, forms)

    def _located(self, d: Array) -> tuple[Array, Array, Array]:
        """Return each order's panel, its place there, and the coefficients' weights in `at`."""
        panels = np.clip(np.floor(d).astype(int) - _LOWEST, 0, _PANELS - 1)
        within, count = d - _LOWEST - panels, self._nodes.size
        within[(within < 0) | (within > 1)] = np.nan
        terms = chebyshev.chebvander(2 * within - 1, count - 1) @ self._to_terms
        return panels, within, terms.reshape(len(d), 3, count)

    def _regressors(self, panels: Array, terms: Array, forms: slice) -> Array:
        shared = self._shared[:, forms]
        out = np.empty((len(panels), 3, *shared.shape[1:-1]))
        for panel in np.unique(panels):
            inside = panels == panel
            out[inside] = np.tensordot(terms[inside], shared[panel], axes=(-1, -1))
        return np.moveaxis(out, 0, -1)

    def _fill(self, problem: Problem, forms: Sequence[Form], whole: Sequence[Form]) -> None:
        z, count = problem.columns(np.zeros(1, dtype=int))[0, :-1], self._nodes.size
        batch, k, nobs = len(problem.y), len(z), problem.nobs
        weights = _factored(Zero().weights(self._nodes, nobs), self.tolerance / nobs / 10)
        own = np.empty((_PANELS, count, batch, len(forms), k + 1))
        shared = np.empty((_PANELS, count, len(forms) + len(whole), k, k))
        logs, applied = np.empty((_PANELS, 2, batch, k + 1)), {}
        for panel, w in _on_panels(z, weights):
            logs[panel, :, :, :-1], scales = self._scales(w)
            w = w * scales[..., None]
            rows = np.stack([_applied(form, w) for form in (*forms, *whole)], axis=1)
            shared[panel] = cross(rows, w[:, None])
            applied[panel] = rows[:, : len(forms)].reshape(count, len(forms) * k, nobs)
        for part in chunks(batch, count * nobs):
            for panel, y in _on_panels(problem.y[part], weights):
                line, scales = self._scales(y)
                logs[panel, :, part, -1], block = line[:, 0], own[panel, :, part]
                block[..., :-1] = cross(y, applied[panel]).reshape(*block.shape[:-1], k)
                for i, form in enumerate(forms):
                    products = (_inner(y[..., a : a + n], y[..., b : b + n]) for a, b, n in form)
                    block[..., i, -1] = scales * sum(products)
                block *= scales[..., None, None]
        self._own = np.tensordot(own.swapaxes(0, 2), self._to_series, axes=(1, 1))
        self._shared = np.tensordot(shared, self._to_series, axes=(1, 1))
        self._logs = logs.transpose(2, 0, 1, 3)

    def _scales(self, x: Array) -> tuple[Array, Array]:
        """Return a line through the log lengths at the end nodes, and what undoes it at each."""
        (first, last), ends = self._nodes[[0, -1]], x[[0, -1]]
        low, high = np.log(np.maximum(dot(ends, ends), 1e-300)) / 2
        slope = (high - low) / (last - first)
        start = low - first * slope
        return np.array([start, slope])[:, None], np.exp(-start - np.outer(self._nodes, slope))


@dataclass(frozen=True)
class TabulatedSquares(SumOfSquares):
    """The modified objective of a batch, read from the `table` of its problem.

    A point at which the table's error could pass the tolerance is filtered directly. That happens
    where the columns nearly cancel, or where a regressor nearly vanishes on the rows kept.
    """

    table: FormTable = field(kw_only=True)

    def values(self, x: Array, series: Array) -> Array:
        """Return the objective alone."""
        return self(x, series)[0]

    def __call__(self, x: Array, series: Array, box: Space | None = None) -> tuple[Array, Array]:
        """Return the objective and its gradient."""
        values, gradients, errors = np.empty(len(x)), np.empty(x.shape), np.empty(len(x))
        with np.errstate(all="ignore"):
            for part in self._chunks(len(x)):
                values[part], gradients[part], errors[part] = self._read(x[part], series[part])
        if (unsure := ~(errors <= self.table.tolerance)).any():
            values[unsure], gradients[unsure] = super().__call__(x[unsure], series[unsure])
        return values, gradients

    def with_noise(self, x: Array, series: Array, box: Space) -> tuple[Array, Array]:
        """Return the points with the noise fitted to the rest of each, and the objective there."""
        found, errors, table = np.array(x), np.empty(len(x)), self.table
        with np.errstate(all="ignore"):
            for part in self._chunks(len(x)):
                forms = table.at(x[part, 0], series[part], table.circular)[0]
                root = tiny_matrices.inverse_cholesky(forms[0, 0])
                products, _, tails = np.einsum("ap,slabp,bp->slp", root[-1], forms, root[-1])
                found[part, 1:] = self.space.noise_coordinates(yule_walker(products).T)
                errors[part] = np.abs(tails).sum(axis=0) + self._rounding(root)
        found = np.clip(found, box.lower, box.upper)
        if (unsure := ~(errors <= self.table.tolerance)).any():
            lower, upper = (np.broadcast_to(b, x.shape)[unsure] for b in (box.lower, box.upper))
            narrow = replace(box, lower=lower, upper=upper)
            found[unsure] = super().with_noise(x[unsure], series[unsure], narrow)[0]
        return found, self.values(found, series)

    def _chunks(self, count: int) -> list[slice]:
        columns = self.problem.width // self.problem.nobs
        return chunks(count, self.table.pairs.size * columns**2)

    def _rounding(self, root: Array) -> Array:
        """Return how far the forms' rounding can grow, given their inverse Cholesky factor."""
        each = np.abs(root).sum(axis=1) ** 2
        return _ROUNDING * (each[-1] + each[:-1].sum(axis=0) / self.df_resid)

    def _read(self, x: Array, series: Array) -> tuple[Array, Array, Array]:
        """Return the objective, its gradient and an estimate of its error."""
        table, space, n = self.table, self.space, self.df_resid
        (i, j), tau = table.pairs, space.tau(x)
        taps = np.vstack([np.ones(len(x)), -tau.T])
        twice, unit = np.where(i == j, 1.0, 2.0)[:, None], np.eye(len(taps))[1:, :, None]
        mixture = twice * taps[i] * taps[j]
        kept, logs = table.at(x[:, 0], series, table.kept)
        root = tiny_matrices.inverse_cholesky(np.einsum("qabp,qp->abp", kept[0], mixture))
        whole, own = kept[:, :, :-1, :-1], root[:-1, :-1]
        if self.problem.hold_back:
            whole = table.regressors_at(x[:, 0], table.whole)
            own = tiny_matrices.inverse_cholesky(np.einsum("qabp,qp->abp", whole[0], mixture))
        growth = 2 * (logs[:, -1] + logs[:, :-1].sum(axis=1) / n)
        value = growth[0] - 2 * (np.log(root[-1, -1]) + np.log(own.diagonal()).sum(axis=1) / n)
        # The objective's change is each form's, contracted with these matrices.
        shares = np.einsum("sqabp,abp->sqp", kept, root[-1, :, None] * root[-1])
        shares += np.einsum("sqabp,abp->sqp", whole, np.einsum("cap,cbp->abp", own, own) / n)
        slopes = -(twice * (unit[:, i] * taps[j] + taps[i] * unit[:, j]) * shares[0]).sum(axis=1)
        gradient, (_, in_order, tail) = np.empty(x.shape), (shares * mixture).sum(axis=1)
        gradient[:, 0] = growth[1] + in_order
        gradient[:, 1:] = dot(space.noise_jacobian(x), slopes.T[:, None])
        if self._gap is not None:
            gap, slope = self._gap(x[:, 0])
            value += gap / n
            gradient[:, 0] += slope / n
        if self.stationary_noise:
            value += space.noise.start_logdet(tau) / n
            gradient += central_slopes(lambda at: space.noise.start_logdet(space.tau(at)), x) / n
        return value, gradient, np.abs(tail) + np.abs(mixture).sum(axis=0) * self._rounding(root)


def _node_count(nobs: int, tolerance: float) -> int:
    """Return the nodes for forms that vary as T^(2d). On real series 99% of points then pass."""
    return int(1.45 * math.log(nobs) - 2.5 * math.log10(tolerance) - 10)


def _factored(weights: Array, error: float) -> tuple[Array, Array]:
    """Return a mixing matrix, and the fewer filters that give the `weights` within an `error`."""
    left, sizes, right = np.linalg.svd(weights, full_matrices=False)
    needed = sizes > error
    return (left * sizes)[:, needed], right[needed, None]


def _on_panels(x: Array, weights: tuple[Array, Array]) -> Iterator[tuple[int, Array]]:
    """Yield each panel, and the rows of `x` filtered at its nodes, which come first.

    One convolution serves them all, since the panels are whole differences and sums apart.
    """
    lower = higher = np.tensordot(weights[0], convolve(_differences(x), weights[1]), axes=1)
    yield (middle := 1 - _LOWEST), lower
    for panel in range(middle + 1, _PANELS):
        yield panel, (higher := _differences(higher))
    for panel in reversed(range(middle)):
        yield panel, (lower := np.cumsum(lower, axis=-1))


def _differences(x: Array) -> Array:
    out = np.empty(x.shape)
    out[..., 0] = x[..., 0]
    np.subtract(x[..., 1:], x[..., :-1], out=out[..., 1:])
    return out


def _inner(a: Array, b: Array) -> Array:
    # As a matrix product this goes to BLAS, which is quicker than `dot` on long rows.
    return (a[..., None, :] @ b[..., None])[..., 0, 0]


def _applied(form: Form, x: Array) -> Array:
    """Return the rows whose inner products with another column give the symmetric `form`."""
    out = np.zeros(x.shape)
    for a, b, n in form:
        out[..., a : a + n] += x[..., b : b + n]
        out[..., b : b + n] += x[..., a : a + n]
    return out / 2
