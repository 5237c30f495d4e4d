"""The maximum likelihood fit of a cointegrating regression, and its results."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fracycle.cointegration.equilibrium import TESTED, Equilibrium
from fracycle.cointegration.residual_doubts import portmanteau, variance_changes, variance_doubt
from fracycle.cointegration.triangular.system import Triangular
from fracycle.cointegration.two_step.first_step import FirstStep
from fracycle.cointegration.two_step.series_orders import (
    SeriesOrder,
    weak_doubts,
    weakly_identified,
)
from fracycle.estimation.space import mimicking_root
from fracycle.inference.confidence_sets import ConfidenceSet, invert, normal_limit
from fracycle.inference.laws import ChiSquare
from fracycle.inputs.by_label import restrictions
from fracycle.numerics import checks
from fracycle.numerics.algebra import Regression
from fracycle.numerics.batches import working
from fracycle.numerics.checks import Array
from fracycle.numerics.minimize import Minimum
from fracycle.numerics.notes import Note, failed_checks, together
from fracycle.process.factors import Zero
from fracycle.process.parameters import Parameter
from fracycle.report.cells import filled, fixed, interval, percent, probability
from fracycle.report.hypothesis import HypothesisTest
from fracycle.report.tables import Summary, Table
from fracycle.report.verdicts import TREND_WORDS, implication, withheld
from fracycle.results.columns import Column
from fracycle.results.estimates import Estimates

if TYPE_CHECKING:
    from fracycle.cointegration.model import FracCointegration

# The usual level, for the sign of cointegration whose absence draws a warning.
_SIGN_LEVEL = 0.05
# Slopes converge like T to the gap between the orders, so below this gap they hardly do.
_SLIGHT_GAP = 0.05
# A search has converged if one more step would gain less than this in Q, which moves no p-value.
_CONVERGED = 1e-2
# The multiples of an interval's reach at which a further piece of the set is looked for.
_BEYOND = [1.5, 2.5, 4, 8]


@dataclass(frozen=True)
class SystemFit:
    """The minimum of the triangular system's Q and what follows from it, as plain values."""

    order_trend: str
    terms: Array
    point: Array
    value: float
    params: Array
    rough_errors: Array
    doubts: Sequence[str]


def fit_system(model: FracCointegration, first: FirstStep) -> TriangularResults:
    """Fit a model's triangular system. `first` holds all the series."""
    # The series on the left is a sum of two processes, so only the others have a model to check.
    others = replace(first, names=first.names[1:], series=first.series[1:])
    system = _system(model, others.terms)
    found = system.estimate()
    (params,), (root,), batch = system.coefficients(found.x)
    own, values = Regression.fit(batch.y[0], batch.w[0]), model._sample.values
    left = portmanteau(own, model.noise, system.equations.taus(found.x)[0, 0], first.season)
    errors = pd.Series(values.y - params @ values.z)
    alone = SeriesOrder(errors, "c", model.noise, first.variant, season=first.season)
    doubts = list(others.objections(model.d, True, (alone, own, left.pvalue)).values())
    doubts += _fit_doubts(system, found, others)
    if variance_changes(own.resid):
        advice = "fit() tests for cointegration regardless. For the vector, fit a steadier stretch."
        doubts.append(variance_doubt("the likelihood ratios assume", advice))
    rough = np.linalg.norm(root, axis=1)
    fit = SystemFit(first.trend, others.terms, found.x[0], found.value[0], params, rough, doubts)
    return TriangularResults(model, fit)


def _system(model: FracCointegration, terms: Array) -> Triangular:
    values = model._sample.values
    return Triangular(values.y[None], values.z[None], ~model._fixed, terms, model.noise, model.d)


