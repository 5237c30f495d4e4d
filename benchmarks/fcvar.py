"""The FCVAR's critical values, sizes, coverage and speed. It writes to docs/evidence-fcvar.md."""

from __future__ import annotations

import functools
import itertools
import time
import timeit
from typing import Any

import numpy as np
import pages
import pandas as pd
import statsmodels.api as sm
from cointegration import VARIANCES, percents, uneven
from realistic import cells
from scipy import linalg, special
from size import pair
from speed import hardware
from statsmodels.tsa.coint_tables import c_sjt
from statsmodels.tsa.vector_ar.vecm import VECM

import fracycle as fc
from fracycle.cointegration.fcvar.rank import LARGEST, RankFits, limit_law, rank_regions
from fracycle.numerics.batches import one_blas_thread

NOBS, DRAWS, ORDERS = 200, 2000, (0.4, 0.7, 1.0)
# The draws for each rate of a check or a warning.
CHECKED = 300
ALPHA, BETA, GAMMA = np.array([-0.5, 0.25]), np.array([1.0, -1.0]), 0.3 * np.eye(2)
ROOT, LEVEL = np.linalg.cholesky([[1, 0.5], [0.5, 1]]), np.array([[10.0], [5.0]])
# The 5% points of MacKinnon and Nielsen (2014) for 1 to 3 trends, at b = 0.6, 0.8, 1 and 1.2.
PUBLISHED = {
    "n": [[3.57, 3.82, 4.13, 4.37], [9.55, 10.95, 12.33, 13.36], [17.48, 20.90, 24.28, 26.81]],
    "ci": [[6.79, 8.29, 9.16, 9.45], [14.16, 17.71, 20.25, 21.55], [23.64, 30.07, 35.19, 38.18]],
}


def _samples(
    b: float, rank: int, lags: int, nobs: int, count: int, rng: Any, variance: str = "constant"
) -> np.ndarray:
    """Draw pairs of series by solving the model's equations for all dates at once."""
    steps = np.arange(nobs)
    difference = np.tril(linalg.toeplitz(special.binom(b, steps) * (-1.0) ** steps))
    lag = np.eye(nobs) - difference
    system = np.kron(np.eye(2), difference) - rank * np.kron(np.outer(ALPHA, BETA), lag)
    system -= lags * np.kron(GAMMA, difference @ lag)
    shocks = (ROOT @ uneven(variance, (count, 2, nobs), rng)).reshape(count, -1)
    return LEVEL + np.linalg.solve(system, shocks.T).T.reshape(count, 2, nobs)


def critical() -> str:
    """Tabulate how far the table lies from published critical values."""
    gaps = {
        "MacKinnon and Nielsen (2014): 5%, 1 to 3 trends, b from 0.6 to 1.2, both cases": [
            limit_law(q + 1, b, case).quantile(0.95) / value
            for case, rows in PUBLISHED.items()
            for q, row in enumerate(rows)
            for b, value in zip((0.6, 0.8, 1.0, 1.2), row, strict=True)
        ],
        "statsmodels' Johansen table: 10%, 5% and 1%, 1 to 12 trends, b = 1, no constant": [
            limit_law(q, 1.0, "n").quantile(probability) / value
            for q in range(1, LARGEST + 1)
            for probability, value in zip((0.9, 0.95, 0.99), c_sjt(q, -1), strict=True)
        ],
    }
    rows = [[name, pair([np.abs(np.subtract(own, 1)).max()])] for name, own in gaps.items()]
    return pages.table(["Critical values", "Largest difference, %"], rows)


def _rejected(case: str, rank: int, lags: int, b: float, seed: int) -> list[float]:
    """Test all the samples at once. One bootstrap draw from each gives the critical value."""
    rng = np.random.default_rng(seed)
    series = _samples(b, rank, lags, NOBS, DRAWS, rng) - LEVEL * (case != "level")
    model = fc.FCVAR(series[0].T, k_ar_diff=lags, deterministic=case)
    regions = rank_regions(model, [])
    fits = RankFits.of(model._form, series, {own: regions[own] for own in (rank, 2)})
    stats, orders = fits.stats(rank), fits.orders(rank)[:, 1]
    limits = [limit_law(2 - rank, own, case).quantile(0.95) for own in orders]
    drawn = fits.wild_stats(rank, rng, DRAWS)
    return [np.mean(stats > limits), np.mean(stats > np.quantile(drawn, 0.95))]


def _sizes(case: str, lags: tuple[int, ...]) -> str:
    designs = list(itertools.product((0, 1), lags))
    rates = pages.each(_rejected, [(case, *design, b) for design in designs for b in ORDERS])
    rows = zip(designs, np.reshape(rates, (len(designs), -1, 2)), strict=True)
    header = ["Rank", "Lags", *(f"b = {b:g}" for b in ORDERS)]
    return pages.table(header, [[*design, *map(pair, own)] for design, own in rows])


