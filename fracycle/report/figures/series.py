"""Figures of series, spectra, residuals, impulse responses and forecasts."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from fracycle.numerics.algebra import lagged_products
from fracycle.numerics.checks import Array
from fracycle.process.factors import Zero
from fracycle.process.filters import filter_series
from fracycle.process.paths import Process
from fracycle.process.spectra import fourier_frequencies, periodogram, pole_distance, spectral_shape
from fracycle.report.figures.canvas import (
    DASHES,
    INK,
    MID,
    PALE,
    SHADE,
    label,
    literal,
    panels,
    time_axis,
    with_orders,
)


def overview(series: pd.Series, lags: int | None, ax: Any = None) -> Any:
    """Draw a series, its correlogram and its periodogram."""
    figure, axes = panels(ax, 3, 1)
    path(axes[0], series, str(series.name))
    values = series.reset_index(drop=True).interpolate().to_numpy()
    correlogram(axes[1], values, lags)
    title = "Periodogram, missing values filled by lines" if series.hasnans else "Periodogram"
    _periodogram(values, None, title, axes[2])
    return figure


def diagnostics(
    resid: pd.Series, lags: int | None, ax: Any = None, quantile: Callable[..., Array] | None = None
) -> Any:
    """Draw standardised residuals, their quantiles, correlogram and periodogram.

    `quantile` is that of their fitted distribution, if it is not the normal.
    """
    figure, axes = panels(ax, 2, 2)
    values = resid.to_numpy()
    path(axes[0], resid, "Standardised residuals")
    name = "normal" if quantile is None else "fitted"
    expected = (quantile or stats.norm.ppf)((np.arange(values.size) + 0.5) / values.size)
    axes[1].plot(expected, np.sort(values), ".", color=INK, markersize=3)
    axes[1].plot(expected[[0, -1]], expected[[0, -1]], color=MID, linewidth=0.9)
    label(axes[1], f"{name} quantile", "residual", f"{name.capitalize()} Q-Q")
    correlogram(axes[2], values, lags)
    flat = (np.array([0, np.pi]), np.full(2, 1 / (2 * np.pi)), "white noise")
    _periodogram(values, flat, "Periodogram", axes[3])
    return figure


def volatility(resid: pd.Series, deviation: pd.Series, name: str, ax: Any = None) -> Any:
    """Draw a model's innovations over their conditional standard deviation."""
    figure, axes = panels(ax, 2, 1)
    path(axes[0], resid, f"{name}: innovations")
    path(axes[1], deviation, "Conditional standard deviation")
    axes[1].set_ylim(bottom=0)
    return figure


def fitted_spectrum(x: Array, process: Process, sigma2: float, name: str, ax: Any = None) -> Any:
    """Draw a model's spectrum over the periodogram of its errors `x`.

    A nonstationary pole leaks into every ordinate of a periodogram, so its whole differences are
    taken first. Those at frequency zero stay. The others' gain is put back, to show their peaks.
    """
    factors, wholes = process.factors, np.maximum(np.floor(process.d + 0.5), 0)
    lost = int(wholes @ [factor.degree for factor in factors])
    if lost > x.size // 2:
        wholes, lost = 0 * wholes, 0
    x = filter_series(x, wholes, factors)[lost:]
    kept = wholes * [isinstance(factor, Zero) for factor in factors]
    freqs = fourier_frequencies(x.size)[1:]
    ordinates = periodogram(x)[1:]
    for factor, order in zip(factors, wholes - kept, strict=True):
        if order:
            clear = pole_distance([factor], x.size)[1:] >= 0.5
            ordinates = ordinates / np.where(clear, factor.gain(freqs), np.nan) ** (2 * order)
    fine = np.linspace(freqs[0], np.pi - 1e-4, 2000)
    shape = spectral_shape(fine, process.d - kept, factors, process.noise, process.tau)
    times = int(kept.sum())
    title = {0: name, 1: f"{name}, differenced"}.get(times, f"{name}, differenced {times} times")
    curve = (fine, shape * sigma2 / (2 * np.pi), "fitted spectrum")
    return _spectrum(freqs, ordinates, curve, title, ax)


def _periodogram(x: Array, curve: tuple[Array, Array, str] | None, title: str, ax: Any) -> None:
    _spectrum(fourier_frequencies(x.size)[1:], periodogram(x)[1:], curve, title, ax)


