"""Time fracycle against its yardsticks and rivals, on one thread, and print a Markdown table.

Each ratio is the median over repetitions with fresh data, both sides timed in the same
repetition. Times include building the model. A full run rewrites the table in README.md here;
arguments select cases by name, and only print.
"""

from __future__ import annotations

import itertools
import os
import platform
import sys
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pages
import rivals
import scipy
import statsmodels.api as sm
import threadpoolctl
from rivals import seconds

import fracycle as fc
from fracycle.stability.break_models import BreakModel
from fracycle.stability.single_break import ratios_by_date

GRID = np.linspace(0, 2, 201)
# The lengths of the fourteen Nelson-Plosser series.
LENGTHS = (80, 80, 80, 129, 99, 99, 100, 129, 89, 89, 100, 120, 89, 118)
RNG = np.random.default_rng(2006)

# The work, its seconds, the measure, its value, and the target.
Row = tuple[str, float, str, float | None, str]


def macro_series(nobs: int) -> np.ndarray:
    """Draw a series like the logarithm of an annual aggregate."""
    return 4 + 0.03 * np.arange(nobs) + fc.simulate(nobs, 1.2, sigma=0.05, seed=RNG)


def ratio(top: float | None, bottom: float | None) -> float | None:
    """Divide, unless a rival is missing."""
    return None if top is None or bottom is None else top / bottom


