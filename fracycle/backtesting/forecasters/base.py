"""What a backtest asks of a model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from fracycle.inputs.log_scale import OriginalScale
from fracycle.inputs.time.calendars import PLAIN, Notation
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note


@dataclass(frozen=True)
class Response:
    """A series that a model forecasts, with the way back from any transformation in its formula.

    `read` says that it passed through the package's own reading of dates, in this `notation`.
    """

    series: pd.Series
    scale: OriginalScale | None = None
    read: bool = False
    notation: Notation = PLAIN


@dataclass(frozen=True)
class Exogenous:
    """A column that a model reads beside the series, and the periods by which the model lags it."""

    name: str
    values: Array = field(repr=False)
    lag: int = 0


class Request(NamedTuple):
    """The number of periods to forecast, and the options of the intervals."""

    steps: int
    alpha: float
    estimation_error: bool


class Trained(NamedTuple):
    """A family's own `fit`, on the observations from `begin`."""

    fit: Any
    begin: int
    converged: bool = True


class Issued(NamedTuple):
    """Forecasts, each field with an origin a row and a step a column."""

    mean: Array
    variance: Array
    low: Array
    high: Array

    @classmethod
    def normal(cls, mean: Array, variance: Array, alpha: float) -> Issued:
        """Return forecasts with Gaussian intervals."""
        half = -special.ndtri(alpha / 2) * np.sqrt(variance)
        return cls(*np.broadcast_arrays(mean, variance, mean - half, mean + half))


class Forecaster:
    """A model that is estimated on some observations, and forecasts from later origins.

    An origin is the number of observations of `series` that are known. No adapter lets a later
    one reach a forecast.

    Attributes
    ----------
    responses : list of Response
        The series that it can forecast, oldest first and ending in a value.
    chosen : int
        The one of them that is in the race.
    exogenous : sequence of Exogenous
        The other columns that it reads, on the rows of the series.
    dated : bool
        Whether it has a term at a date that the user chose.
    notes : sequence of Note
        What was done to its data or to its options.
    """

    responses: list[Response]
    chosen = 0
    exogenous: Sequence[Exogenous] = ()
    dated = False
    notes: Sequence[Note] = ()
    # Whether estimates are kept between refits, and whether intervals can count their errors.
    holds, counts_estimation = True, False

    @property
    def series(self) -> pd.Series:
        """The series that it forecasts."""
        return self.responses[self.chosen].series

    def estimate(self, begin: int, origin: int, first: Trained | None) -> Trained:
        """Fit the observations from `begin` up to `origin`, given any fit at the `first` origin."""
        raise NotImplementedError

    def forecast(self, trained: Trained, origins: range, request: Request) -> Issued:
        """Forecast from each origin with the same estimates. Steps past the end are not read."""
        raise NotImplementedError

    def actual(self, trained: Trained) -> Array:
        """Return the series as a fit understands it, which may have centred it on its own rows."""
        return self.series.to_numpy()


def ahead(values: Array, origins: range, steps: int) -> Array:
    """Return the `steps` values after each origin, with NaN past the end."""
    padded = np.pad(values, [(0, steps)] + [(0, 0)] * (values.ndim - 1), constant_values=np.nan)
    return padded[np.add.outer(origins, range(steps))]
