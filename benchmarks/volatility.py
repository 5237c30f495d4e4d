"""VolatilityModel and the tapered and perturbed local Whittle.

It writes to docs/evidence-volatility.md, and its timing to benchmarks/README.md.
"""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import arch
import numpy as np
import pages
import pandas as pd
from arch.data import sp500
from arch.univariate import GARCH, ConstantMean, Normal, StudentsT
from cointegration import percents
from rivals import seconds
from speed import hardware

import fracycle as fc
from fracycle.numerics.batches import one_blas_thread
from fracycle.numerics.notes import failed_checks

NOBS, LATER, ORDER, VARIANCE = 500, 150, 0.3, [0.02, 0.18, 0.8]
PRICES = Path(os.environ.get("FRACYCLE_DATA", ""), "cpi_monthly.csv")
# The factor, the degrees of freedom of the shocks, whether they are fitted, and the draws.
DESIGNS = {
    "Zero": (fc.Zero(), None, False, 400),
    "Cycle of 8": (fc.Cycle(8), None, False, 400),
    "Zero, t(5) taken as normal": (fc.Zero(), 5.0, False, 200),
    "Zero, t(5) fitted": (fc.Zero(), 5.0, True, 200),
}
# R's rugarch 1.5-6: the mean, d, omega, alpha, beta and the log-likelihood.
RUGARCH = {
    Normal: [0.299422, 0.321825, 0.007928, 0.131443, 0.747529, -4.118896],
    StudentsT: [0.283759, 0.348137, 0.008014, 0.138525, 0.738740, 4.32666],
}


def _shocks(nobs: int, df: float | None, rng: Any) -> tuple[np.ndarray, np.ndarray]:
    """Draw GARCH shocks, with their variances."""
    draw = Normal(seed=rng).simulate([]) if df is None else StudentsT(seed=rng).simulate([df])
    return GARCH().simulate(VARIANCE, nobs, draw)


def _missed(fit: Any, y: np.ndarray, first: int) -> np.ndarray:
    low, high = fit.append(y[first:]).get_prediction(first).conf_int().T
    return (y[first:] < low) | (y[first:] > high)


def _design(name: str, seed: int) -> tuple[list[Any], list[Any]]:
    factor, df, fitted, count = DESIGNS[name]
    rng, orders, checks, misses, variances = np.random.default_rng(seed), [], [], [], []
    for _ in range(count):
        shocks, variance = _shocks(NOBS + LATER, df, rng)
        y = fc.integrate(shocks, ORDER, [factor])
        mean = fc.MultiFactorModel(y[:NOBS], factors=[factor])
        joint, plain = (
            fc.VolatilityModel(mean, None, StudentsT() if fitted else None).fit(),
            mean.fit(),
        )
        (test,), own = joint._fitted._tests.values(), joint.params.index[1]
        low, high = joint.conf_int().loc[own]
        ahead = joint.get_forecast(10).conf_int()[-1]
        covered = [test.pvalue(ORDER) > 0.05, low < ORDER < high]
        checks.append(
            [*covered, bool(failed_checks(joint.notes)), ahead[0] < y[NOBS + 9] < ahead[1]]
        )
        orders.append([joint.params[own], plain.params[own]])
        misses.append([_missed(fit, y, NOBS) for fit in (joint, plain)])
        variances.append(variance[NOBS:])
    errors = [f"{e:.3f}" for e in np.sqrt(np.mean((np.array(orders) - ORDER) ** 2, axis=0))]
    *rates, ahead = percents(np.transpose(checks))
    ends, held = np.quantile(variances, [1 / 3, 2 / 3], axis=1)[..., None], ~np.array(misses)
    thirds = np.array(variances) <= ends[0], np.array(variances) > ends[1]
    cover = percents(held[:, i][third] for i in (0, 1) for third in thirds)
    return [name, count, *errors, *rates], [name, *cover[:2], ahead, *cover[2:]]


def coverage() -> str:
    """Tabulate the errors in d, and the coverage of its sets and of the forecast intervals."""
    orders, forecasts = zip(*pages.each(_design, [(name,) for name in DESIGNS]), strict=True)
    first = ["Design", "Draws", "RMSE of d", "The same, constant variance"]
    first += ["Set covers", "Wald interval covers", "Verdict withheld"]
    second = ["Design", "One step, calm", "One step, turbulent", "Ten steps"]
    second += ["Constant variance, calm", "Constant variance, turbulent"]
    return f"{pages.table(first, orders)}\n\n{pages.table(second, forecasts)}"


