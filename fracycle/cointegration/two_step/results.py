"""The results of the two steps of a fractional cointegration analysis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fracycle.cointegration.equilibrium import TESTED, Equilibrium, not_offered
from fracycle.cointegration.residual_doubts import variance_doubt
from fracycle.cointegration.two_step.first_step import UNEQUAL, wrong_order
from fracycle.cointegration.two_step.residual_tests import (
    ResidualScore,
    ResidualTest,
    drawn_scores,
)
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
from fracycle.numerics.notes import OMITTED_SEASONS, Note, together
from fracycle.report.cells import Detail, fixed, interval, number, probability
from fracycle.report.hypothesis import HypothesisTest
from fracycle.report.tables import Summary, Table
from fracycle.report.verdicts import TREND_WORDS, implication
from fracycle.results import storage
from fracycle.results.columns import Column
from fracycle.results.dummies import grouped
from fracycle.results.scans import ScanResult
from fracycle.results.specification import Specification
from fracycle.scores.variants import Variant

if TYPE_CHECKING:
    from fracycle.cointegration.model import FracCointegration


def equal_orders_test(stat: float, names: list[str], notes: Sequence[Note] = ()) -> HypothesisTest:
    """Return the test that the named series have the same order."""
    hypotheses = (f"{', '.join(names)} have the same order", "their orders differ")
    law = ChiSquare(len(names) - 1)
    return HypothesisTest("Test of equal orders", stat, law, hypotheses, notes=notes)


def variance_doubts(variant: Variant, stats: Array, draws: Array) -> list[Note]:
    """Warn, given a changing variance, unless the robust score comes to the same decision."""
    if stats.size > 1:
        columns = map(drawn_scores(variant, True).index, (variant.name, "robust"))
        if len({Simulated(draws[:, i]).pvalue(stats[i], "smaller") <= 0.05 for i in columns}) == 1:
            return []
    advice = "Use the score test with variant='robust'."
    return [variance_doubt("the p-value of step 2 assumes", advice)]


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
        names = drawn_scores(variant, True)[: len(laws)]
        chosen, rows = names.index(variant.name), []
        for name, stat, law in zip(names, stats, laws, strict=True):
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
    """Everything that a cointegration fit computed, as plain values.

    If the variance changes, `robust_orders` has the robust tests of the series and the residuals.
    """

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
    robust_orders: Sequence[dict[str, Any]] = ()
    robust_equal_stat: float | None = None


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
    objections = first.objections(model.d, drifts=model.d is None)
    if all(note.kind != OMITTED_SEASONS for note in objections.values()):
        objections = first.unequal() | objections
    robust = first.variant.statistic.robust
    rechecked = [*first.orders, second.errors[0]] if first.uneven and not robust else []
    if rechecked and rule is not None:
        for note in variance_doubts(first.variant, *outcomes[0]):
            objections["a constant variance"] = note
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
        equal_stat=first.robust_equal_stat if robust else first.equal_stat,
        resid_order=second.errors[0].row(d),
        stats=outcomes[0][0],
        draws=outcomes[0][1],
        directions=[
            [test.stat, test.pvalue, error.fitted.process.d[0]]
            for test, error in zip(tests, second.errors, strict=True)
        ],
        weak=weakly_identified([*first.orders, second.errors[0]]),
        mirrored=[str(o.series.name) for o in first.orders if o.fitted.estimate.rival is not None],
        objections=objections,
        robust_orders=[order.row(d, Variant("robust")) for order in rechecked],
        robust_equal_stat=first.robust_equal_stat if rechecked else None,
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
        self.orders = _order_frame(findings.orders, names)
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
        return pd.concat([self.orders, _order_frame([row], ["residuals"])])

    def summary(self) -> Summary:
        """Return both steps, and what they imply."""
        model, findings = self.model, self._findings
        judged, equal = self._judged
        pieces, kind = judged.iloc[-1]["confidence_set"], "confidence"
        if findings.robust_orders or self._variant.statistic.robust:
            kind = "robust"
        facts = model._facts() | {"Estimator": "least squares"}
        if findings.band is not None:
            facts["Estimator"] = f"narrow-band least squares, {findings.band} frequencies"
        orders = [
            [name, fixed(d), interval(found), fixed(stat), probability(pvalue)]
            for name, d, _, stat, pvalue, found in judged.iloc[:-1].itertuples()
        ]
        directions = [
            [name, fixed(row.stat, 4), probability(row.pvalue), fixed(row.d_resid)]
            for name, row in self.directions.iterrows()
        ]
        rejected = " and ".join(", ".join(self._rejected()).rsplit(", ", 1))
        verdict, meaning = "rejected at 5%", f": {implication(pieces)}"
        if self.pvalue > 0.05:
            verdict, meaning = "not rejected at 5%", ""
        decided = self.directions["pvalue"] <= 0.05
        if others := ", ".join(decided.index[decided != decided.iloc[0]]):
            verdict += f", but the decision is reversed with {others} on the left"
        if rejected:
            size = "small" if self.pvalue <= 0.05 else "large"
            verdict = f"inconclusive: step 2's p-value is {size}, but step 1 rejects {rejected}"
            meaning = ""
        outcome = {
            "Equal orders": fixed(equal.stat) + ", p-value " + probability(equal.pvalue),
            "No cointegration": verdict,
            "Residuals' order": fixed(self.d_resid)
            + f", 95% {kind} set "
            + interval(pieces)
            + meaning,
        }
        d, source = 1.0, "the wild bootstrap"
        if model.d is not None:
            d, source = model.d, f"independent I({model.d:g}) series"
        else:
            facts["Statistic"] = "the residuals' order less that of the left side"
        facts["Estimator"] += ", whose standard errors are not valid"
        facts["Series' terms"] = TREND_WORDS[findings.order_trend]
        facts["Residual terms"] = TREND_WORDS[findings.resid_trend]
        facts["P-values"] = f"{len(findings.draws):,} draws of {source}"
        if findings.robust_orders:
            facts["Variance"] = "it changes, so the verdict rests on robust tests"
        header = ["Step 1: series", "d", f"95% {kind} set", f"r (d = {d:g})", "p-value"]
        details = grouped(model._parameters)
        coefficients = [
            [Detail(name) if name in details else name, number(value)]
            for name, value in self.params.items()
        ]
        tables = [
            Table.facts(facts),
            Table(orders, header),
            Table(coefficients, ["Step 2: regression", "coef"]),
            *self._test._tables(),
            Table(directions, ["Left side", "statistic", "p-value", "d of residuals"]),
            Table.facts(outcome),
        ]
        count = len(self._rejected()) + bool(findings.weak)
        remarks = [*self.notes[count:], *pieces.remarks("the residuals' order")]
        notes = [*self.notes[:count], *together(remarks)]
        return Summary("Fractional cointegration", tables, notes)

    def save(self, fname: Any) -> None:
        """Save the results for `fracycle.load`. A failed save leaves an earlier file whole."""
        state = {"model": self.model._saved(), "findings": asdict(self._findings)}
        storage.write({"kind": self._saved_as} | state, fname)

    def _column(self) -> Column:
        """Return what `compare` shows."""
        rows = self.params.to_frame("estimate").assign(bse=np.nan, pvalue=np.nan, fixed=False)
        shown = [self.model.endog_names], self.nobs, self.model._parameters, rows
        doubts = list(dict.fromkeys([*self._rejected().values(), *self._doubts]))
        return Column(*shown, facts=self._order_fact, doubts=doubts, legend=TESTED)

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

    @property
    def _judged(self) -> tuple[pd.DataFrame, HypothesisTest]:
        """The orders and the test of their equality that decide: robust if the variance changes."""
        findings, names = self._findings, self.model._series_names
        rows = findings.robust_orders or [*findings.orders, findings.resid_order]
        stat = findings.robust_equal_stat or findings.equal_stat
        return _order_frame(rows, [*names, "residuals"]), equal_orders_test(stat, names)

    def _rejected(self) -> dict[str, Note]:
        """Return the assumptions that drew a warning, or that the summary shows rejected at 5%."""
        found, d, (orders, equal) = {}, self.model.d, self._judged
        if any(note.kind == OMITTED_SEASONS for note in self._objections.values()):
            return self._objections
        if equal.pvalue <= 0.05:
            found["equal orders"] = UNEQUAL
        if d is not None and (names := list(orders.iloc[:-1].query("pvalue <= 0.05").index)):
            found[f"d = {d:g}"] = wrong_order(d, names, self.model.noise)
        return found | self._objections


def _order_frame(rows: Sequence[dict[str, Any]], names: list[str]) -> pd.DataFrame:
    rows = [row | {"confidence_set": ConfidenceSet(*row["confidence_set"])} for row in rows]
    return pd.DataFrame(rows, pd.Index(names, name="series"))
