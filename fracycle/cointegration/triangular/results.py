"""The maximum likelihood fit of a cointegrating regression, and its results."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fracycle.cointegration.equilibrium import Equilibrium
from fracycle.cointegration.triangular.system import SMALLEST_GAP, Triangular
from fracycle.cointegration.two_step.first_step import FirstStep, wrong_noise
from fracycle.cointegration.two_step.series_orders import weak_doubts, weakly_identified
from fracycle.estimation.space import mimicking_root
from fracycle.inference.confidence_sets import ConfidenceSet, invert, normal_limit
from fracycle.inference.laws import ChiSquare
from fracycle.inputs.by_label import restrictions
from fracycle.numerics import checks
from fracycle.numerics.batches import one_blas_thread
from fracycle.numerics.checks import Array
from fracycle.numerics.minimize import Minimum
from fracycle.process.factors import Zero
from fracycle.report.cells import filled, fixed, interval, number, percent, probability
from fracycle.report.hypothesis import HypothesisTest
from fracycle.report.tables import Summary, Table
from fracycle.report.verdicts import implication


@dataclass(frozen=True)
class SystemFit:
    """The minimum of the triangular system's Q and what follows from it, as plain values."""

    order_trend: str
    terms: Array
    point: Array
    value: float
    params: Array
    rough_errors: Array
    doubts: list[str]


def fit_system(model: Any, first: FirstStep) -> TriangularResults:
    """Fit a model's triangular system. `first` holds all the series."""
    # The series on the left is a sum of two processes, so only the others have a model to check.
    others = replace(first, names=first.names[1:], series=first.series[1:])
    system = _system(model, others.terms)
    found = system.estimate()
    params, rough, innovations = system.coefficients(found.x)
    doubts = [
        *others.objections(model.d, drifts=True).values(),
        *wrong_noise(model.noise, ["the residuals"], innovations).values(),
        *_fit_doubts(system, found, others),
    ]
    fit = SystemFit(
        first.trend, others.terms, found.x[0], found.value[0], params[0], rough[0], doubts
    )
    return TriangularResults(model, fit)


def _system(model: Any, terms: Array) -> Triangular:
    values = model._sample.values
    return Triangular(values.y[None], values.z[None], ~model._fixed, terms, model.noise, model.d)


def _fit_doubts(system: Triangular, found: Minimum, others: FirstStep) -> list[str]:
    """Return the warnings that the minimum itself deserves."""
    (gamma, *orders), count = system.orders(found.x)[0], len(others.names)
    on_bound, doubts = min(orders) - gamma < 1.01 * SMALLEST_GAP, []
    # The slopes and the gap are restricted. The law is only rough, which does for a warning.
    if on_bound or ChiSquare(count + 1).pvalue(system.unrelated(found)) > 0.05:
        doubts.append(
            "There is little sign of cointegration: the residuals' order is not clearly below "
            f"that of {', '.join(others.names)}. Without cointegration the estimates, tests and "
            "intervals mean nothing. Run the model's test() first, try a richer noise, or put the "
            "series of the highest order on the right, with the model's reverse()."
        )
    weak = weakly_identified(others.orders) if system.d is None else []
    tau, nobs = system.equations.taus(found.x)[0, 0], system.y.shape[-1]
    if gamma <= system.box[0][0] or mimicking_root([Zero()], system.noise, tau, nobs):
        weak.append("the residuals")
    if found.decrement[0] > 1e-2:
        doubts.append("The optimiser did not converge. Simplify the noise or the regression.")
    return doubts + weak_doubts(weak)


