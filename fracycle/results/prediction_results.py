"""Predictions with their intervals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fracycle.inputs.dates import show
from fracycle.inputs.step5_sample import Sample
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.report import series_figures
from fracycle.report.tables import Reportable, Summary, Table, percent


class Prediction(Reportable):
    """Predictions of the series in levels, with Gaussian intervals at the estimated parameters.

    Attributes
    ----------
    predicted_mean, se_mean, var_pred_mean : Series or ndarray
        The predictions, and the standard deviation and variance of their errors.

    Examples
    --------
    >>> import fracycle as fc
    >>> results = fc.FractionalModel(fc.simulate(200, 0.7, seed=1)).fit()
    >>> list(results.get_forecast(3).summary_frame())
    ['mean', 'mean_se', 'mean_ci_lower', 'mean_ci_upper']
    """

    def __init__(self, sample: Sample, start: int, mean: Array, variance: Array) -> None:
        self._sample, self._start, self._mean, self._error = sample, start, mean, np.sqrt(variance)
        self.row_labels = sample.labels(start, mean.size)
        self.predicted_mean = sample.wrap(mean.copy(), "predicted_mean", start)
        self.var_pred_mean = sample.wrap(variance, "var_pred_mean", start)
        self.se_mean = sample.wrap(np.sqrt(variance), "mean_se", start)

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Return the lower and upper ends of the prediction intervals."""
        ends, name = np.column_stack(self._ends(alpha)), self._sample.values.endog_name
        if not self._sample.labelled:
            return ends
        return pd.DataFrame(ends, self.row_labels, [f"lower {name}", f"upper {name}"])

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the predictions, their standard errors and their intervals."""
        low, high = self._ends(alpha)
        columns = {
            "mean": self._mean,
            "mean_se": self._error,
            "mean_ci_lower": low,
            "mean_ci_upper": high,
        }
        return pd.DataFrame(columns, self.row_labels)

    def to_frame(self) -> pd.DataFrame:
        """Return `summary_frame` at 95%."""
        return self.summary_frame()

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the predictions as a table."""
        frame = self.summary_frame(alpha).set_axis([show(label) for label in self.row_labels])
        frame.columns = [
            "mean",
            "std err",
            f"lower {percent(1 - alpha)}",
            f"upper {percent(1 - alpha)}",
        ]
        note = "The intervals are Gaussian, and leave out the uncertainty of the estimates."
        return Summary(
            f"Predictions of {self._sample.values.endog_name}", [Table.of(frame)], [note]
        )

    def plot(
        self,
        ax: Any = None,
        *,
        levels: Sequence[float] = (0.5, 0.8, 0.95),
        history: int | None = None,
    ) -> Any:
        """Draw a fan chart at these `levels`, after `history` observations. Returns the figure."""
        sample = self._sample
        history = (
            max(4 * self._mean.size, 24)
            if history is None
            else checks.integer("history", history, 0)
        )
        shown = sample.series.iloc[
            max(min(self._start, sample.nobs) - history, 0) : self._start + self._mean.size
        ]
        bands = {percent(level): self._ends(1 - level) for level in sorted(levels, reverse=True)}
        return series_figures.fan(shown, pd.Series(self._mean, self.row_labels), bands, ax)

    def _ends(self, alpha: float) -> tuple[Array, Array]:
        reach = -special.ndtri(checks.level(alpha) / 2) * self._error
        return self._mean - reach, self._mean + reach
