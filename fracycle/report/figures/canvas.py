"""The axes that figures are drawn on, and their greyscale style."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from fracycle.process.parameters import order
from fracycle.report.cells import Latex

INK, MID, SHADE, PALE = "black", "0.45", "0.72", "0.88"
DASHES = ("-", "--", ":", "-.")
# The axes that count, and so have no ticks between whole numbers.
_COUNTS = ("lag", "horizon", "bandwidth m")
_STRIP = "room for the legend"


def panels(ax: Any, rows: int = 1, columns: int = 1) -> tuple[Any, list[Any]]:
    """Return a figure and its axes: new ones, those given, or one given axes divided up."""
    import matplotlib.pyplot as plt

    count = rows * columns
    if ax is None:
        size = (4.8, 3.3) if count == 1 else (1.2 + 3.0 * columns, 0.5 + 2.1 * rows)
        figure, axes = plt.subplots(rows, columns, figsize=size, layout="constrained")
        return figure, list(np.ravel(axes))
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
    return text if isinstance(text, Latex) else str(text).replace("$", r"\$")


def with_orders(text: str) -> str:
    """Return the package's own label, with an order such as d_zero as mathematics."""
    return Latex(re.sub(r"\bd_(\w+)", lambda match: f"${order(match[1]).symbol}$", text))


def label(ax: Any, x: str = "", y: str = "", title: str = "", legend: bool = False) -> None:
    """Name the axes, and finish them."""
    ax.set_xlabel(literal(x))
    ax.set_ylabel(literal(y))
    ax.set_title(literal(title), fontsize="medium")
    ax.spines[["top", "right"]].set_visible(False)
    if x in _COUNTS:
        _whole_ticks(ax)
    if legend:
        _legend_above(ax)


def drop_legend(ax: Any) -> None:
    """Remove a legend, and the room that was made for it."""
    ax.get_legend().remove()
    for strip in [child for child in ax.child_axes if child.get_label() == _STRIP]:
        strip.remove()


def _legend_above(ax: Any) -> None:
    """Set the legend in a strip between the title and the data, where it covers nothing."""
    from matplotlib import font_manager, transforms

    if ax.get_legend():
        drop_legend(ax)
    handles = {text: handle for handle, text in zip(*ax.get_legend_handles_labels(), strict=True)}
    texts, inches = list(handles), ax.figure.dpi_scale_trans
    em = font_manager.FontProperties(size="small").get_size_in_points() / 72
    room = 1.15 * ax.bbox.width / ax.figure.dpi / em
    rows = next((n for n in range(1, len(texts)) if _ems(texts, n) <= room), len(texts) or 1)
    ax.legend(
        handles.values(),
        texts,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=max(-(-len(texts) // rows), 1),
        fontsize="small",
        frameon=False,
        borderaxespad=0,
        columnspacing=1.0,
        handlelength=1.6,
        handletextpad=0.4,
    )
    # A title clears an inset, so an empty one lifts any title that the user sets later too.
    above = inches + transforms.ScaledTranslation(0, 1, ax.transAxes)
    place = transforms.blended_transform_factory(ax.transAxes, above)
    strip = ax.inset_axes((0, 0, 1, 1.5 * rows * em), transform=place, label=_STRIP)
    strip.set_axis_off()


def _ems(texts: list[str], rows: int) -> float:
    """Estimate the width of a legend with this many rows."""
    lengths = [len(re.sub(r"\\mathrm|[$_{}]", "", text)) for text in texts]
    return sum(3 + 0.52 * max(lengths[i : i + rows]) for i in range(0, len(texts), rows)) - 1


def _whole_ticks(ax: Any) -> None:
    from matplotlib import ticker

    locator = ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ticker.ScalarFormatter(useOffset=False))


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
    if index.dtype.kind in "iu":
        _whole_ticks(ax)
    return index.to_numpy()