def _fit_doubts(system: Triangular, found: Minimum, others: FirstStep) -> list[Note]:
    """Return the warnings that the minimum itself deserves."""
    (gamma, *orders), count = system.orders(found.x)[0], len(others.names)
    close, doubts = min(orders) - gamma < _SLIGHT_GAP, []
    if system.d is not None:
        # A set that reaches the largest order searched stops short of d for that reason alone.
        close |= abs(system.order_scores(found, system.box[1][:1])[0]) < normal_limit(0.05)
    # The slopes and the gap are restricted. The law is only rough, which does for a warning.
    if close or ChiSquare(count + 1).pvalue(system.unrelated(found)) > _SIGN_LEVEL:
        text = (
            "There is little sign of cointegration: the residuals' order is not clearly below "
            f"that of {', '.join(others.names)}. Without cointegration the estimates, tests and "
            "intervals mean nothing."
        )
        advice = (
            "Run the model's test() first, try a richer noise, or put the series of the highest "
            "order on the right, with the model's reverse()."
        )
        doubts.append(Note("no_cointegration", text, advice))
    weak = weakly_identified(others.orders) if system.d is None else []
    tau, nobs = system.equations.taus(found.x)[0, 0], system.y.shape[-1]
    if gamma <= system.box[0][0] or mimicking_root([Zero()], system.noise, tau, nobs):
        weak.append("the residuals")
    if found.decrement[0] > _CONVERGED:
        advice = "Simplify the noise or the regression."
        doubts.append(Note("not_converged", "The optimiser did not converge.", advice))
    return doubts + weak_doubts(weak)


