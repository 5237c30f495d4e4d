"""What other packages' models share: arrays that are put in time order here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fracycle.backtesting.forecasters.base import Exogenous, Forecaster, Response
from fracycle.inputs.time.dates import show
from fracycle.inputs.time.ordering import Ordering, time_order
from fracycle.numerics import checks


class ForeignForecaster(Forecaster):
    """A model whose series `y` and regressors `x` were taken in the order given.

    `rows` are the places that their rows had.
    """

    # Whether the model can pass over a missing value, at the start too.
    takes_holes = False

    def __init__(self, y: Any, labels: Any, name: Any, x: Any, names: Sequence[str]) -> None:
        series = pd.Series(np.ravel(y).astype(float), labels, name="y" if name is None else name)
        response, order = in_order(series, keep_start=self.takes_holes)
        series, self.rows, self.notes = response.series, order.rows, order.notes
        if series.hasnans and not self.takes_holes:
            raise ValueError(
                f"The series has a missing value at {show(series.index[series.isna()][0])}, which "
                "this model cannot pass over. Fill it, or drop the row for every model."
            )
        self.responses, self.y = [response], series.to_numpy()
        self.x = np.reshape(x if names else [], (np.size(y), len(names))).astype(float)[self.rows]
        self.exogenous = [Exogenous(str(n), v) for n, v in zip(names, self.x.T, strict=True)]


def in_order(series: pd.Series, keep_start: bool = False) -> tuple[Response, Ordering]:
    """Return a series from its oldest value to its newest, and where those rows were.

    Rows whose labels show no order in time stay as they stand.
    """
    try:
        with checks.held_warnings():
            order = time_order(series.to_frame("y"), used=["y"])
    except ValueError:
        order = Ordering(np.arange(len(series)), series.index, (), (), [])
    seen = np.flatnonzero(series.notna().to_numpy()[order.rows])
    checks.enough(seen.size, 2, "a backtest")
    kept = slice(0 if keep_start else seen[0], seen[-1] + 1)
    order = replace(order, rows=order.rows[kept], labels=order.labels[kept])
    return Response(series.iloc[order.rows].set_axis(order.labels), notation=order.notation), order
