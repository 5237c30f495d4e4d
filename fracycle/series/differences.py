"""Fractional differences and sums of users' series."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from fracycle.inputs.columns import numeric
from fracycle.inputs.frame import as_frame, has_labels, is_polars
from fracycle.inputs.holes import Missing
from fracycle.inputs.reading import from_arrays
from fracycle.inputs.time.dates import is_dated
from fracycle.inputs.time.ordering import SORTED, time_order
from fracycle.inputs.time.sources import column_sources
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.process.factors import Factor, as_factors, as_orders
from fracycle.process.filters import filter_series


class _Default(int):
    """An axis that the user did not choose."""


_LAST = _Default(-1)


def difference(
    x: Any,
    d: Any,
    factors: Any = None,
    *,
    axis: int = _LAST,
    time: Any = None,
    missing: str = "raise",
) -> Any:
    """Apply the factors, raised to the orders `d`, to series that are zero before they start.

    Every observation is used and none is lost, so the first values are start-up values: with
    ``d=1`` the first is the series' own first value.

    Parameters
    ----------
    x : Series, DataFrame, array or list
        The series; a frame has one in each column. Missing values at either end stay missing.
    d : float or sequence
        One real order for each factor.
    factors : list, optional
        By default ``[Zero()]``.
    axis : int
        The time axis of an array with several. By default the last, with a warning if that
        is the shorter of two. A single column is taken as one series.
    time : str or False, optional
        A column that holds the dates, or False to take the rows as consecutive.
    missing : {"raise", "drop"}
        Whether missing values and dates are refused, or closed up as for trading days.

    Returns
    -------
    The filtered series, in the type of `x`.

    Examples
    --------
    >>> import fracycle as fc
    >>> [round(value, 4) for value in fc.difference([1.0, 0.0, 0.0, 0.0], 0.5)]
    [1.0, -0.5, -0.125, -0.0625]
    """
    parts = as_factors(factors)
    return _filter(x, as_orders(d, parts), parts, axis, time, missing)


def integrate(
    x: Any,
    d: Any,
    factors: Any = None,
    *,
    axis: int = _LAST,
    time: Any = None,
    missing: str = "raise",
) -> Any:
    """Undo `difference`, which describes the arguments.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.integrate([1.0, 2.0, 3.0], 1)
    [1.0, 3.0, 6.0]
    """
    parts = as_factors(factors)
    return _filter(x, -as_orders(d, parts), parts, axis, time, missing)


def _filter(
    x: Any, d: Array, factors: tuple[Factor, ...], axis: int, time: Any, missing: str
) -> Any:
    Missing.requested(missing)
    if has_labels(x):
        checks.warn_unused("on a series or a frame, whose rows are time", axis=axis not in (-1, 0))
        return _filter_frame(x, d, factors, time, missing)
    checks.warn_unused("on an array, which has no dates", time=time not in (None, False))
    array = np.ma.filled(x.astype(float), np.nan) if np.ma.isMaskedArray(x) else np.asarray(x)
    if array.ndim == 0 or array.size == 0:
        raise ValueError("x must be a series with at least one observation.")
    if axis is _LAST and array.ndim == 2 and array.shape[0] > array.shape[1] > 1:
        checks.warn(
            f"The array has {array.shape[0]} rows and {array.shape[1]} columns, and each row was "
            "filtered as a series. Pass axis=0 if time runs down the columns, as in a frame, or "
            "axis=-1 to confirm.",
            UserWarning,
        )
    axis = 0 if array.ndim == 2 and array.shape[1] == 1 and axis == -1 else axis
    rows = np.moveaxis(array, axis, -1)
    if array.dtype.kind in "fiub" and np.isfinite(array).all():
        out = filter_series(rows.astype(float), d, factors)
    else:
        flat = rows.reshape(-1, rows.shape[-1])
        filtered = [_filter_column(pd.Series(row, name="x"), d, factors, missing) for row in flat]
        out = np.reshape(filtered, rows.shape)
    out = np.moveaxis(out, -1, axis)
    return type(x)(out.tolist()) if type(x) in (list, tuple) else out


def _filter_frame(x: Any, d: Array, factors: tuple[Factor, ...], time: Any, missing: str) -> Any:
    raw = as_frame(x, "x")
    ordering = time_order(raw, time)
    for note in ordering.notes:
        if note.kind == SORTED:
            checks.warn(f"{note} The result keeps the input's order.", UserWarning)
    out, frame = raw.copy(), ordering.apply(raw, list(raw.columns))
    dates = [name for s in column_sources(raw) if is_dated(s.labels) for name in s.columns]
    for place, name in enumerate(raw.columns):
        if name not in (*ordering.columns, *dates):
            values = np.full(len(raw), np.nan)
            values[ordering.rows] = _filter_column(frame.iloc[:, place], d, factors, missing)
            out.isetitem(place, values)
    if isinstance(x, pd.Series):
        return out.iloc[:, 0].rename(x.name)
    if isinstance(x, pd.DataFrame):
        return out.set_axis(x.columns, axis=1)
    columns = {name: out[name].tolist() for name in out.columns}
    if is_polars(x) and not hasattr(x, "columns"):
        return type(x)(x.name, out.iloc[:, 0].to_numpy())
    return type(x)(columns)


def _filter_column(column: pd.Series, d: Array, factors: tuple[Factor, ...], missing: str) -> Array:
    sample = from_arrays(column, trend="n", missing=Missing.requested(missing))
    out = np.full(len(column), np.nan)
    present = numeric(column.to_frame("x"), ["x"])["x"].notna().to_numpy()
    out[present] = filter_series(sample.values.y, d, factors)
    return out
