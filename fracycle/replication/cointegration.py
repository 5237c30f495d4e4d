"""Caporale and Gil-Alana (2000), Fractional cointegration and tests of present value models."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from fracycle.models.classes import FractionalModel
from fracycle.numerics.algebra import Regression
from fracycle.replication.paper import NOISES, Cells, Paper, Run
from fracycle.studies.monte_carlo import monte_carlo_cointegration

__all__ = ["TABLES", "table"]

_PERCENTS = (0.1, 0.5, 1, 2.5, 5, *range(10, 100, 10), 95, 97.5, 99, 99.5, 99.9)
_TRENDS = ("n", "c", "ct")
_NO_TERMS: dict[str, Any] = {"variant": "robinson", "trend": "n", "resid_trend": "n"}
# The paper's system X1 + X2 = u1, X1 + 2 X2 = u2, solved for the series, with u2 first.
_MIXING = [[-1, 2], [1, -1]]
_NOBS, _BURN = 76, 50


def _critical_values(run: Run) -> Cells:
    for nobs in (50, 100, 200, 300):
        draws = monte_carlo_cointegration(nobs, **_NO_TERMS, **run.simulation).stats
        cells = {f"{p:g}%": np.percentile(draws, p) for p in _PERCENTS}
        cells["mean"], cells["skewness"] = draws.mean(), stats.skew(draws)
        cells["kurtosis"] = stats.kurtosis(draws, fisher=False)
        for row, value in cells.items():
            yield row, f"T={nobs}", value


def _power(run: Run) -> Cells:
    """Judge ADF and GPH by their own critical values, and every score test by those of Table 1."""
    tests: dict[str, dict[str, Any]] = {}
    tests["ADF"] = {"method": "adf", "lags": 4, "trend": "n", "resid_trend": "n"}
    for mu in (0.55, 0.575, 0.6):
        tests[f"GPH {mu}"] = {"method": "gph", "m": int(_NOBS**mu), "trend": "n"}
    tests |= {f"score, {name}": _NO_TERMS | {"noise": noise} for name, noise in NOISES.items()}
    design: dict[str, Any] = run.simulation | {"mixing": _MIXING, "burn": _BURN}
    for name, options in tests.items():
        judged_by = options if "method" in options else _NO_TERMS
        null = monte_carlo_cointegration(_NOBS, **judged_by, **run.simulation)
        for d in np.arange(95, 0, -10) / 100:
            study = monte_carlo_cointegration(_NOBS, d, **design, **options)
            for level, alpha in (("5%", 0.05), ("10%", 0.1)):
                yield f"{level}, {name}", f"d={d:g}", study.rejection_rate(alpha, null=null)[0]


def _real(run: Run) -> pd.DataFrame:
    data = run.read("shiller_annual.csv").loc[1871:1995]
    return data[["dividend", "price"]].div(data["ppi_spliced"], axis=0)


def _regressions(run: Run) -> dict[str, Regression]:
    """Regress each real series, in levels, on the other and a constant."""
    data = _real(run)
    return {
        left: Regression.fit(data[left].to_numpy(), np.vstack([np.ones(len(data)), data[right]]))
        for left, right in itertools.permutations(data)
    }


def _scans(
    series: dict[str, Any], noises: Iterable[str], grid: Any
) -> Iterable[tuple[str, str, float, float]]:
    for (name, y), noise, trend in itertools.product(series.items(), noises, _TRENDS):
        scan = FractionalModel(y, trend=trend, noise=NOISES[noise]).scan(grid, variant="robinson")
        for d, stat in zip(grid, scan.stat, strict=True):
            yield name, f"{noise}, trend={trend}", d, stat


def _orders(run: Run) -> Cells:
    series = dict(_real(run).items())
    for name, case, d, stat in _scans(series, list(NOISES)[:3], np.arange(2, 9) / 4):
        yield f"{name}, {case}", f"d={d:g}", stat


def _no_cointegration(run: Run) -> Cells:
    fits = _regressions(run)
    for name, case, _, stat in _scans({name: fit.resid for name, fit in fits.items()}, NOISES, [1]):
        yield case, name, stat
    for name, fit in fits.items():
        yield "slope", name, fit.coefficients[1]


def _residual_orders(run: Run) -> Cells:
    resid = {name: fit.resid for name, fit in _regressions(run).items()}
    for name, case, d, stat in _scans(resid, list(NOISES)[:3], np.arange(10) / 10):
        yield f"{name}, {case}", f"d={d:g}", stat


_PAPER = Paper("cointegration", "Caporale and Gil-Alana (2000)", 10_000)
_PAPER.add(1, "Critical values for no cointegration", _critical_values, reps=50_000)
_PAPER.add(2, "Power of the ADF, GPH and score tests", _power)
_PAPER.add(3, "Orders of real dividends and stock prices", _orders)
_PAPER.add(4, "Tests of no cointegration, by the series on the left", _no_cointegration)
_PAPER.add(5, "Orders of the residuals", _residual_orders)

TABLES, table = _PAPER.titles, _PAPER.table
