"""The results of Robinson's test, of the joint test, and of the search for a cycle."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inference.any_period import Search
from fracycle.inference.joint_tests import JointTest
from fracycle.inference.laws import Normal, limit_law
from fracycle.inference.order_tests import Outcome, defined
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note
from fracycle.process.problem import Problem
from fracycle.report.cells import Detail, fixed, joined, number, probability
from fracycle.report.figures import scans
from fracycle.report.hypothesis import HypothesisTest
from fracycle.report.tables import Table
from fracycle.results.doubts import unidentified_notes
from fracycle.results.dummies import grouped
from fracycle.results.specification import Specification
from fracycle.scores.corrected import fit_null
from fracycle.scores.robust import row_variances
from fracycle.scores.variants import Variant

_RELATIONS = {"two-sided": "!=", "smaller": "<", "larger": ">"}


class ScoreTestResult(HypothesisTest):
    """Robinson's test of one null, with the regression under that null.

    Attributes
    ----------
    stat : float
        The signed r for one order, positive when d is larger than the null; R for several. With
        ``variant="lr"``, the likelihood ratio's signed root, or the ratio itself.
    pvalue : float
        From the method that `inference` chose.
    df : int
        The number of restrictions.
    d : Series
        All the orders: those of the null, and the estimates of any that were left free.

    Examples
    --------
    >>> import fracycle as fc
    >>> test = fc.FractionalModel(fc.simulate(200, 1.0, seed=1)).test(1)
    >>> test.null_hypothesis, test.df, list(test.params.index)
    ('d = 1', 1, ['const'])
    """

    def __init__(
        self,
        spec: Specification,
        outcome: Outcome,
        tested: Sequence[int],
        variant: Variant,
        alternative: str,
        doubts: Sequence[Note],
        null: tuple[Problem, list[str]] | None = None,
    ) -> None:
        self._spec, self._tested, self._variant = spec, list(tested), variant
        self._problem, self._names = null or (spec.problem, spec.exog_names)
        self.d = pd.Series(outcome.d, spec.order_names)
        values = list(self.d.iloc[self._tested].items())
        nulls = [f"{name} = {value:g}" for name, value in values]
        other = " or ".join(f"{n} {_RELATIONS[alternative]} {value:g}" for n, value in values)
        facts = spec.facts()
        if free := [
            f"{n} = " + fixed(v, 4) for i, (n, v) in enumerate(self.d.items()) if i not in tested
        ]:
            facts["Estimated"] = joined(", ", free) + " (under the null)"
        name = "Robinson's" if variant.is_score else "Likelihood-ratio"
        super().__init__(
            f"{name} test of the order of integration",
            outcome.stat,
            outcome.law,
            (", ".join(nulls), other),
            alternative=alternative,
            facts=facts,
            notes=[*doubts, *spec.notes],
        )
        self.df = len(tested)
        if self._problem.hold_back:
            self.notes += unidentified_notes(list(self.params.index[self.params.isna()]))

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """The statistic used, then the corrected and published scores, with asymptotic p-values."""
        others = self._variant.others
        stats = np.array([self.stat, *map(self._statistic, others)])
        pvalues = limit_law(self.df).pvalue(stats, self.alternative)
        names = [variant.name for variant in (self._variant, *others)]
        return pd.DataFrame({"stat": stats, "pvalue": pvalues}, names)

    @property
    def params(self) -> pd.Series:
        """The coefficients under the null, by generalised least squares."""
        return pd.Series(self._problem.restore(self._null[0]), self._names).where(self.bse.notna())

    @property
    def bse(self) -> pd.Series:
        """Their standard errors."""
        return pd.Series(self._null[1], self._names)

    @property
    def tvalues(self) -> pd.Series:
        """Their t-ratios."""
        return self.params / self.bse

    @property
    def noise_params(self) -> pd.Series:
        """The noise parameters under the null."""
        return pd.Series(self._null[2], self._spec.noise.names)

    @property
    def resid(self) -> Any:
        """The filtered residuals u, which follow the noise model under the null."""
        return self._spec.sample.wrap(self._null[3].copy(), "resid")

    @cached_property
    def _null(self) -> tuple[Array, Array, Array, Array]:
        problem, kernel, d = self._problem, self._variant.kernel(self._problem), self.d.to_numpy()
        y, w = problem.filtered(problem.identified(d))
        fit, tau = fit_null(y, w, problem.noise, kernel.lead, kernel.steps)
        own, sigma2 = problem.own(len(w)), fit.ssr / fit.df_resid
        spreads = errors = np.sqrt(np.diag(fit.inverse_gram))[own]
        if self._variant.statistic.robust:
            influence = (fit.inverse_gram @ fit.w)[own]
            errors = np.sqrt(influence**2 @ row_variances(fit, sigma2) / sigma2)
        errors = np.where(problem.unidentified(d, spreads), np.nan, errors * np.sqrt(sigma2))
        return fit.coefficients, errors, tau, problem.blanked(y - fit.coefficients @ w)

    def _statistic(self, variant: Variant) -> float:
        moments = variant.kernel(self._problem)(*self._problem.filtered(self.d.to_numpy()))
        return float(defined(moments.statistic(self._tested)))

    def _tables(self) -> list[Table]:
        labels = [f"{self._variant.label} (used above)", *(v.label for v in self._variant.others)]
        rows = [
            [label, fixed(stat, 4), probability(pvalue)]
            for label, (stat, pvalue) in zip(labels, self.statistics.to_numpy(), strict=True)
        ]
        tables = [Table(rows, ["Variant", "statistic", "asymptotic p-value"])]
        rows, details = [], grouped(self._spec.coefficients)
        for name, coef, error in zip(self._names, self.params, self.bse, strict=True):
            z = coef / error
            cells = [number(coef), number(error), fixed(z), probability(Normal().pvalue(z))]
            cells = cells if np.isfinite(coef) else ["(not identified)", "", "", ""]
            rows.append([Detail(name) if name in details else name, *cells])
        rows += [[name, number(value), "", "", ""] for name, value in self.noise_params.items()]
        if rows:
            tables.append(Table(rows, ["Under the null", "coef", "std err", "z", "P>|z|"]))
        return tables


class JointTestResult(ScoreTestResult):
    """The joint test of the orders and of terms, with the regression that omits those terms.

    Attributes
    ----------
    parts : Series
        What the orders and the terms each add to the statistic.

    Examples
    --------
    >>> import fracycle as fc
    >>> model = fc.GegenbauerModel(fc.simulate(120, 0.0, seed=1), period=6)
    >>> model.joint_test(0, ["cycle(6)"]).df
    3
    """

    def __init__(
        self,
        spec: Specification,
        outcome: Outcome,
        variant: Variant,
        doubts: Sequence[Note],
        null: tuple[Problem, list[str]],
        terms: tuple[Array, list[str]],
    ) -> None:
        tested = range(len(spec.factors))
        super().__init__(spec, outcome, tested, variant, "two-sided", doubts, null)
        self._terms, names = terms
        self._title = "Joint test of the orders and of deterministic terms"
        self.df += len(names)
        self.null_hypothesis += f", and zero coefficients on {', '.join(names)}"
        self.alternative_hypothesis += ", or some coefficient is not zero"
        self.parts = pd.Series(self._parts(variant), ["orders", "terms"])
        self._facts["Parts"] = joined(
            ", ", (f"{name} " + fixed(value, 4) for name, value in self.parts.items())
        )

    def _parts(self, variant: Variant) -> Array:
        joint = JointTest(self._problem, self._terms, self.d.to_numpy(), variant)
        return joint.parts(joint.filtered[0])

    def _statistic(self, variant: Variant) -> float:
        return float(self._parts(variant).sum())


class CycleTestResult(HypothesisTest):
    """The largest score for a cycle over the periods searched, with a p-value that allows for it.

    Attributes
    ----------
    period : float
        Where the score is largest; infinite for frequency zero.
    scores : Series
        The standardised score at each period.

    Examples
    --------
    >>> import fracycle as fc
    >>> y = fc.simulate(300, 0.4, [fc.Cycle(8)], seed=1)
    >>> test = fc.GegenbauerModel(y).cycle_test(reps=199, seed=1)
    >>> test.pvalue, round(test.period)
    (0.005, 8)
    """

    def __init__(
        self,
        title: str,
        search: Search,
        null: str,
        facts: dict[str, str],
        notes: Sequence[Note] = (),
    ) -> None:
        with np.errstate(divide="ignore"):
            periods = 2 * np.pi / search.freqs
        self.scores = pd.Series(search.scores, pd.Index(periods, name="period"), name="score")
        self.period = float(self.scores.idxmax())
        where = f"period {self.period:.4g}" if np.isfinite(self.period) else "frequency zero"
        super().__init__(
            title,
            search.scores.max(),
            search.law,
            (null, "long memory at one of them"),
            alternative="larger",
            facts=facts | {"Largest score": f"at {where}"},
            notes=notes,
        )

    def plot(self, ax: Any = None) -> Any:
        """Plot the score against the period, with the 5% critical value. Returns the figure."""
        scores = self.scores[np.isfinite(self.scores.index)]
        labels = ("period", "score for a cycle", self._facts.get("Series", ""))
        limits = [self.critical_values["5%"]]
        return scans.curve(
            scores.index.to_numpy(), scores.to_numpy(), limits, [], labels, "", ax, periods=True
        )
