"""Figures of a statistic over orders, periods or bandwidths."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from fracycle.numerics.checks import Array
from fracycle.report.canvas import INK, MID, PALE, SHADE, label, panels, period_axis


def curve(
    x: Array,
    y: Array,
    limits: Sequence[float],
    pieces: Sequence[tuple[float, float]],
    labels: tuple[str, str, str],
    shaded: str,
    ax: Any = None,
    periods: bool = False,
) -> Any:
    """Draw a statistic, its critical values, and the stretches where it does not reject."""
    figure, (ax,) = panels(ax)
    order = np.argsort(x)
    ax.plot(
        x[order],
        y[order],
        color=INK,
        linewidth=1.2,
        marker="o" if x.size < 15 else None,
        markersize=3,
    )
    for i, limit in enumerate(limits):
        ax.axhline(
            limit, color=MID, linestyle="--", linewidth=0.9, label=None if i else "critical value"
        )
    for i, (low, high) in enumerate(pieces):
        ax.axvspan(
            low, high, facecolor=PALE, edgecolor=SHADE, zorder=0, label=None if i else shaded
        )
    _finish(ax, x, labels, periods)
    return figure


def region(
    x: Array,
    y: Array,
    pvalue: Array,
    alpha: float,
    best: tuple[float, float],
    labels: tuple[str, str, str],
    ax: Any = None,
    periods: bool = False,
) -> Any:
    """Shade the cells of a two-way grid, shaped ``(x, y)``, that are not rejected."""
    from matplotlib.colors import ListedColormap

    figure, (ax,) = panels(ax)
    across, up = np.argsort(x), np.argsort(y)
    kept = alpha < pvalue[np.ix_(across, up)].T
    ax.pcolormesh(
        x[across],
        y[up],
        kept,
        cmap=ListedColormap(["white", SHADE]),
        vmin=0,
        vmax=1,
        shading="nearest",
        rasterized=True,
    )
    ax.fill(
        [],
        [],
        color=SHADE,
        label=f"not rejected at {100 * alpha:g}%" if kept.any() else "every point is rejected",
    )
    ax.plot(*best, "+", color=INK, markersize=8, label="highest p-value", clip_on=False)
    _finish(ax, x, labels, periods)
    ax.get_legend().set_frame_on(True)
    return figure


def band(
    x: Array,
    centre: Array,
    low: Array,
    high: Array,
    labels: tuple[str, str, str],
    shaded: str,
    ax: Any = None,
) -> Any:
    """Draw an estimate inside its confidence band."""
    figure, (ax,) = panels(ax)
    ax.fill_between(x, low, high, color=PALE, label=shaded)
    ax.plot(x, centre, color=INK, linewidth=1.2, label="estimate")
    label(ax, *labels, legend=True)
    return figure


def bars(
    names: Sequence[str], heights: Array, limit: Array, labels: tuple[str, str, str], ax: Any = None
) -> Any:
    """Draw contributions as bars, under their critical values."""
    figure, (ax,) = panels(ax)
    places = np.arange(len(names))
    ax.bar(places, heights, color=SHADE, edgecolor=INK, linewidth=0.6)
    ax.hlines(
        limit,
        places - 0.5,
        places + 0.5,
        color=INK,
        linestyle="--",
        linewidth=0.9,
        label="5% critical value",
    )
    every = -(-len(names) // 8)
    ax.set_xticks(places[::every], list(names)[::every])
    label(ax, *labels, legend=True)
    return figure


def _finish(ax: Any, x: Array, labels: tuple[str, str, str], periods: bool) -> None:
    if periods:
        period_axis(ax, x.min(), x.max())
    label(ax, *labels, legend=True)
