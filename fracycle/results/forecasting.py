"""The forecasting methods of fitted results."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inputs.extension import dated_by, future_regressors, rows_to_predict
from fracycle.inputs.frame import has_labels
from fracycle.inputs.log_scale import OriginalScale
from fracycle.inputs.time.dates import is_dated, show
from fracycle.numerics import batches, checks
from fracycle.numerics.batches import working
from fracycle.numerics.checks import Array
from fracycle.results.fitted import Fitted
from fracycle.results.predictions import Prediction, predictions, uncertain_laws


class Forecasting:
    """Predictions and simulations from a fitted model."""

    _fitted: Fitted
    # The number and the log-likelihood of the observations before those given to `extend`.
    _earlier: tuple[int, float] = (0, 0.0)

    def get_prediction(
        self,
        start: Any = None,
        end: Any = None,
        dynamic: Any = False,
        exog: Any = None,
        *,
        estimation_error: bool = False,
        original_scale: bool = False,
    ) -> Prediction:
        """Predict from `start` to `end`: one step ahead in the sample, and forecasts after it.

        Parameters
        ----------
        start, end : label, optional
            The first and last periods, both included; by default those of the sample. On annual
            data an integer is a year. Among other dates it is a position, unless it is written as
            the data's dates were, as in 199501. A frame of regressors in place of `start` asks for
            its rows, which are the next periods if they have no dates.
        dynamic : bool or label
            The period from which observations are no longer used; True means `start`. An integer
            is read as in `start`, and not as an offset from it.
        exog : DataFrame, Series, dict or array, optional
            The regressors after the sample, matched by index, or row by row if they have none.
        estimation_error, original_scale
            As in `get_forecast`.

        Returns
        -------
        Prediction
        """
        sample, nobs = self._fitted.spec.sample, self._fitted.spec.sample.nobs
        if has_labels(start) or np.ndim(start):
            if end is not None or exog is not None:
                raise TypeError(
                    "With a frame as the first argument, its rows are what is predicted. Drop end "
                    "and exog, or pass a label as start."
                )
            self._fitted.spec.require_data()
            first, stop, exog = rows_to_predict(sample, start)
        else:
            first = self._earlier[0] if start is None else self._position(start, "start")
            stop = max(nobs, first + 1) if end is None else self._position(end, "end") + 1
        if stop <= first:
            raise ValueError(f"end={end!r} comes before start={start!r}.")
        if dynamic is None or isinstance(dynamic, bool | np.bool_):
            origin = first if dynamic else nobs
        else:
            origin = self._position(dynamic, "dynamic")
            if isinstance(dynamic, int | np.integer) and origin < first:
                checks.warn(
                    f"dynamic={dynamic} is read as start is, and so means "
                    f"{show(sample.labels(origin, 1)[0])}, which is before start. In statsmodels "
                    "an integer is an offset from start: for that, give the period's own label.",
                    UserWarning,
                )
        return self._predict(first, stop, min(origin, nobs), exog, estimation_error, original_scale)

    def predict(
        self,
        start: Any = None,
        end: Any = None,
        dynamic: Any = False,
        exog: Any = None,
        *,
        original_scale: bool = False,
    ) -> Any:
        """Return the predicted values of `get_prediction`."""
        return self.get_prediction(
            start, end, dynamic, exog, original_scale=original_scale
        ).predicted_mean

    def get_forecast(
        self,
        steps: Any = 1,
        exog: Any = None,
        *,
        estimation_error: bool = False,
        original_scale: bool = False,
    ) -> Prediction:
        """Forecast the response, which is a formula's left side, with intervals.

        Parameters
        ----------
        steps : int or date
            The number of periods, or the last date to forecast.
        exog : DataFrame, Series, dict or array, optional
            The regressors for those periods. Time terms continue by themselves.
        estimation_error : bool
            Whether the intervals count the errors of all the estimates. The point forecasts of
            the response stay as they are.
        original_scale : bool
            Whether to forecast y when the response is a logarithm, a power or a Box-Cox
            transformation of it, such as ``np.log(y + 1)`` or ``np.sqrt(y)``.

        Returns
        -------
        Prediction
        """
        sample = self._fitted.spec.sample
        if has_labels(steps) or np.ndim(steps):
            raise TypeError(
                "steps is a number of periods or a date. Pass the regressors second, as in "
                "forecast(len(future), future), or use predict(future)."
            )
        stop = sample.nobs + sample.horizon(steps)
        return self._predict(sample.nobs, stop, sample.nobs, exog, estimation_error, original_scale)

    def forecast(self, steps: Any = 1, exog: Any = None, *, original_scale: bool = False) -> Any:
        """Return the point forecasts of `get_forecast`."""
        return self.get_forecast(steps, exog, original_scale=original_scale).predicted_mean

    def plot_forecast(
        self,
        steps: Any = 12,
        exog: Any = None,
        ax: Any = None,
        *,
        estimation_error: bool = False,
        original_scale: bool = False,
        **options: Any,
    ) -> Any:
        """Draw a fan chart, with the options of `Prediction.plot`. Returns the figure."""
        chosen = {"estimation_error": estimation_error, "original_scale": original_scale}
        return self.get_forecast(steps, exog, **chosen).plot(ax, **options)

    def simulate(
        self,
        nsimulations: int | None = None,
        *,
        anchor: str = "start",
        repetitions: int | None = None,
        exog: Any = None,
        seed: Any = None,
    ) -> Any:
        """Draw paths of the series from the fitted model, with the shocks that it assumes.

        Parameters
        ----------
        nsimulations : int, optional
            The length of each path; by default that of the sample.
        anchor : {"start", "end"}
            Whether paths are new histories from the sample's start, or continue the sample.
        repetitions : int, optional
            The number of paths, one a column. By default there is a single series.
        exog : DataFrame, Series, dict or array, optional
            The regressors for any periods after the sample.
        seed : int or Generator, optional
            Makes the draws repeatable.

        Returns
        -------
        Series, DataFrame or ndarray
        """
        fitted = self._fitted
        sample = dated_by(fitted.spec.sample, exog)
        start = sample.nobs if checks.choice("anchor", anchor, ("start", "end")) == "end" else 0
        length = (
            sample.nobs if nsimulations is None else checks.integer("nsimulations", nsimulations)
        )
        count = 1 if repetitions is None else checks.integer("repetitions", repetitions)
        batches.check_size(count * length, f"{count:,} paths of {length:,}", "Lower repetitions")
        fitted.spec.check_feedback(length)
        mean = fitted.means(self._future(start + length, exog))[start : start + length]
        rng = np.random.default_rng(batches.root_seed(seed))
        draw: Any = partial(rng.normal, 0, np.sqrt(fitted.sigma2))
        # The likelihood is conditional on the rows held back, so a new history begins with them.
        origin = max(start, min(fitted.problem.hold_back, length - 1))
        shocks = fitted.shocks(rng, origin, (count, start + length - origin))
        paths = fitted.smoother.paths(origin, shocks, draw)
        kept = (fitted.regression() + fitted.deviations)[start:origin]
        paths = np.hstack([np.tile(kept, (count, 1)), mean[origin - start :] + paths])
        if repetitions is None:
            return sample.wrap(paths[0], sample.values.endog_name, start)
        return pd.DataFrame(paths.T, sample.labels(start, length)) if sample.labelled else paths.T

    @property
    def interpolated(self) -> pd.DataFrame:
        """The expected `value` of each missing period given all the data, and its `std_err`.

        The parameters are taken as known. A period that lacks a regressor has no row.
        """
        fitted = self._fitted
        sample, (errors, variances) = fitted.spec.sample, fitted.smoother.hole_estimates
        holes = np.array(sample.holes, dtype=int)
        columns = {
            "value": fitted.spec.outline.y[holes] - errors,
            "std_err": np.sqrt(fitted.sigma2 * variances),
        }
        return pd.DataFrame(columns, sample.index[holes])[
            ~np.isin(holes, sample.blind) & (holes >= self._earlier[0])
        ]

    def _position(self, key: Any, name: str) -> int:
        sample = self._fitted.spec.sample
        found = sample.position(key, name, last=name == "end")
        by_position = is_dated(sample.index) or not sample.labelled
        counted = isinstance(key, int | np.integer) and found == key
        return found + (self._earlier[0] if counted and by_position else 0)

    def _future(self, stop: int, exog: Any) -> Array:
        """Return the regressors from the sample's end up to `stop`."""
        self._fitted.spec.require_data()
        sample = self._fitted.spec.sample
        if stop <= sample.nobs:
            checks.warn_unused("within the sample", exog=exog is not None)
            return sample.values.z[:, :0]
        batches.check_size(
            4 * stop, f"A forecast of {stop - sample.nobs:,} periods", "Ask for fewer"
        )
        return future_regressors(dated_by(sample, exog), stop - sample.nobs, exog)

    def _predict(
        self, first: int, stop: int, origin: int, exog: Any, uncertain: bool, original: bool
    ) -> Prediction:
        fitted, sample = self._fitted, self._fitted.spec.sample
        scale = OriginalScale.of(sample) if original else None
        if origin < sample.nobs:
            fitted.spec.check_feedback(stop - origin)
        future, laws = self._future(stop, exog), []
        mean, variance = predictions(fitted, future, origin, stop)
        if uncertain:
            what = f"The law of {stop - first:,} predictions"
            batches.check_size(3000 * (stop - first), what, "Ask for fewer")
            with working("parameter draws"):
                laws = uncertain_laws(fitted, future, first, origin, stop)
        return Prediction(
            dated_by(sample, exog), first, mean[first:], variance[first:], laws, scale
        )
