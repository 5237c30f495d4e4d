"""The accuracy of forecasts from many origins, and Diebold and Mariano's test of it."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fracycle.numerics.algebra import lagged_products
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note
from fracycle.report.cells import fixed, number, percent, probability, verbatim
from fracycle.report.figures import series
from fracycle.report.tables import Reportable, Summary, Table


class BacktestResults(Reportable):
    """The errors of each model's forecasts, and their comparison.

    Attributes
    ----------
    forecasts, errors : DataFrame
        Models across, and down the `origin`, which is the last label used, and the `horizon`. An
        error is the actual value less the forecast. Holes have no row.
    rmse, mae, coverage : DataFrame
        Horizons down and models across. `coverage` is the share of values inside the intervals.
    diebold_mariano : DataFrame
        For each `model`, each earlier one it is set `against`, and each `horizon`: the `stat`,
        positive if the model's squared errors are larger, and its two-sided `pvalue`.

    Examples
    --------
    >>> import fracycle as fc
    >>> model = fc.FractionalModel(fc.simulate(100, 0.4, seed=1))
    >>> fc.backtest({"I(d)": model}, start=90, steps=3, refit=False).errors.shape
    (27, 1)
    """

    def __init__(
        self,
        values: Array,
        origins: pd.Index,
        names: list[str],
        stride: int,
        alpha: float,
        facts: dict[str, str],
        notes: list[Note],
    ) -> None:
        self._alpha, self._facts, self.notes = alpha, facts, notes
        horizons = range(1, values.shape[-1] + 1)
        index = pd.MultiIndex.from_product([origins, horizons], names=["origin", "horizon"])
        parts = values.transpose(2, 0, 3, 1).reshape(4, len(index), len(names))
        seen = ~np.isnan(parts[0]).any(axis=1)
        actual, self.forecasts, low, high = (pd.DataFrame(p, index, names)[seen] for p in parts)
        self.errors = actual - self.forecasts
        self.rmse = (self.errors**2).groupby("horizon").mean() ** 0.5
        self.mae = self.errors.abs().groupby("horizon").mean()
        self.coverage = ((low <= actual) & (actual <= high)).groupby("horizon").mean()
        rows = []
        for against, model in itertools.combinations(names, 2):
            for h, errors in self.errors.groupby("horizon"):
                pair = errors[[model, against]].to_numpy().T
                rows.append(
                    [model, against, h, *diebold_mariano(pair[0], pair[1], -(-h // stride))]
                )
        columns = ["model", "against", "horizon", "stat", "pvalue"]
        self.diebold_mariano = pd.DataFrame(rows, columns=columns)

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each model and horizon, with the test against the first model."""
        measures = {"rmse": self.rmse, "mae": self.mae, "coverage": self.coverage}
        frame = pd.DataFrame({name: part.unstack() for name, part in measures.items()})
        frame = frame.rename_axis(["model", "horizon"]).reset_index()
        frame.insert(2, "count", frame["horizon"].map(self.errors.groupby("horizon").size()))
        tests = self.diebold_mariano
        tests = tests[tests["against"] == self.rmse.columns[0]].drop(columns="against")
        return frame.merge(tests, how="left") if len(tests) else frame

    def summary(self) -> Summary:
        """Return the accuracy by horizon, and the tests against the first model."""
        frame = self.to_frame().sort_values("horizon", kind="stable")
        notes: list[str] = list(self.notes)
        header = ["Horizon", "model", "n", "RMSE", "MAE", f"in {percent(1 - self._alpha)} interval"]
        rows = [
            [str(h), verbatim(model), str(count), number(rmse), number(mae), f"{100 * share:.1f}%"]
            + ([fixed(test[0], 2), probability(test[1], 3)] if test else [])
            for model, h, count, rmse, mae, share, *test in frame.itertuples(index=False)
        ]
        if "stat" in frame:
            header += ["DM", "p-value"]
            notes.append(
                "DM is Diebold and Mariano's test of equal squared errors against "
                f"{self.rmse.columns[0]}, with Harvey, Leybourne and Newbold's correction. It is "
                "negative if the row's model is better. It is blank with too few forecasts, and "
                "favours the smaller of two nested models."
            )
        return Summary(
            "Backtest", [Table.facts(self._facts), Table(rows, header)], notes, [*self.rmse]
        )

    def plot(self, ax: Any = None) -> Any:
        """Draw each model's RMSE by horizon, or for one step its running sum of squared errors."""
        if len(self.rmse) > 1:
            return series.accuracy(self.rmse, "RMSE", self._facts["Series"], ax)
        sums = (self.errors.droplevel("horizon") ** 2).cumsum()
        return series.accuracy(sums, "sum of squared errors", self._facts["Series"], ax)


def diebold_mariano(first: Array, second: Array, horizon: int) -> tuple[float, float]:
    """Return the statistic and its p-value, with Harvey, Leybourne and Newbold's correction.

    It is positive if the `first` errors are larger. Errors fewer than `horizon` rows apart
    overlap. Too few errors give NaN.
    """
    losses = first**2 - second**2
    losses = losses[~np.isnan(losses)]
    count = losses.size
    if count < 2 * horizon + 2:
        return np.nan, np.nan
    if not np.abs(losses).max() > 1e-12 * np.nanmean(first**2):
        return 0.0, 1.0
    products = lagged_products((losses - losses.mean())[None])[:horizon] / count
    variance = 2 * products.sum() - products[0]
    if variance <= 0:
        # Bartlett's weights cannot give a negative variance, as equal ones can.
        variance = 2 * products @ (1 - np.arange(horizon) / horizon) - products[0]
    correction = (count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count
    stat = losses.mean() * np.sqrt(correction * count / max(variance, 1e-300))
    return float(stat), float(2 * special.stdtr(count - 1, -abs(stat)))
