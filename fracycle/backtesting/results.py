"""The accuracy of forecasts from many origins."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fracycle.backtesting.losses import LOSSES, Loss, diebold_mariano
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note
from fracycle.report.cells import fixed, number, percent, probability, verbatim
from fracycle.report.figures import series
from fracycle.report.tables import Reportable, Summary, Table


class BacktestResults(Reportable):
    """The errors of each model's forecasts, and their comparison.

    Attributes
    ----------
    forecasts, errors, losses : DataFrame
        Models across, and down the `origin`, which is the last label used, and the `horizon`. An
        error is the actual value less the forecast. Missing values have no row.
    rmse, mae, mean_loss, coverage : DataFrame
        Horizons down and models across. `coverage` is the share of values inside the intervals,
        and NaN for a function, which gives none.
    diebold_mariano : DataFrame
        For each `model`, each earlier one it is set `against`, and each `horizon`: the `stat`,
        positive if the model's losses are larger, and its two-sided `pvalue`.
    notes : list of Note
        The warnings, such as those of hindsight, and how the forecasts were made.

    Examples
    --------
    >>> import fracycle as fc
    >>> model = fc.FractionalModel(fc.simulate(100, 0.4, seed=1))
    >>> fc.backtest({"I(d)": model}, start=90, steps=3, refit=False).errors.shape
    (27, 1)
    """

    # The loss's words and its heading. Its function, which may not pickle, is not kept.
    _words, _heading = LOSSES["squared"].words, LOSSES["squared"].heading
    # For each model with hindsight, the longest horizon that is free of it.
    _honest: Mapping[str, int] = {}

    def __init__(
        self,
        values: Array,
        index: pd.MultiIndex,
        names: list[str],
        loss: Loss,
        stride: int,
        alpha: float,
        facts: dict[str, str],
        notes: list[Note],
        honest: Mapping[str, int],
    ) -> None:
        """`values` holds the actual values, the forecasts and the two ends, a model a column."""
        self._alpha, self._facts, self.notes, self._honest = alpha, facts, notes, honest
        self._words, self._heading = loss.words, loss.heading
        seen = ~np.isnan(values[0]).any(axis=1)
        actual, self.forecasts, low, high = (pd.DataFrame(v, index, names)[seen] for v in values)
        self.errors, self.losses = actual - self.forecasts, loss.of(actual, self.forecasts)
        self.rmse = (self.errors**2).groupby("horizon").mean() ** 0.5
        self.mae = self.errors.abs().groupby("horizon").mean()
        inside = ((low <= actual) & (actual <= high)).astype(float).where(low.notna())
        self.coverage = inside.groupby("horizon").mean()
        rows = []
        for against, model in itertools.combinations(names, 2):
            for h, losses in self.losses.groupby("horizon"):
                first, second = losses[[model, against]].to_numpy().T
                rows.append([model, against, h, *diebold_mariano(first, second, -(-h // stride))])
        columns = ["model", "against", "horizon", "stat", "pvalue"]
        self.diebold_mariano = pd.DataFrame(rows, columns=columns)

    @cached_property
    def losses(self) -> pd.DataFrame:
        """The loss of each forecast, which in earlier releases was its squared error."""
        return self.errors**2

    @property
    def mean_loss(self) -> pd.DataFrame:
        """The mean of `losses` at each horizon."""
        return self.losses.groupby("horizon").mean()

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each model and horizon, with the test against the first model.

        It has the mean `loss` if that is neither the squared nor the absolute error, and
        `hindsight` if any model has some.
        """
        measures = {"rmse": self.rmse, "mae": self.mae}
        if self._heading not in ("RMSE", "MAE"):
            measures["loss"] = self.mean_loss
        measures["coverage"] = self.coverage
        frame = pd.DataFrame({name: part.unstack() for name, part in measures.items()})
        frame = frame.rename_axis(["model", "horizon"]).reset_index()
        frame.insert(2, "count", frame["horizon"].map(self.errors.groupby("horizon").size()))
        tests = self.diebold_mariano
        tests = tests[tests["against"] == self.rmse.columns[0]].drop(columns="against")
        frame = frame.merge(tests, how="left") if len(tests) else frame
        if self._honest:
            frame["hindsight"] = frame["horizon"] > frame["model"].map(self._honest)
        return frame

    def summary(self) -> Summary:
        """Return the accuracy by horizon, and the tests against the first model."""
        frame = self.to_frame().sort_values("horizon", kind="stable")
        columns: dict[str, tuple[str, Any]] = {
            "horizon": ("Horizon", str),
            "model": ("model", verbatim),
            "count": ("n", str),
            "rmse": ("RMSE", number),
            "mae": ("MAE", number),
            "loss": (self._heading, number),
            "coverage": (f"in {percent(1 - self._alpha)} interval", _share),
            "stat": ("DM", lambda stat: fixed(stat, 2)),
            "pvalue": ("p-value", lambda pvalue: probability(pvalue, 3)),
            "hindsight": ("hindsight", lambda marked: "yes" if marked else ""),
        }
        shown = {name: column for name, column in columns.items() if name in frame}
        cells = [map(write, frame[name].tolist()) for name, (_, write) in shown.items()]
        table = Table(list(zip(*cells, strict=True)), [heading for heading, _ in shown.values()])
        notes: list[str] = list(self.notes)
        if "stat" in frame:
            notes.append(
                f"DM is Diebold and Mariano's test of equal {self._words} against "
                f"{self.rmse.columns[0]}, with Harvey, Leybourne and Newbold's correction. It is "
                "negative if the row's model is better. It is blank with too few forecasts, and "
                "favours the smaller of two nested models."
            )
        return Summary("Backtest", [Table.facts(self._facts), table], notes, [*self.rmse])

    def plot(self, ax: Any = None) -> Any:
        """Draw each model's accuracy by horizon, or for one horizon its running sum of losses."""
        if len(self.rmse) > 1:
            measure = self.rmse if self._heading == "RMSE" else self.mean_loss
            return series.accuracy(measure, self._heading, self._facts["Series"], ax)
        sums = self.losses.droplevel("horizon").cumsum()
        return series.accuracy(sums, f"sum of {self._words}", self._facts["Series"], ax)


def _share(share: float) -> str:
    return "" if np.isnan(share) else f"{100 * share:.1f}%"
