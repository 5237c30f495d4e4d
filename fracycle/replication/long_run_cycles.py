"""Gil-Alana (2006), Long run and cyclical strong dependence in macroeconomic time series."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from fracycle.inference.laws import LEVELS
from fracycle.models.classes import ZeroCycleModel
from fracycle.process.factors import Cycle, Zero
from fracycle.replication.datasets import NELSON_PLOSSER
from fracycle.replication.paper import Cells, Paper, Run
from fracycle.series.differences import integrate
from fracycle.studies.monte_carlo import MonteCarloResult, monte_carlo

__all__ = ["TABLES", "table"]

_GRID = np.arange(201) / 100
_SIX = [Zero(), Cycle(6)]


def _study(run: Run, nobs: int, d: Any = (1, 1), period: int = 6, **truth: Any) -> MonteCarloResult:
    factors = [Zero(), Cycle(period)]
    return monte_carlo(nobs, d, factors, variant="robinson", trim=0, **truth, **run.simulation)


def _critical_values(run: Run) -> Cells:
    for nobs, period in itertools.product((100, 200, 300, 500, 1000), range(3, 9)):
        values = _study(run, nobs, period=period).critical_values()
        for level in LEVELS:
            yield f"{level}, T={nobs}", f"period={period}", values[level]


def _both_rates(row: str, nobs: int, study: MonteCarloResult, null: MonteCarloResult) -> Cells:
    yield row, f"T={nobs}, simulated", study.rejection_rate(null=null)[0]
    yield row, f"T={nobs}, asymptotic", study.rejection_rate()[0]


def _wrong_orders(run: Run) -> Cells:
    for nobs in (100, 200, 300):
        null = _study(run, nobs)
        for d in itertools.product((0.5, 0.75, 1, 1.25, 1.5), repeat=2):
            yield from _both_rates(f"d={d}", nobs, _study(run, nobs, d, true_d=(1, 1)), null)


def _wrong_period(run: Run) -> Cells:
    for nobs, period in itertools.product((100, 200, 300), (3, 4, 5, 7, 8, 9)):
        study = _study(run, nobs, period=period, true_factors=_SIX)
        yield from _both_rates(f"period={period}", nobs, study, _study(run, nobs, period=period))


def _lowest_statistics(run: Run) -> Cells:
    data = run.read("nelson_plosser.csv")
    for name in NELSON_PLOSSER:
        model = ZeroCycleModel(data[name], period=6, trend="n")
        scan = model.scan(_GRID, variant="robinson", trim=0)
        for column, value in {**scan.best, "statistic": scan.best_stat}.items():
            yield name, column, value


def _impulse_responses(run: Run) -> Cells:
    """Take the orders from the published Table 4, so that this table needs no data."""
    orders = _PAPER.published(4).set_index(["row", "column"])["published"]
    for name in NELSON_PLOSSER:
        path = integrate(np.eye(21)[0], [orders[name, "d_zero"], orders[name, "d_cycle"]], _SIX)
        for lag, value in enumerate(path):
            yield name, f"lag={lag}", value


_PAPER = Paper("long_run_cycles", "Gil-Alana (2006)", 10_000)
_PAPER.add(1, "Finite-sample critical values", _critical_values)
_PAPER.add(2, "Rejections under other orders", _wrong_orders)
_PAPER.add(3, "Rejections under another period", _wrong_period)
_PAPER.add(4, "Orders with the lowest statistic, Nelson-Plosser series", _lowest_statistics)
_PAPER.add(5, "Impulse responses", _impulse_responses)

TABLES, table = _PAPER.titles, _PAPER.table
