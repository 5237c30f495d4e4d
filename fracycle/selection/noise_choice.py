"""Tests and sets for a chosen model's orders, which allow for the choice of its noise."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fracycle.estimation.space import ORDER_BOUNDS
from fracycle.inference.confidence_sets import ConfidenceSet, normal_limit, stretched
from fracycle.inference.laws import Normal
from fracycle.inference.likelihood_ratio import union
from fracycle.inference.order_tests import allowing
from fracycle.numerics import checks
from fracycle.numerics.batches import working
from fracycle.numerics.notes import METHOD, Note
from fracycle.process.factors import Seasonal, SeasonalSum, Zero
from fracycle.process.noise import Noise
from fracycle.process.problem import Problem
from fracycle.report.cells import percent
from fracycle.report.figures import scans
from fracycle.report.hypothesis import HypothesisTest
from fracycle.report.tables import Reportable
from fracycle.results.fits import FitResultsWrapper
from fracycle.results.fitted import Fitted
from fracycle.selection.envelope import RADIUS, Envelope

ASSUMPTION = Note(
    METHOD,
    f"The choice of noise is allowed for by profiling it out, with a penalty on roots beyond "
    f"{RADIUS:g}. So the memory is not put down to a root near one, which would mimic it.",
    "near_unit_roots=True lifts that penalty.",
)
_AT_ZERO = "d at frequency zero"
# The orders at which a figure draws the profiles.
_DRAWN = 61


def inflation(fitted: Fitted, order: str) -> float:
    """Return the robust variance of an order over its ordinary one, if the fit is a robust one."""
    spec, settings, found = fitted.spec, fitted.settings, fitted.estimate
    if not settings.robust:
        return 1.0
    plain = Fitted.of(spec, replace(settings, cov_type="nonrobust"), found.params[fitted.shape])
    i = spec.param_names.index(order)
    return max(found.cov[i, i] / plain.estimate.cov[i, i], 1.0)


class NoiseChoice(Reportable):
    """A fit whose noise was chosen among some candidates."""

    results: FitResultsWrapper

    def confidence_set(
        self, order: str | None = None, alpha: float = 0.05, *, near_unit_roots: bool = False
    ) -> ConfidenceSet:
        """Return the confidence set for an order that allows for the choice of noise.

        It holds the values at which the best of the candidates' likelihoods, each charged for its
        parameters, is not rejected against the best overall.

        Parameters
        ----------
        order : str, optional
            The order's name. By default the memory at frequency zero, which beside a seasonal
            factor is ``d_zero + d_seasonal`` and not `d_zero`; or the only order.
        alpha : float
            The significance level.
        near_unit_roots : bool
            Whether a root of the noise may lie near the unit circle at no cost. Such a root mimics
            a unit of memory, so the set is then much longer.

        Returns
        -------
        ConfidenceSet
        """
        fitted, name = self._about(order)
        key = (order, checks.level(alpha), bool(near_unit_roots))
        if key not in self._sets:
            with working("noises"):
                envelopes = self._envelopes_of(order, near_unit_roots)
                allowance = fitted.allowances.get(name, 0.0)
                ends = [
                    piece for own in envelopes for piece in own.confidence_set(alpha, allowance)
                ]
            pieces = union(np.array(ends), *ORDER_BOUNDS)
            if name in fitted.searched_orders:
                pieces = union(np.array(pieces), 0.0, ORDER_BOUNDS[1])
                pieces.open_below = False
            self._sets[key] = stretched(pieces, fitted.process.d[envelopes[0].order])
        found = self._sets[key]
        return ConfidenceSet(found, found.open_below, found.open_above)

    def test(
        self, d: float, order: str | None = None, *, near_unit_roots: bool = False
    ) -> HypothesisTest:
        """Test that an order is `d`, by the likelihood ratio that `confidence_set` inverts."""
        (fitted, name), d = self._about(order), checks.real("d", d)
        with working("noises"):
            roots = [own.signed_root(d) for own in self._envelopes_of(order, near_unit_roots)]
        stat = allowing(np.array(min(roots, key=abs)), fitted.allowances.get(name, 0.0))
        name = name if order else self._default_name
        facts = self.results._fitted.spec.facts(self.results._fitted.process.factors)
        return HypothesisTest(
            "Likelihood-ratio test that allows for the choice of noise",
            float(stat),
            Normal(),
            (f"{name} = {d:g}", f"{name} != {d:g}"),
            facts=facts | {"Noise": "any of " + "; ".join(map(str, self._noises))},
            notes=[*self.results._doubts, *([] if near_unit_roots else [ASSUMPTION])],
        )

    def plot(
        self,
        order: str | None = None,
        alpha: float = 0.05,
        ax: Any = None,
        *,
        near_unit_roots: bool = False,
    ) -> Any:
        """Draw each noise's profile likelihood, their envelope and the set. Returns the figure."""
        pieces = self.confidence_set(order, alpha, near_unit_roots=near_unit_roots)
        low, high = pieces[0][0], pieces[-1][1]
        low, high = np.clip([1.4 * low - 0.4 * high, 1.4 * high - 0.4 * low], *ORDER_BOUNDS)
        grid = np.linspace(low, high, _DRAWN)
        with working("noises"):
            ratios = [own.ratios(grid) for own in self._envelopes_of(order, near_unit_roots)]
        profiles = {
            str(noise): np.min([own[noise] for own in ratios if noise in own], axis=0)
            for noise in self._noises
        }
        labels = (order or self._default_name, "likelihood ratio", self.results.model.endog_names)
        shaded = f"{percent(1 - alpha)} confidence set"
        return scans.envelope(grid, profiles, normal_limit(alpha) ** 2, pieces, labels, shaded, ax)

    @property
    def _noises(self) -> list[Noise]:
        """The candidates."""
        raise NotImplementedError

    def _with_trend(self, fitted: Fitted) -> tuple[Problem, bool]:
        """Return a fit's problem with any trend that is plausible, and whether a test added it."""
        return fitted.judged_problem, False

    @cached_property
    def _sets(self) -> dict[tuple[str | None, float, bool], ConfidenceSet]:
        return {}

    @cached_property
    def _envelopes(self) -> dict[tuple[str | None, bool], list[Envelope]]:
        return {}

    @cached_property
    def _at_zero(self) -> Fitted:
        """The fit, with any seasonal factor's share of frequency zero moved to that order."""
        fitted = self.results._fitted
        spec = fitted.spec
        if Zero() not in spec.factors or not any(isinstance(f, Seasonal) for f in spec.factors):
            return fitted
        factors = [SeasonalSum(f.s) if isinstance(f, Seasonal) else f for f in spec.factors]
        return fitted.refit(replace(spec, factors=tuple(factors), hold_back=spec.held))

    @property
    def _default_name(self) -> str:
        name = self._about(None)[1]
        return name if self._at_zero is self.results._fitted else _AT_ZERO

    def _about(self, order: str | None) -> tuple[Fitted, str]:
        """Return the fit in which an order is a parameter, and that parameter's name."""
        fitted = self.results._fitted
        fitted.spec.require_data()
        names = [name for name in fitted.spec.order_names if name not in fitted.settings.fixed]
        if not names:
            raise ValueError("The chosen model has no order. Give select_order some factors=.")
        if order in (None, _AT_ZERO) and Zero() in fitted.spec.factors:
            return self._at_zero, fitted.spec.order_names[fitted.spec.factors.index(Zero())]
        if len(names) == 1 and order in (None, "d", f"d_{fitted.spec.factors[0].label}"):
            return fitted, names[0]
        return fitted, checks.choice("order", order, names)

    def _envelopes_of(self, order: str | None, near_unit_roots: bool) -> list[Envelope]:
        """Return the envelopes whose sets are joined: over all the noises, then the chosen one."""
        if (order, near_unit_roots) in self._envelopes:
            return self._envelopes[order, near_unit_roots]
        if near_unit_roots:
            # Without the determinant a false root near one may win, so the set with it counts too.
            usual = self._envelopes_of(order, False)
            lifted = (replace(usual[0], charged=False, stationary_noise=s) for s in (True, False))
            found = [*usual, *lifted]
        else:
            fitted, name = self._about(order)
            about = fitted.spec.order_position(name), inflation(fitted, name)
            # With rows held back, the one order's likelihood favours an MA root near -1 and an
            # order higher by one. Anchored regressors give both forms of a model the same value.
            problem, added = self._with_trend(fitted)
            added &= isinstance(fitted.spec.factors[about[0]], Zero)
            every = Envelope(problem.anchored(), self._noises, *about, optional_trend=added)
            found = [every, Envelope(fitted.judged_problem, [fitted.spec.noise], *about)]
        self._envelopes[order, near_unit_roots] = found
        return found

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_envelopes"}
