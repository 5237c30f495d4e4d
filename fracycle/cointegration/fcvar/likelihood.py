"""The FCVAR's likelihood at given orders: filters, reduced-rank regression and the level.

Arrays have a batch axis first and time last. An equation is held as one `operator`, the matrix
``[-gamma, -constant, -exog, -alpha beta', I]`` that turns `Form.rows` into the residuals.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from fracycle.numerics.algebra import convolve, cross, stack_rows, triangular_factor
from fracycle.numerics.checks import Array
from fracycle.numerics.minimize import Minimum, minimize_rescaled
from fracycle.process.factors import Zero

# Takes the triangle of `long_run_matrix` and the ranks, and gives beta alpha'.
LongRun = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class DeterministicCase:
    """Whether each series has a `level`, or a constant is `inside` or `outside` the relations."""

    words: str
    level: bool = False
    inside: bool = False
    outside: bool = False

    @property
    def has_constant(self) -> bool:
        """Whether there is a constant in any place."""
        return self.level or self.inside or self.outside


CASES = {
    "level": DeterministicCase("a level for each series", level=True),
    "ci": DeterministicCase("a constant inside the relations", inside=True),
    "co": DeterministicCase("a constant outside the relations", outside=True),
    "n": DeterministicCase("none"),
}


@dataclass(frozen=True)
class Filtered:
    """Each filter applied to the `series` and to `ones`, beside the rows of `Form.unfiltered`.

    The shapes are ``(B, filters, p, T)``, ``(B, filters, T)`` and ``(B, rows, T)``.
    """

    series: Array
    ones: Array
    unfiltered: Array

    def __getitem__(self, rows: Array) -> Filtered:
        return Filtered(self.series[rows], self.ones[rows], self.unfiltered[rows])

    def compressed(self) -> Filtered:
        """Return rows with the same inner products, no longer than there are rows."""
        count, filters, size, nobs = self.series.shape
        rows = stack_rows([self.series.reshape(count, -1, nobs), self.ones, self.unfiltered])
        short = triangular_factor(rows.swapaxes(1, 2)).swapaxes(1, 2)
        series, ones, unfiltered = np.split(short, [filters * size, filters * (size + 1)], axis=1)
        return Filtered(series.reshape(count, filters, size, -1), ones, unfiltered)


@dataclass(frozen=True)
class Form:
    """The number of series, the lags, the deterministic case and the rows held back.

    `terms` names the regressors, and `exog` has a row for each, for as long as it is known.
    """

    size: int
    lags: int
    case: DeterministicCase
    hold_back: int
    terms: tuple[str, ...] = ()
    exog: Array | None = field(default=None, compare=False)

    @property
    def short_run(self) -> int:
        """The number of regressors whose coefficients are free at any rank."""
        return self.size * self.lags + self.case.outside + len(self.terms)

    @property
    def long_run(self) -> int:
        """The number of rows of beta, with any constant."""
        return self.size + self.case.inside

    def unfiltered(self, nobs: int) -> Array:
        """Return a row of ones and then the regressors, for the first `nobs` periods."""
        ones = np.ones((1, nobs))
        return ones if self.exog is None else np.vstack([ones, self.exog[:, :nobs]])

    def weights(self, orders: Array, nobs: int) -> Array:
        """Return the filters of the lags, the relations and the left side, for rows of (d, b)."""
        d, b = orders.T
        left, lower, lag = Zero().weights(np.stack([d, d - b, b]), nobs)
        lag[:, 0] = 0.0
        filters = [left]
        for _ in range(self.lags):
            filters.append(-convolve(filters[-1], lag))
            filters[-1][:, 0] = 0.0
        return np.stack([*filters[1:], lower - left, left], axis=1)

    def filtered(self, x: Array, orders: Array) -> Filtered:
        """Filter series shaped ``(B, p, T)``, and leave out the rows held back."""
        weights, kept = self.weights(orders, x.shape[-1]), slice(self.hold_back, None)
        ones = weights.cumsum(axis=-1)[..., kept]
        series = convolve(x[:, None], weights[:, :, None])[..., kept]
        rest = self.unfiltered(x.shape[-1])[:, kept]
        return Filtered(series, ones, np.broadcast_to(rest, (len(ones), *rest.shape)))

    def rows(self, filtered: Filtered, level: Array) -> Array:
        """Return the short-run regressors, the long-run ones and the left side, about `level`."""
        series = filtered.series - level[:, None, :, None] * filtered.ones[:, :, None]
        blocks = list(series.swapaxes(0, 1))
        if self.case.inside:
            blocks.insert(self.lags + 1, filtered.ones[:, self.lags, None])
        blocks.insert(self.lags, filtered.unfiltered[:, 1 - self.case.outside :])
        return stack_rows(blocks)

    def by_filter(self, operator: Array) -> Array:
        """Return the matrix of each filter of the series, as ``(B, p, filters, p)``."""
        columns = np.r_[: self.size * self.lags, self.short_run : self.short_run + self.size]
        matrices = operator[..., np.r_[columns, -self.size : 0]]
        return matrices.reshape(len(operator), self.size, -1, self.size)


def whitening(resid: Array) -> tuple[Array, Array]:
    """Return the log determinant of columns' cross products, and what makes them orthonormal."""
    root = triangular_factor(resid)
    return 2 * np.log(np.abs(np.einsum("...ii->...i", root))).sum(axis=-1), np.linalg.inv(root)