def _local(name: str, nobs: int, d: float, noise: float, count: int, seed: int) -> list[Any]:
    rng = np.random.default_rng(seed)
    draws = fc.simulate(nobs, d, size=count, seed=rng) + noise * rng.standard_normal((count, nobs))
    options: dict[str, Any] = {"perturbed": True} if noise else {"taper": "hc"}
    found, errors = np.transpose(
        [(r.d, r.bse) for r in (fc.local_whittle(y, **options) for y in draws)]
    )
    plain = np.mean([fc.local_whittle(y).d for y in draws])
    figures = (f"{value:.3f}" for value in (plain, found.mean(), found.std(), np.median(errors)))
    return [name, nobs, d, count, *figures, *percents([np.abs(found - d) < 1.96 * errors])]


def local() -> str:
    """Tabulate the tapered and the perturbed estimators at the default bandwidth."""
    designs = [("Taper", 500, d, 0.0, 500) for d in (0.3, 1.3)]
    designs += [("Perturbed, noise s.d. 2", 5000, 0.4, 2.0, 200)]
    header = ["Estimator", "T", "d", "Draws", "Plain mean", "Mean", "S.d.", "Median s.e.", "Covers"]
    return pages.table(header, pages.each(_local, designs))


def references() -> str:
    """Tabulate our values beside other packages'."""
    inflation, rows = 100 * np.log(pd.read_csv(PRICES, index_col=0)).diff(), []
    for distribution, theirs in RUGARCH.items():
        fit = fc.VolatilityModel(fc.FractionalModel(inflation["us"]), None, distribution()).fit()
        for name, values in (("fracycle", [*fit.params[:5], fit.llf]), ("rugarch", theirs)):
            rows.append([distribution.__name__, name, *(f"{value:.6f}" for value in values)])
    joint = pages.table(
        ["Shocks", "", "Mean", "d", "omega", "alpha", "beta", "Log-likelihood"], rows
    )
    rows = [
        [f"Taper, m = 40: {name} inflation", f"{found.d:.6f}", f"{theirs} (pyelw)"]
        for name, theirs in (("US", 0.563328), ("UK", 0.338621), ("French", 0.682442))
        for found in [fc.local_whittle(inflation[name[:2].lower()], 40, taper="hc")]
    ]
    returns = 100 * np.diff(np.log(sp500.load()["Adj Close"]))
    found = fc.local_whittle(np.log((returns - returns.mean()) ** 2), 390, perturbed=True)
    label = "Perturbed, m = 390: the S&P 500's log squared returns"
    rows.append([label, f"{found.d:.6f}", "0.6076 (LongMemoryTS)"])
    return f"{joint}\n\n{pages.table(['Estimate of d', 'fracycle', 'Reference'], rows)}"


def speed() -> str:
    """Time a fit with its checks against arch's fit of the shocks themselves."""
    rng, times = np.random.default_rng(0), []
    with one_blas_thread():
        for _ in range(9):
            shocks = _shocks(5000, None, rng)[0]
            y, theirs = (
                fc.integrate(shocks, ORDER),
                ConstantMean(shocks, None, GARCH(), None, False),
            )
            works = (
                lambda y=y: fc.VolatilityModel(fc.FractionalModel(y)).fit(),
                lambda theirs=theirs: theirs.fit(disp="off"),
            )
            times.append([seconds(work) for work in works])
    ours, theirs = np.transpose(times)
    row = [f"{np.median(own):.3g}" for own in (ours, theirs, ours / theirs)]
    header = ["Work", "Seconds", f"arch {arch.__version__}", "Ratio", "Target"]
    return f"{pages.table(header, [['GARCH(1, 1), T = 5,000', *row, '<= 10']])}\n\n{hardware()}"


if __name__ == "__main__":
    pages.main(
        "evidence-volatility.md", [coverage, local, *([references] if PRICES.exists() else [])]
    )
    pages.main("../benchmarks/README.md", [speed])
