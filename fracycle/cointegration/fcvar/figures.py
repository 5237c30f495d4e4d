"""The figures of a fitted FCVAR."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fracycle.numerics import checks
from fracycle.report.figures import series as series_figures
from fracycle.report.figures.canvas import INK, PALE, SHADE, label, panels

if TYPE_CHECKING:
    from fracycle.cointegration.fcvar.results import FCVARResults


def residuals(results: FCVARResults, lags: int | None, ax: Any) -> Any:
    """Draw each series' standardised residuals and their correlogram."""
    lags = lags if lags is None else checks.integer("lags", lags)
    figure, axes = panels(ax, len(results._resid), 2)
    index = results.model._sample.index[results.model.hold_back :]
    for i, (name, resid) in enumerate(zip(results.names, results._resid, strict=True)):
        series_figures.path(axes[2 * i], pd.Series(resid / resid.std(), index), name)
        series_figures.correlogram(axes[2 * i + 1], resid, lags)
    return figure


def equilibrium_errors(results: FCVARResults, ax: Any) -> Any:
    """Draw each relation over time."""
    relations, index = results._relations(), results.model._sample.index
    if not len(relations):
        raise ValueError("At rank 0 there is no relation to draw. Raise coint_rank.")
    figure, axes = panels(ax, len(relations))
    for own, name, values in zip(axes, results._layout.relations, relations, strict=True):
        series_figures.path(own, pd.Series(values, index), f"Equilibrium error {name}")
    return figure


def roots(results: FCVARResults, ax: Any) -> Any:
    """Draw the roots, and the region that they must lie outside."""
    figure, (ax,) = panels(ax)
    b, found = results._process.parts.orders[0, 1], results.roots
    edge = 1 - (1 - np.exp(1j * np.linspace(0, 2 * np.pi, 721))) ** b
    ax.fill(edge.real, edge.imag, color=PALE, edgecolor=SHADE, label="unstable")
    near = found[np.abs(found) <= 4 * np.abs(edge).max()]
    remote = found.size - near.size
    name = f"roots ({remote} more far out)" if remote else "roots"
    ax.plot(near.real, near.imag, "x", color=INK, label=name)
    if results.coint_rank < results.neqs:
        ax.plot(1, 0, "o", color=INK, fillstyle="none", label="unit roots")
    ax.set_aspect("equal", adjustable="datalim")
    label(ax, "real part", "imaginary part", "Roots in the fractional lag", legend=True)
    return figure
