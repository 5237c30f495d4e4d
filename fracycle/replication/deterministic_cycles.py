"""Caporale and Gil-Alana (2005), Testing for deterministic and stochastic cycles."""

from __future__ import annotations

import itertools
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fracycle.models.classes import GegenbauerModel
from fracycle.process.factors import Cycle
from fracycle.process.noise import AR
from fracycle.process.start import waves
from fracycle.replication.paper import NOISES, Cells, Paper, Run
from fracycle.studies.monte_carlo import monte_carlo

__all__ = ["TABLES", "table"]

_PERIODS = range(3, 10)
_NOISES = list(NOISES)[:3]


def _rejections(truth: str, run: Run) -> Cells:
    tests = {0: ["smaller", "larger"], 1: ["smaller"]}
    if truth == "unit root":
        tests = {0: ["two-sided"], 1: ["smaller", "larger"]}
    for nobs, noise, d in itertools.product((60, 120, 240, 360), _NOISES, tests):
        mean = waves(Cycle(6).frequency, np.arange(1.0, nobs + 1)).sum(axis=0)
        cycle = {"mean": mean, "terms": "0 + cycle(6)"}
        designs: dict[str, dict[str, Any]] = {
            "deterministic": {"true_d": 0, "true_noise": None, **cycle},
            "stationary": {"true_d": 0, "true_noise": AR(2), "noise_params": [0.55, -0.84]},
            "unit root": {"true_d": 1, "true_noise": None},
        }
        options = designs[truth] | run.simulation
        study = monte_carlo(nobs, d, [Cycle(6)], noise=NOISES[noise], variant="robinson", **options)
        for side in tests[d]:
            yield f"T={nobs}, {noise}", f"d={d}, {side}", study.rejection_rate(alternative=side)[0]


def _growth(run: Run) -> pd.DataFrame:
    return np.log(run.read("us_real_gdp.csv")["real_gdp"].loc[1870:2000]).diff().to_frame("y")


def _period_scans(d: int, run: Run) -> Cells:
    for terms, noise in itertools.product(("1 + cycle()", "1", "0"), _NOISES):
        model = GegenbauerModel.from_formula(f"y ~ {terms}", _growth(run), noise=NOISES[noise])
        stats = model.scan(d, period=_PERIODS, variant="robinson", trim=0).stat[0]
        for period, stat in zip(_PERIODS, stats, strict=True):
            yield f"y ~ {terms}, {noise}", f"period={period}", stat


def _joint(run: Run) -> Cells:
    """Set the published figures against the whole statistic, and against its first part alone."""
    model = GegenbauerModel.from_formula("y ~ 1 + cycle()", _growth(run))
    for d, period in itertools.product((0, 1), _PERIODS):
        test = model.joint_test(d, ["cycle()"], period=period, variant="robinson", trim=0)
        yield f"d={d}, joint statistic", f"period={period}", test.stat
        yield f"d={d}, orders alone", f"period={period}", test.parts["orders"]


_PAPER = Paper("deterministic_cycles", "Caporale and Gil-Alana (2005)", 10_000)
_PAPER.add(1, "Rejections under a deterministic cycle", partial(_rejections, "deterministic"))
_PAPER.add(2, "Rejections under a stationary AR(2) cycle", partial(_rejections, "stationary"))
_PAPER.add(3, "Rejections under a unit-root cycle", partial(_rejections, "unit root"))
_PAPER.add(4, "Tests of d = 0 in US growth", partial(_period_scans, 0))
_PAPER.add(5, "Tests of d = 1 in US growth", partial(_period_scans, 1))
_PAPER.add(6, "Joint tests of d and a deterministic cycle", _joint)

TABLES, table = _PAPER.titles, _PAPER.table
