"""Hinich and Wild, on testing stationarity against an alternative whose mean is periodic."""

from __future__ import annotations

import itertools
from functools import partial

import numpy as np

from fracycle.cointegration.two_step.residual_tests import dickey_fuller
from fracycle.inference.laws import ChiSquare
from fracycle.inputs.terms import polynomial
from fracycle.numerics.checks import Array
from fracycle.periodic.harmonics import Frames, autoregression, prewhitened
from fracycle.periodic.hinich_c import hinich_c
from fracycle.periodic.hinich_wild import hinich_wild
from fracycle.periodic.modulated import simulate_modulated
from fracycle.process.noise import AR
from fracycle.replication.datasets import MissingDataError
from fracycle.replication.paper import Cells, Paper, Run
from fracycle.studies.monte_carlo import monte_carlo_statistic

__all__ = ["TABLES", "table"]

_SIZES = (30, 50, 100, 200, 400)
_DESIGNS = {
    "frames of length 5": [(nobs, 5) for nobs in _SIZES],
    "frames of length 10": [(nobs, 10) for nobs in _SIZES],
    "5 frames": [(nobs, nobs // 5) for nobs in _SIZES],
    "10 frames": [(28, 4), *((nobs, nobs // 10) for nobs in _SIZES[1:])],
}
# The paper does not give the number of sinusoids. Two is the most that its shortest frames hold.
_AMPLITUDES = [0.5, 0.5]
_AR_ORDER = 22


def _statistic(frame: int, x: Array) -> Array:
    frames = Frames.cut(prewhitened(x, 2), frame)
    return frames.test("published", False, np.ones(frame // 2, dtype=bool))[0]


def _draw(
    nobs: int,
    frame: int,
    amplitudes: list[float],
    modulus: float,
    shocks: str,
    rng: np.random.Generator,
    count: int,
) -> Array:
    phi = [2 * modulus * np.cos(2 * np.pi * 10 / 180), -(modulus**2)]
    return simulate_modulated(
        nobs, frame, amplitudes, noise=AR(2), noise_params=phi, shocks=shocks, size=count, seed=rng
    )


def _rejections(designs: list[tuple[int, int]], amplitudes: list[float], run: Run) -> Cells:
    cases = itertools.product(designs, (0.2, 0.9), ("normal", "laplace", "uniform"))
    for (nobs, frame), modulus, shocks in cases:
        draw = partial(_draw, nobs, frame, amplitudes, modulus, shocks)
        study = monte_carlo_statistic(partial(_statistic, frame), draw, **run.simulation)
        pvalues = ChiSquare(frame - 1).pvalue(study.stats)
        for level, alpha in (("5%", 0.05), ("1%", 0.01)):
            rate = float(np.mean(pvalues <= alpha))
            yield f"N={nobs}, L={frame}, r={modulus}, {level}", shocks, rate


def _cereal_prices(run: Run) -> Cells:
    raise MissingDataError(
        "Tables 9 to 11 use monthly UK wheat and barley prices for 1965-1995, which the Ministry "
        "of Agriculture, Fisheries and Food supplied to the authors and which are not available. "
        "With such data, run hinich_wild(np.log(price), 24, diff=1, ar_order=18, "
        "variant='published')."
    )


def _unit_roots(run: Run) -> Cells:
    for name, column in run.read("us_currency.csv").items():
        x = column.to_numpy()
        forms = {"level": x, "difference": np.diff(x), "second difference": np.diff(x, 2)}
        forms |= {"growth": np.diff(np.log(x)), "change in growth": np.diff(np.log(x), 2)}
        for form, y in forms.items():
            time, lags = np.arange(1.0, y.size + 1), 20 if form == "change in growth" else 25
            months = (time % 12 == np.arange(1, 12)[:, None]).astype(float)
            yield f"{name}, DF", form, float(dickey_fuller(y, months[:0], 0))
            yield f"{name}, ADF", form, float(dickey_fuller(y, months[:0], lags))
            for suffix, dummies in (("", months[:0]), (", seasonals", months)):
                for trend in ("c", "ct"):
                    stat = dickey_fuller(y, np.vstack([polynomial(trend, time)[0], dummies]), lags)
                    yield f"{name}, ADF, {trend}{suffix}", form, float(stat)


def _currency(name: str, run: Run) -> Cells:
    logs = np.log(run.read("us_currency.csv")[name])
    test = hinich_wild(logs, 24, diff=2, ar_order=_AR_ORDER, variant="published")
    yield "p-value", "value", test.pvalue
    yield "residual s.d.", "value", test.resid.std()
    yield "p-value of C", "value", hinich_c(test.resid).pvalue
    yield "frames", "value", test.frames
    phi = autoregression(np.diff(logs, 2), _AR_ORDER).coefficients
    for label, value in zip(AR(_AR_ORDER).names, phi, strict=True):
        yield label, "value", value


_PAPER = Paper("periodic_mean", "Hinich and Wild", 6000)
for _i, (_name, _designs) in enumerate(_DESIGNS.items()):
    _PAPER.add(2 * _i + 1, f"Size with {_name}", partial(_rejections, _designs, [0.0]))
    _PAPER.add(2 * _i + 2, f"Power with {_name}", partial(_rejections, _designs, _AMPLITUDES))
_PAPER.add(9, "Unit-root tests of UK cereal prices", _cereal_prices)
_PAPER.add(10, "The test on UK wheat prices", _cereal_prices)
_PAPER.add(11, "The test on UK barley prices", _cereal_prices)
_PAPER.add(12, "Unit-root tests of US currency", _unit_roots)
_PAPER.add(13, "The test on US currency, unadjusted", partial(_currency, "currency_nsa"))
_PAPER.add(14, "The test on US currency, seasonally adjusted", partial(_currency, "currency_sa"))

TABLES, table = _PAPER.titles, _PAPER.table