class TriangularResults(Equilibrium):
    """A cointegrating regression by maximum likelihood, jointly with the regressors' equations.

    Its tests and intervals are likelihood ratios. They allow for the memory of the errors and for
    their correlation with the regressors, and they assume that the series are cointegrated.

    Attributes
    ----------
    params : Series
        The cointegrating regression.
    resid : Series or ndarray
        The equilibrium errors.
    d_resid : float
        Their estimated order.
    orders : DataFrame
        The order `d` and the noise parameters of each series on the right, and of the residuals.

    Examples
    --------
    >>> import fracycle as fc
    >>> x = fc.simulate(200, 1.0, seed=1)
    >>> results = fc.FracCointegration(2 * x + fc.simulate(200, 0.3, seed=2), x).fit("ml")
    >>> low, high = results.conf_int().loc["x1"]
    >>> low < 2 < high, results.test_vector({"x1": 1}).pvalue < 0.01
    (True, True)
    """

    _saved_as = "triangular"

    @classmethod
    def _restore(cls, model: Any, state: dict[str, Any]) -> TriangularResults:
        return cls(model, SystemFit(**state["findings"]))

    def __init__(self, model: Any, findings: SystemFit) -> None:
        values = model._sample.values
        super().__init__(model, findings, values.y - findings.params @ values.z)
        x, system = findings.point[None], self._system
        rows = np.column_stack([system.orders(x)[0], system.equations.taus(x)[0]])
        index = pd.Index([*model._series_names[1:], "residuals"], name="series")
        self.orders = pd.DataFrame(np.roll(rows, -1, axis=0), index, ["d", *model.noise.names])
        self.d_resid = float(findings.point[0])
        self._doubts = list(findings.doubts)
        self.notes = [*self._doubts, *model.notes]

    @cached_property
    def bse(self) -> pd.Series:
        """The standard errors, from the curvature of each coefficient's profile likelihood."""
        fit = self._findings
        with one_blas_thread():
            errors = self._system.standard_errors(self._found, fit.params, fit.rough_errors)
        return pd.Series(errors, self.params.index)

    @cached_property
    def pvalues(self) -> pd.Series:
        """The p-values of `test_vector` for a zero in each coefficient."""
        size = self.params.size
        with one_blas_thread():
            ratios = self._system.ratios(self._found, np.eye(size)[:, None], np.zeros((size, 1)))
        return pd.Series(ChiSquare(1).pvalue(ratios), self.params.index)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the values about each estimate that `test_vector` does not reject.

        They need not be symmetric. An end is infinite if no value on that side is rejected.
        """
        limit, fit = normal_limit(checks.level(alpha)), self._findings
        with one_blas_thread():
            ends = self._system.intervals(self._found, fit.params, fit.rough_errors, limit)
        return pd.DataFrame(ends, self.params.index)

    def test_vector(self, values: Any) -> HypothesisTest:
        """Test values of the coefficients by the likelihood ratio, estimating all else again.

        Parameters
        ----------
        values : dict, Series or str
            The values under the null by the coefficients' names, such as ``{"infl": 1}``, or
            linear restrictions such as ``"a + b = 1"``.

        Returns
        -------
        HypothesisTest
        """
        matrix, targets, null = _null(values, list(self.params.index))
        with one_blas_thread():
            stat = self._system.ratios(self._found, matrix[None], targets[None])[0]
        return HypothesisTest(
            "Likelihood-ratio test of the cointegrating vector",
            stat,
            ChiSquare(targets.size),
            (null, "the coefficients are free"),
            facts=self.model._facts(),
            notes=self.notes,
        )

    def confidence_set(self, alpha: float = 0.05) -> ConfidenceSet:
        """Return the orders of the residuals that the likelihood ratio does not reject.

        The regression is estimated again at each order. Orders stay below a given `d`.
        """
        system, limit = self._system, normal_limit(checks.level(alpha))
        lower, upper = system.box
        grid = np.union1d(np.linspace(lower[0], upper[0], 33), self.d_resid)

        def score(gamma: float) -> float:
            return system.order_scores(self._found, np.array([gamma]))[0]

        with one_blas_thread():
            return invert(grid, system.order_scores(self._found, grid), limit, score, 1e-5)

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each coefficient with its standard error, p-value and interval."""
        columns = {"coef": self.params, "bse": self.bse, "pvalue": self.pvalues}
        frame = pd.DataFrame(columns).join(
            (self._intervals if alpha == 0.05 else self.conf_int(alpha)).set_axis(
                ["lower", "upper"], axis=1
            )
        )
        return frame.rename_axis("parameter")

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the regression, the orders, and what they imply."""
        frame, level = self.to_frame(alpha), percent(1 - alpha)
        pieces = self._pieces if alpha == 0.05 else self.confidence_set(alpha)
        rows = [
            [name, number(coef), number(bse), probability(pvalue), number(lower), number(upper)]
            for name, coef, bse, pvalue, lower, upper in frame.itertuples()
        ]
        meaning = "see the notes" if self._doubts else implication(pieces)
        tables = [
            Table.facts(self.model._facts() | {"Estimator": "maximum likelihood"}),
            Table(
                rows,
                [
                    "Regression",
                    "coef",
                    "std err",
                    "p-value",
                    f"[{alpha / 2:g}",
                    f"{1 - alpha / 2:g}]",
                ],
            ),
            Table.of(self.orders, digits=3),
            Table.facts(
                {
                    "Residuals' order": filled(
                        "{}, {} set {}: {}", fixed(self.d_resid), level, interval(pieces), meaning
                    )
                }
            ),
        ]
        notes = [*self.notes, *pieces.remarks("the residuals' order")]
        if np.isinf(frame[["lower", "upper"]].to_numpy()).any():
            notes.append("An interval has an infinite end: no value on that side is rejected.")
        notes += [
            f"Some values of {name} beyond its interval are not rejected either."
            for name in self._in_pieces(frame, alpha)
        ]
        notes.append(
            "The p-values, intervals and set are likelihood ratios, and assume cointegration, "
            "which the model's test() examines. The series on the right have "
            f"trend={self._findings.order_trend!r}."
        )
        return Summary("Fractional cointegration: the triangular system", tables, notes)

    def _in_pieces(self, frame: pd.DataFrame, alpha: float) -> list[str]:
        """Return the coefficients that are accepted again at some multiples of their reach."""
        reach = frame[["lower", "upper"]].sub(frame["coef"], axis=0).to_numpy()
        rows, sides = np.nonzero(np.isfinite(reach))
        steps = np.outer(reach[rows, sides], [1.5, 2.5, 4, 8]).reshape(-1, 1)
        rows = np.repeat(rows, 4)
        if rows.size == 0:
            return []
        nulls = np.eye(len(frame))[rows, None], frame[["coef"]].to_numpy()[rows] + steps
        with one_blas_thread():
            ratios = self._system.ratios(self._found, *nulls)
        return list(frame.index[np.unique(rows[ratios < normal_limit(alpha) ** 2])])

    @property
    def _system(self) -> Triangular:
        return _system(self.model, self._findings.terms)

    @property
    def _found(self) -> Minimum:
        return Minimum(self._findings.point[None], np.array([self._findings.value]), np.zeros(1))

    @cached_property
    def _intervals(self) -> pd.DataFrame:
        return self.conf_int()

    @cached_property
    def _pieces(self) -> ConfidenceSet:
        return self.confidence_set()


def _null(values: Any, names: list[str]) -> tuple[Array, Array, str]:
    """Return R and q of R params = q, and the null in words."""
    if isinstance(values, str):
        matrix, targets = restrictions(values, names)
        if not np.isfinite(targets).all() or np.linalg.matrix_rank(matrix) < len(matrix):
            raise ValueError(
                f"The restrictions {values!r} repeat or contradict each other, or are not finite. "
                "Give each one once."
            )
        return matrix, targets, values
    if not isinstance(values, Mapping | pd.Series) or len(values) == 0:
        raise TypeError(
            f"values must give at least one of the coefficients {names} a value by its name, as "
            f"in {{{names[-1]!r}: 1}}, or be restrictions written as text."
        )
    given = {
        checks.choice("coefficient", name, names): checks.real(f"The value of {name}", value)
        for name, value in values.items()
    }
    if len(given) < len(values):
        raise ValueError("values names a coefficient twice. Give each one once.")
    null = ", ".join(f"{name} = {value:g}" for name, value in given.items())
    matrix = np.eye(len(names))[[names.index(name) for name in given]]
    return matrix, np.array(list(given.values())), null