class TriangularResults(Equilibrium, Estimates):
    """A cointegrating regression by maximum likelihood, jointly with the regressors' equations.

    Its tests and intervals are likelihood ratios. They allow for the memory of the errors and for
    their correlation with the regressors, and they assume that the series are cointegrated.
    Only `tvalues`, `t_test` and `wald_test` are Wald statistics, from `cov_params`.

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
    llf, aic, bic, hqic : float
        For all the series together, as an FCVAR's are. The criteria count `df_model` parameters:
        every equation's coefficients, order and noise, but not the innovations' covariance.
    notes : list of Note
        The warnings that the fit raised, and what was done to the data.

    Examples
    --------
    >>> import fracycle as fc
    >>> x = fc.simulate(200, 1.0, seed=1)
    >>> results = fc.FracCointegration(2 * x + fc.simulate(200, 0.3, seed=2), x).fit("ml")
    >>> low, high = results.conf_int().loc["x1"]
    >>> low < 2 < high, results.test_vector({"x1": 1}).pvalue < 0.01
    (True, True)
    """

    _saved_as, _joint_test = "triangular", "likelihood-ratio"
    _columns = {"estimate": "coef"} | {name: name for name in ("bse", "pvalue", "lower", "upper")}

    def __init__(self, model: FracCointegration, findings: SystemFit) -> None:
        super().__init__(model, findings)
        self.d_resid = float(findings.point[0])
        self._doubts = [Note.of(doubt) for doubt in findings.doubts]
        self.notes = [*self._doubts, *model.notes]
        count, self.k_constant = len(model._series_names), model.k_constant
        coefficients = self.params.size + (count - 1) * len(findings.terms)
        orders = count if model.d is None else 1
        self.df_model = coefficients + orders + count * model.noise.size
        self.nobs_effective, self.df_resid = self.nobs, count * self.nobs - self.df_model
        self._no_error = np.zeros(self.params.size, dtype=bool)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Earlier releases kept fewer attributes.
        TriangularResults.__init__(self, state["model"], state["_findings"])
        super().__setstate__(state)

    @cached_property
    def orders(self) -> pd.DataFrame:
        """The order and the noise parameters of each series on the right, and of the residuals."""
        x, system = self._found.x, self._system
        rows = np.column_stack([system.orders(x)[0], system.equations.taus(x)[0]])
        return self._by_series(np.roll(rows, -1, axis=0))

    @cached_property
    def llf(self) -> float:
        """The joint Gaussian log-likelihood of all the series, with its constant.

        It is that of the system started from zero, at the estimates and at the sample covariance
        of the innovations, without the terms that modify the objective. It cannot be compared
        with the likelihood of one series.
        """
        return self._system.loglike(self._found.x)

    @cached_property
    def normalized_cov_params(self) -> Array:
        """The covariance matrix: `bse`, with the correlations of the joint profile likelihood."""
        with working("likelihood ratios"):
            return self._system.correlations(self._found) * np.outer(self.bse, self.bse)

    @cached_property
    def bse(self) -> pd.Series:
        """The standard errors, from the curvature of each coefficient's profile likelihood."""
        fit = self._findings
        with working("likelihood ratios"):
            errors = self._system.standard_errors(self._found, fit.params, fit.rough_errors)
        return pd.Series(errors, self.params.index)

    @cached_property
    def pvalues(self) -> pd.Series:
        """The p-values of `test_vector` for a zero in each coefficient."""
        size = self.params.size
        with working("likelihood ratios"):
            ratios = self._system.ratios(self._found, np.eye(size)[:, None], np.zeros((size, 1)))
        return pd.Series(ChiSquare(1).pvalue(ratios), self.params.index)

    def conf_int(self, alpha: float = 0.05, cols: Any = None) -> pd.DataFrame:
        """Return the values about each estimate that `test_vector` does not reject.

        They need not be symmetric. An end is infinite if no value on that side is rejected.
        `cols` chooses among the coefficients, by name or by position.
        """
        ends = self._intervals.copy() if checks.level(alpha) == 0.05 else self._ends(alpha)
        return self._chosen(ends, cols)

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
        with working("likelihood ratios"):
            stat = self._system.ratios(self._found, matrix[None], targets[None])[0]
        title, law = "Likelihood-ratio test of the cointegrating vector", ChiSquare(targets.size)
        hypotheses, facts = (null, "the coefficients are free"), self.model._facts()
        return HypothesisTest(title, stat, law, hypotheses, facts=facts, notes=self.notes)

    def confidence_set(self, alpha: float = 0.05) -> ConfidenceSet:
        """Return the orders of the residuals that the likelihood ratio does not reject.

        The regression is estimated again at each order. Orders stay below a given `d`.
        """
        system, limit = self._system, normal_limit(checks.level(alpha))
        lower, upper = system.box
        grid = np.union1d(np.linspace(lower[0], upper[0], 33), self.d_resid)

        def scores(orders: Array) -> Array:
            return system.order_scores(self._found, orders)

        with working("likelihood ratios"):
            return invert(grid, scores(grid), limit, scores, 1e-5)

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the regression, the orders, and what they imply."""
        ends = self.conf_int(alpha)
        pieces = self._pieces if alpha == 0.05 else self.confidence_set(alpha)
        order = filled("{}, {} set {}", fixed(self.d_resid), percent(1 - alpha), interval(pieces))
        verdict = implication(pieces)
        if self._doubts:
            verdict = withheld(self._doubts) if failed_checks(self._doubts) else "see the notes"
        facts = self.model._facts() | {
            "Estimator": "maximum likelihood",
            "Series' terms": TREND_WORDS[self._findings.order_trend],
            "Tests and sets": "likelihood ratios, which assume cointegration",
        }
        tables = [
            Table.facts(facts | self._seasons_fact()),
            self._table(self._rows(ends), alpha, "Regression"),
            Table.of(self.orders, digits=3),
            Table.facts({"Residuals' order": order, "Verdict": verdict}),
        ]
        notes = [*self.model.notes, *pieces.remarks("the residuals' order")]
        if np.isinf(ends.to_numpy()).any():
            text = "An interval has an infinite end: no value on that side is rejected."
            notes.append(Note("set_at_edge", text))
        for name in self._scattered if alpha == 0.05 else self._in_pieces(ends, alpha):
            text = f"Some values of {name} beyond its interval are not rejected either."
            notes.append(Note("set_in_pieces", text))
        notes = [*self._doubts, *together(notes)]
        title = "Fractional cointegration: the triangular system"
        return Summary(title, tables, notes, parameters=self.model.noise.parameters)

    def _table(self, rows: dict[str, list[str]], alpha: float, title: str = "") -> Table:
        # The p-values are not those of z-ratios, and have the four places of a test's.
        for cells, pvalue in zip(rows.values(), self.pvalues, strict=True):
            cells[2] = probability(pvalue)
        table = super()._table(rows, alpha, title)
        return replace(table, header=[*table.header[:3], "p-value", *table.header[4:]])

    def _joint_statistic(self, rows: Array) -> tuple[float, ChiSquare]:
        law, zeros = ChiSquare(len(rows)), np.zeros((1, len(rows)))
        if np.isnan(self.model._sample.values.y[0]):
            return np.nan, law
        with working("likelihood ratios"):
            return self._system.ratios(self._found, rows[None], zeros)[0], law

    def _column(self) -> Column:
        return replace(super()._column(), facts=self._order_fact, legend=TESTED)

    def _state(self, remove_data: bool) -> dict[str, Any]:
        if not remove_data and not np.isnan(self.model._sample.values.y[0]):
            return {"findings": asdict(self._findings)}
        names = "llf", "normalized_cov_params", "_scattered"
        kept = {name: getattr(self, name) for name in names}
        kept["_pieces"] = [list(self._pieces), self._pieces.open_below, self._pieces.open_above]
        kept["frame"] = self.to_frame().to_numpy()
        kept["orders"] = self.orders.to_numpy()
        findings = replace(self._findings, terms=np.full_like(self._findings.terms, np.nan))
        return {"findings": asdict(findings), "kept": kept}

    @classmethod
    def _restore(cls, model: FracCointegration, state: dict[str, Any]) -> TriangularResults:
        results = cls(model, SystemFit(**state["findings"]))
        if kept := dict(state.get("kept", {})):
            names, columns = results.params.index, list(cls._columns.values())
            frame = pd.DataFrame(kept.pop("frame"), names, columns)
            results.bse, results.pvalues = frame["bse"].rename(None), frame["pvalue"].rename(None)
            results._intervals = frame[["lower", "upper"]].set_axis([0, 1], axis=1)
            results._pieces = ConfidenceSet(*kept.pop("_pieces"))
            results.orders = results._by_series(kept.pop("orders"))
            results.__dict__ |= kept
        return results

    def _by_series(self, rows: Array) -> pd.DataFrame:
        index = pd.Index([*self.model._series_names[1:], "residuals"], name="series")
        return pd.DataFrame(rows, index, ["d", *self.model.noise.names])

    def _ends(self, alpha: float) -> pd.DataFrame:
        fit, limit = self._findings, normal_limit(alpha)
        with working("likelihood ratios"):
            ends = self._system.intervals(self._found, fit.params, fit.rough_errors, limit)
        return pd.DataFrame(ends, self.params.index)

    def _in_pieces(self, ends: pd.DataFrame, alpha: float) -> list[str]:
        """Return the coefficients that are accepted again at some multiples of their reach.

        A further piece of a set holds a minimum of Q, unless it runs off to infinity. So where all
        the intervals are finite, only the slopes and those that leave out such a minimum are looked
        beyond.
        """
        params, limit = self._findings.params[:, None], normal_limit(alpha)
        reach, system = ends.to_numpy() - params, self._system
        suspect = np.isfinite(reach)
        if suspect.all():
            with working("likelihood ratios"):
                rivals = system.rivals(self._found, limit).T - params
            suspect = (rivals[:, None] / reach[..., None] > 1).any(axis=-1)
            suspect[system.stochastic] = True
        rows, sides = np.nonzero(suspect)
        steps = np.outer(reach[rows, sides], _BEYOND).reshape(-1, 1)
        rows = np.repeat(rows, len(_BEYOND))
        if rows.size == 0:
            return []
        nulls = np.eye(len(ends))[rows, None], params[rows] + steps
        with working("likelihood ratios"):
            ratios = system.ratios(self._found, *nulls)
        return list(ends.index[np.unique(rows[ratios < limit**2])])

    @property
    def _series(self) -> list[str]:
        # The likelihood is of all of them.
        return self.model._series_names

    @cached_property
    def _parameters(self) -> list[Parameter]:
        return self.model._parameters

    @property
    def _errors(self) -> Array:
        values = self._observed().values
        return values.y - self._findings.params @ values.z

    @property
    def _system(self) -> Triangular:
        self._observed()
        return _system(self.model, self._findings.terms)

    @property
    def _found(self) -> Minimum:
        return Minimum(self._findings.point[None], np.array([self._findings.value]), np.zeros(1))

    @cached_property
    def _intervals(self) -> pd.DataFrame:
        return self._ends(0.05)

    @cached_property
    def _scattered(self) -> list[str]:
        return self._in_pieces(self._intervals, 0.05)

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
        checks.choice("coefficient", str(name), names): checks.real(f"The value of {name}", value)
        for name, value in values.items()
    }
    if len(given) < len(values):
        raise ValueError("values names a coefficient twice. Give each one once.")
    null = ", ".join(f"{name} = {value:g}" for name, value in given.items())
    matrix = np.eye(len(names))[[names.index(name) for name in given]]
    return matrix, np.array(list(given.values())), null
