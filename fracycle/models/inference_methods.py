"""The tests, scans and confidence sets of the factor models."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fracycle.estimation.space import ORDER_BOUNDS
from fracycle.inference.any_period import no_cycle
from fracycle.inference.assumptions import departures
from fracycle.inference.joint_tests import JointTest
from fracycle.inference.laws import ALTERNATIVES
from fracycle.inference.misspecification import specification_warnings
from fracycle.inference.order_tests import OrderTest, Outcome, defined, each_order, order_sets
from fracycle.inference.resampling import DEFAULT_REPS, Inference
from fracycle.inputs.joint_terms import split_terms
from fracycle.inputs.terms import FOLLOWING
from fracycle.numerics import checks
from fracycle.numerics.batches import working
from fracycle.numerics.checks import Array
from fracycle.process.factors import Cycle, as_orders, valid_period
from fracycle.process.start import unspanned
from fracycle.results.cycle_tests import CycleTestResult
from fracycle.results.doubts import departure_doubts, null_doubts
from fracycle.results.scans import ScanResult
from fracycle.results.score_tests import JointTestResult, ScoreTestResult
from fracycle.results.specification import Specification
from fracycle.scores.variants import Variant


class Testing:
    """Score tests on a model's specification."""

    _spec: Specification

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
            The published statistic omits frequencies nearer to a pole than this many steps.
        inference : {"asymptotic", "exact", "simulated", "wild"}
            How the p-value is found. "exact" takes the first two variants, one order and white
            noise; "wild" allows
            for a changing variance.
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
            If the data show a false cycle, a missing intercept or drift, weak identification, a
            start that matters, an outlier or a changing variance.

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
        if (
            checks.choice("alternative", alternative, ALTERNATIVES) != "two-sided"
            and len(tested) > 1
        ):
            raise ValueError(
                "A one-sided alternative needs a null about one order, and this is about "
                f"{len(tested)}. Leave the others free, as in d={{{spec.order_names[-1]!r}: 0}}."
            )
        chosen, method = Variant(variant, trim), Inference.requested(inference, reps, seed, n_jobs)
        with working("test"):
            outcome = OrderTest(spec.problem, tested, chosen, method).run(values)
            doubts = null_doubts(spec.sample, spec.problem, outcome.d, _robust(chosen, method))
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
        owners = sample.values.terms + [FOLLOWING] * (len(z) - len(sample.values.terms))
        own = [
            getattr(factor, "period", None) for factor in spec.factors if hasattr(factor, "period")
        ]
        kept, extra, extra_names = split_terms(
            sample, z, names, owners, terms, own[0] if len(own) == 1 else None
        )
        null = spec.problem.on(sample.values.y, z[kept], follows=False)
        if not unspanned(extra, null.columns()[:-1]).all():
            raise ValueError(
                f"{', '.join(extra_names)} cannot be tested: the diffuse start has the same waves, "
                "or a hole takes their only observation. Use initialization='zero', or other terms."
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
        spec, method = (
            self._spec.with_period(period),
            Inference.requested(inference, reps, seed, n_jobs),
        )
        tests = each_order(spec.problem, spec.order_names, Variant(variant, trim), method)
        sets = order_sets(tests, alpha, order, bounds)
        first = next(iter(tests.values()))
        with working("test"):
            found = departures(spec.problem, first.ratio.estimate[0], None, estimated=True)
        checks.warn_all(departure_doubts(spec.sample, found, [], _robust(first.variant, method)))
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
        factors = (*spec.factors[:cycle], type(spec.factors[cycle])(), *spec.factors[cycle + 1 :])
        peak = (
            *spec.factors[:cycle],
            Cycle(2 * np.pi / search.freqs[search.scores.argmax()]),
            *spec.factors[cycle + 1 :],
        )
        d = np.insert(search.d, cycle, 0.0)
        doubts = checks.warn_all(specification_warnings(spec.problem.at(peak), d))
        null = f"no cycle at any period from {ends[0]:g} to {ends[1]:g}"
        return CycleTestResult(
            "Test for a cycle of unknown period",
            search,
            null,
            spec.facts(factors),
            [*doubts, *spec.notes],
        )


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


def _robust(variant: Variant, inference: Inference) -> bool:
    """Say whether a test allows for a changing variance."""
    return variant.statistic.robust or inference.method == "wild"
