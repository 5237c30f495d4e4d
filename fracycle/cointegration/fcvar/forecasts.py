"""Forecasts and simulated paths of a fitted FCVAR."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fracycle.cointegration.fcvar.data import labelled, one_series, series_names
from fracycle.cointegration.fcvar.fitted import FittedSystem
from fracycle.cointegration.fcvar.paths import VectorProcess
from fracycle.inputs.sample import Sample
from fracycle.inputs.time import timeline
from fracycle.numerics import batches, checks
from fracycle.numerics.checks import Array
from fracycle.report.cells import verbatim
from fracycle.report.figures.canvas import drop_legend, panels
from fracycle.report.tables import Reportable, Summary, Table
from fracycle.results.predictions import Prediction


class SystemForecast(Reportable):
    """Forecasts of several series, with Gaussian intervals. ``forecast["name"]`` gives one.

    Attributes
    ----------
    predicted_mean, se_mean, var_pred_mean : DataFrame or ndarray
        The forecasts, and the standard deviation and variance of their errors, a series a column.

    Examples
    --------
    >>> import fracycle as fc
    >>> data = dict(zip("ab", fc.simulate(200, 0.8, size=2, seed=1)))
    >>> list(fc.FCVAR(data).fit().get_forecast(3).conf_int())
    ['lower a', 'lower b', 'upper a', 'upper b']
    """

    def __init__(self, sample: Sample, mean: Array, variance: Array, estimated: bool) -> None:
        self._sample, self._estimated = sample, estimated
        self._each = {
            name: Prediction(one_series(sample, i), sample.nobs, mean[i], variance[i])
            for i, name in enumerate(series_names(sample))
        }
        self.row_labels = sample.labels(sample.nobs, mean.shape[1])
        self.predicted_mean, self.var_pred_mean, self.se_mean = (
            labelled(sample, values, sample.nobs) for values in (mean, variance, np.sqrt(variance))
        )

    def __getitem__(self, name: str) -> Prediction:
        return self._each[checks.choice("series", name, self._each)]

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Return the lower ends of every series' intervals, and then the upper ends."""
        names = [f"{end} {name}" for end in ("lower", "upper") for name in self._each]
        return labelled(self._sample, np.concatenate(self._ends(alpha)), self._sample.nobs, names)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return a row for each series and period, with the forecast and its interval."""
        frames = {name: one.summary_frame(alpha) for name, one in self._each.items()}
        return pd.concat(frames, names=["series"])

    def to_frame(self) -> pd.DataFrame:
        """Return `summary_frame` at 95%."""
        return self.summary_frame()

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return a table for each series."""
        tables = [(name, one.summary(alpha).tables[0]) for name, one in self._each.items()]
        how = "count" if self._estimated else "leave out"
        return Summary(
            "FCVAR forecasts",
            [Table(table.rows, [verbatim(name), *table.header[1:]]) for name, table in tables],
            [f"The intervals are Gaussian, and {how} the uncertainty of the estimates."],
        )

    def plot(
        self,
        ax: Any = None,
        *,
        levels: Sequence[float] = (0.5, 0.8, 0.95),
        history: int | None = None,
    ) -> Any:
        """Draw a fan chart of each series, after `history` observations. Returns the figure."""
        figure, axes = panels(ax, len(self._each))
        for own, one in zip(axes, self._each.values(), strict=True):
            one.plot(own, levels=levels, history=history)
        for own in axes[1:]:
            drop_legend(own)
        return figure

    def _ends(self, alpha: float) -> Array:
        return np.stack([one._ends(alpha) for one in self._each.values()], axis=1)


class SystemForecasting:
    """The forecasting methods of an FCVAR's results."""

    _system: FittedSystem

    def get_forecast(self, steps: Any = 1, *, estimation_error: bool = False) -> SystemForecast:
        """Forecast every series, with intervals.

        Parameters
        ----------
        steps : int or date
            The number of periods, or the last date to forecast.
        estimation_error : bool
            Whether the intervals count the uncertainty of the estimates, by the delta method.

        Returns
        -------
        SystemForecast
        """
        system, sample = self._system, self._system.model._sample
        steps, series = timeline.horizon(sample.index, steps), system.model._series
        batches.check_size(steps * len(series) ** 2, f"{steps:,} forecasts", "Lower steps")

        def ahead(process: VectorProcess) -> Array:
            return process.continued(series[None], np.zeros((1, len(series), steps)))

        mean = system.finite(ahead)[0]
        responses = system.finite(lambda process: process.responses(steps - 1))[0] @ system.root
        variance = (responses**2).sum(axis=-1).cumsum(axis=0).T
        if estimation_error:
            variance += system.variance(ahead, sample.nobs + steps)
        return SystemForecast(sample, mean, variance, bool(estimation_error))

    def forecast(self, steps: Any = 1) -> Any:
        """Return the point forecasts of `get_forecast`."""
        return self.get_forecast(steps).predicted_mean

    def predict(self, steps: Any = 5, alpha: float | None = None) -> Any:
        """Forecast as ``VECM``'s results do: with `alpha`, also the lower and the upper ends.

        The predictions inside the sample are `fittedvalues`.
        """
        found, sample = self.get_forecast(steps), self._system.model._sample
        if alpha is None:
            return found.predicted_mean
        return found.predicted_mean, *(labelled(sample, e, sample.nobs) for e in found._ends(alpha))

    def plot_forecast(self, steps: Any = 12, ax: Any = None, **options: Any) -> Any:
        """Draw fan charts, with the options of `SystemForecast.plot`. Returns the figure."""
        return self.get_forecast(steps).plot(ax, **options)

    def simulate(
        self,
        nsimulations: int | None = None,
        *,
        anchor: str = "start",
        repetitions: int | None = None,
        seed: Any = None,
    ) -> Any:
        """Draw Gaussian paths of the series from the fitted model.

        Parameters
        ----------
        nsimulations : int, optional
            The length of each path; by default that of the sample.
        anchor : {"start", "end"}
            Whether paths are new histories, which begin with any rows held back, or continue the
            sample.
        repetitions : int, optional
            The number of paths. A frame then has a column for each series and path, and an array
            is indexed by period, series and path.
        seed : int or Generator, optional
            Makes the draws repeatable.

        Returns
        -------
        DataFrame or ndarray
        """
        system, model = self._system, self._system.model
        start = model.nobs * (checks.choice("anchor", anchor, ("start", "end")) == "end")
        length = checks.integer(
            "nsimulations", model.nobs if nsimulations is None else nsimulations
        )
        count = checks.integer("repetitions", 1 if repetitions is None else repetitions)
        what = f"{count:,} paths of {length:,}"
        batches.check_size(count * (start + length) * model.neqs, what, "Lower repetitions")
        origin = max(start, min(model.hold_back, length))
        history = model._series[None, :, :origin] if origin else np.zeros((1, model.neqs, 0))
        rng = np.random.default_rng(batches.root_seed(seed))
        shocks = system.root @ rng.standard_normal((count, model.neqs, start + length - origin))
        paths = system.finite(lambda process: process.with_history(history, shocks))[..., start:]
        if repetitions is None:
            return labelled(model._sample, paths[0], start)
        if not model._sample.labelled:
            return paths.T
        columns = pd.MultiIndex.from_product([model.endog_names, range(count)])
        return pd.DataFrame(
            paths.T.reshape(length, -1), model._sample.labels(start, length), columns
        )
