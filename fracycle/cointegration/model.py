"""The model of one fractionally cointegrating regression."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fracycle.cointegration.residual_doubts import variance_doubt
from fracycle.cointegration.triangular.results import TriangularResults, fit_system
from fracycle.cointegration.two_step.first_step import FirstStep
from fracycle.cointegration.two_step.residual_tests import (
    METHODS,
    ResidualScore,
    ResidualTest,
    residual_rule,
)
from fracycle.cointegration.two_step.results import (
    CointegrationResults,
    equal_orders_test,
    fit_steps,
    residual_test,
    variance_doubts,
)
from fracycle.cointegration.two_step.second_step import SecondStep
from fracycle.cointegration.two_step.series_orders import weak_doubts, weakly_identified
from fracycle.inputs.by_label import param_vector
from fracycle.inputs.extension import future_regressors, rows_to_predict
from fracycle.inputs.frame import distinct, has_labels
from fracycle.inputs.reading import from_arrays
from fracycle.inputs.sample import Sample, check_rank
from fracycle.inputs.terms import TRENDS
from fracycle.models.base import SampleModel
from fracycle.numerics import checks
from fracycle.numerics.batches import UpTo, working
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note
from fracycle.process.noise import as_noise
from fracycle.process.parameters import Parameter
from fracycle.report.cells import Verbatim
from fracycle.report.hypothesis import HypothesisTest
from fracycle.report.verdicts import TREND_WORDS
from fracycle.results.dummies import term_facts
from fracycle.results.specification import coefficient_of
from fracycle.scores.variants import Variant

_REPS = UpTo(9999)


class FracCointegration(SampleModel):
    """A regression among I(d) series whose residuals may have a smaller order.

    Parameters
    ----------
    endog : Series, array or list
        The series on the left.
    exog : DataFrame, Series or array
        The other series. A constant, a dummy or a linear trend among them is deterministic.
    d : float or None
        The series' common order, above zero. With None each series' order is estimated.
    trend : {"n", "c", "ct", "ctt"}, optional
        The regression's polynomial trend. By default a constant, unless `exog` holds one.
    noise : AR, ARMA, SeasonalAR or Bloomfield, optional
        The short-memory noise of the series and of the residuals. By default white.
    time : str or False, optional
        A column that holds the dates, or False to take the rows as consecutive.
    missing : {"raise", "drop"}
        Whether missing values and dates are refused, or closed up as for trading days.

    References
    ----------
    Caporale, G. M. and Gil-Alana, L. A. (2000). Fractional cointegration and tests of present
    value models. SFB 373 Discussion Paper 2000,15, Humboldt University of Berlin.

    Robinson, P. M. and Hualde, J. (2003). Cointegration in fractional systems with unknown
    integration orders. Econometrica 71, 1727-1766.

    Examples
    --------
    >>> import fracycle as fc
    >>> x = fc.simulate(150, 1.0, seed=1)
    >>> y = 2 * x + fc.simulate(150, 0.4, seed=2)
    >>> fc.FracCointegration(y, x).test(reps=999, seed=1).pvalue
    0.001
    >>> fc.FracCointegration(y, x, d=None).test(reps=199, seed=1).pvalue
    0.005
    """

    def __init__(
        self,
        endog: Any,
        exog: Any,
        *,
        d: float | None = 1,
        trend: str | None = None,
        noise: Any = None,
        time: Any = None,
        missing: str = "raise",
    ) -> None:
        self._setup(self._read(endog, exog, trend, time, missing), True, d=d, noise=noise)

    def _setup(self, sample: Sample, validate: bool, **options: Any) -> None:
        self.d = None if options["d"] is None else checks.real("d", options["d"])
        self.noise = as_noise(options["noise"])
        values, names = sample.values, distinct(sample.values.names)
        flagged = np.array(values.deterministic, dtype=bool)
        found = options.get("deterministic") or [_is_deterministic(row) for row in values.z]
        self._fixed = flagged | np.array(found, dtype=bool)
        if validate:
            if self.d is not None and self.d <= 0:
                raise ValueError(
                    f"d is the series' common order and must be above zero, not {self.d:g}."
                )
            if sample.design.follows:
                raise ValueError(
                    "cycle() has no period to follow in this model. Give one, as in cycle(6)."
                )
            needed = len(names) + 2 * self.noise.max_lag + 12
            checks.enough(sample.nobs, needed, "a cointegration analysis")
            sample.check_variation()
            check_rank(values.z, names, values.y)
            if self._fixed.all():
                raise ValueError(
                    "Cointegration needs at least one other series among the regressors, "
                    "beside deterministic terms."
                )
        stochastic = [names[i] for i in np.flatnonzero(~self._fixed)]
        self._series_names, self.notes = [values.endog_name, *stochastic], list(sample.notes)
        for i in np.flatnonzero(self._fixed & ~flagged):
            text = (
                f"The regressor {names[i]!r} is a constant, a dummy or a trend, and was taken as "
                "deterministic."
            )
            self.notes.append(Note("deterministic_regressor", text))
        self._attach(sample, names, names)

    def _options(self) -> dict[str, Any]:
        return {"d": self.d, "noise": self.noise}

    def _state(self, remove_data: bool = False) -> dict[str, Any]:
        # Without the data, nothing else would tell the series from the deterministic terms.
        state = super()._state(remove_data)
        state["options"]["deterministic"] = self._fixed.tolist()
        return state

    def test(
        self,
        method: str = "score",
        *,
        variant: str = "corrected",
        resid_trend: str = "c",
        order_trend: str = "ct",
        reps: int = _REPS,
        seed: Any = None,
        trim: float = 1,
        lags: int | None = None,
        m: int | None = None,
        n_jobs: int | None = None,
    ) -> HypothesisTest:
        """Test the null of no cointegration, on the least-squares residuals.

        The p-value and the critical values come from independent I(d) series with this sample's
        length, number of regressors, deterministic terms and fitted noise.

        With ``d=None`` the statistic is the residuals' estimated order less that of the series on
        the left, and a wild bootstrap gives each series its own order, noise and drift. Each draw
        is then fitted in full, so by default the draws stop once the p-value is settled.

        Parameters
        ----------
        method : {"score", "adf", "gph"}
            Robinson's test, the augmented Dickey-Fuller test, or the log-periodogram t-ratio.
            With ``d=None`` leave it out.
        variant, trim
            The statistic, as in the other models' `test`. "robust" holds under a changing
            variance, and is shown beside any other once step 1 finds one.
        resid_trend : {"n", "c", "ct", "ctt"}
            The deterministic terms in the residuals' own regression.
        order_trend : {"n", "c", "ct", "ctt"}
            The trend of each series when its own order is estimated. The regression's dummies and
            other terms are added to it.
        reps : int
            The number of draws.
        seed : int or Generator, optional
            Makes them repeatable.
        lags : int, optional
            The lagged differences of "adf". By default 4 (T / 100)^(1/4), rounded.
        m : int, optional
            The frequencies of "gph". By default T^0.55, rounded down.
        n_jobs : int, optional
            Workers for the draws, as in joblib.

        Returns
        -------
        HypothesisTest

        Warns
        -----
        SpecificationWarning
            If the series reject the given `d` or the noise model, or have seasons, a drift or a
            changing variance that the null distribution lacks.
        """
        chosen, reps = Variant(variant, trim), checks.integer("reps", reps, 19)
        first, facts = self._first_step(order_trend, chosen), self._facts()
        second = SecondStep(first, 1, None, resid_trend)
        facts["Residual terms"] = TREND_WORDS[resid_trend]
        rule = self._rule(method, resid_trend, first, lags, m)
        if rule is None:
            unused = chosen.given | {"lags": lags is not None, "m": m is not None}
            checks.warn_unused("with d=None", **unused)
        else:
            facts |= rule.facts
        with working("cointegration"):
            (outcome,) = second.outcomes(rule, reps, seed, n_jobs)
            doubts = list(first.objections(self.d, drifts=rule is None).values())
            if rule is None:
                compared = [first.orders[0], second.errors[0]]
                doubts += weak_doubts(weakly_identified(compared))
                orders = (f"{o.series.name} {o.fitted.process.d[0]:.3f}" for o in compared)
                facts["Estimated orders"] = ", ".join(orders)
            elif first.uneven:
                doubts += variance_doubts(chosen, *outcome)
        notes = [*checks.warn_all(doubts), *self.notes]
        return residual_test(METHODS[method], chosen, self.d, *outcome, facts, notes)

    def test_equal_orders(self, trend: str = "ct", *, variant: str = "lr") -> HypothesisTest:
        """Test that the series, each about its own `trend`, have the same order.

        The likelihood ratio gives each series its own noise, and allows for the correlation
        between their innovations. It is conservative if they show signs of cointegration.
        ``variant="robust"`` scales it for a changing variance.
        """
        first = self._first_step(checks.choice("trend", trend, TRENDS), Variant())
        with working("cointegration"):
            if checks.choice("variant", variant, ("lr", "robust")) == "robust":
                return equal_orders_test(first.robust_equal_stat, self._series_names)
            doubt = variance_doubt("the likelihood ratio assumes", "Use variant='robust'.")
            doubts = checks.warn_all([doubt] if first.uneven else [])
            return equal_orders_test(first.equal_stat, self._series_names, doubts)

    def reverse(self, series: str | None = None) -> FracCointegration:
        """Return the model with one of the other series, by default the first, on the left."""
        names, values = self._series_names, self._sample.values
        left = names[1] if series is None else checks.choice("series", str(series), names[1:])
        frame = pd.DataFrame(values.z.T, self._sample.index, self.exog_names)
        others = frame.assign(**{left: values.y}).rename(columns={left: values.endog_name})
        sample = from_arrays(frame[left], others, trend="n", missing=self._sample.design.missing)
        flagged = replace(sample.values, deterministic=self._fixed.tolist())
        notes, labelled = self._sample.notes, self._sample.labelled
        sample = replace(sample, values=flagged, notes=notes, labelled=labelled)
        return self._with_sample(sample, True)

    def fit(
        self,
        method: str = "ols",
        *,
        m: int | None = None,
        variant: str = "corrected",
        trim: float = 1,
        resid_trend: str = "c",
        order_trend: str = "ct",
        reps: int = _REPS,
        seed: Any = 0,
        n_jobs: int | None = None,
    ) -> CointegrationResults | TriangularResults:
        """Run both steps: the series' orders, and then the regression and its residuals.

        Parameters
        ----------
        method : {"ols", "nbls", "ml"}
            Least squares; narrow-band least squares, which is less biased when the errors are
            correlated with the regressors; or maximum likelihood, which alone has standard errors
            and tests of the coefficients. "ml" assumes cointegration, and draws nothing.
        m : int, optional
            The frequencies of "nbls". By default the square root of T.
        variant, trim, resid_trend, order_trend, reps, n_jobs
            As in `test`.
        seed : int or Generator
            Fixed by default, so that the summary is the same each time.

        Returns
        -------
        CointegrationResults or TriangularResults
            The second is for "ml".

        Warns
        -----
        SpecificationWarning
            As `test` does, and if step 1 rejects equal orders or an order is weakly identified.
            With "ml", if there is little sign of cointegration.
        """
        chosen, band, count = Variant(variant, trim), None, len(self._series_names)
        if checks.choice("method", method, ("ols", "nbls", "ml")) == "nbls":
            default = max(int(np.sqrt(self.nobs)), count)
            band = default if m is None else checks.integer("m", m, count)
            checks.enough(self.nobs, 2 * band, f"narrow-band least squares with m={band}")
        checks.warn_unused("unless method='nbls'", m=m is not None and band is None)
        first = self._first_step(order_trend, chosen)
        with working("cointegration"):
            if method == "ml":
                needed = self._fixed.size + count * (1 + self.noise.max_lag) + 10
                checks.enough(self.nobs, needed, f"method='ml' with {count} series")
                unused = chosen.given | {"resid_trend": resid_trend != "c", "reps": reps != _REPS}
                unused |= {"seed": seed != 0, "n_jobs": n_jobs is not None}
                checks.warn_unused("with method='ml'", **unused)
                results: CointegrationResults | TriangularResults = fit_system(self, first)
            else:
                rule = self._rule("score", resid_trend, first)
                second = SecondStep(first, count, band, resid_trend)
                reps = checks.integer("reps", reps, 19)
                results = fit_steps(self, second, rule, reps, seed, n_jobs)
        checks.warn_all(list(results._doubts))
        return results

    def predict(self, params: Any, exog: Any = None) -> Any:
        """Return the regression's values at coefficients `params`, as a linear model does.

        Parameters
        ----------
        params : Series, dict or array
            One coefficient for each of `exog_names`, matched by any labels.
        exog : DataFrame, Series, dict or array, optional
            The other series in later periods, or an array with a column for each coefficient. By
            default the values are those of the sample.

        Returns
        -------
        Series or ndarray

        Examples
        --------
        >>> import fracycle as fc
        >>> x = fc.simulate(50, 1.0, seed=1)
        >>> model = fc.FracCointegration(x + fc.simulate(50, 0.4, seed=2), x)
        >>> model.predict({"x1": 2, "const": 1}, [10, 20]).tolist()
        [21.0, 41.0]
        """
        sample, beta = self._sample, param_vector(params, self.exog_names)
        if not has_labels(exog) and np.ndim(exog) == 2 and np.shape(exog)[1] == beta.size:
            rows = checks.vector("exog", np.ravel(exog))
            return rows.reshape(-1, beta.size) @ beta
        first, stop, exog = (0, self.nobs, None) if exog is None else rows_to_predict(sample, exog)
        z = sample.values.z
        if stop > self.nobs:
            z = np.hstack([z, future_regressors(sample, stop - self.nobs, exog)])
        return sample.wrap(beta @ z[:, first:stop], "predicted_mean", first)

    @property
    def _parameters(self) -> list[Parameter]:
        """The record of each coefficient."""
        pairs = zip(self._sample.regressors, self.exog_names, strict=True)
        return [replace(coefficient_of(regressor), name=name) for regressor, name in pairs]

    def _facts(self) -> dict[str, str]:
        left, terms = self.endog_names, term_facts(self._parameters, "Regression")
        text = f"{left} on {terms['Regression']}"
        terms["Regression"] = Verbatim.listing(text, [left, *self.exog_names])
        terms["Regression"].parameters = self._parameters
        return {
            **terms,
            "Sample": self._sample.facts()["Sample"],
            "Common order": "none assumed" if self.d is None else f"{self.d:g}",
            "Noise": str(self.noise),
        }

    def _first_step(self, trend: str, variant: Variant) -> FirstStep:
        values, trend = self._sample.values, checks.choice("order_trend", trend, TRENDS)
        series, terms = np.vstack([values.y, values.z[~self._fixed]]), values.z[self._fixed]
        options = self.noise, variant, self._sample.season
        return FirstStep(self._series_names, series, trend, terms, *options).validated()

    def _rule(
        self,
        method: str,
        resid_trend: str,
        first: FirstStep,
        lags: int | None = None,
        m: int | None = None,
    ) -> ResidualTest | None:
        """Return the test of the residuals against the given order, if there is one."""
        checks.choice("resid_trend", resid_trend, TRENDS)
        if self.d is not None:
            options = self.nobs, self.d, self.noise, resid_trend, first.variant
            return residual_rule(method, *options, lags, m, first.uneven)
        if METHODS[checks.choice("method", method, METHODS)] is not ResidualScore:
            raise ValueError(
                f"method={method!r} tests the residuals against a given order, and the model has "
                "d=None. Leave method out, or give the model a d."
            )
        return None


def _is_deterministic(row: Array) -> bool:
    return np.unique(row).size <= 2 or bool(
        np.abs(np.diff(row, 2)).max() <= 1e-12 * np.abs(row).max()
    )
