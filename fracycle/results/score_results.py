"""The results of Robinson's test and of the joint test."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fracycle.inference.laws import limit_law
from fracycle.inference.order_tests import Outcome, defined
from fracycle.numerics.checks import Array
from fracycle.process.filters import apply_filter
from fracycle.process.problem import Problem
from fracycle.report.hypothesis import HypothesisTest
from fracycle.report.tables import Table, fixed, number, probability
from fracycle.results.specification import Specification
from fracycle.scores.corrected import fit_null
from fracycle.scores.joint import joint_parts
from fracycle.scores.variants import Variant

_RELATIONS = {"two-sided": "!=", "smaller": "<", "larger": ">"}


class ScoreTestResult(HypothesisTest):
    """Robinson's test of one null, with the regression under that null.

    Attributes
    ----------
    stat : float
        The signed r for one order, positive when d is larger than the null; R for several.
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
        doubts: Sequence[str],
    ) -> None:
        self._spec, self._tested, self._variant = spec, list(tested), variant
        self._problem, self._names = spec.problem, spec.exog_names
        self.d = pd.Series(outcome.d, spec.order_names)
        nulls = [f"{name} = {value:g}" for name, value in self.d.iloc[self._tested].items()]
        other = " or ".join(null.replace("=", _RELATIONS[alternative]) for null in nulls)
        facts = spec.facts()
        if free := [f"{n} = {v:.4f}" for i, (n, v) in enumerate(self.d.items()) if i not in tested]:
            facts["Estimated"] = f"{', '.join(free)} (under the null)"
        super().__init__(
            "Robinson's test of the order of integration",
            outcome.stat,
            outcome.law,
            (", ".join(nulls), other),
            alternative=alternative,
            facts=facts,
            notes=[*doubts, *spec.notes],
        )
        self.df = len(tested)

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """Both variants of the statistic, each with its asymptotic p-value."""
        variants = [self._variant, self._variant.other]
        stats = np.array([self.stat, self._statistic(variants[1])])
        pvalues = limit_law(self.df).pvalue(stats, self.alternative)
        return pd.DataFrame({"stat": stats, "pvalue": pvalues}, [v.name for v in variants])

    @property
    def params(self) -> pd.Series:
        """The coefficients under the null, by generalised least squares."""
        return pd.Series(self._problem.restore(self._null[0]), self._names)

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
        y, w = self._problem.filtered(self.d.to_numpy())
        fit, tau = fit_null(y, w, self._problem.noise)
        errors = np.sqrt(np.diag(fit.inverse_gram) * fit.ssr / fit.df_resid)
        return fit.coefficients, errors, tau, y - fit.coefficients @ w

    def _statistic(self, variant: Variant) -> float:
        moments = variant.kernel(self._problem)(*self._problem.filtered(self.d.to_numpy()))
        return float(defined(moments.statistic(self._tested)))

    def _tables(self) -> list[Table]:
        labels = (f"{self._variant.label} (used above)", self._variant.other.label)
        rows = [
            [label, fixed(stat, 4), probability(pvalue)]
            for label, (stat, pvalue) in zip(labels, self.statistics.to_numpy(), strict=True)
        ]
        tables = [Table(rows, ["Variant", "statistic", "asymptotic p-value"])]
        rows = [
            [
                name,
                number(coef),
                number(error),
                fixed(coef / error),
                probability(2 * special.ndtr(-abs(coef / error))),
            ]
            for name, coef, error in zip(self._names, self.params, self.bse, strict=True)
        ]
        rows += [[name, number(value), "", "", ""] for name, value in self.noise_params.items()]
        return tables + [Table(rows, ["Under the null", "coef", "std err", "z", "P>|z|"])] * bool(
            rows
        )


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
        doubts: Sequence[str],
        null: tuple[Problem, list[str]],
        terms: tuple[Array, list[str]],
    ) -> None:
        super().__init__(spec, outcome, range(len(spec.factors)), variant, "two-sided", doubts)
        (self._problem, self._names), (self._terms, names) = null, terms
        self._title = "Joint test of the orders and of deterministic terms"
        self.df += len(names)
        self.null_hypothesis += f", and zero coefficients on {', '.join(names)}"
        self.alternative_hypothesis += ", or some coefficient is not zero"
        self.parts = pd.Series(self._parts(variant), ["orders", "terms"])
        self._facts["Parts"] = ", ".join(
            f"{name} {value:.4f}" for name, value in self.parts.items()
        )

    def _parts(self, variant: Variant) -> Array:
        d = self.d.to_numpy()
        terms = apply_filter(self._terms, d, self._problem.factors)
        return joint_parts(variant.kernel(self._problem), *self._problem.filtered(d), terms)

    def _statistic(self, variant: Variant) -> float:
        return float(self._parts(variant).sum())