def size() -> str:
    """Tabulate the rejections of the true rank, by the limit and by the bootstrap."""
    return _sizes("level", (0, 1))


def constant() -> str:
    """Tabulate the same with a constant inside the relations."""
    return _sizes("ci", (0,))


def _spare(lags: int, fitted: int, seed: int) -> list[str]:
    rng, events = np.random.default_rng(seed), []
    for series in _samples(1.0, 1, lags, NOBS, CHECKED, rng):
        if not lags:
            walk, error = rng.standard_normal((2, NOBS))
            series = walk.cumsum() + np.array([error, 0 * error])
        fit = fc.FCVAR(series.T, k_ar_diff=fitted).fit()
        misses, kinds = fit.test_restriction("d = 1").pvalue < 0.05, {n.kind for n in fit.notes}
        events.append([misses, "spare_lag" in kinds, bool(kinds), misses and not kinds])
    return [str(lags), str(fitted), *percents(np.transpose(events))]


def spare() -> str:
    """Tabulate how often the set misses d = 1, and how often a warning says why."""
    header = ["True lags", "Fitted", "Set misses 1", "Spare-lag warning", "Any warning"]
    return pages.table([*header, "Misses, unwarned"], pages.each(_spare, [(0, 1), (0, 0), (1, 1)]))


def _whiteness(variance: str, nobs: int, seasons: int, seed: int) -> str:
    months, events = pd.period_range("1990-01", periods=nobs, freq="M"), []
    for series in _samples(1.0, 1, 1, nobs, CHECKED, np.random.default_rng(seed), variance):
        fit = fc.FCVAR(pd.DataFrame(series.T, months), seasons=seasons)._fit([])
        events.append([fit.test_whiteness(robust=own).pvalue <= 0.05 for own in (True, False)])
    return " / ".join(percents(np.transpose(events)))


def whiteness() -> str:
    """Tabulate the size of the robust portmanteau test, and of the plain one."""
    designs = [(100, 0), (300, 0), (120, 12)]
    found = pages.each(_whiteness, [(v, *own) for v in VARIANCES.values() for own in designs])
    rows = [[name, *found[3 * i : 3 * i + 3]] for i, name in enumerate(VARIANCES)]
    return pages.table(["Variance", "T = 100", "T = 300", "T = 120, `seasons=12`"], rows)


def _covered(b: float, seed: int) -> np.ndarray:
    inside = []
    for series in _samples(b, 1, 1, NOBS + 12, DRAWS // 2, np.random.default_rng(seed)):
        results, later = fc.FCVAR(series.T[:NOBS]).fit(), series.T[NOBS:]
        for counted in (False, True):
            ends = results.get_forecast(12, estimation_error=counted).conf_int()
            inside.append((ends[:, :2] <= later) & (later <= ends[:, 2:]))
    return np.reshape(inside, (-1, 2, 12, 2)).mean(axis=(0, 3))[:, [0, -1]].ravel()


def coverage() -> str:
    """Tabulate the coverage of 95% forecast intervals."""
    rates = pages.each(_covered, [(b,) for b in ORDERS])
    header = ["b", "1 step", "12 steps", "1 step, with `estimation_error`", "12 steps, with it"]
    return pages.table(header, [[f"{b:g}", *cells(r)] for b, r in zip(ORDERS, rates, strict=True)])


def timing() -> str:
    """Tabulate the times of a fit and of the rank table, on the page's data."""
    data = sm.datasets.macrodata.load_pandas().data[["tbilrate", "infl", "unemp"]].to_numpy()[1:]
    work = (
        lambda: VECM(data, k_ar_diff=1, coint_rank=1, deterministic="ci").fit(),
        lambda: fc.FCVAR(data).fit(),
        lambda: fc.FCVAR(data).rank_test(),
    )
    seconds = functools.partial(timeit.timeit, timer=time.process_time, number=1)
    with one_blas_thread():
        vecm, fit, ranks = np.array([[seconds(call) for call in work] for _ in range(15)]).T
        wild = seconds(lambda: fc.FCVAR(data).rank_test(inference="wild"))
    rows = [
        ["`fit()`", f"{np.median(fit):.2g}", f"{np.median(fit / vecm):.0f} fits of `VECM`"],
        ["`rank_test()`", f"{np.median(ranks):.2g}", f"{np.median(ranks / fit):.1f} times `fit()`"],
        ['`rank_test(inference="wild")`', f"{wild:.2g}", "399 draws at each of 3 ranks"],
    ]
    return f"{pages.table(['Call', 'CPU seconds', 'Work'], rows)}\n\n{hardware()}"


if __name__ == "__main__":
    pages.main("evidence-fcvar.md", [critical, size, constant, spare, whiteness, coverage, timing])
