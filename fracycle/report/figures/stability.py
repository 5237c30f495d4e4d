"""Figures of breaks, and of estimates over moving windows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from fracycle.numerics.checks import Array
from fracycle.report.figures.canvas import INK, MID, PALE, label, panels, time_axis, with_orders


def breaks(series: pd.Series, mean: Array | None, dates: Sequence[int], ax: Any = None) -> Any:
    """Draw a series with its fitted regression, and a line at each break."""
    figure, (ax,) = panels(ax)
    time = time_axis(ax, series.index)
    ax.plot(time, series.to_numpy(), color=INK if mean is None else MID, linewidth=0.9)
    if mean is not None:
        ax.plot(time, mean, color=INK, linewidth=1.4)
    for date in dates:
        ax.axvline(time[date], color=INK, linestyle=":", linewidth=0.9)
    label(ax, title=str(series.name))
    return figure


def ratios(
    series: pd.Series,
    mean: Array | None,
    date: int,
    values: pd.Series,
    limit: float,
    inside: Array,
    ax: Any = None,
) -> Any:
    """Draw `breaks` above the likelihood ratio at each date, with the dates `inside` a set."""
    figure, (top, ax) = panels(ax, 2, 1)
    breaks(series, mean, [date], top)
    time = time_axis(ax, series.index)
    ax.plot(time, values.to_numpy(), color=MID, linewidth=1.0)
    kept = values.to_numpy()[inside]
    ax.plot(time[inside], kept, ".", color=INK, markersize=4, label="95% set of dates")
    ax.axhline(limit, color=MID, linestyle="--", linewidth=0.9, label="5% critical value")
    ax.set_xlim(top.get_xlim())
    label(ax, y="likelihood ratio", legend=True)
    return figure


def windows(
    estimates: pd.DataFrame, low: Array, high: Array, whole: Array, shaded: str, title: str, ax: Any
) -> Any:
    """Draw each order over the windows, in its set, against the `whole` sample's estimate."""
    figure, axes = panels(ax, estimates.shape[1], 1)
    for i, (name, ax) in enumerate(zip(estimates.columns, axes, strict=True)):
        time = time_axis(ax, estimates.index)
        ax.fill_between(time, low[:, i], high[:, i], color=PALE, label=shaded)
        ax.plot(time, estimates[name].to_numpy(), color=INK, linewidth=1.2, label="window")
        ax.axhline(whole[i], color=MID, linestyle="--", linewidth=0.9, label="whole sample")
        across = "end of the window" if ax is axes[-1] else ""
        label(ax, across, with_orders(name), "" if i else title, legend=i == 0)
    return figure
