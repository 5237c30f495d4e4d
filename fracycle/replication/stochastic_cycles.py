"""Gil-Alana (2000), Testing stochastic cycles in macroeconomic time series."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from fracycle.models.classes import GegenbauerModel
from fracycle.periodic.ahtola_tiao import ahtola_tiao_statistic
from fracycle.process.factors import Cycle
from fracycle.replication.datasets import NELSON_PLOSSER
from fracycle.replication.paper import NOISES, Cells, Paper, Run
from fracycle.series.simulate import simulate
from fracycle.studies.monte_carlo import MonteCarloResult, monte_carlo, monte_carlo_statistic

__all__ = ["TABLES", "table"]

_PERIODS = (2, 4, 8, 10, 20)
_THETAS = {40: np.arange(-5, 6) / 5, 160: np.array([-1.0, 0.0, 1.0])}
_EMPIRICAL_PERIODS = (*range(1, 11), 20, 40)


def _rejections(period: int, run: Run) -> Cells:
    """Draw a unit-root cycle at `period`, and test order 1 - theta at each row's period.

    The text also allows the reverse reading, with the null fixed and the data varying. The two
    agree at the true period, and only this one gives the published rows for the others.
    """
    truth: dict[str, Any] = {"true_d": 1, "true_factors": [Cycle(period)]}
    options = truth | run.simulation
    for nobs, thetas in _THETAS.items():
        for other in sorted(_PERIODS, key=lambda value: value != period):
            for theta in thetas:
                study = monte_carlo(nobs, 1 - theta, [Cycle(other)], variant="robinson", **options)
                sides = ["smaller"] if other == period and theta <= 0 else []
                if other == period and theta >= 0:
                    sides.append("larger")
                for side in [*sides, "two-sided"]:
                    rate = study.rejection_rate(alternative=side)[0]
                    yield f"T={nobs}, period={other}, {side}", f"theta={theta:g}", rate


def _ahtola_tiao(run: Run) -> Cells:
    """Use the quantiles of a long sample for every period, as a printed table would."""

    def study(nobs: int, d: float, period: int) -> MonteCarloResult:
        return monte_carlo_statistic(
            partial(ahtola_tiao_statistic, terms=np.zeros((0, nobs))),
            lambda rng, count: simulate(nobs, d, [Cycle(period)], size=count, seed=rng),
            **run.simulation,
        )

    limit = study(1000, 1, 4)
    for nobs, thetas in _THETAS.items():
        for period in _PERIODS:
            for theta in thetas:
                rate = study(nobs, 1 + theta, period).rejection_rate(null=limit)[0]
                yield f"T={nobs}, period={period}", f"theta={theta:g}", rate


def _nelson_plosser(cases: dict[str, dict], run: Run) -> Cells:
    data = run.read("nelson_plosser.csv")
    for label, options in cases.items():
        for name in NELSON_PLOSSER:
            model = GegenbauerModel(data[name], **options)
            scan = model.scan(1, period=_EMPIRICAL_PERIODS, variant="robinson")
            for period, stat in zip(_EMPIRICAL_PERIODS, scan.stat[0], strict=True):
                # The paper prints 9999 for anything larger.
                yield f"{name}, {label}", f"period={period}", min(stat**2, 9999.0)


_PAPER = Paper("stochastic_cycles", "Gil-Alana (2000)", 10_000)
for _number, _period in enumerate(_PERIODS, start=1):
    _title = f"Rejections of a unit-root cycle of period {_period}"
    _PAPER.add(_number, _title, partial(_rejections, _period))
_PAPER.add(6, "Rejections by the Ahtola-Tiao test", _ahtola_tiao)
_TRENDS = {f"trend={trend}": {"trend": trend} for trend in ("n", "c", "ct")}
_PAPER.add(7, "Unit-root cycles in the Nelson-Plosser series", partial(_nelson_plosser, _TRENDS))
_AUTOREGRESSIONS = {
    name: {"trend": "ct", "noise": noise} for name, noise in NOISES.items() if noise
}
_PAPER.add(8, "The same with AR noise", partial(_nelson_plosser, _AUTOREGRESSIONS))

TABLES, table = _PAPER.titles, _PAPER.table
