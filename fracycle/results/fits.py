"""Fitted results, as a statsmodels results object."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.wrapper import ResultsWrapper
from statsmodels.iolib import summary2

from fracycle.estimation.estimators import Estimate
from fracycle.inference.any_period import memory_left
from fracycle.inference.confidence_sets import ConfidenceSet
from fracycle.inference.laws import Normal
from fracycle.inference.order_tests import OrderTest, allowing, order_sets
from fracycle.inference.outlier_search import find_outliers
from fracycle.inference.period_profile import PeriodProfile
from fracycle.inference.resampling import DEFAULT_REPS, Inference
from fracycle.numerics import batches, checks
from fracycle.numerics.batches import working
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import OMITTED_SEASONS, Note
from fracycle.report.cells import percent
from fracycle.report.figures import scans
from fracycle.report.summary2 import EscapedSummary
from fracycle.report.tables import ResultTable, Summary
from fracycle.results.columns import Column
from fracycle.results.factor_results import FactorResults
from fracycle.results.fit_summary import summarise
from fracycle.results.fitted import Fitted, Settings
from fracycle.results.impulse import HalfLife, ImpulseResponses
from fracycle.results.residual_checks import advised_checks
from fracycle.results.score_tests import CycleTestResult
from fracycle.scores.variants import Variant


class FitResults(FactorResults):
    """The estimates of a long-memory model.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series
        For the regressors, the orders, any estimated periods, the noise and `sigma2`. A fixed
        parameter or a period has no standard error, and is NaN in the last three.
    llf, aic, aicc, bic, hqic : float
        From the unmodified Gaussian likelihood, with its constant. The criteria count the terms
        of diffuse initial conditions among the parameters.
    nobs, nobs_effective : int
        The periods in the sample, and those of them that are neither missing nor held back.
    converged : bool
        Whether the optimiser reached a minimum.
    on_bound : list of str
        The parameters whose estimates are on a bound.
    notes : list of Note
        The warnings that the fit raised, and what was done to the data.

    Examples
    --------
    >>> import fracycle as fc
    >>> results = fc.FractionalModel(fc.simulate(500, 0.7, seed=1)).fit()
    >>> list(results.params.index)
    ['const', 'd', 'sigma2']
    >>> bool(results.t_test("d = 1").pvalue < 0.01)
    True
    """

    _saved_as, _other_test = "fit", "For a period use period_confidence_set()."

    def conf_int(self, alpha: float = 0.05, cols: Any = None) -> pd.DataFrame:
        """Return Wald intervals, and for a period the two ends of `period_confidence_set`.

        The lower end for that cycle's order allows for the search. `cols` chooses among the
        parameters, by name or by position.
        """
        ends = super().conf_int(alpha, cols).copy()
        for name in set(self._free_periods) & set(ends.index):
            pieces = self.period_confidence_set(alpha, name)
            ends.loc[name] = [
                min(pieces[0][0], self.params[name]),
                max(pieces[-1][1], self.params[name]),
            ]
        return ends

    def summary(self, alpha: float = 0.05, *, sets: bool = True) -> Summary:
        """Return the estimates, each order's set and tests against 0 and 1, and what they imply.

        With ``sets=False`` the sets and the tests beside them are skipped, which is much quicker,
        and the verdicts follow the Wald intervals.
        """
        return summarise(self, checks.level(alpha), sets)

    def summary2(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        float_format: str = "%.4f",
    ) -> summary2.Summary:
        """Return the estimates as statsmodels' second kind of summary, whose tables are frames.

        `yname` and `xname` rename the series and the parameters. The tests of the orders are in
        `summary`.
        """
        spec, out = self._fitted.spec, EscapedSummary()
        facts = spec.facts(tuple(self._fitted.process.factors)) | (
            {"Series": yname} if yname else {}
        )
        criteria = {"Log-Likelihood": self.llf, "AIC": self.aic, "BIC": self.bic}
        facts |= {"Method": self.method} | {k: float_format % v for k, v in criteria.items()}
        out.add_dict({f"{name}:": str(fact) for name, fact in facts.items()}, ncols=1)
        table = summary2.summary_params(self, xname=xname, alpha=alpha, use_t=False)
        table.loc[self.params.index.isin(self._fitted.absorbed)] = np.nan
        out.add_df(table, float_format=float_format)
        out.add_title(title or f"{spec.kind} results")
        for note in self.notes:
            out.add_text(note)
        return out

    def confidence_set(
        self,
        alpha: float = 0.05,
        order: str | None = None,
        *,
        bounds: tuple[float, float] | None = None,
        variant: str = "corrected",
        trim: float = 1,
        inference: str = "asymptotic",
        reps: int = DEFAULT_REPS,
        seed: Any = None,
        n_jobs: int | None = None,
        near_unit_roots: bool = False,
    ) -> Any:
        """Return the values of each order that a test does not reject.

        Other free orders and the noise are estimated under each null, and an estimated period is
        held at its estimate, its order's set allowing for the search. The arguments are those of
        the model's `confidence_set`, and ``variant="lr"`` gives the set that `summary` prints.

        Returns
        -------
        ConfidenceSet or dict
            A list of ``(low, high)`` pieces for one order, or a dict of them for several.
        """
        method, chosen = Inference.requested(inference, reps, seed, n_jobs), Variant(variant, trim)
        if method.resamples or bounds is not None or near_unit_roots:
            tests = self._fitted.order_tests(chosen, method)
            bounds = self._bounds if bounds is None else bounds
            return order_sets(tests, alpha, order, bounds, near_unit_roots)
        sets = copy.deepcopy(self._order_sets(chosen, checks.level(alpha), order, method))
        return next(iter(sets.values())) if len(sets) == 1 else sets

    def order_tests(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each free order's estimate, its score tests against 0 and 1, and two sets.

        `confidence_set` inverts the corrected score, and `lr_set` the likelihood ratio. For a cycle
        whose period was searched, the p-values and the sets allow for the search, and `stat_0` is
        the normal score that has the p-value against 0.
        """
        frame = self._score_tests("corrected")
        for column, variant in (("confidence_set", "corrected"), ("lr_set", "lr")):
            sets = self._order_sets(Variant(variant), checks.level(alpha)) if len(frame) else {}
            frame[column] = pd.Series(copy.deepcopy(sets), dtype=object)
        return frame

    def period_confidence_set(
        self, alpha: float = 0.05, period: str | None = None
    ) -> ConfidenceSet:
        """Return the values of an estimated period that the profile likelihood does not reject.

        The cut-off is simulated from the fitted model with a fixed seed. `period` names one of
        several, as in "period_1".
        """
        key = (self._period_name(period), checks.level(alpha))
        if key not in self._period_sets:
            with working("period set"):
                self._period_sets[key] = self._profile(key[0]).confidence_set(alpha)
        found = self._period_sets[key]
        return ConfidenceSet(found, found.open_below, found.open_above)

    def period_profile(self, period: str | None = None) -> pd.Series:
        """Return the likelihood ratio against each value of an estimated period."""
        profile = self._profile(self._period_name(period))
        with working("period set"):
            cycles, values = profile.curve
        periods = pd.Index(self._fitted.spec.sample.nobs / cycles, name="period")
        return pd.Series(profile.ratio(values), periods, name="ratio").sort_index()

    def plot_period_profile(
        self, alpha: float = 0.05, ax: Any = None, *, period: str | None = None
    ) -> Any:
        """Draw `period_profile` with its cut-off and the confidence set. Returns the figure."""
        ratio, pieces = self.period_profile(period), self.period_confidence_set(alpha, period)
        limits = [self._profile(self._period_name(period)).critical_value(alpha)]
        labels = ("period", "likelihood ratio", self._fitted.spec.sample.values.endog_name)
        shaded = f"{percent(1 - alpha)} confidence set"
        curve = ratio.index.to_numpy(), ratio.to_numpy()
        return scans.curve(*curve, limits, pieces, labels, shaded, ax, periods=True)

    def test_remaining_memory(
        self, reps: int = 499, seed: Any = 0, n_jobs: int | None = None
    ) -> CycleTestResult:
        """Search every frequency from 0 to pi for long memory that the model has left."""
        fitted = self._fitted
        squares, x = fitted.objective()
        space = squares.space
        nuisance = space.lag_weights(x)[(space.lower < space.upper)]
        nuisance = nuisance[np.abs(nuisance).max(axis=1) > 0]
        inference = Inference.requested("simulated", reps, seed, n_jobs)
        fit, resid = replace(squares, modified=False).regression(x), self._fitted.standardised
        # The search needs rows that are evenly spaced, which the pulses' regression keeps.
        search = memory_left(
            fit.resid if fitted.problem.holes else resid, fit.w, nuisance, inference
        )
        facts = {"Series": f"residuals of {self._fitted.spec.sample.values.endog_name}"}
        return CycleTestResult(
            "Test for memory left", search, "no memory left at any frequency", facts
        )

    def diagnostics(self) -> ResultTable:
        """Return all the residual checks as one table, with advice on any that fails at 5%."""
        memory = self.test_remaining_memory()
        factor = (
            f"Cycle({memory.period:.3g})"
            if memory.period < self._fitted.spec.sample.nobs / 2
            else "Zero()"
        )
        wild = "Use variant='robust' or inference='wild' in tests, and cov_type='robust' in fits."
        advised = [
            (
                self.test_serial_correlation(),
                "It assumes a constant variance: trust the robust test.",
            ),
            (
                self.test_normality(),
                "Exact p-values and forecast intervals assume normality; see outliers().",
            ),
            (self.test_heteroskedasticity(), wild),
            (self.test_heteroskedasticity("arch"), wild),
            (memory, f"The score peaks where {factor} has its memory: try adding that factor."),
            (self.test_serial_correlation("robust"), "Try a richer noise model."),
        ]
        return advised_checks(advised)

    def outliers(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the dates at which the series departs from the model for one period.

        Dates are taken in turn, and the parameters are estimated again without them. A jump that
        does not reverse is listed with a `step` term.

        Parameters
        ----------
        alpha : float
            The chance of listing any date in a series that has no outlier.

        Returns
        -------
        DataFrame
            By date: the `size` in the series' units, its t-ratio `z`, and the formula `term` that
            removes it.

        Examples
        --------
        >>> import fracycle as fc
        >>> y = fc.simulate(200, 0.4, seed=1)
        >>> y[120] += 4
        >>> list(fc.FractionalModel(y).fit().outliers(0.1)["term"])
        ['pulse(120)']
        """
        fitted, alpha = self._fitted, checks.level(alpha)
        problem, sample = fitted.judged_problem, fitted.spec.sample
        space = fitted.settings.space(fitted.spec, problem)
        x = space.coordinates(np.append(fitted.process.d, fitted.process.tau))
        checks.warn_all([doubt for doubt in self._doubts if doubt.kind == OMITTED_SEASONS])
        with working("outliers"):
            found = find_outliers(problem, space, x, alpha)
        if found is None:
            text = (
                "Between a few dates the series does not move, or follows its terms exactly. Those "
                "dates hold all its shocks, so none is an outlier, and the tests are unreliable."
            )
            checks.warn(Note("few_shocks", text, "Average it over longer periods."))
            found = []
        columns = {
            "size": np.array([outlier.size for outlier in found]),
            "z": np.array([outlier.z for outlier in found]),
            "term": np.array(
                [sample.term(outlier.kind, outlier.position) for outlier in found], dtype=object
            ),
        }
        return pd.DataFrame(columns, sample.index[[outlier.position for outlier in found]])

    def get_impulse_responses(
        self, steps: int = 20, alpha: float = 0.05, *, reps: int = 1999, seed: Any = 0
    ) -> ImpulseResponses:
        """Return the joint and the single-factor responses, with bands from `reps` draws."""
        return ImpulseResponses(self._fitted, steps, alpha, reps, seed)

    def plot_impulse_responses(self, steps: int = 20, alpha: float = 0.05, ax: Any = None) -> Any:
        """Draw `get_impulse_responses`. Returns the figure."""
        return self.get_impulse_responses(steps, alpha).plot(ax)

    def half_life(self, alpha: float = 0.05) -> HalfLife:
        """Return the time that a shock takes to halve for good, with its interval."""
        return HalfLife(self._fitted, alpha)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The first release held no rows back, and had no count of those that are left.
        super().__setstate__({"nobs_effective": state["nobs"]} | state)

    def _state(self, remove_data: bool) -> dict[str, Any]:
        if remove_data:
            self.conf_int()
        sets = [[*key, list(s), s.open_below, s.open_above] for key, s in self._period_sets.items()]
        return {
            "settings": asdict(self._fitted.settings),
            "estimate": asdict(self._fitted.estimate),
            "doubts": self._doubts,
            "period_sets": sets,
            "earlier": self._earlier,
            "allowances": vars(self._fitted).get("allowances"),
        }

    @classmethod
    def _restore(cls, model: Any, state: dict[str, Any]) -> FitResultsWrapper:
        fitted = Fitted(model._spec, Settings(**state["settings"]), Estimate(**state["estimate"]))
        if state.get("allowances") is not None:
            vars(fitted)["allowances"] = state["allowances"]
        doubts, earlier = list(map(Note.of, state["doubts"])), tuple(state.get("earlier", (0, 0.0)))
        results = cls(model, fitted, doubts, earlier)
        for name, alpha, *pieces in state["period_sets"]:
            results._period_sets[name, alpha] = ConfidenceSet(*pieces)
        return FitResultsWrapper(results)

    def _wrapped(self) -> FitResultsWrapper:
        return FitResultsWrapper(self)

    def _column(self) -> Column:
        column = super()._column()

        def sets(alpha: float) -> dict[str, ConfidenceSet]:
            periods = {name: self.period_confidence_set(alpha, name) for name in self._free_periods}
            return column.sets(alpha) | periods

        return replace(column, sets=sets)

    @cached_property
    def _scores(self) -> dict[str, list[Array]]:
        return {}

    @cached_property
    def _period_sets(self) -> dict[tuple[str, float], ConfidenceSet]:
        return {}

    @cached_property
    def _profiles(self) -> dict[str, PeriodProfile]:
        return {}

    def _period_name(self, period: str | None) -> str:
        names = self._free_periods
        if not names:
            raise ValueError(
                "No period was estimated. Leave the model's period as None to estimate it."
            )
        return (
            names[0]
            if period is None and len(names) == 1
            else checks.choice("period", period, names)
        )

    def _profile(self, name: str) -> PeriodProfile:
        if name not in self._profiles:
            self._profiles[name] = PeriodProfile(
                *self._fitted.objective(), self._fitted.spec.shape_names.index(name)
            )
        return self._profiles[name]

    def _score_tests(self, variant: str) -> pd.DataFrame:
        """Return each free order's estimate, and its scores against 0 and 1 with their p-values."""
        fitted, rows = self._fitted, {}
        tests = fitted.order_tests(Variant(variant), Inference())
        if variant not in self._scores:
            task = partial(OrderTest.statistics, values=np.array([[0.0], [1.0]]))
            self._scores[variant] = batches.in_turn(task, list(tests.values()), "score tests")
        for (name, test), plain in zip(tests.items(), self._scores[variant], strict=True):
            stats = allowing(plain, test.allowance)
            pairs = np.column_stack([stats, Normal().pvalue(stats)]).ravel()
            rows[name] = [fitted.process.d[fitted.spec.order_names.index(name)], *pairs]
        columns = ["estimate", "stat_0", "pvalue_0", "stat_1", "pvalue_1"]
        return pd.DataFrame(list(rows.values()), list(rows), columns)


class FitResultsWrapper(ResultsWrapper):
    """The wrapper that statsmodels' table makers look for. The results carry their own labels."""

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Save the results for `fracycle.load`; see `FitResults.save`."""
        self._results.save(fname, remove_data)

    load = FitResults.load

    def __repr__(self) -> str:
        return repr(self._results)

    def _repr_html_(self) -> str:
        return self._results.as_html()
