"""The axes that figures are drawn on, and their greyscale style."""

from __future__ import annotations

from typing import Any

import pandas as pd

INK, MID, SHADE, PALE = "black", "0.45", "0.72", "0.88"
DASHES = ("-", "--", ":", "-.")


def panels(ax: Any, rows: int = 1, columns: int = 1) -> tuple[Any, list[Any]]:
    """Return a figure and its axes: new ones, those given, or one given axes divided up."""
    import matplotlib.pyplot as plt
    import numpy as np

    count = rows * columns
    if ax is None:
        size = (4.8, 3.3) if count == 1 else (1.2 + 3.0 * columns, 0.5 + 2.1 * rows)
        figure, axes = plt.subplots(
            rows, columns, figsize=size, layout="constrained", squeeze=False
        )
        return figure, list(axes.ravel())
    given = list(np.ravel(ax))
    if not all(isinstance(item, plt.Axes) for item in given):
        raise TypeError("ax must be a matplotlib Axes, or a sequence of them.")
    figure = given[0].figure
    if len(given) == 1 and count > 1:
        host = given[0]
        host.set_axis_off()
        boxes = [
            ((j + 0.12) / columns, 1 - (i + 0.8) / rows, 0.85 / columns, 0.66 / rows)
            for i in range(rows)
            for j in range(columns)
        ]
        return figure, [host.inset_axes(box) for box in boxes]
    if len(given) != count:
        raise ValueError(f"This figure has {count} panel(s), and ax holds {len(given)}.")
    return figure, given


def literal(text: Any) -> str:
    """Keep a user's text from being read as mathematics."""
    return str(text).replace("$", r"\$")


def label(ax: Any, x: str = "", y: str = "", title: str = "", legend: bool = False) -> None:
    """Name the axes, and finish them."""
    ax.set_xlabel(literal(x))
    ax.set_ylabel(literal(y))
    ax.set_title(literal(title), fontsize="medium")
    ax.spines[["top", "right"]].set_visible(False)
    if legend:
        crowded = len(ax.get_legend_handles_labels()[1]) > 3
        if crowded:
            # A long legend gets a strip of its own above the data.
            low, high = ax.get_ylim()
            ax.set_ylim(low, high + 0.25 * (high - low))
        place = {"loc": "upper center", "ncols": 3, "columnspacing": 1.0} if crowded else {}
        ax.legend(fontsize="small", frameon=False, **place)


def time_axis(ax: Any, index: pd.Index) -> Any:
    """Return an index in a form that matplotlib can plot, and keep its ticks apart."""
    import matplotlib.dates as mdates

    if isinstance(index, pd.PeriodIndex):
        if index[0].year < 1700:
            return index.year + (index.dayofyear - 1) / 366
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        locator = mdates.AutoDateLocator(minticks=3, maxticks=7)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator))
        return index.tz_localize(None).to_numpy()
    return index.to_numpy()


def period_axis(ax: Any, low: float, high: float) -> None:
    """Put a wide range of periods on a logarithmic axis with plain numbers."""
    from matplotlib import ticker

    if high > 8 * low:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        ax.xaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
