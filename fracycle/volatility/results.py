"""The results of a factor model with a conditional variance."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fracycle.estimation.estimators import Estimate
from fracycle.inference.order_tests import order_sets
from fracycle.inference.resampling import Inference
from fracycle.inputs.extension import dated_by
from fracycle.inputs.log_scale import OriginalScale
from fracycle.inputs.time.dates import show
from fracycle.numerics import checks
from fracycle.numerics.notes import METHOD, OTHER_SAMPLE, Note, together
from fracycle.report.cells import interval, number, percent, probability
from fracycle.report.figures import series
from fracycle.report.hypothesis import HypothesisTest
from fracycle.report.tables import ResultTable, Summary, Table
from fracycle.results.columns import Column
from fracycle.results.factor_results import FactorResults
from fracycle.results.fit_summary import judged
from fracycle.results.fitted import Settings
from fracycle.results.predictions import Prediction, predictions
from fracycle.results.residual_checks import advised_checks, checks_table
from fracycle.scores.variants import Variant
from fracycle.volatility import doubts as checked
from fracycle.volatility.fitted import JointFitted
from fracycle.volatility.forecasts import VolatilityPrediction

_RATIO = Variant("lr")


class VolatilityResults(FactorResults):
    """The joint estimates of a long-memory mean and of its innovations' variance and distribution.

    Forecasts, simulations, `append` and `apply` are called as on any other fit.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series
        For the mean's parameters without `sigma2`, then the variance's and the distribution's under
        arch's names. FIGARCH's order is `d_variance`. The standard errors are Bollerslev and
        Wooldridge's. A period or a fixed parameter has none, nor has any but an order on a bound.
    llf, aic, aicc, bic, hqic, nobs, nobs_effective, converged, on_bound, notes
        As in the mean's own fit, under the joint likelihood.

    Examples
    --------
    >>> import fracycle as fc
    >>> from arch.data import sp500
    >>> returns = 100 * sp500.load()["Close"].pct_change().to_numpy()[-500:]
    >>> results = fc.VolatilityModel(fc.FractionalModel(returns)).fit()
    >>> results.confidence_set().covers(0.5), results.std_resid.shape
    (False, (500,))
    """

    _fitted: JointFitted
    _saved_as = "volatility"

    def __init__(
        self,
        model: Any,
        fitted: JointFitted,
        doubts: Sequence[Note],
        earlier: tuple[int, float] = (0, 0.0),
    ) -> None:
        kinds = {doubt.kind for doubt in doubts}
        if OTHER_SAMPLE in kinds and fitted.spec.has_data:
            doubts = [*(n for n in checked.shock_doubts(fitted) if n.kind not in kinds), *doubts]
        super().__init__(model, fitted, doubts, earlier)
        orders = np.isin(fitted.names, fitted.spec.order_names)
        self._no_error |= fitted.estimate.on_bound & ~orders
        self.method, self.df_resid = "joint", self.df_resid - 1
        if self._free_periods:
            text = "An estimated period has no standard error, and the sets of the orders hold it."
            advice = "For a set of periods use model.mean.fit().period_confidence_set()."
            self.notes.append(Note(METHOD, text, advice))

    @property
    def conditional_volatility(self) -> Any:
        """Each innovation's standard deviation given the past, NaN in rows held back."""
        return self._labelled(np.sqrt(self._fitted.one_step[1]), "conditional_volatility")

    @property
    def std_resid(self) -> Any:
        """The innovations over their conditional standard deviations."""
        resid, variances = self._fitted.one_step
        return self._labelled(resid / np.sqrt(variances), "std_resid")

    def confidence_set(
        self,
        alpha: float = 0.05,
        order: str | None = None,
        *,
        bounds: tuple[float, float] | None = None,
        variant: str = "lr",
        near_unit_roots: bool = False,
    ) -> Any:
        """Return the values of each order of the mean that the likelihood ratio does not reject.

        Everything else but a period is estimated again under each null. The ratio is scaled as the
        sandwich scales the order's variance, so the distribution may be wrong.

        Parameters
        ----------
        alpha : float
            The significance level.
        order : str, optional
            Which order. By default each in turn.
        bounds : pair of float, optional
            The range to search; by default from -1 to 3.
        variant : {"lr"}
            The likelihood ratio is the only statistic here.
        near_unit_roots : bool
            Whether a root of the noise may lie near the unit circle at no cost. Such a root mimics
            a unit of memory, so the set may gain a piece one unit away.

        Returns
        -------
        ConfidenceSet or dict
            A list of ``(low, high)`` pieces for one order, or a dict of them for several.
        """
        checks.choice("variant", variant, ("lr",))
        if bounds is not None or near_unit_roots:
            tests = self._fitted.order_tests(_RATIO, Inference())
            bounds = self._bounds if bounds is None else bounds
            return order_sets(tests, alpha, order, bounds, near_unit_roots)
        sets = copy.deepcopy(self._order_sets(self._inverted, checks.level(alpha), order))
        return next(iter(sets.values())) if len(sets) == 1 else sets

    def order_tests(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each free order's estimate, likelihood-ratio p-values against 0 and 1, and set."""
        rows = {
            name: [
                self.params[name],
                test.pvalue(0),
                test.pvalue(1),
                self.confidence_set(alpha, name),
            ]
            for name, test in self._fitted.order_tests(_RATIO, Inference()).items()
        }
        columns = ["estimate", "pvalue_0", "pvalue_1", "lr_set"]
        return pd.DataFrame(list(rows.values()), list(rows), columns)

    def test_remaining_arch(self, lags: int | None = None) -> HypothesisTest:
        """Test that the standardised innovations' sizes are uncorrelated, by default to lag 10."""
        if lags is not None:
            lags = checks.integer("lags", lags)
            checks.enough(self._fitted.standardised.size, lags + 1, f"a test of {lags} lags")
        return checked.clustering_test(self._fitted, lags)

    def test_distribution(self) -> HypothesisTest:
        """Test the fitted distribution, by the skewness and the kurtosis of the normal scores."""
        return checked.distribution_test(self._fitted)

    def diagnostics(self) -> ResultTable:
        """Return the checks of the standardised innovations, with advice on any failing at 5%."""
        return advised_checks(self._checks())

    def plot(self, ax: Any = None) -> Any:
        """Draw the innovations and their conditional standard deviation. Returns the figure."""
        index = self._observed().index
        resid, variances = (pd.Series(own, index) for own in self._fitted.one_step)
        return series.volatility(resid, np.sqrt(variances), self._series[0], ax)

    def plot_diagnostics(self, lags: int | None = None, ax: Any = None) -> Any:
        """Draw the standardised innovations, their fitted quantiles, correlogram and periodogram.

        `ax` is four Axes, or one to divide. Returns the figure.
        """
        fitted = self._fitted
        resid = pd.Series(fitted.standardised, self._observed().index[fitted.problem.hold_back :])
        return series.diagnostics(resid, lags, ax, partial(fitted.law.quantile, fitted.scaled[0]))

    def summary(self, alpha: float = 0.05, *, sets: bool = True) -> Summary:
        """Return the estimates, each order's set and tests, what they imply, and the checks.

        With ``sets=False`` the sets and their tests are skipped, which is much quicker, and the
        verdicts follow the Wald intervals.
        """
        fitted, doubts, alpha = self._fitted, list(self._doubts), checks.level(alpha)
        spec, remarks = fitted.spec, self.notes[len(doubts) :]
        facts = spec.facts(fitted.process.factors) | fitted.law.facts() | self._seasons_fact()
        facts |= {"Method": "Joint likelihood, robust standard errors", "Fit": self._criteria()}
        rows = self._rows(self.conf_int(alpha))
        for name in set(self.on_bound) - set(spec.order_names):
            # A bound of zero is met only to within rounding.
            value = number(round(self.params[name], 12))
            rows[name] = [value, "(on a bound)"] + [""] * (len(rows[name]) - 2)
        tables, found = [self._table(rows, alpha)], {}
        if sets and spec.has_data and len(tests := self.order_tests(alpha)):
            facts["Tests"] = "likelihood ratio, scaled by the sandwich"
            facts["Tests"] += ", allowing for the period's search" if fitted.searched_orders else ""
            found = tests["lr_set"].to_dict()
            tables.append(_order_table(tests, alpha))
            remarks += [note for name, own in found.items() for note in own.remarks(name)]
        last = [checks_table([test for test, _ in self._checks()])] if spec.has_data else []
        verdicts, doubts = judged(self, found, alpha, doubts)
        tables = [Table.facts(facts), *tables, Table.facts(verdicts), *last]
        notes = [*doubts, *together(remarks)]
        return Summary(
            f"{spec.kind} with a conditional variance", tables, notes, (), self._parameters
        )

    def _checks(self) -> list[tuple[HypothesisTest, str]]:
        return [
            (self.test_serial_correlation("robust"), "Try a richer noise model."),
            (self.test_remaining_arch(), checked.VARIANCE_ADVICE),
            (self.test_distribution(), checked.tails_advice(self._fitted)),
        ]

    @property
    def _inverted(self) -> Variant:
        return _RATIO

    @property
    def _fit_options(self) -> dict[str, Any]:
        return {
            name: getattr(self._fitted.settings, name) for name in ("fixed", "bounds", "maxiter")
        }

    def _column(self) -> Column:
        return replace(super()._column(), facts=self._fitted.law.facts())

    def _predict(
        self, first: int, stop: int, origin: int, exog: Any, uncertain: bool, original: bool
    ) -> Prediction:
        fitted, sample = self._fitted, self._observed()
        if uncertain:
            raise ValueError(
                "estimation_error=True is not available with a conditional variance. Leave it out, "
                "or use model.mean.fit(), whose intervals count it under a constant variance."
            )
        if origin <= (held := fitted.problem.hold_back):
            raise ValueError(
                "A forecast of the variance needs an innovation before it. Let dynamic be "
                f"{show(sample.labels(held + 1, 1)[0])} or later."
            )
        scale = OriginalScale.of(sample) if original else None
        if origin < sample.nobs:
            fitted.spec.check_feedback(stop - origin)
        mean = predictions(fitted, self._future(stop, exog), origin, stop)[0][first:]
        return VolatilityPrediction(dated_by(sample, exog), first, mean, scale, fitted, origin)

    def _state(self, remove_data: bool) -> dict[str, Any]:
        fitted = self._fitted
        return {
            "settings": asdict(fitted.settings),
            "estimate": asdict(fitted.estimate),
            "level": fitted.level,
            "others": fitted.others,
            "allowances": fitted.allowances,
            "doubts": self._doubts,
            "earlier": self._earlier,
        }

    @classmethod
    def _restore(cls, model: Any, state: dict[str, Any]) -> VolatilityResults:
        plain = model._spec, Settings(**state["settings"]), Estimate(**state["estimate"])
        fitted = JointFitted(*plain, model._law, state["level"], state["others"])
        vars(fitted)["allowances"] = state["allowances"]
        return cls(model, fitted, state["doubts"], tuple(state["earlier"]))


def _order_table(tests: pd.DataFrame, alpha: float) -> Table:
    rows = [
        [name, interval(own), probability(at_0), probability(at_1)]
        for name, _, at_0, at_1, own in tests.itertuples()
    ]
    return Table(
        rows, ["Order", f"{percent(1 - alpha)} likelihood-ratio set", "p (d = 0)", "p (d = 1)"]
    )
