"""Recovery of known parameters, and forecasts. It rewrites the tables of docs/accuracy.md."""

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

import fracycle as fc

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
    "Cycle 12 with d = 0.3, AR(1) of 0.5": ([0.3], [fc.Cycle(12)], [0.5], "c"),
    "Zero with d = 0.3": ([0.3], [fc.Zero()], [], "c"),
    "Zero with d = 1.3": ([1.3], [fc.Zero()], [], "c"),
    "Zero with d = 0.9, cycle 8 with d = 0.3, trend": (
        [0.9, 0.3],
        [fc.Zero(), fc.Cycle(8)],
        [],
        "ct",
    ),
}


def _cover(name: str, seed: int) -> list[str]:
    d, factors, phi, trend = _FORECAST_DESIGNS[name]
    noise, inside = fc.AR(len(phi)), []
    for y in 10 + fc.simulate(312, d, factors, noise=noise, noise_params=phi, size=2000, seed=seed):
        low, high = (
            fc.MultiFactorModel(y[:300], factors=factors, noise=noise, trend=trend)
            .fit()
            .get_forecast(12)
            .conf_int()
            .T
        )
        inside.append((low <= y[300:]) & (y[300:] <= high))
    return [f"{100 * share:.1f}" for share in np.mean(inside, axis=0)[[0, 11]]]


def coverage() -> str:
    """Tabulate the coverage of 95% forecast intervals."""
    rows = pages.each(_cover, [(name,) for name in _FORECAST_DESIGNS])
    return pages.table(
        ["Model", "Horizon 1", "Horizon 12"],
        [[n, *r] for n, r in zip(_FORECAST_DESIGNS, rows, strict=True)],
    )


def _errors(y: np.ndarray, origin: int, order: Any, start: Any, _seed: int) -> np.ndarray:
    past = y[:origin]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fits = [fc.GegenbauerModel(past, noise=noise).fit() for noise in (fc.AR(1), fc.ARMA(2, 1))]
        fits.append(sm.tsa.ARIMA(past, order=(2, 0, 0)).fit())
        # From its default start, a large ARMA can stray where the Kalman filter fails.
        fits.append(sm.tsa.ARIMA(past, order=order).fit(start_params=start))
    return np.array([fit.forecast(12) - y[origin : origin + 12] for fit in fits])


def _best_arma(y: np.ndarray) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        orders = itertools.product(range(1, 11), [0], range(3))
        return min((sm.tsa.ARIMA(y, order=order).fit() for order in orders), key=lambda f: f.aic)


def rolling() -> str:
    """Tabulate the errors of forecasts from a growing sample, against ARIMA's."""
    series = {
        "Sunspots": (sm.datasets.sunspots.load_pandas().data["SUNACTIVITY"].to_numpy(), 200, 1)
    }
    path = Path(os.environ.get("FRACYCLE_DATA", "../shared/data")) / "soi_monthly.csv"
    if not path.exists():
        raise SystemExit(
            "The comparison needs soi_monthly.csv in the folder that FRACYCLE_DATA names."
        )
    series["SOI"] = (pd.read_csv(path)["soi"].dropna().to_numpy(), 1200, 11)
    rows = []
    for name, (y, first, step) in series.items():
        arma, origins = _best_arma(y[:first]), range(first, y.size - 11, step)
        order = arma.model.order
        errors = np.array(pages.each(_errors, [(y, t, order, arma.params) for t in origins]))
        chosen = f"ARMA{order[::2]}, by AIC"
        models = ["Gegenbauer, AR(1)", "Gegenbauer, ARMA(2, 1)", "AR(2)", chosen]
        for model, rmse in zip(models, np.sqrt(np.mean(errors**2, axis=0)), strict=True):
            rows.append(
                [name, len(origins), model, *(f"{value:#.3g}" for value in rmse[[0, 2, 5, 11]])]
            )
    return pages.table(["Series", "Origins", "Model", "Horizon 1", "3", "6", "12"], rows)


if __name__ == "__main__":
    pages.main("accuracy.md", [recovery, two_cycles, coverage, rolling])
