"""Fractional cointegration in two steps."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fracycle.cointegration.residual_tests import (
    Relation,
    ResidualTest,
    residual_rule,
    residual_variant,
)
from fracycle.cointegration.series_orders import SeriesOrder, equal_orders, weakly_identified
from fracycle.cointegration.two_step_results import (
    CointegrationResults,
    Findings,
    equal_orders_test,
    residual_test,
)
from fracycle.inference.order_tests import defined
from fracycle.inputs.by_label import param_vector
from fracycle.inputs.continuing import future_regressors, rows_to_predict
from fracycle.inputs.reading import from_arrays
from fracycle.inputs.step1_frame import distinct, has_labels
from fracycle.inputs.step5_sample import Sample, check_rank
from fracycle.models.base import SampleModel
from fracycle.numerics import checks
from fracycle.numerics.batches import one_blas_thread
from fracycle.numerics.checks import Array
from fracycle.process.noise import as_noise
from fracycle.report.hypothesis import HypothesisTest
from fracycle.scores.variants import Variant


class FracCointegration(SampleModel):
    """A regression among I(d) series whose residuals may have a smaller order.

    Parameters
    ----------
    endog : Series, array or list
        The series on the left.
    exog : DataFrame, Series or array
        The other series. A constant, a dummy or a linear trend among them is deterministic.
    d : float
        The series' common order, above zero.
    trend : {"n", "c", "ct", "ctt"}, optional
        The regression's polynomial trend. By default a constant, unless `exog` holds one.
    noise : AR, ARMA, SeasonalAR or Bloomfield, optional
        The short-memory noise of the series and of the residuals. By default white.
    time : str or False, optional
        A column that holds the dates, or False to take the rows as consecutive.
    missing : {"raise", "drop"}
        Whether holes and absent dates are refused, or closed up as for trading days.

    References
    ----------
    Caporale, G. M. and Gil-Alana, L. A. (2000). Fractional cointegration and tests of present
    value models. SFB 373 Discussion Paper 2000,15, Humboldt University of Berlin.

    Examples
    --------
    >>> import fracycle as fc
    >>> x = fc.simulate(150, 1.0, seed=1)
    >>> y = 2 * x + fc.simulate(150, 0.4, seed=2)
    >>> fc.FracCointegration(y, x).test(reps=999, seed=1).pvalue
    0.001
    """

    def __init__(
        self,
        endog: Any,
        exog: Any,
        *,
        d: float = 1,
        trend: str | None = None,
        noise: Any = None,
        time: Any = None,
        missing: str = "raise",
    ) -> None:
        self._setup(self._read(endog, exog, trend, time, missing), True, d=d, noise=noise)

    def _setup(self, sample: Sample, validate: bool, **options: Any) -> None:
        self.d, self.noise = checks.real("d", options["d"]), as_noise(options["noise"])
        values, names = sample.values, distinct(sample.values.names)
        flagged = np.array(values.deterministic, dtype=bool)
        self._fixed = flagged | np.array([_is_deterministic(row) for row in values.z], dtype=bool)
        if validate:
            if self.d <= 0:
                raise ValueError(
                    f"d is the series' common order and must be above zero, not {self.d:g}."
                )
            if sample.design.follows:
                raise ValueError(
                    "cycle() has no period to follow in this model. Give one, as in cycle(6)."
                )
            checks.enough(
                sample.nobs, len(names) + 2 * self.noise.max_lag + 12, "a cointegration analysis"
            )
            sample.check_variation()
            check_rank(values.z, names, values.y)
            if self._fixed.all():
                raise ValueError(
                    "Cointegration needs at least one other series among the regressors, "
                    "beside deterministic terms."
                )
        self._series_names = [
            values.endog_name,
            *(name for name, fixed in zip(names, self._fixed, strict=True) if not fixed),
        ]
        self.notes = list(sample.notes) + [
            f"The regressor {names[i]!r} is a constant, a dummy or a trend, and was taken as "
            "deterministic."
            for i in np.flatnonzero(self._fixed & ~flagged)
        ]
        self._attach(sample, names, names)

    def _options(self) -> dict[str, Any]:
        return {"d": self.d, "noise": self.noise}

    def test(
        self,
        method: str = "score",
        *,
        variant: str = "corrected",
        resid_trend: str = "c",
        reps: int = 9999,
        seed: Any = None,
        trim: float = 1,
        lags: int | None = None,
        m: int | None = None,
        n_jobs: int | None = None,
    ) -> HypothesisTest:
        """Test the null of no cointegration, on the least-squares residuals.

        The p-value and the critical values come from independent I(d) series with this sample's
        length, number of regressors, deterministic terms and fitted noise.

        Parameters
        ----------
        method : {"score", "adf", "gph"}
            Robinson's test, the augmented Dickey-Fuller test, or the log-periodogram t-ratio.
        variant, trim
            The score statistic, as in the other models' `test`.
        resid_trend : {"n", "c", "ct", "ctt"}
            The deterministic terms in the residuals' own regression.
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
        """
        chosen = residual_variant(variant, trim)
        rule = residual_rule(method, self.nobs, self.d, self.noise, resid_trend, chosen, lags, m)
        facts = self._facts() | {"Residual terms": repr(resid_trend)}
        if method != "score":
            facts["Lags" if method == "adf" else "Frequencies"] = str(rule.setting)
        relation = self._relation(None)
        stats, draws = self._simulate(
            rule, relation, self._residuals(relation, 0)[1], reps, seed, n_jobs
        )
        return residual_test(method, chosen, self.d, stats, draws, facts, self.notes)

    def test_equal_orders(self, trend: str = "ct") -> HypothesisTest:
        """Test that the series, each about its own `trend`, have the same order.

        The score statistic allows for the correlation between their innovations.
        """
        return equal_orders_test(equal_orders(self._orders(trend, Variant())), self._series_names)

    def reverse(self, series: str | None = None) -> FracCointegration:
        """Return the model with one of the other series, by default the first, on the left."""
        names, values = self._series_names, self._sample.values
        left = names[1] if series is None else checks.choice("series", series, names[1:])
        frame = pd.DataFrame(values.z.T, self._sample.index, self.exog_names)
        others = frame.assign(**{left: values.y}).rename(columns={left: values.endog_name})
        sample = from_arrays(frame[left], others, trend="n", missing=self._sample.design.missing)
        sample = replace(
            sample,
            values=replace(sample.values, deterministic=self._fixed.tolist()),
            notes=self._sample.notes,
            labelled=self._sample.labelled,
        )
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
        reps: int = 9999,
        seed: Any = 0,
        n_jobs: int | None = None,
    ) -> CointegrationResults:
        """Run both steps: the series' orders, and then the regression and its residuals.

        Parameters
        ----------
        method : {"ols", "nbls"}
            Least squares, or narrow-band least squares, which is less biased when the errors are
            correlated with the regressors.
        m : int, optional
            The frequencies of "nbls". By default the square root of T.
        variant, trim, resid_trend, reps, n_jobs
            As in `test`.
        order_trend : {"n", "c", "ct", "ctt"}
            The deterministic terms of each series in step 1.
        seed : int or Generator
            Fixed by default, so that the summary is the same each time.

        Returns
        -------
        CointegrationResults

        Warns
        -----
        SpecificationWarning
            If step 1 rejects equal orders, or the common order `d`, or an order is weakly
            identified.
        """
        chosen, band, count = residual_variant(variant, trim), None, len(self._series_names)
        if checks.choice("method", method, ("ols", "nbls")) == "nbls":
            band = (
                max(int(np.sqrt(self.nobs)), count) if m is None else checks.integer("m", m, count)
            )
            checks.enough(self.nobs, 2 * band, f"narrow-band least squares with m={band}")
        checks.warn_unused("unless method='nbls'", m=m is not None and band is None)
        rule = residual_rule("score", self.nobs, self.d, self.noise, resid_trend, chosen)
        relation = self._relation(band)

        with one_blas_thread():
            orders = self._orders(order_trend, chosen)
            regressions = [self._residuals(relation, left) for left in range(count)]
            errors = [
                SeriesOrder(pd.Series(resid, name="residuals"), resid_trend, self.noise, chosen)
                for _, resid in regressions
            ]
            params, resid = regressions[0]
            stats, draws = self._simulate(rule, relation, resid, reps, seed, n_jobs)
            directions = []
            for (_, own), order in zip(regressions, errors, strict=True):
                # With white noise every direction has the same null distribution.
                simulated = defined(rule.statistics(own)), draws
                if self.noise.size and own is not resid:
                    simulated = self._simulate(rule, relation, own, reps, seed, n_jobs)
                test = residual_test("score", chosen, self.d, *simulated, {}, [])
                directions.append([test.stat, test.pvalue, order.fitted.process.d[0]])
            findings = Findings(
                method=method,
                band=band,
                variant=variant,
                trim=float(trim),
                resid_trend=resid_trend,
                order_trend=order_trend,
                params=params,
                resid=resid,
                orders=[order.row(self.d) for order in orders],
                equal_stat=equal_orders(orders),
                resid_order=errors[0].row(self.d),
                stats=stats,
                draws=draws,
                directions=directions,
                weak=weakly_identified([*orders, errors[0]]),
            )
        results = CointegrationResults(self, findings)
        checks.warn_all(results._doubts)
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
    def _series(self) -> Array:
        values = self._sample.values
        return np.vstack([values.y, values.z[~self._fixed]])

    def _facts(self) -> dict[str, str]:
        return {
            "Regression": f"{self._series_names[0]} on {', '.join(self.exog_names)}",
            "Sample": self._sample.facts()["Sample"],
            "Common order": f"{self.d:g}",
            "Noise": str(self.noise),
        }

    def _relation(self, band: int | None) -> Relation:
        return Relation(self._sample.values.z[self._fixed], band)

    def _residuals(self, relation: Relation, left: int) -> tuple[Array, Array]:
        """Return the coefficients and the residuals with one of the series on the left."""
        slopes, rest = relation.fit(self._series[left], np.delete(self._series, left, axis=0))
        params = np.empty(self._fixed.size)
        params[~self._fixed], params[self._fixed] = slopes, rest.coefficients
        return params, rest.resid

    def _simulate(
        self,
        rule: ResidualTest,
        relation: Relation,
        resid: Array,
        reps: int,
        seed: Any,
        n_jobs: int | None,
    ) -> tuple[Array, Array]:
        reps, others = checks.integer("reps", reps, 19), len(self._series_names) - 1
        draws = rule.null_draws(relation, others, rule.fitted_noise(resid), reps, seed, n_jobs)
        return defined(rule.statistics(resid)), draws

    def _orders(self, trend: str, variant: Variant) -> list[SeriesOrder]:
        return [
            SeriesOrder(pd.Series(row, name=name), trend, self.noise, variant)
            for name, row in zip(self._series_names, self._series, strict=True)
        ]


def _is_deterministic(row: Array) -> bool:
    return np.unique(row).size <= 2 or bool(
        np.abs(np.diff(row, 2)).max() <= 1e-12 * np.abs(row).max()
    )
