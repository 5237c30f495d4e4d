"""What a model knows that a forecaster at the time would not have."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fracycle.backtesting.forecasters.base import Exogenous, Forecaster
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note

HINDSIGHT = "hindsight"
# The longest lag that is sought in a column, a year of trading days, and the rows for each lag.
_LONGEST, _ROWS = 260, 3
# A lag gives a column if it leaves this share of what the longer lags leave. Rounding both to four
# decimals leaves less, and a series that merely moves with the column leaves more.
_EXACT = 1e-5


def hindsight(maker: Forecaster, steps: int, refit: bool) -> tuple[int, list[Note]]:
    """Return the longest horizon that is free of hindsight, and the notes on the others.

    A column that holds the series' own future is refused.
    """
    reach = {own.name: _known_ahead(own, maker, steps) for own in maker.exogenous}
    honest, notes = min([steps, *reach.values()]), []
    if known := ", ".join(name for name in reach if reach[name] < steps):
        finding = f"the forecasts take the later values of {known} as known."
        advice = (
            "Unless they are known in advance, as a calendar is, lag them by the longest horizon "
            f"in a formula, as in x.shift({steps})."
        )
        notes.append(Note(HINDSIGHT, finding, advice))
    if maker.dated:
        finding = (
            "a dated term gets no weight until its date has passed, but choosing that date from "
            "the whole sample is still hindsight."
            if refit
            else "with the parameters estimated once, a dated term after the first origin never "
            "gets a weight, and the date of an earlier one may be hindsight."
        )
        honest, notes = 0, [*notes, Note(HINDSIGHT, finding)]
    return honest, notes


def _known_ahead(column: Exogenous, maker: Forecaster, steps: int) -> int:
    """Return the periods after an origin for which a column's terms are known at that origin."""
    if column.lag >= steps:
        return column.lag
    found = (_shortest_lag(column.values, own.series.to_numpy()) for own in maker.responses)
    lags = [column.lag + lag for lag in found if lag is not None]
    if lags and min(lags) < steps:
        remedy = f"Forecast at most {min(lags)} step(s), or drop" if min(lags) else "Drop"
        raise ValueError(
            f"The regressor {column.name!r} is computed from the series itself, so it is known "
            f"only {min(lags)} period(s) ahead, and a forecast of {steps} would read the future. "
            f"{remedy} it and let the model supply the lags, as arch's HARX(y, lags=[1, 5, 22]) "
            "and noise=fc.AR(1) do."
        )
    return min(lags, default=column.lag)


def _shortest_lag(column: Array, series: Array) -> int | None:
    """Return the shortest lag of the series in a column that is an exact sum of its lags.

    Either may be in logarithms or squared, as when the column is the logarithm of a weekly mean.
    """
    longest = min(_LONGEST, series.size // (_ROWS + 1) - 2)
    if longest < 1:
        return None
    for y in _forms(series):
        # A row has a constant, and then the lags from the longest down to 0.
        lags = np.lib.stride_tricks.sliding_window_view(y, longest + 1)
        whole = np.isfinite(lags).all(axis=1) & np.isfinite(column[longest:])
        rows = np.flatnonzero(whole)[-_ROWS * (longest + 2) :]
        if rows.size < 2 * (longest + 2):
            continue
        basis = np.linalg.qr(np.column_stack([np.ones(rows.size), lags[rows]]))[0]
        for x in _forms(column[longest:][rows]):
            parts = x @ basis
            left = np.cumsum([np.sum((x - basis @ parts) ** 2), *parts[:0:-1] ** 2])
            exact = (left[:-1] < _EXACT * left[1:]) & (left[1:] > 1e-20 * (x @ x))
            if exact.any():
                return int(exact.argmax())
    return None


def _forms(values: Array) -> Iterator[Array]:
    """Yield the values, and those of their usual transformations that exist."""
    for form in (np.asarray, np.log, np.exp, np.square, np.sqrt, np.abs):
        with np.errstate(all="ignore"):
            found = form(values)
        if (np.isnan(values) | (np.abs(found) < 1e70)).all():
            yield found
