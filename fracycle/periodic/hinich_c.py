"""Hinich's portmanteau test for autocorrelation."""

from __future__ import annotations

from typing import Any

import numpy as np

from fracycle.inference.laws import ChiSquare
from fracycle.inputs.reading import read_series
from fracycle.numerics import checks
from fracycle.numerics.algebra import lagged_products
from fracycle.numerics.checks import Array
from fracycle.report.hypothesis import HypothesisTest


def default_lags(nobs: int) -> int:
    """Return Hinich's number of lags, N^0.4."""
    return int(nobs**0.4)


def portmanteau(x: Array, lags: int) -> Array:
    """Return Hinich's C: the sum of (N - r) times the squared autocorrelation at each lag r."""
    z = (x - x.mean(axis=-1, keepdims=True)) / x.std(axis=-1, keepdims=True)
    products = lagged_products(z[..., None, :])[..., 1 : lags + 1]
    return (products**2 / (x.shape[-1] - np.arange(1, lags + 1))).sum(axis=-1)


def hinich_c(
    x: Any, lags: int | None = None, *, model_df: int = 0, time: Any = None, missing: str = "raise"
) -> HypothesisTest:
    """Test for autocorrelation by Hinich's portmanteau statistic C.

    Parameters
    ----------
    x : Series, array or list
        The series, often residuals.
    lags : int, optional
        The number of autocorrelations. By default N^0.4, rounded down.
    model_df : int
        The ARMA parameters that were fitted to get `x`, each costing a degree of freedom.
    time : str or False, optional
        A column that holds the dates, or False to take the rows as consecutive.
    missing : {"raise", "drop"}
        Whether missing values and dates are refused, or closed up as for trading days.

    Returns
    -------
    HypothesisTest

    References
    ----------
    Hinich, M. J. (1996). Testing for dependence in the input to a linear time series model.
    Journal of Nonparametric Statistics 6, 205-221.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.hinich_c(fc.simulate(200, 0.0, seed=1)).df
    8
    """
    model_df = checks.integer("model_df", model_df, 0)
    needed = 8 if lags is None else checks.integer("lags", lags) + 2
    sample = read_series(x, needed, "Hinich's C test", time, missing)
    lags = default_lags(sample.nobs) if lags is None else int(lags)
    if lags <= model_df:
        raise ValueError(f"lags ({lags}) must exceed model_df ({model_df}). Pass more lags.")
    stat, law = float(portmanteau(sample.values.y, lags)), ChiSquare(lags - model_df)
    title, null = "Hinich's portmanteau test", f"no autocorrelation up to lag {lags}"
    hypotheses = null, "some autocorrelation"
    return HypothesisTest(title, stat, law, hypotheses, facts=sample.facts(), notes=sample.notes)
