"""Recovery of known parameters, and forecasts.

It rewrites the tables of docs/evidence-estimates.md.
"""

from __future__ import annotations

import itertools
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pages
import pandas as pd
import statsmodels.api as sm
from scipy import special

import fracycle as fc
from fracycle.estimation.smoothing import Predictor
from fracycle.process.paths import Process

DRAWS = 200
# An estimated frequency this near the truth, in radians, is on the right peak.
SAME_PEAK = 0.1


def _gap(period: Any, truth: Any) -> Any:
    return np.abs(2 * np.pi / np.asarray(period) - 2 * np.pi / np.asarray(truth))


def _recover(period: float, phi: list[float], seed: int) -> list[str]:
    noise, found = fc.AR(len(phi)), []
    for y in fc.simulate(
        500, 0.3, [fc.Cycle(period)], noise=noise, noise_params=phi, size=DRAWS, seed=seed
    ):
        fit = fc.GegenbauerModel(y, noise=noise).fit()
        low, high = fit.conf_int().loc["period"]
        gap = _gap(fit.params["period"], period)
        found.append(
            [
                fit.params["d"] - 0.3,
                gap,
                fit.period_confidence_set().covers(period),
                low <= period <= high,
            ]
        )
    error, gap, covered, spanned = np.array(found).T
    shares = [
        np.mean(gap < SAME_PEAK),
        np.mean(gap < 4 * np.pi / 500),
        covered.mean(),
        spanned.mean(),
    ]
    return [
        f"{error.mean():+.3f}",
        f"{np.abs(error).mean():.3f}",
        *(f"{100 * share:.1f}" for share in shares),
    ]


def recovery() -> str:
    """Tabulate the estimates of one cycle of unknown period."""
    designs = list(itertools.product((2.5, 3, 6, 12, 40), ([], [0.5])))
    rows = [
        [p, "AR(1)" if phi else "white", *cells]
        for (p, phi), cells in zip(designs, pages.each(_recover, designs), strict=True)
    ]
    header = [
        "Period",
        "Noise",
        "Mean error of d",
        "Mean absolute error",
        "Right peak",
        "Within two steps",
        "Set covers",
        "Its ends cover",
    ]
    return pages.table(header, rows)


def _both_found(seed: int) -> bool:
    y = fc.simulate(500, (0.3, 0.3), [fc.Cycle(12), fc.Cycle(4)], seed=seed)
    fit = fc.MultiFactorModel(y, factors=[fc.Cycle(), fc.Cycle()]).fit()
    return bool((_gap(fit.params[["period_1", "period_2"]], [12, 4]) < SAME_PEAK).all())


def two_cycles() -> str:
    """Say how often two cycles in one series are both found."""
    share = np.mean(pages.each(_both_found, [()] * DRAWS))
    return (
        "With two cycles in one series, of periods 12 and 4, both peaks are found in "
        f"{100 * share:.1f}% of the draws."
    )


_FORECAST_DESIGNS = {
    "d = 0.4, trend": (0.4, fc.Zero(), [], "ct"),
    "d = 0.8, trend": (0.8, fc.Zero(), [], "ct"),
    "d = 1, trend": (1.0, fc.Zero(), [], "ct"),
    "Cycle 12, d = 0.4": (0.4, fc.Cycle(12), [], "c"),
    "d = 0.4, AR(1) of 0.5": (0.4, fc.Zero(), [0.5], "c"),
    "d = 1, AR(1) of 0.3, trend": (1.0, fc.Zero(), [0.3], "ct"),
}


def _cover(name: str, nobs: int, seed: int) -> list[str]:
    """Return the coverage at 1 and 20 steps, each as an average over the future's exact law."""
    d, factor, phi, trend = _FORECAST_DESIGNS[name]
    noise, shares = fc.AR(len(phi)), []
    truth = Predictor(Process(np.array([d]), [factor], noise, np.array(phi)))
    for y in fc.simulate(nobs, d, [factor], noise=noise, noise_params=phi, size=600, seed=seed):
        fit = fc.MultiFactorModel(y, factors=[factor], noise=noise, trend=trend).fit()
        ends = np.array(
            [fit.get_forecast(20, estimation_error=e).conf_int().T for e in (True, False)]
        )
        mean, variance = truth.forecast(y, 20)
        shares.append(np.diff(special.ndtr((ends - mean) / np.sqrt(variance)), axis=1)[:, 0])
    return [
        f"{100 * ours:.1f} / {100 * plain:.1f}"
        for ours, plain in np.mean(shares, axis=0).T[[0, -1]]
    ]


def coverage() -> str:
    """Tabulate the coverage of 95% forecast intervals."""
    designs = list(itertools.product(_FORECAST_DESIGNS, (60, 200)))
    cells = np.reshape(pages.each(_cover, designs), (-1, 4))
    header = [f"T = {nobs}, {steps}" for nobs in (60, 200) for steps in ("1 step", "20 steps")]
    return pages.table(
        ["Model", *header], [[n, *r] for n, r in zip(_FORECAST_DESIGNS, cells, strict=True)]
    )


def _contenders(y: pd.Series, first: int) -> dict[str, Any]:
    """Return ARMA and Gegenbauer models, with the orders that AIC picks on the first sample."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        orders = itertools.product(range(1, 10), [0], range(3))
        order = min(
            orders,
            key=lambda order: (
                sm.tsa.ARIMA(y.to_numpy()[:first], order=order).fit(cov_type="none").aic
            ),
        )
    start: dict[str, Any] = {"initialization": "diffuse"}
    noise = min(
        (fc.ARMA(p, q) if q else fc.AR(p) for p, q in ((1, 0), (2, 0), (3, 0), (1, 1), (2, 1))),
        key=lambda noise: (
            fc.GegenbauerModel(y.iloc[:first], noise=noise, hold_back=5, **start).fit().aic
        ),
    )
    return {
        f"ARMA{order[::2]}": sm.tsa.ARIMA(y.to_numpy(), order=order),
        "AR(2)": sm.tsa.ARIMA(y.to_numpy(), order=(2, 0, 0)),
        f"Gegenbauer, {noise}": fc.GegenbauerModel(y, noise=noise, **start),
    }


def rolling() -> str:
    """Tabulate the errors of forecasts from a growing sample, against ARIMA's."""
    path = Path(os.environ.get("FRACYCLE_DATA", "../shared/data")) / "soi_monthly.csv"
    if not path.exists():
        raise SystemExit(
            "The comparison needs soi_monthly.csv in the folder that FRACYCLE_DATA names."
        )
    series = {
        "Sunspots": (sm.datasets.sunspots.load_pandas().data["SUNACTIVITY"], 200, 2),
        "SOI": (pd.read_csv(path)["soi"].dropna().reset_index(drop=True), 1200, 17),
    }
    rows = []
    for name, (y, first, stride) in series.items():
        found = fc.backtest(_contenders(y, first), start=first, steps=12, stride=stride, n_jobs=-1)
        for model, own in found.to_frame().groupby("model", sort=False):
            cells = [
                f"{row.rmse:#.3g}" + f" ({row.pvalue:.2f})" * bool(np.isfinite(row.pvalue))
                for row in own.iloc[[0, 2, 5, 11]].itertuples()
            ]
            rows.append([name, own["count"].iloc[0], model, *cells])
    return pages.table(["Series", "Origins", "Model", "Horizon 1", "3", "6", "12"], rows)


if __name__ == "__main__":
    pages.main("evidence-estimates.md", [recovery, two_cycles, coverage, rolling])
