"""The confidence sets of fitted results, for the orders and for the periods."""

from __future__ import annotations

import copy
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from fracycle.estimation.space import ORDER_BOUNDS
from fracycle.inference.confidence_sets import ConfidenceSet
from fracycle.inference.laws import Normal
from fracycle.inference.order_tests import OrderTest, allowing, order_sets, wanted_orders
from fracycle.inference.period_profile import PeriodProfile
from fracycle.inference.resampling import DEFAULT_REPS, Inference
from fracycle.numerics import batches, checks
from fracycle.numerics.batches import working
from fracycle.numerics.checks import Array
from fracycle.report.cells import percent
from fracycle.report.figures import scans
from fracycle.results.fitted import Fitted
from fracycle.scores.variants import Variant


class ParameterSets:
    """Confidence sets that do not rely on a standard error."""

    _fitted: Fitted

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
        if method.resamples or bounds is not None:
            tests = self._fitted.order_tests(chosen, method)
            return order_sets(tests, alpha, order, self._bounds if bounds is None else bounds)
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
        return scans.curve(
            ratio.index.to_numpy(),
            ratio.to_numpy(),
            limits,
            pieces,
            labels,
            shaded,
            ax,
            periods=True,
        )

    @property
    def _free_periods(self) -> list[str]:
        return [
            name
            for name in self._fitted.spec.period_names
            if name not in self._fitted.settings.fixed
        ]

    @property
    def _bounds(self) -> tuple[float, float]:
        d = self._fitted.process.d
        return (
            min(ORDER_BOUNDS[0], np.floor(d.min() + 0.01)),
            max(ORDER_BOUNDS[1], np.ceil(d.max() - 0.01)),
        )

    @cached_property
    def _found_sets(self) -> dict[tuple[Variant, Inference, float], dict[str, ConfidenceSet]]:
        return {}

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

    def _order_sets(
        self,
        variant: Variant,
        alpha: float,
        order: str | None = None,
        method: Inference | None = None,
    ) -> dict[str, ConfidenceSet]:
        """Return the set of one free order or of each, computed once. Nothing may be drawn."""
        method = method or Inference()
        tests, found = (
            self._fitted.order_tests(variant, method),
            self._found_sets.setdefault((variant, method, alpha), {}),
        )
        wanted = wanted_orders(tests, order)
        if lacking := {name: tests[name] for name in wanted if name not in found}:
            sets = order_sets(lacking, alpha, None, self._bounds)
            found |= sets if len(lacking) > 1 else dict.fromkeys(lacking, sets)
        return {name: found[name] for name in wanted}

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
