"""The residual checks, the roots and the figures of a fitted FCVAR."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from fracycle.cointegration.fcvar.data import labelled
from fracycle.cointegration.fcvar.fitted import FittedSystem
from fracycle.inference.laws import ChiSquare
from fracycle.numerics import checks
from fracycle.numerics.algebra import Regression
from fracycle.numerics.checks import Array
from fracycle.report.figures import series as series_figures
from fracycle.report.figures.canvas import INK, PALE, SHADE, label, panels
from fracycle.report.hypothesis import HypothesisTest
from fracycle.report.tables import ResultTable
from fracycle.results.residual_checks import advised_checks


class SystemChecks:
    """Tests and figures of whether an FCVAR fits."""

    _system: FittedSystem

    @property
    def roots(self) -> Array:
        """The roots in u = 1 - (1 - z)^b, nearest zero first, apart from the p - r unit roots."""
        return self._system.process.roots()

    @property
    def is_stable(self) -> bool:
        """Whether all `roots` lie outside the image of the unit disk, as the theory assumes."""
        return not self._system.process.unstable_roots().any()

    @property
    def equilibrium_errors(self) -> Any:
        """The relations at each date, about any level and with any constant inside them."""
        return labelled(
            self._system.model._sample, self._relations(), 0, self._system.layout.relations
        )

    def test_whiteness(self, nlags: int | None = None, adjusted: bool = False) -> HypothesisTest:
        """Test the residuals' auto- and cross-correlations, by the portmanteau statistic.

        Parameters
        ----------
        nlags : int, optional
            The last lag. By default `k_ar_diff` plus 10, or plus a fifth of a short sample.
        adjusted : bool
            Whether to weight the lags as Ljung and Box do.

        Returns
        -------
        HypothesisTest
        """
        system, white = self._system, self._standardised(self._system.root)
        (size, nobs), lags = white.shape, system.layout.form.lags
        nlags = lags + min(10, nobs // 5) if nlags is None else nlags
        nlags = checks.integer("nlags", nlags, lags + 2)
        checks.enough(nobs, nlags + 1, f"a test of {nlags} lags")
        stat = sum(
            np.sum((white[:, lag:] @ white[:, :-lag].T) ** 2) / (nobs - lag * bool(adjusted))
            for lag in range(1, nlags + 1)
        )
        orders = int((~system.estimate.fixed[: 2 - system.layout.equal_orders]).sum())
        df = size**2 * (nlags - lags) - size * len(system.layout.pivots) - orders
        hypotheses = (f"white up to lag {nlags}", "some autocorrelation")
        return HypothesisTest("Portmanteau test", stat, ChiSquare(df), hypotheses)

    def test_normality(self) -> HypothesisTest:
        """Test the skewness and the kurtosis of the orthogonalised residuals, as ``VECM`` does."""
        white = self._standardised()
        skew, excess = (white**3).mean(axis=1), (white**4).mean(axis=1) - 3
        stat = white.shape[1] * np.sum(skew**2 / 6 + excess**2 / 24)
        hypotheses = ("normal innovations", "not normal")
        return HypothesisTest("Jarque-Bera test", stat, ChiSquare(2 * len(white)), hypotheses)

    def test_heteroskedasticity(self) -> HypothesisTest:
        """Test each orthogonalised residual for ARCH(1), and add up the statistics."""
        squares = self._standardised() ** 2
        later, earlier = squares[:, 1:], squares[:, :-1]
        fit = Regression.fit(later, np.stack([np.ones_like(earlier), earlier], axis=1))
        stat = np.sum(later.shape[1] - fit.ssr / later.var(axis=1))
        hypotheses = ("no ARCH effect", "volatility clusters")
        return HypothesisTest("ARCH(1) test", stat, ChiSquare(len(squares)), hypotheses)

    def diagnostics(self) -> ResultTable:
        """Return the residual checks as one table, with advice on any that fails at 5%."""
        return advised_checks(
            [
                (self.test_whiteness(), "Try more lags; see select_lags()."),
                (self.test_normality(), "Forecast intervals assume normality."),
                (self.test_heteroskedasticity(), "Use inference='wild' in rank_test()."),
            ]
        )

    def plot_diagnostics(self, lags: int | None = None, ax: Any = None) -> Any:
        """Draw each series' standardised residuals and their correlogram. Returns the figure."""
        system, lags = self._system, lags if lags is None else checks.integer("lags", lags)
        figure, axes = panels(ax, len(system.resid), 2)
        index = system.model._sample.index[system.model.hold_back :]
        for i, (name, resid) in enumerate(zip(system.layout.series, system.resid, strict=True)):
            series_figures.path(axes[2 * i], pd.Series(resid / resid.std(), index), name)
            series_figures.correlogram(axes[2 * i + 1], resid, lags)
        return figure

    def plot_equilibrium_errors(self, ax: Any = None) -> Any:
        """Draw each relation over time. Returns the figure."""
        relations, index = self._relations(), self._system.model._sample.index
        if not len(relations):
            raise ValueError("At rank 0 there is no relation to draw. Raise coint_rank.")
        figure, axes = panels(ax, len(relations))
        for own, name, values in zip(axes, self._system.layout.relations, relations, strict=True):
            series_figures.path(own, pd.Series(values, index), f"Equilibrium error {name}")
        return figure

    def plot_roots(self, ax: Any = None) -> Any:
        """Draw the roots, and the region that they must lie outside. Returns the figure.

        Remote roots, which would shrink the region to a dot, are only counted in the legend.
        """
        figure, (ax,) = panels(ax)
        b, roots = self._system.process.parts.orders[0, 1], self.roots
        edge = 1 - (1 - np.exp(1j * np.linspace(0, 2 * np.pi, 721))) ** b
        ax.fill(edge.real, edge.imag, color=PALE, edgecolor=SHADE, label="unstable")
        near = roots[np.abs(roots) <= 4 * np.abs(edge).max()]
        name = "roots" + f" ({roots.size - near.size} more far out)" * (near.size < roots.size)
        ax.plot(near.real, near.imag, "x", color=INK, label=name)
        if len(self._system.layout.pivots) < self._system.layout.form.size:
            ax.plot(1, 0, "o", color=INK, fillstyle="none", label="unit roots")
        ax.set_aspect("equal", adjustable="datalim")
        label(ax, "real part", "imaginary part", "Roots in the fractional lag", legend=True)
        return figure

    def _relations(self) -> Array:
        parts, series = self._system.process.parts, self._system.model._series
        rows = np.vstack([series - parts.level.T, np.ones(series.shape[1])])
        return parts.beta[0].T @ rows[: parts.beta.shape[1]]

    def _standardised(self, root: Array | None = None) -> Array:
        """Return the residuals about their means, divided by a `root` of their covariance."""
        resid = self._system.resid - self._system.resid.mean(axis=1, keepdims=True)
        root = np.linalg.cholesky(np.cov(resid, bias=True)) if root is None else root
        return np.linalg.solve(root, resid)
