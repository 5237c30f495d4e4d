"""The tests of a fitted FCVAR's residuals."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fracycle.cointegration.fcvar.autocorrelation import system_portmanteau
from fracycle.inference.autocorrelation import Portmanteau, usual_lags
from fracycle.inference.laws import ChiSquare
from fracycle.numerics import checks
from fracycle.numerics.algebra import Regression, orthonormalise
from fracycle.numerics.checks import Array
from fracycle.report.hypothesis import HypothesisTest
from fracycle.results.residual_checks import portmanteau_test

if TYPE_CHECKING:
    from fracycle.cointegration.fcvar.results import FCVARResults


def whiteness(
    results: FCVARResults, nlags: int | None, adjusted: bool, robust: bool
) -> HypothesisTest:
    """Return the portmanteau test of `FCVARResults.test_whiteness`."""
    white = _standardised(results._resid, results._root)
    (size, nobs), lags = white.shape, results.k_ar_diff
    usual, nlags = nlags is None, lags + min(10, nobs // 5) if nlags is None else nlags
    nlags = checks.integer("nlags", nlags, lags + 2)
    checks.enough(nobs, nlags + 1, f"a test of {nlags} lags")
    if robust:
        checks.warn_unused("with robust=True", adjusted=adjusted)
        return portmanteau_test(portmanteau(results, None if usual else 1 + np.arange(nlags)))
    stat = sum(
        np.sum((white[:, lag:] @ white[:, :-lag].T) ** 2) / (nobs - lag if adjusted else nobs)
        for lag in range(1, nlags + 1)
    )
    orders = int((~results._estimate.fixed[: 2 - results._layout.equal_orders]).sum())
    df = size**2 * (nlags - lags) - size * results.coint_rank - orders
    hypotheses = (f"white up to lag {nlags}", "some autocorrelation")
    return HypothesisTest("Portmanteau test", stat, ChiSquare(df), hypotheses)


def portmanteau(results: FCVARResults, lags: Array | None = None) -> Portmanteau:
    """Return the robust test of the autocorrelation left, by default at the usual lags."""
    layout, nobs = results._layout, results.nobs_effective
    if lags is None:
        lags = usual_lags(nobs, results.k_ar_diff + 1, results.model._sample.season)
    free = ~results._estimate.fixed & ~np.isin(layout.blocks, ("Constants", "Regressors"))
    basis = orthonormalise(layout.form.unfiltered(results.nobs)[1:, -nobs:])[0]
    return system_portmanteau(layout, results._estimate.params, free, results._resid, lags, basis)


def normality(resid: Array) -> HypothesisTest:
    """Return the Jarque-Bera test of residuals ``(p, T)``."""
    white = _standardised(resid)
    skew, excess = (white**3).mean(axis=1), (white**4).mean(axis=1) - 3
    stat = white.shape[1] * np.sum(skew**2 / 6 + excess**2 / 24)
    hypotheses = ("normal innovations", "not normal")
    return HypothesisTest("Jarque-Bera test", stat, ChiSquare(2 * len(white)), hypotheses)


def clustering(resid: Array) -> HypothesisTest:
    """Return the sum of their ARCH(1) tests."""
    squares = _standardised(resid) ** 2
    later, earlier = squares[:, 1:], squares[:, :-1]
    fit = Regression.fit(later, np.stack([np.ones_like(earlier), earlier], axis=1))
    stat = np.sum(later.shape[1] - fit.ssr / later.var(axis=1))
    hypotheses = ("no ARCH effect", "volatility clusters")
    return HypothesisTest("ARCH(1) test", stat, ChiSquare(len(squares)), hypotheses)


def _standardised(resid: Array, root: Array | None = None) -> Array:
    """Return the residuals about their means, divided by a `root` of their covariance."""
    resid = resid - resid.mean(axis=1, keepdims=True)
    root = np.linalg.cholesky(np.cov(resid, bias=True)) if root is None else root
    return np.linalg.solve(root, resid)
