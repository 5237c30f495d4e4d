"""Fractional differences and sums of users' series."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from fracycle.inputs.reading import from_arrays
from fracycle.inputs.step1_frame import as_frame, has_labels, is_polars
from fracycle.inputs.step2_time import counts_from_zero, in_time_order
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.process.factors import Factor, as_factors, as_orders
from fracycle.process.filters import filter_series


def difference(x: Any, d: Any, factors: Any = None, *, axis: int = -1) -> Any:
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
        The time axis of an array with several. A single column is taken as one series.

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
    return _filter(x, as_orders(d, parts), parts, axis)


def integrate(x: Any, d: Any, factors: Any = None, *, axis: int = -1) -> Any:
    """Undo `difference`, which describes the arguments.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.integrate([1.0, 2.0, 3.0], 1)
    [1.0, 3.0, 6.0]
    """
    parts = as_factors(factors)
    return _filter(x, -as_orders(d, parts), parts, axis)


def _filter(x: Any, d: Array, factors: tuple[Factor, ...], axis: int) -> Any:
    if has_labels(x):
        checks.warn_unused("on a series or a frame, whose rows are time", axis=axis not in (-1, 0))
        return _filter_frame(x, d, factors)
    array = np.ma.filled(x.astype(float), np.nan) if np.ma.isMaskedArray(x) else np.asarray(x)
    if array.ndim == 0 or array.size == 0:
        raise ValueError("x must be a series with at least one observation.")
    axis = 0 if array.ndim == 2 and array.shape[1] == 1 and axis == -1 else axis
    rows = np.moveaxis(array, axis, -1)
    if array.dtype.kind in "fiub" and np.isfinite(array).all():
        out = filter_series(rows.astype(float), d, factors)
    else:
        flat = rows.reshape(-1, rows.shape[-1])
        out = np.reshape(
            [_filter_column(pd.Series(row, name="x"), d, factors) for row in flat], rows.shape
        )
    out = np.moveaxis(out, -1, axis)
    return type(x)(out.tolist()) if type(x) in (list, tuple) else out


def _filter_frame(x: Any, d: Array, factors: tuple[Factor, ...]) -> Any:
    # The rows are numbered before sorting, so that each result returns to the row it came from.
    raw = as_frame(x, "x")
    marker = "row" + "_" * max(map(len, raw.columns))
    numbered = raw.assign(**{marker: np.arange(len(raw))})
    # A lone column is the series, whatever its name, and so cannot be the time.
    time = False if raw.shape[1] == 1 and counts_from_zero(raw.index) else None
    frame, notes = in_time_order(numbered, time)
    rows = frame.pop(marker).to_numpy()
    if (np.diff(rows) < 0).any():
        checks.warn(f"{notes[-1]} The result keeps the input's order.", UserWarning)
    out = raw.copy()
    places = [i for i, name in enumerate(raw.columns) if name in frame.columns]
    for column, place in enumerate(places):
        values = np.full(len(raw), np.nan)
        values[rows] = _filter_column(frame.iloc[:, column], d, factors)
        out.isetitem(place, values)
    if isinstance(x, pd.Series):
        return out.iloc[:, 0].rename(x.name)
    if isinstance(x, pd.DataFrame):
        return out.set_axis(x.columns, axis=1)
    columns = {name: out[name].tolist() for name in out.columns}
    if is_polars(x) and not hasattr(x, "columns"):
        return type(x)(x.name, out.iloc[:, 0].to_numpy())
    return type(x)(columns)


def _filter_column(column: pd.Series, d: Array, factors: tuple[Factor, ...]) -> Array:
    sample = from_arrays(column, trend="n")
    out = np.full(len(column), np.nan)
    out[sample.first : sample.first + sample.nobs] = filter_series(sample.values.y, d, factors)
    return out
