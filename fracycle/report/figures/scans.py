"""Figures of a statistic over orders, periods or bandwidths."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fracycle.numerics.checks import Array
from fracycle.report.figures.canvas import DASHES, INK, MID, PALE, SHADE, label, panels, with_orders


def curve(
    x: Array,
    y: Array,
    limits: Sequence[float],
    pieces: Sequence[tuple[float, float]],
    labels: tuple[str, str, str],
    shaded: str,
    ax: Any = None,
    periods: bool = False,
    apart: bool = False,
) -> Any:
    """Draw a statistic, its critical values, and the stretches where it does not reject.

    If the points are `apart`, nothing is known between them, and nothing is drawn there.
    """
    figure, (ax,) = panels(ax)
    order = np.argsort(x)
    style = {"linestyle": "" if apart else "-", "marker": "o" if apart or x.size < 15 else None}
    ax.plot(x[order], y[order], color=INK, linewidth=1.2, markersize=3, **style)
    if apart:
        strips = zip(np.unique(x), _strips(np.unique(x)), strict=True)
        pieces = [ends for at, ends in strips if any(low <= at <= high for low, high in pieces)]
    for i, limit in enumerate(limits):
        name = None if i else "critical value"
        ax.axhline(limit, color=MID, linestyle="--", linewidth=0.9, label=name)
    for i, (low, high) in enumerate(pieces):
        name = None if i else shaded
        ax.axvspan(low, high, facecolor=PALE, edgecolor=SHADE, zorder=0, label=name)
    _finish(ax, x, labels, periods)
    return figure


def envelope(
    x: Array,
    profiles: Mapping[str, Array],
    limit: float,
    pieces: Sequence[tuple[float, float]],
    labels: tuple[str, str, str],
    shaded: str,
    ax: Any = None,
) -> Any:
    """Draw profile likelihoods under their envelope, leaving out any that stay far above it."""
    figure, (ax,) = panels(ax)
    top = 4 * limit
    shown = {name: own for name, own in profiles.items() if own.min() < top}
    for i, (name, own) in enumerate(shown.items()):
        style = {"linestyle": DASHES[i % len(DASHES)], "color": (MID, SHADE)[i // len(DASHES) % 2]}
        ax.plot(x, own, linewidth=1.0, label=name, **style)
    ax.plot(x, np.min([*profiles.values()], axis=0), color=INK, linewidth=1.8, label="envelope")
    ax.axhline(limit, color=INK, linewidth=0.6)
    for i, (low, high) in enumerate(pieces):
        ax.axvspan(low, high, facecolor=PALE, zorder=0, label=None if i else shaded)
    ax.set_ylim(0, top)
    _finish(ax, x, labels, False)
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
    (x, across), (y, up) = (np.unique(axis, return_index=True) for axis in (x, y))
    kept = alpha < pvalue[np.ix_(across, up)].T
    verdict = f"not rejected at {100 * alpha:g}%" if kept.any() else "every point is rejected"
    if "period" in labels[:2]:
        # Each period has a strip of its own, since the test says nothing of those between.
        scanned, other, shown = (x, y, kept) if periods else (y, x, kept.T)
        cells = np.ma.masked_all((other.size, 2 * scanned.size - 1))
        cells[:, ::2] = shown
        ends = _strips(scanned).ravel(), _edges(other)
        mesh = (*ends, cells) if periods else (*ends[::-1], cells.T)
        colours = ListedColormap([PALE, MID])
        ax.pcolormesh(*mesh, cmap=colours, vmin=0, vmax=1, edgecolors="face", linewidth=0.4)
        ax.fill([], [], color=MID if kept.any() else PALE, label=verdict)
        ax.fill([], [], color=PALE, label="rejected" if kept.any() else None)
        ax.use_sticky_edges = False
        ax.margins(0.02)
    else:
        colours = ListedColormap(["white", SHADE])
        ax.pcolormesh(_edges(x), _edges(y), kept, cmap=colours, vmin=0, vmax=1, rasterized=True)
        ax.fill([], [], color=SHADE, label=verdict)
    ax.plot(*best, "o", color=INK, markerfacecolor="white", label="best point", clip_on=False)
    _finish(ax, x, labels, periods)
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
    style = {"color": INK, "linestyle": "--", "linewidth": 0.9}
    ax.hlines(limit, places - 0.5, places + 0.5, label="5% critical value", **style)
    every = -(-len(names) // 8)
    named = slice(int(np.argmax(heights)) % every, None, every)
    ax.set_xticks(places[named], list(names)[named])
    label(ax, *labels, legend=True)
    return figure


def _finish(ax: Any, x: Array, labels: tuple[str, str, str], periods: bool) -> None:
    if periods:
        period_axis(ax, x.min(), x.max())
    label(ax, with_orders(labels[0]), with_orders(labels[1]), labels[2], legend=True)


def _edges(grid: Array) -> Array:
    """Return the edges of cells about increasing values."""
    halves = np.diff(grid) / 2 if grid.size > 1 else np.array([0.05])
    return np.r_[grid[0] - halves[0], grid[:-1] + halves[: grid.size - 1], grid[-1] + halves[-1]]


def _strips(periods: Array) -> Array:
    """Return the ends of a narrow strip about each of some increasing periods."""
    gaps = np.diff(periods, prepend=-np.inf, append=np.inf)
    reach = 0.35 * np.minimum(np.minimum(gaps[:-1], gaps[1:]), 1)
    return np.column_stack([periods - reach, periods + reach])


def period_axis(ax: Any, low: float, high: float) -> None:
    """Put a wide range of periods on a logarithmic axis with plain numbers."""
    from matplotlib import ticker

    if high > 8 * low:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        ax.xaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
