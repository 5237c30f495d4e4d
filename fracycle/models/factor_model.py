"""The one implementation behind the four factor models."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fracycle.estimation.covariance import COV_TYPES
from fracycle.estimation.estimators import ESTIMATORS, Estimate
from fracycle.estimation.space import ORDER_BOUNDS
from fracycle.inference.any_period import no_cycle
from fracycle.inference.joint_tests import JointTest
from fracycle.inference.laws import ALTERNATIVES, ChiSquare
from fracycle.inference.likelihood_ratio import LikelihoodRatio
from fracycle.inference.misspecification import specification_warnings
from fracycle.inference.order_tests import OrderTest, Outcome, defined, each_order, order_sets
from fracycle.inference.outlier_search import innovations
from fracycle.inference.resampling import DEFAULT_REPS, Inference
from fracycle.inputs.by_label import in_order, param_vector
from fracycle.inputs.joint_terms import split_terms
from fracycle.inputs.sample import Sample
from fracycle.models import fit_arguments
from fracycle.models.base import SampleModel
from fracycle.numerics import checks
from fracycle.numerics.batches import working
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note
from fracycle.process.factors import Cycle, as_factors, as_orders, valid_period
from fracycle.process.noise import as_noise
from fracycle.process.start import INITIALIZATIONS, unspanned
from fracycle.report.figures import series
from fracycle.results.doubts import (
    contradicted,
    fit_doubts,
    null_doubts,
    set_doubts,
)
from fracycle.results.fits import FitResults, FitResultsWrapper
from fracycle.results.fitted import Fitted, Settings
from fracycle.results.scans import ScanResult
from fracycle.results.score_tests import CycleTestResult, JointTestResult, ScoreTestResult
from fracycle.results.specification import Specification
from fracycle.scores.variants import Variant

# A score is set against the likelihood ratio on at most this many observations.
_RATIO_NOBS = 6000


class FactorModel(SampleModel):
    """A regression whose errors are integrated by a product of factors."""

    _plain_d = False
    _estimates_holes = True

    def _setup(  # type: ignore[override]
        self,
        sample: Sample,
        validate: bool,
        factors: Any,
        noise: Any,
        initialization: str = "zero",
        hold_back: int | None = None,
    ) -> None:
        self.factors, self.noise = as_factors(factors), as_noise(noise)
        start = checks.choice("initialization", initialization, INITIALIZATIONS)
        held = None if hold_back is None else checks.integer("hold_back", hold_back, 0)
        parts = self.factors, self.noise, self._plain_d, start, held
        self._spec = Specification(type(self).__name__, sample, *parts)
        if validate:
            self._spec.validated()
            if self._spec.periodic:
                sample.check_phase("a cycle or a season")
        self.param_names, self.notes = self._spec.param_names, self._spec.notes
        self.initialization, self.hold_back = start, self._spec.held
        self.missing = sample.design.missing.rule
        self._attach(sample, self._spec.exog_names, self.param_names)

    def _options(self) -> dict[str, Any]:
        start = {"initialization": self.initialization, "hold_back": self._spec.hold_back}
        return {"factors": self.factors, "noise": self.noise} | start

    def fit(
        self,
        method: str = "mcss",
        *,
        fixed: Any = None,
        start_params: Any = None,
        bounds: Any = None,
        cov_type: str = "nonrobust",
        maxiter: int = 200,
        variant: str = "corrected",
        trim: float = 1,
        disp: Any = False,
    ) -> FitResultsWrapper:
        """Estimate the model, with any unknown periods.

        Parameters
        ----------
        method : {"mcss", "css", "whittle", "mle", "score"}
            Conditional sum of squares, modified for the estimated regression or plain; the
            Whittle likelihood; the exact likelihood, for stationary orders; or the orders with
            the lowest test statistic.
        fixed : dict, optional
            Values to hold, by name: any parameter but `sigma2`.
        start_params : dict or array, optional
            Starting values. A period given here replaces the global search. The coefficients
            and `sigma2` are solved for exactly, so need none.
        bounds : dict, optional
            ``(low, high)`` by name, for orders, periods and noise. By default an order lies in
            (-1, 3), or in (0, 3) if its period is unknown, and a period in (2, T / 2).
        cov_type : {"nonrobust", "robust"}
            "robust" gives sandwich standard errors, for heteroskedastic innovations, and the
            summary then has the robust score's tests and sets.
        maxiter : int
            The most iterations from each starting point.
        variant, trim
            The statistic of ``method="score"``, as in `test`.
        disp : bool
            Whether to print the outcome of the search. An integer above 0 counts as true.

        Returns
        -------
        FitResults

        Warns
        -----
        SpecificationWarning
            If an estimate is on a bound or weakly identified, the optimiser did not converge, or
            the data show omitted seasons, autocorrelation, a false cycle, a missing intercept or
            drift, a start that matters, an outlier, a level shift or a changing variance.

        Examples
        --------
        >>> import fracycle as fc
        >>> y = fc.simulate(500, 0.4, [fc.Cycle(8)], seed=1)
        >>> round(float(fc.GegenbauerModel(y).fit().params["period"]))
        8
        """
        spec, statistic = self._spec.validated(), Variant(variant, trim)
        if not ESTIMATORS[checks.choice("method", method, ESTIMATORS)].takes_statistic:
            checks.warn_unused("unless method='score'", **statistic.given)
        held = fit_arguments.fixed_values(spec, fixed)
        limits = fit_arguments.bound_values(spec, bounds, held)
        checks.choice("cov_type", cov_type, COV_TYPES)
        steps = checks.integer("maxiter", maxiter)
        settings = Settings(method, held, limits, cov_type, steps, variant, float(trim))
        start = fit_arguments.start_values(spec, start_params, settings)
        with working("fit"):
            fitted = Fitted.of(spec, settings, start)
            doubts = checks.warn_all(fit_doubts(fitted))
        fit_arguments.display(disp, fitted)
        return FitResultsWrapper(FitResults(self, fitted, doubts))

    def fit_constrained(
        self, constraints: Any, start_params: Any = None, **options: Any
    ) -> FitResultsWrapper:
        """Run `fit` with some parameters held.

        Parameters
        ----------
        constraints : dict, str or tuple
            Values by name, or restrictions that give each of their parameters a value, written as
            ``"d = 1"`` or as matrices ``(R, q)``.
        start_params, **options
            As in `fit`.

        Returns
        -------
        FitResults

        Examples
        --------
        >>> import fracycle as fc
        >>> fc.FractionalModel(fc.simulate(100, 0.9, seed=1)).fit_constrained("d = 1").fixed_params
        ['d']
        """
        if "fixed" in options:
            raise TypeError("Put the values of fixed= among the constraints, or use fit(fixed=).")
        held = fit_arguments.constrained_values(self._spec, constraints)
        return self.fit(fixed=held, start_params=start_params, **options)

    def loglike(self, params: Any) -> float:
        """Return the conditional Gaussian log-likelihood at values for all of `param_names`.

        A Series or a dict is matched by its labels.
        """
        return self._at(params).llf

    def predict(
        self,
        params: Any,
        start: Any = None,
        end: Any = None,
        dynamic: Any = False,
        exog: Any = None,
    ) -> Any:
        """Predict at `params`, given as to `loglike`, with the arguments of the results' `predict`.

        The process starts from zero, as it does under every estimator but "mle".

        Examples
        --------
        >>> import fracycle as fc
        >>> model = fc.FractionalModel(fc.simulate(100, 0.4, seed=1))
        >>> model.predict({"const": 2, "d": 0, "sigma2": 1}, 100, 101).round(6).tolist()
        [2.0, 2.0]
        """
        return FitResults(self, self._at(params), []).predict(start, end, dynamic, exog)

    def test(
        self,
        d: Any,
        *,
        alternative: str = "two-sided",
        variant: str = "corrected",
        trim: float = 1,
        inference: str = "asymptotic",
        reps: int = DEFAULT_REPS,
        seed: Any = None,
        period: float | None = None,
        n_jobs: int | None = None,
    ) -> ScoreTestResult:
        """Test a null hypothesis about the orders, by Robinson's (1994) score test.

        Parameters
        ----------
        d : float, sequence or dict
            The orders under the null. An order given as None, or left out of a dict, is
            estimated: ``d={"d_cycle": 0}`` asks whether there is a cycle at all.
        alternative : {"two-sided", "smaller", "larger"}
            Where the true order lies under the alternative. One-sided tests are of one order.
        variant : {"corrected", "robinson", "lr", "robust"}
            The score centred and scaled for the sample's size; the published one; the likelihood
            ratio, signed and rooted for one order; or the score that allows a changing variance.
        trim : float
            The published statistic omits frequencies within this many steps of a factor's own.
        inference : {"asymptotic", "exact", "simulated", "wild"}
            How the p-value is found. "exact" takes the first two variants, one order and white
            noise; "wild" allows for a changing variance.
        reps : int
            The draws of "simulated" and "wild".
        seed : int or Generator, optional
            Makes those draws repeatable.
        period : float, optional
            The cycle's period, in place of the model's.
        n_jobs : int, optional
            Workers for the draws, as in joblib.

        Returns
        -------
        ScoreTestResult

        Warns
        -----
        SpecificationWarning
            If the data show omitted seasons, a false cycle, a missing intercept or drift, weak
            identification, a start that matters, an outlier, a level shift or a changing variance,
            or if the likelihood ratio clearly rejects a null that the score does not.

        Examples
        --------
        >>> import fracycle as fc
        >>> y = fc.simulate(200, (1.0, 0.4), [fc.Zero(), fc.Cycle(8)], seed=1)
        >>> model = fc.ZeroCycleModel(y, period=8)
        >>> model.test((1, 0.4)).pvalue > 0.05, model.test({"d_cycle": 0}).pvalue < 0.01
        (True, True)
        """
        spec = self._spec.with_period(period)
        tested, values = _null(spec, d)
        checks.choice("alternative", alternative, ALTERNATIVES)
        if alternative != "two-sided" and len(tested) > 1:
            raise ValueError(
                "A one-sided alternative needs a null about one order, and this is about "
                f"{len(tested)}. Leave the others free, as in d={{{spec.order_names[-1]!r}: 0}}."
            )
        chosen, method = Variant(variant, trim), Inference.requested(inference, reps, seed, n_jobs)
        with working("test"):
            outcome = OrderTest(spec.problem, tested, chosen, method).run(values)
            doubts = null_doubts(spec.sample, spec.problem, outcome.d, _robust(chosen, method))
            if chosen.is_score and (spec.noise.size or len(tested) < len(spec.factors)):
                doubts += _contradicted(spec, tested, outcome, _robust(chosen, method))
        checks.warn_all(doubts)
        return ScoreTestResult(spec, outcome, tested, chosen, alternative, doubts)

    def joint_test(
        self,
        d: Any,
        terms: Any,
        *,
        variant: str = "corrected",
        trim: float = 1,
        inference: str = "asymptotic",
        reps: int = DEFAULT_REPS,
        seed: Any = None,
        period: float | None = None,
        n_jobs: int | None = None,
    ) -> JointTestResult:
        """Test the orders and, with them, that some terms have zero coefficients.

        Parameters
        ----------
        d : float or sequence
            Every order, under the null.
        terms : list of str
            Formula terms or regressors' names. A time term need not be in the model.
        variant, trim, inference, reps, seed, period, n_jobs
            As in `test`.

        Returns
        -------
        JointTestResult
            Chi-square, with a degree of freedom for each order and each coefficient.
        """
        spec = self._spec.with_period(period)
        tested, values = _null(spec, d)
        if len(tested) < len(spec.factors):
            raise ValueError(f"joint_test needs a value for each of {', '.join(spec.order_names)}.")
        chosen, method = Variant(variant, trim), Inference.requested(inference, reps, seed, n_jobs)
        z, names, sample = spec.outline.regressors(), spec.exog_names, spec.sample
        owners = [coefficient.term for coefficient in spec.coefficients]
        own = [factor.period for factor in spec.factors if isinstance(factor, Cycle)]
        kept, extra, extra_names = split_terms(
            sample, z, names, owners, terms, own[0] if len(own) == 1 else None
        )
        null = spec.problem.on(spec.outline.y, z[kept], follows=False)
        if not unspanned(extra, null.columns()[:-1]).all():
            raise ValueError(
                f"{', '.join(extra_names)} cannot be tested: diffuse initial conditions have the "
                "same waves, or their only observation is missing. Use initialization='zero', or "
                "other terms."
            )
        joint = JointTest(null, extra, values, chosen)
        y, w = joint.filtered

        def statistic(u: Array) -> Array:
            return joint.parts(u).sum(axis=0)

        with working("test"):
            df = len(tested) + len(extra)
            law = method.law(statistic, df, y, w, chosen.kernel(null), plain=False)
            outcome = Outcome(float(defined(statistic(y))), law, values)
            doubts = null_doubts(sample, null.beside(extra), values, _robust(chosen, method))
        checks.warn_all(doubts)
        return JointTestResult(
            spec, outcome, chosen, doubts, (null, [names[i] for i in kept]), (extra, extra_names)
        )

    def scan(
        self,
        d: Any = None,
        *,
        period: Any = None,
        variant: str = "corrected",
        trim: float = 1,
        n_jobs: int | None = None,
    ) -> ScanResult:
        """Test every null on a grid of orders, and of periods.

        Parameters
        ----------
        d : array or tuple of arrays, optional
            The grid of every order, or a tuple with one grid an order. By default -0.5 to 2.
        period : array, optional
            Periods to scan. A ``cycle()`` term follows them.
        variant, trim
            As in `test`.
        n_jobs : int, optional
            Workers for the periods and for large grids, as in joblib.

        Returns
        -------
        ScanResult

        Examples
        --------
        >>> import fracycle as fc
        >>> y = fc.simulate(400, 0.4, [fc.Cycle(8)], seed=1)
        >>> fc.GegenbauerModel(y).scan([0, 0.2, 0.4], period=range(3, 13)).stat.shape
        (3, 10)
        """
        return ScanResult(self._spec, d, period, Variant(variant, trim), n_jobs)

    def confidence_set(
        self,
        alpha: float = 0.05,
        order: str | None = None,
        *,
        bounds: tuple[float, float] = ORDER_BOUNDS,
        variant: str = "corrected",
        trim: float = 1,
        inference: str = "asymptotic",
        reps: int = DEFAULT_REPS,
        seed: Any = None,
        period: float | None = None,
        n_jobs: int | None = None,
        near_unit_roots: bool = False,
    ) -> Any:
        """Return the values of an order that `test` does not reject, with ends by root finding.

        Parameters
        ----------
        alpha : float
            The significance level.
        order : str, optional
            Which order, the others being estimated under each null. By default each in turn.
        bounds : pair of float
            The range to search.
        variant, trim, inference, reps, seed, period, n_jobs
            As in `test`.
        near_unit_roots : bool
            With ``variant="lr"``, whether a root of the noise may lie near the unit circle at no
            cost. Such a root mimics a unit of memory, so the set may gain a piece one unit away.

        Returns
        -------
        ConfidenceSet or dict
            A list of ``(low, high)`` pieces for one order, or a dict of them for several.

        Examples
        --------
        >>> import fracycle as fc
        >>> model = fc.FractionalModel(fc.simulate(100, 0.7, seed=1))
        >>> model.confidence_set(inference="exact").covers(0.7)
        True
        """
        spec = self._spec.with_period(period)
        method = Inference.requested(inference, reps, seed, n_jobs)
        tests = each_order(spec.problem, spec.order_names, Variant(variant, trim), method)
        sets = order_sets(tests, alpha, order, bounds, near_unit_roots)
        first = next(iter(tests.values()))
        with working("test"):
            robust = _robust(first.variant, method)
            doubts = set_doubts(spec.sample, spec.problem, first.ratio.estimate[0], robust)
        checks.warn_all(doubts)
        return sets

    def cycle_test(
        self,
        periods: tuple[float, float] | None = None,
        *,
        inference: str = "simulated",
        reps: int = DEFAULT_REPS,
        seed: Any = None,
        n_jobs: int | None = None,
    ) -> CycleTestResult:
        """Test that there is no cycle at any period, allowing for the search.

        The model is fitted without its cycle, and the statistic is the largest score for adding
        one. Each draw refits that model and repeats the search.

        Parameters
        ----------
        periods : pair of float, optional
            The shortest and the longest period to search. By default 2 and T / 2.
        inference : {"simulated", "wild"}
            Gaussian draws, or sign-flipped residuals for a changing variance.
        reps, seed, n_jobs
            As in `test`.

        Returns
        -------
        CycleTestResult
        """
        spec = self._spec
        cycle = spec.only_cycle("cycle_test")
        if spec.sample.design.follows:
            raise ValueError(
                "cycle_test searches over periods, so cycle() has none to follow. Remove that term."
            )
        checks.choice("inference", inference, ("simulated", "wild"))
        ends = checks.vector("periods", (2, spec.sample.nobs / 2) if periods is None else periods)
        if ends.size != 2 or not 2 <= valid_period(ends[0]) < ends[1]:
            raise ValueError(
                f"periods must be a pair (shortest, longest), from 2 up; got {periods!r}."
            )
        problem = replace(spec.problem, factors=spec.factors[:cycle] + spec.factors[cycle + 1 :])
        with working("test"):
            search = no_cycle(
                problem, ends[0], ends[1], Inference.requested(inference, reps, seed, n_jobs)
            )
        factors, peak = list(spec.factors), list(spec.factors)
        factors[cycle] = Cycle()
        peak[cycle] = Cycle(2 * np.pi / search.freqs[search.scores.argmax()])
        d = np.insert(search.d, cycle, 0.0)
        doubts = checks.warn_all(specification_warnings(spec.problem.at(peak), d))
        null = f"no cycle at any period from {ends[0]:g} to {ends[1]:g}"
        title = "Test for a cycle of unknown period"
        return CycleTestResult(title, search, null, spec.facts(factors), [*doubts, *spec.notes])

    def plot(self, lags: int | None = None, ax: Any = None) -> Any:
        """Draw the series, its correlogram and its periodogram, as `plot_series` does."""
        self._spec.require_data()
        return series.overview(self._sample.series, lags, ax)

    def __repr__(self) -> str:
        lines = [f"  {name}: {value}" for name, value in self._spec.facts().items()]
        return "\n".join([type(self).__name__, *lines, *(f"  Note: {note}" for note in self.notes)])

    def _at(self, params: Any) -> Fitted:
        """Return the model at some values. With rows held back, a NaN coefficient is solved for."""
        spec, count = self._spec, len(self._spec.exog_names)
        values = np.array(in_order("params", params, spec.param_names), dtype=float).ravel()
        lost = np.flatnonzero(np.isnan(values[:count]) & (spec.held > 0))
        values[lost] = 0.0
        values = param_vector(values, spec.param_names)
        if values[-1] <= 0:
            raise ValueError(f"params must list {spec.param_names}, with sigma2 above zero.")
        blank = np.zeros(values.size)
        fitted = Fitted(spec, Settings(), Estimate(values, np.diag(blank), 0.0, True, blank > 0))
        if lost.size:
            process, problem = fitted.process, fitted.problem
            z = spec.outline.at(process.factors).regressors()
            rest = problem.on(spec.outline.y - fitted.regression(), z[lost], follows=False)
            fit = innovations(rest, problem.identified(process.d), process.tau)
            values[lost] = rest.restore(fit.coefficients)
        return fitted


def _null(spec: Specification, d: Any) -> tuple[list[int], Array]:
    """Return the positions of the orders that `d` restricts, and their values."""
    if isinstance(d, pd.Series) and d.index.dtype.kind not in "iu":
        d = dict(d)
    if isinstance(d, Mapping):
        given = {spec.order_position(name): value for name, value in d.items()}
        d = [given.get(i) for i in range(len(spec.factors))]
    items = list(d) if isinstance(d, list | tuple) or np.ndim(d) else [d]
    tested = [i for i, value in enumerate(items) if value is not None]
    if not tested:
        raise ValueError(f"d must give a value for at least one of {', '.join(spec.order_names)}.")
    filled = [0.0 if value is None else checks.real("d", value) for value in items]
    return tested, as_orders(filled, spec.factors)[tested]


def _contradicted(
    spec: Specification, tested: list[int], outcome: Outcome, robust: bool
) -> list[Note]:
    """Set a score that accepts its null against the likelihood ratio of the first observations."""
    if (pvalue := float(outcome.law.pvalue(outcome.stat))) <= 0.05:
        return []
    ratio = LikelihoodRatio(spec.problem.head(_RATIO_NOBS), near_unit_roots=True)
    stat = ratio.ratios(tested, outcome.d[None, tested])[0]
    null = ", ".join(f"{spec.order_names[i]} = {outcome.d[i]:g}" for i in tested)
    return contradicted(null, pvalue, float(ChiSquare(len(tested)).pvalue(stat)), robust)


def _robust(variant: Variant, inference: Inference) -> bool:
    """Say whether a test allows for a changing variance."""
    return variant.statistic.robust or inference.method == "wild"