def _spectrum(
    freqs: Array, ordinates: Array, curve: tuple[Array, Array, str] | None, title: str, ax: Any
) -> Any:
    """Draw a periodogram on a log scale, under a named curve if one is given."""
    figure, (ax,) = panels(ax)
    grey = INK if curve is None else "0.6"
    ax.semilogy(freqs / (2 * np.pi), ordinates, color=grey, linewidth=0.7, label="periodogram")
    low, high = max(np.nanmin(ordinates), np.nanmedian(ordinates) / 1e4), np.nanmax(ordinates)
    if curve is not None:
        ax.semilogy(curve[0] / (2 * np.pi), curve[1], color=INK, linewidth=1.2, label=curve[2])
        # The curve stays in view, but for the tips of its poles.
        bottom, top = np.quantile(curve[1], [0.01, 0.99])
        low, high = min(low, bottom), max(high, top)
    ax.set_ylim(low / 2, high * 4)
    label(ax, "frequency (1 / period)", "", title, legend=curve is not None)
    return figure


def responses(
    paths: pd.DataFrame, low: Array, high: Array, shaded: str, title: str, ax: Any = None
) -> Any:
    """Draw the joint impulse response inside its band, with each factor's own."""
    figure, (ax,) = panels(ax)
    ax.fill_between(paths.index, low, high, color=PALE, label=shaded)
    ax.axhline(0, color=SHADE, linewidth=0.6)
    for i, name in enumerate(paths.columns):
        style = {"color": INK if i < 4 else MID, "linewidth": 1.0 if i else 1.5}
        ax.plot(paths.index, paths[name], DASHES[i % 4], label=with_orders(name), **style)
    label(ax, "lag", "response to a unit shock", title, legend=True)
    return figure


def fan(
    history: pd.Series, mean: pd.Series, bands: Mapping[str, tuple[Array, Array]], ax: Any = None
) -> Any:
    """Draw forecasts after the observations, inside bands that are given widest first."""
    figure, (ax,) = panels(ax)
    ahead, greys = time_axis(ax, mean.index), np.linspace(0.88, 0.6, len(bands))
    for (name, (low, high)), grey in zip(bands.items(), greys, strict=True):
        ax.fill_between(ahead, low, high, color=str(grey), label=name)
        if len(mean) == 1:
            ax.vlines(ahead, low, high, color=str(grey), linewidth=8, zorder=1)
    if len(history):
        style = {"color": INK, "linewidth": 1.0} | _lone_points(history)
        ax.plot(time_axis(ax, history.index), history.to_numpy(), label="observed", **style)
    style = {"color": INK, "linewidth": 1.2, "marker": "o" if len(mean) == 1 else None}
    ax.plot(ahead, mean.to_numpy(), "--", label="predicted", **style)
    label(ax, title=str(history.name), legend=True)
    return figure


def accuracy(frame: pd.DataFrame, measure: str, title: str, ax: Any = None) -> Any:
    """Draw a measure of each model's errors, by horizon or by origin."""
    figure, (ax,) = panels(ax)
    across = time_axis(ax, frame.index)
    for i, (name, column) in enumerate(frame.items()):
        style = {"linestyle": DASHES[i % len(DASHES)], "color": (INK, MID)[i // len(DASHES) % 2]}
        # Matplotlib leaves a label that begins with an underscore out of the legend.
        ax.plot(across, column.to_numpy(), linewidth=1.2, label=f" {literal(name)}", **style)
    label(ax, frame.index.name, measure, title, legend=True)
    return figure


def path(ax: Any, series: pd.Series, title: str) -> None:
    """Draw a series over time."""
    time = time_axis(ax, series.index)
    ax.plot(time, series.to_numpy(), color=INK, linewidth=0.9, **_lone_points(series))
    label(ax, title=title)


def _lone_points(series: pd.Series) -> dict[str, Any]:
    """Return the options that mark any value between two holes, which no line reaches."""
    lone = (series.notna() & series.shift(1).isna() & series.shift(-1).isna()).to_numpy()
    return {"marker": ".", "markersize": 4, "markevery": list(lone)} if lone.any() else {}


def correlogram(ax: Any, x: Array, lags: int | None) -> None:
    """Draw the autocorrelations, in the band of white noise."""
    lags = min(lags, x.size - 1) if lags else min(40, x.size // 3)
    products = lagged_products((x - x.mean())[None])
    ax.axhspan(-1.96 / np.sqrt(x.size), 1.96 / np.sqrt(x.size), color=PALE)
    correlations = products[1 : lags + 1] / products[0]
    ax.vlines(np.arange(1, lags + 1), 0, correlations, color=INK, linewidth=1.2)
    ax.axhline(0, color=MID, linewidth=0.6)
    label(ax, "lag", "", "Correlogram")