def peak_bytes(work: Callable[[], Any]) -> int:
    """Return the most memory that a call allocates at one time."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scans() -> Iterator[Row]:
    """Time the 201 x 201 scans."""
    y = macro_series(129)
    yardstick = rivals.batched_fft(GRID.size**2, y.size)

    def scan(variant: str, noise: Any = None) -> float:
        return seconds(
            lambda: fc.ZeroCycleModel(y, period=6, noise=noise).scan(GRID, variant=variant).pvalue
        )

    name, took = "201 x 201 scan, T = 129, published", scan("robinson")
    yield name, took, "x FFT", took / yardstick, "<= 0.6"
    speedup = ratio(rivals.cyclical_statistic(y), took / GRID.size**2)
    yield name, took, "x faster than the rival", speedup, ">= 1,000"
    took = scan("corrected")
    yield "The same, corrected", took, "x FFT", took / yardstick, "<= 1.5"
    took = scan("robinson", fc.AR(2))
    yield "The same, published, AR(2) noise", took, "x FFT", took / yardstick, "<= 4"
    took = scan("corrected", fc.AR(1))
    yield "The same, corrected, AR(1) noise", took, "x FFT", took / yardstick, "<= 10"
    for variant, noise, target in (
        ("corrected", fc.Bloomfield(1), 10),
        ("robinson", fc.Bloomfield(1), 5),
        ("lr", None, 1),
        ("lr", fc.AR(1), 5),
    ):
        kind, took = {"robinson": "published"}.get(variant, variant), scan(variant, noise)
        yield (
            f"The same, {kind}, {noise or 'white'} noise",
            took,
            "x FFT",
            took / yardstick,
            f"<= {target}",
        )


def summaries() -> Iterator[Row]:
    """Time summaries and tables against the fits that they rest on."""
    four = [fc.Zero(), fc.Cycle(12), fc.Cycle(6), fc.Cycle(4)]
    for name, nobs, d, factors, target in (
        ("four factors, AR(1), T = 611", 611, [1.0, 0.3, 0.3, 0.3], four, 15),
        ("one factor, AR(1), T = 50,000", 50_000, [0.3], four[:1], 5),
    ):
        y = fc.simulate(nobs, d, factors, noise=fc.AR(1), noise_params=[0.4], seed=RNG)
        model = partial(fc.MultiFactorModel, y, factors=factors, noise=fc.AR(1))
        took, fit = seconds(lambda m=model: m().fit().summary()), seconds(lambda m=model: m().fit())
        yield f"Fit and summary, {name}", took, "fits", took / fit, f"<= {target}"
    data, noise = {f"y{i}": macro_series(100) for i in range(50)}, fc.Bloomfield(1)
    took = seconds(fc.order_table, data, noise=noise, variant="lr")
    cells = itertools.product(data.values(), ("n", "c", "ct"))
    fits = seconds(lambda: [fc.FractionalModel(y, trend=t, noise=noise).fit() for y, t in cells])
    yield "`order_table`, 50 series, Bloomfield(1), lr", took, "x its 150 fits", took / fits, "<= 3"


def exact_likelihood() -> Iterator[Row]:
    """Time the exact likelihood against the default fit."""
    y = fc.simulate(5000, 0.3, noise=fc.AR(1), noise_params=[0.4], burn=2000, seed=RNG)
    took, fit = (
        seconds(lambda m=m: fc.FractionalModel(y, noise=fc.AR(1)).fit(m)) for m in ("mle", "mcss")
    )
    yield "Exact likelihood, AR(1), T = 5,000", took, "default fits", took / fit, "<= 25"


def holes() -> Iterator[Row]:
    """Time the weekly CO2 series with its 59 holes, against the same series filled in."""
    co2 = sm.datasets.co2.load_pandas().data
    build = partial(fc.FractionalModel.from_formula, "co2 ~ trend() + cycle(52.18)", noise=fc.AR(1))
    took = seconds(lambda: build(co2, missing="estimate").fit())
    yield (
        "Weekly CO2 with its holes",
        took,
        "x the filled series",
        took / seconds(lambda: build(co2.interpolate()).fit()),
        "<= 10",
    )


def search() -> Iterator[Row]:
    """Time the 2006 paper's search: 14 series, 3 cases, every period, 201 x 201 orders."""

    def one(y: np.ndarray, trend: str) -> Any:
        model = fc.ZeroCycleModel(y, trend=trend)
        return model.scan(GRID, period=range(2, y.size // 2 + 1), variant="robinson").pvalue

    took = yardstick = 0.0
    for nobs in LENGTHS:
        y = macro_series(nobs)
        took += sum(seconds(one, y, trend) for trend in ("n", "c", "ct"))
        yardstick += 3 * (nobs // 2 - 1) * rivals.batched_fft(GRID.size**2, nobs)
    yield "The whole 2006 search", took, "x FFT", took / yardstick, "<= 0.6"
    peak = peak_bytes(lambda: one(macro_series(129), "ct")) / 1e9
    yield "The whole 2006 search", took, "GB at its peak", peak, "< 1"


def replications() -> Iterator[Row]:
    """Time a Monte Carlo study."""
    took = seconds(fc.monte_carlo, 160, 1, [fc.Cycle(6)], terms="c", variant="robinson", seed=RNG)
    rival = rivals.cyclical_statistic(fc.simulate(160, 1, [fc.Cycle(6)], seed=RNG), 200)
    yield (
        "10,000 replications, T = 160",
        took,
        "x faster than the rival",
        ratio(rival, took / 1e4),
        ">= 100",
    )


def long_test() -> Iterator[Row]:
    """Time one test of a long series."""
    y, short = fc.simulate(10**6, 0.4, seed=RNG), fc.simulate(10**5, 0.4, seed=RNG)

    def test(x: np.ndarray) -> float:
        return fc.FractionalModel(x).test(0.4).pvalue

    name, took = "One test, T = 1,000,000", seconds(test, y)
    yield name, took, "convolutions", took / rivals.convolution(y), "<= 10"
    yield name, took, "x its time at T = 100,000", took / seconds(test, short), "<= 20"
    yield name, took, "x the series, in memory", peak_bytes(lambda: test(y)) / y.nbytes, "<= 40"


def period_fit() -> Iterator[Row]:
    """Time a fit with an unknown period."""
    y = fc.simulate(500, 0.3, [fc.Cycle(12)], noise=fc.AR(1), noise_params=[0.5], seed=RNG)
    took = seconds(lambda: fc.GegenbauerModel(y, noise=fc.AR(1)).fit())
    yield (
        "Unknown period, AR(1), T = 500",
        took,
        "convolutions",
        took / rivals.convolution(y),
        "<= 5,000",
    )


def arfima() -> Iterator[Row]:
    """Time ARFIMA(1, d, 0) on a long series."""
    y = fc.simulate(10**5, 0.3, noise=fc.AR(1), noise_params=[0.5], seed=RNG)
    rival = rivals.fracdiff(y)
    for method, target in (("whittle", "<= 1"), ("mcss", "<= 1")):
        took = seconds(lambda m=method: fc.FractionalModel(y, noise=fc.AR(1)).fit(m))
        yield (
            f"ARFIMA(1, d, 0), T = 100,000, {method}",
            took,
            "x fracdiff",
            ratio(took, rival),
            target,
        )


def exact_local() -> Iterator[Row]:
    """Time the two-step exact local Whittle estimator."""
    y = fc.simulate(10**4, 0.7, seed=RNG)
    took = seconds(fc.exact_local_whittle, y)
    yield (
        "Two-step exact local Whittle, T = 10,000",
        took,
        "x pyelw",
        ratio(took, rivals.pyelw_two_step(y)),
        "<= 0.5",
    )


def stability() -> Iterator[Row]:
    """Time the test for a level shift, and rolling fits."""
    y, long = fc.simulate(200, 0.4, seed=RNG), fc.simulate(20_000, 0.4, seed=RNG)
    fit = np.median([seconds(lambda: fc.FractionalModel(y).fit()) for _ in range(5)])
    took = seconds(lambda: fc.break_test(fc.FractionalModel(y)))
    yield "Level break, 999 replications, T = 200", took, "fits", took / fit, "<= 300"
    short, took = (
        seconds(lambda x=x: ratios_by_date(BreakModel(fc.FractionalModel(x), "level", 0.15, "")))
        for x in (long[:2000], long)
    )
    yield "Its statistic, T = 20,000", took, "x its time at T = 2,000", took / short, "near 10"
    for noise, expanding in ((None, False), (fc.AR(1), False), (None, True)):
        model = fc.FractionalModel(long[:400], noise=noise)
        took = seconds(fc.rolling, model, 100, expanding=expanding)
        windows = [long[0 if expanding else end - 100 : end] for end in range(100, 401, 10)]
        each = np.mean(
            [seconds(lambda w=w, n=noise: fc.FractionalModel(w, noise=n).fit()) for w in windows]
        )
        name = f"301 {'growing' if expanding else 'moving'} windows, {noise or 'white'} noise"
        yield name, took, "x a fit for each", took / (301 * each), "<= 0.2"


CASES = {
    scans: 7,
    summaries: 3,
    exact_likelihood: 3,
    holes: 5,
    search: 1,
    replications: 7,
    long_test: 5,
    period_fit: 9,
    arfima: 5,
    exact_local: 15,
    stability: 5,
}


def hardware() -> str:
    """Describe the machine and the libraries."""
    info, processor = Path("/proc/cpuinfo"), platform.processor()
    if info.exists():
        names = [line for line in info.read_text().splitlines() if line.startswith("model name")]
        processor = names[0].partition(":")[2].strip() if names else processor
    return (
        f"Measured on one thread of a {os.cpu_count()}-core {processor} ({platform.system()}), "
        f"with Python {platform.python_version()}, NumPy {np.__version__} and SciPy "
        f"{scipy.__version__}."
    )


def main(names: list[str]) -> None:
    """Run the cases, and print their table."""
    warnings.simplefilter("ignore", fc.SpecificationWarning)
    fc.options.progress = False
    lines = []
    for case, repetitions in CASES.items():
        if names and case.__name__ not in names:
            continue
        for rows in zip(*(list(case()) for _ in range(repetitions)), strict=True):
            work, _, measure, first, target = rows[0]
            took = np.median([row[1] for row in rows])
            measured = "rival not installed"
            if first is not None:
                value = np.median([row[3] for row in rows])
                measured = f"{value:,.0f} {measure}" if value >= 100 else f"{value:.3g} {measure}"
            lines.append([work, f"{took:.3g}", measured, target])
    text = pages.table(["Work", "Seconds", "Measured", "Target"], lines)
    if names:
        print(text)
    else:
        pages.write("../benchmarks/README.md", "bench", f"{text}\n\n{hardware()}")


if __name__ == "__main__":
    with threadpoolctl.threadpool_limits(1):
        main(sys.argv[1:])
