"""The losses of forecasts, and Diebold and Mariano's test of their equality."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fracycle.inputs.time.dates import show
from fracycle.numerics import checks
from fracycle.numerics.algebra import lagged_products
from fracycle.numerics.checks import Array


@dataclass(frozen=True)
class Loss:
    """A `function` of the actual values and the forecasts, and the words for it.

    Attributes
    ----------
    words : str
        The losses, as in "a test of equal squared errors".
    heading : str
        The heading of the measure that summarises them.
    remedy : str
        What to do if one is not finite.
    """

    function: Callable[[Array, Array], Any]
    words: str
    heading: str
    remedy: str = (
        "Both the forecast and its loss must be numbers; look for missing values in the series."
    )

    @classmethod
    def requested(cls, loss: Any) -> Loss:
        """Check the user's argument."""
        if callable(loss):
            return cls(loss, "losses", "mean loss")
        return LOSSES[checks.choice("loss", loss, LOSSES)]

    def of(self, actual: pd.DataFrame, forecasts: pd.DataFrame) -> pd.DataFrame:
        """Return the loss of each forecast, refusing any that is not a finite number."""
        losses = {}
        for name, own in forecasts.items():
            y, f = actual[name].to_numpy(copy=True), own.to_numpy(copy=True)
            with np.errstate(all="ignore"):
                losses[name] = found = np.asarray(self.function(y, f), dtype=float)
            if found.shape != own.shape:
                raise ValueError(
                    f"loss returned {found.size} value(s) for {own.size} forecasts. It takes the "
                    "arrays (actual, forecast), and must return a loss for each, not their mean."
                )
            if not (finite := np.isfinite(found) & np.isfinite(own.to_numpy())).all():
                i = int(finite.argmin())
                origin, horizon = forecasts.index[i]
                raise ValueError(
                    f"The model {name!r} has no finite loss {horizon} step(s) after {show(origin)},"
                    f" where it forecast {own.iloc[i]:.4g} for {actual[name].iloc[i]:.4g}. "
                    f"{self.remedy}"
                )
        return pd.DataFrame(losses, forecasts.index)


def _qlike(actual: Array, forecast: Array) -> Array:
    """Return Patton's (2011) QLIKE, which is zero for a perfect forecast."""
    return actual / forecast - np.log(actual) + np.log(forecast) - 1


LOSSES = {
    "squared": Loss(lambda y, f: (y - f) ** 2, "squared errors", "RMSE"),
    "absolute": Loss(lambda y, f: np.abs(y - f), "absolute errors", "MAE"),
    "qlike": Loss(
        _qlike,
        "QLIKE losses",
        "QLIKE",
        "QLIKE needs positive values and forecasts. It scores the series itself, so that must be a "
        "measure of volatility and not returns. Model np.log(y), and race on y with endog=y. "
        "If y has zeros, loss=lambda y, f: np.log(f) + y / f gives the same ranking.",
    ),
}


def diebold_mariano(first: Array, second: Array, horizon: int) -> tuple[float, float]:
    """Return the statistic and its p-value, with Harvey, Leybourne and Newbold's correction.

    It is positive if the `first` losses are larger. Losses fewer than `horizon` rows apart
    overlap. Too few give NaN.
    """
    gaps, count = first - second, first.size
    if count < 2 * horizon + 2:
        return np.nan, np.nan
    if not np.abs(gaps).max() > 1e-12 * np.abs(first).mean():
        return 0.0, 1.0
    products = lagged_products((gaps - gaps.mean())[None])[:horizon] / count
    variance = 2 * products.sum() - products[0]
    if variance <= 0:
        # Bartlett's weights cannot give a negative variance, as equal ones can.
        variance = 2 * products @ (1 - np.arange(horizon) / horizon) - products[0]
    correction = (count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count
    stat = gaps.mean() * np.sqrt(correction * count / max(variance, 1e-300))
    return float(stat), float(2 * special.stdtr(count - 1, -abs(stat)))
