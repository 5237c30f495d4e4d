"""The results of the two steps of a fractional cointegration analysis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fracycle.cointegration.equilibrium import TESTED, Equilibrium, not_offered
from fracycle.cointegration.two_step.first_step import UNEQUAL, wrong_order
from fracycle.cointegration.two_step.residual_tests import SCORES, ResidualScore, ResidualTest
from fracycle.cointegration.two_step.second_step import SecondStep
from fracycle.cointegration.two_step.series_orders import (
    SeriesOrder,
    weak_doubts,
    weakly_identified,
)
from fracycle.estimation.space import ORDER_BOUNDS
from fracycle.inference.confidence_sets import ConfidenceSet
from fracycle.inference.laws import ChiSquare, Simulated
from fracycle.inference.order_tests import each_order, order_sets
from fracycle.inference.resampling import Inference
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import METHOD, Note
from fracycle.report.cells import fixed, interval, number, probability
from fracycle.report.hypothesis import HypothesisTest
from fracycle.report.tables import Summary, Table
from fracycle.report.verdicts import TREND_WORDS, implication
from fracycle.results import storage
from fracycle.results.columns import Column
from fracycle.results.scans import ScanResult
from fracycle.results.specification import Specification
from fracycle.scores.variants import Variant

if TYPE_CHECKING:
    from fracycle.cointegration.model import FracCointegration


def equal_orders_test(stat: float, names: list[str]) -> HypothesisTest:
    """Return the test that the named series have the same order."""
    hypotheses = (f"{', '.join(names)} have the same order", "their orders differ")
    return HypothesisTest("Test of equal orders", stat, ChiSquare(len(names) - 1), hypotheses)


def residual_test(
    method: type[ResidualTest],
    variant: Variant,
    d: float | None,
    stats: Array,
    draws: Array,
    facts: dict[str, str],
    notes: list[Note],
) -> HypothesisTest:
    """Return the test of no cointegration, from the statistics and their simulated values."""
    laws, chosen, tables = [Simulated(column) for column in draws.T], 0, []
    if len(laws) > 1:
        chosen, rows = SCORES.index(variant.name), []
        for name, stat, law in zip(SCORES, stats, laws, strict=True):
            label = Variant(name, variant.trim).label + (" (used)" if name == variant.name else "")
            points = map(fixed, law.critical_values("smaller").values())
            rows.append([label, fixed(stat, 4), probability(law.pvalue(stat, "smaller")), *points])
        tables = [Table(rows, ["No cointegration", "statistic", "p-value", "1%", "5%", "10%"])]
    if d is None:
        laws = [Simulated(draws[:, 0], source="wild bootstrap")]
        title = "Test of no cointegration, with estimated orders"
        null, lower = "have the order of the series on the left", "lower"
    else:
        title = f"{method.title} test of no cointegration"
        null, lower = f"are I({d:g})", f"below {d:g}"
    hypotheses = f"no cointegration: the residuals {null}", f"the residuals' order is {lower}"
    stat, law = stats[chosen], laws[chosen]
    return HypothesisTest(
        title, stat, law, hypotheses, alternative="smaller", facts=facts, tables=tables, notes=notes
    )


@dataclass(frozen=True)
class Findings:
    """Everything that a cointegration fit computed, as plain values."""

    method: str
    band: int | None
    variant: str
    trim: float
    resid_trend: str
    order_trend: str
    params: Array
    resid: Array
    orders: list[dict[str, Any]]
    equal_stat: float
    resid_order: dict[str, Any]
    stats: Array
    draws: Array
    directions: list[list[float]]
    weak: list[str]
    objections: Mapping[str, str] | None = None
    mirrored: Sequence[str] = ()


def fit_steps(
    model: FracCointegration,
    second: SecondStep,
    rule: ResidualTest | None,
    reps: int,
    seed: Any,
    n_jobs: int | None,
) -> CointegrationResults:
    """Run both steps, with each series in turn on the left."""
    first, d = second.first, 1.0 if model.d is None else model.d
    outcomes = second.outcomes(rule, reps, seed, n_jobs)
    tests = [residual_test(ResidualScore, first.variant, model.d, *own, {}, []) for own in outcomes]
    slopes, rest = second.regressions[0]
    params = np.empty(model._fixed.size)
    params[~model._fixed], params[model._fixed] = slopes, rest.coefficients
    findings = Findings(
        method="ols" if second.band is None else "nbls",
        band=second.band,
        variant=first.variant.name,
        trim=float(first.variant.trim),
        resid_trend=second.resid_trend,
        order_trend=first.trend,
        params=params,
        resid=rest.resid,
        orders=[order.row(d) for order in first.orders],
        equal_stat=first.equal_stat,
        resid_order=second.errors[0].row(d),
        stats=outcomes[0][0],
        draws=outcomes[0][1],
        directions=[
            [test.stat, test.pvalue, error.fitted.process.d[0]]
            for test, error in zip(tests, second.errors, strict=True)
        ],
        weak=weakly_identified([*first.orders, second.errors[0]]),
        mirrored=[str(o.series.name) for o in first.orders if o.fitted.estimate.rival is not None],
        objections=first.unequal() | first.objections(model.d, drifts=model.d is None),
    )
    return CointegrationResults(model, findings)


class CointegrationResults(Equilibrium):
    """Both steps of a fractional cointegration analysis.

    Attributes
    ----------
    params : Series
        The cointegrating regression. It has no standard errors: the usual ones are not valid,
        and ``fit("ml")`` has valid ones.
    resid : Series or ndarray
        The equilibrium errors.
    orders : DataFrame
        Step 1: each series' estimated `d` and `bse`, the test against the common order (`stat`,
        `pvalue`) and the 95% `confidence_set`. With ``d=None`` the test is against 1.
    equal_orders : HypothesisTest
        The test that the series have the same order.
    stat, pvalue, critical_values
        Step 2: the test of no cointegration, with its simulated distribution. With ``d=None`` the
        statistic is `d_resid` less the order of the series on the left.
    directions : DataFrame
        That test with each series in turn on the left of the regression.
    d_resid : float
        The estimated order of the residuals.

    Examples
    --------
    >>> import fracycle as fc
    >>> x = fc.simulate(200, 1.0, seed=1)
    >>> results = fc.FracCointegration(2 * x + fc.simulate(200, 0.3, seed=2), x).fit(reps=499)
    >>> results.pvalue, round(float(results.params["x1"]))
    (0.002, 2)
    """

    _saved_as = "cointegration"
    _doubts: Sequence[Note] = ()

    bse = tvalues = pvalues = conf_int = cov_params = t_test = f_test = wald_test = not_offered(
        "The usual standard errors of a cointegrating regression are not valid. Use "
        "results.model.fit('ml'), which has valid ones, with tests and intervals."
    )
    llf = aic = bic = hqic = not_offered(
        "The two steps maximise no likelihood. Use results.model.fit('ml'), which does."
    )

    @classmethod
    def _restore(cls, model: FracCointegration, state: dict[str, Any]) -> CointegrationResults:
        return cls(model, Findings(**state["findings"]))

    def __init__(self, model: FracCointegration, findings: Findings) -> None:
        super().__init__(model, findings)
        names, self._variant = model._series_names, Variant(findings.variant, findings.trim)
        rows = [
            row | {"confidence_set": ConfidenceSet(*row["confidence_set"])}
            for row in findings.orders
        ]
        self.orders = pd.DataFrame(rows, pd.Index(names, name="series"))
        self.equal_orders = equal_orders_test(findings.equal_stat, names)
        self._test = residual_test(
            ResidualScore, self._variant, model.d, findings.stats, findings.draws, {}, []
        )
        self.stat, self.pvalue = self._test.stat, self._test.pvalue
        self.critical_values = self._test.critical_values
        self.directions = pd.DataFrame(
            findings.directions, pd.Index(names, name="left side"), ["stat", "pvalue", "d_resid"]
        )
        self.d_resid = float(findings.resid_order["d"])
        weak = weak_doubts(findings.weak)
        self._doubts = [*self._objections.values(), *weak]
        self.notes = [*self._rejected().values(), *weak]
        for name in findings.mirrored:
            text = (
                f"For {name} an order lower by about one, with a noise root near one, fits "
                "slightly better than the estimate."
            )
            self.notes.append(Note("second_optimum", text, "Read its confidence set."))
        self.notes += model.notes

    def scan(self, d: Any = None, *, variant: str | None = None) -> ScanResult:
        """Test the residuals' order over a grid, with asymptotic p-values.

        These hold under cointegration. At the series' own order use `pvalue`, which is simulated.
        """
        chosen = self._variant if variant is None else Variant(variant, self._findings.trim)
        return ScanResult(self._resid_spec(), d, None, chosen, None)

    def confidence_set(self, alpha: float = 0.05) -> ConfidenceSet:
        """Return the orders of the residuals that are not rejected."""
        tests = each_order(self._resid_spec().problem, ["d"], self._variant, Inference())
        return order_sets(tests, alpha, None, ORDER_BOUNDS)

    def to_frame(self) -> pd.DataFrame:
        """Return the orders of the series and of the residuals, whose test is simulated."""
        row = self._findings.resid_order | {"stat": self.stat, "pvalue": self.pvalue}
        row["confidence_set"] = ConfidenceSet(*self._findings.resid_order["confidence_set"])
        return pd.concat([self.orders, pd.DataFrame([row], pd.Index(["residuals"], name="series"))])

    def summary(self) -> Summary:
        """Return both steps, and what they imply."""
        model, findings = self.model, self._findings
        pieces = ConfidenceSet(*findings.resid_order["confidence_set"])
        facts = model._facts() | {"Estimator": "least squares"}
        if findings.band is not None:
            facts["Estimator"] = f"narrow-band least squares, {findings.band} frequencies"
        orders = [
            [name, fixed(d), interval(found), fixed(stat), probability(pvalue)]
            for name, d, _, stat, pvalue, found in self.orders.itertuples()
        ]
        directions = [
            [name, fixed(row.stat, 4), probability(row.pvalue), fixed(row.d_resid)]
            for name, row in self.directions.iterrows()
        ]
        rejected = " and ".join(", ".join(self._rejected()).rsplit(", ", 1))
        verdict, meaning = "rejected at 5%", f": {implication(pieces)}"
        if self.pvalue > 0.05:
            verdict, meaning = "not rejected at 5%", ""
        if rejected:
            size = "small" if self.pvalue <= 0.05 else "large"
            verdict = f"inconclusive: step 2's p-value is {size}, but step 1 rejects {rejected}"
            meaning = ""
        equal = self.equal_orders
        outcome = {
            "Equal orders": fixed(equal.stat) + ", p-value " + probability(equal.pvalue),
            "No cointegration": verdict,
            "Residuals' order": fixed(self.d_resid) + ", 95% set " + interval(pieces) + meaning,
        }
        d, source = 1.0, "series with their own orders, by the wild bootstrap"
        if model.d is not None:
            d, source = model.d, f"independent I({model.d:g}) series"
        else:
            facts["Statistic"] = "the residuals' order less that of the left side"
        header = ["Step 1: series", "d", "95% confidence set", f"r (d = {d:g})", "p-value"]
        coefficients = [[name, number(value)] for name, value in self.params.items()]
        tables = [
            Table.facts(facts),
            Table(orders, header),
            Table(coefficients, ["Step 2: regression", "coef"]),
            *self._test._tables(),
            Table(directions, ["Left side", "statistic", "p-value", "d of residuals"]),
            Table.facts(outcome),
        ]
        invalid = (
            "The usual standard errors of a cointegrating regression are not valid, and none are "
            "shown."
        )
        drawn = (
            f"Step 2's p-values come from {len(findings.draws):,} draws of {source}. Its residuals "
            f"have {TREND_WORDS[findings.resid_trend]}, and step 1's series "
            f"{TREND_WORDS[findings.order_trend]}. The set for the residuals' order is asymptotic, "
            "and assumes cointegration."
        )
        notes = [*self.notes, *pieces.remarks("the residuals' order")]
        notes += [Note(METHOD, invalid, "fit('ml') has valid ones."), Note(METHOD, drawn)]
        return Summary("Fractional cointegration", tables, notes)

    def save(self, fname: Any) -> None:
        """Save the results for `fracycle.load`. A failed save leaves an earlier file whole."""
        state = {"model": self.model._saved(), "findings": asdict(self._findings)}
        storage.write({"kind": self._saved_as} | state, fname)

    def _column(self) -> Column:
        """Return what `compare` shows."""
        rows = self.params.to_frame("estimate").assign(bse=np.nan, pvalue=np.nan, fixed=False)
        shown = [self.model.endog_names], self.nobs, self.model._parameters, rows
        return Column(*shown, facts=self._order_fact, doubts=self._doubts, legend=TESTED)

    @property
    def _errors(self) -> Array:
        return self._findings.resid

    @property
    def _objections(self) -> dict[str, Note]:
        """The warnings of step 1 by the assumption, which earlier releases kept as plain text."""
        return {name: Note.of(text) for name, text in (self._findings.objections or {}).items()}

    def _resid_spec(self) -> Specification:
        resid = pd.Series(self._findings.resid, self.model._sample.index, name="residuals")
        return SeriesOrder(resid, self._findings.resid_trend, self.model.noise, self._variant).spec

    def _rejected(self) -> dict[str, Note]:
        """Return the assumptions that drew a warning, or that the summary shows rejected at 5%."""
        found, d = {}, self.model.d
        if self.equal_orders.pvalue <= 0.05:
            found["equal orders"] = UNEQUAL
        if d is not None and (names := list(self.orders.index[self.orders["pvalue"] <= 0.05])):
            found[f"d = {d:g}"] = wrong_order(d, names)
        return found | self._objections