def long_run_matrix(triangle: Array, ranks: Array, size: int) -> Array:
    """Return beta alpha' by reduced-rank regression.

    `triangle` is the R of a QR decomposition of the long-run regressors and then the `size` left
    sides, all net of the other regressors.
    """
    own, explained, rest = triangle[:, :-size, :-size], *np.split(triangle[..., -size:], [-size], 1)
    left, values, right = np.linalg.svd(explained @ np.linalg.inv(rest), full_matrices=False)
    kept = values * (np.arange(values.shape[1]) < ranks[:, None])
    return np.linalg.solve(own, (left * kept[:, None]) @ right @ rest)


@dataclass(frozen=True)
class Solution:
    """The best `operator` at given orders and level.

    `value` is the log determinant of the residuals' cross products. `white` is the operator scaled
    so that they are the identity, and `rows` is what it acts on.
    """

    value: Array
    operator: Array
    white: Array
    rows: Array


@dataclass(frozen=True)
class ProfileLikelihood:
    """The likelihood of a batch of samples ``(N, p, T)``, in units near one and starting at zero.

    `origin` is where the user's zero lies on that scale, which is the level of a model that
    estimates none. `restricted` takes the place of the plain reduced-rank regression.
    """

    form: Form
    x: Array
    origin: Array
    restricted: LongRun | None = None

    @classmethod
    def of(
        cls, form: Form, series: Array, scale: Array, restricted: LongRun | None = None
    ) -> ProfileLikelihood:
        """Bring samples ``(N, p, T)`` to that scale."""
        first = series[..., 0] / scale
        return cls(form, (series - series[..., :1]) / scale[:, None], -first, restricted)

    @property
    def nobs(self) -> int:
        """The number of rows in the sums."""
        return self.x.shape[-1] - self.form.hold_back

    @property
    def narrowest(self) -> float:
        """The width in the orders of the narrowest peak to expect.

        A whole order removes a level from all but the first rows, and any other leaves a trace of
        it. So series far from zero, with no level estimated, have sharp peaks near 1 and 2.
        """
        far = 0.0 if self.form.case.level else np.abs(self.origin).max()
        return 1 / max(float(far), 1.0)

    def first_levels(self) -> Array:
        """Return the levels to start from, ``(starts, N, p)``: the first values and the means."""
        if not self.form.case.level:
            return self.origin[None]
        return np.stack([np.zeros_like(self.origin), self.x.mean(axis=-1)])

    def filtered(self, samples: Array, orders: Array) -> Filtered:
        """Return the compressed rows of these samples, each at its own orders."""
        return self.form.filtered(self.x[samples], orders).compressed()

    def solve(self, filtered: Filtered, level: Array, ranks: Array) -> Solution:
        """Maximise over everything but the orders and the level."""
        size, short, rows = self.form.size, self.form.short_run, self.form.rows(filtered, level)
        triangle = triangular_factor(rows.swapaxes(1, 2))
        net = triangle[:, short:, short:]
        long = self.restricted(net, ranks) if self.restricted else long_run_matrix(net, ranks, size)
        tail = np.concatenate([-long, np.broadcast_to(np.eye(size), (len(long), size, size))], 1)
        head = -np.linalg.solve(triangle[:, :short, :short], triangle[:, :short, short:] @ tail)
        operator = np.concatenate([head, tail], axis=1).swapaxes(1, 2)
        value, white = whitening(net @ tail)
        return Solution(value, operator, white.swapaxes(1, 2) @ operator, rows)

    def best_level(self, filtered: Filtered, start: Array, ranks: Array, tol: float) -> Minimum:
        """Maximise over the level too, if the model has one. The result's `x` is the level."""
        if not self.form.case.level:
            return Minimum(start, self.solve(filtered, start, ranks).value, np.zeros(len(start)))

        def evaluate(level: Array, rows: Array) -> tuple[Solution, Array, Array]:
            part = filtered[rows]
            found = self.solve(part, level, ranks[rows])
            # The fall in all the scaled residuals for a unit rise in each series' level.
            effects = self.form.by_filter(found.white).transpose(0, 3, 1, 2) @ part.ones[:, None]
            return found, effects, -2 * np.einsum("biet,bet->bi", effects, found.white @ found.rows)

        def objective(level: Array, rows: Array) -> tuple[Array, Array]:
            found, _, gradient = evaluate(level, rows)
            return found.value, gradient

        def survey(level: Array, rows: Array) -> tuple[Array, Array, Array, Array]:
            found, effects, gradient = evaluate(level, rows)
            lasting = self._unabsorbed(effects, found, ranks[rows]).reshape(*level.shape, -1)
            usual = 1 + (effects**2).sum(axis=(1, 2, 3))
            return found.value, gradient, 2 * cross(lasting, lasting), usual

        return minimize_rescaled(objective, survey, start, tol)

    def _unabsorbed(self, effects: Array, found: Solution, ranks: Array) -> Array:
        """Return the part of the effects that no change in the coefficients would make up for."""
        size, short = self.form.size, self.form.short_run
        basis, triangle = np.linalg.qr(found.rows[:, :-size].swapaxes(1, 2))
        inside = effects @ basis[:, None]
        fitted = cross(found.white[..., short:-size], triangle[:, short:, short:])
        left, _, right = np.linalg.svd(fitted)
        beyond = np.arange(self.form.long_run) >= ranks[:, None]
        left, right = left * beyond[:, None, :size], right * beyond[..., None]
        spare = cross(left.swapaxes(1, 2)[:, None] @ inside[..., short:], right[:, None])
        return np.concatenate([effects - cross(inside, basis[:, None]), spare], axis=-1)
