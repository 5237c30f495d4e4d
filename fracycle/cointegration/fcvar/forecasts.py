"""Forecasts and simulated paths of a fitted FCVAR."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fracycle.cointegration.fcvar.data import labelled, one_series
from fracycle.inputs.frame import distinct
from fracycle.inputs.log_scale import OriginalScale
from fracycle.inputs.sample import Sample
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import METHOD, Note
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

    _transformed = False

    def __init__(
        self,
        sample: Sample,
        mean: Array,
        variance: Array,
        estimated: bool,
        scales: Sequence[OriginalScale | None] = (),
    ) -> None:
        self._sample, self._estimated, self._transformed = sample, estimated, bool(scales)
        each = [
            Prediction(one_series(sample, i), sample.nobs, mean[i], variance[i], scale=scale)
            for i, scale in enumerate(scales or [None] * len(mean))
        ]
        self._each = dict(zip(distinct([one._name for one in each], "2"), each, strict=True))
        self.row_labels = sample.labels(sample.nobs, mean.shape[1])
        self.predicted_mean, self.var_pred_mean, self.se_mean = (
            self._columns(np.array([getattr(one, name) for one in each]))
            for name in ("predicted_mean", "var_pred_mean", "se_mean")
        )

    def __getitem__(self, name: Any) -> Prediction:
        return self._each[checks.choice("series", str(name), self._each)]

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
        text = f"The intervals are Gaussian, and {how} the uncertainty of the estimates."
        if self._transformed:
            text += " Those of a transformed series are transformed back, as its median is."
        return Summary(
            "FCVAR forecasts",
            [Table(table.rows, [verbatim(name), *table.header[1:]]) for name, table in tables],
            [Note(METHOD, text)],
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

    def _columns(self, values: Array) -> Any:
        return labelled(self._sample, values, self._sample.nobs, list(self._each))

    def _ends(self, alpha: float) -> Array:
        return np.stack([one._ends(alpha) for one in self._each.values()], axis=1)
