"""Size and power of the tests for breaks and spurious memory.

It writes to docs/evidence-breaks.md.
"""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
import pages
from realistic import cells
from size import pair

import fracycle as fc
from fracycle.estimation.css import SumOfSquares
from fracycle.estimation.space import Space
from fracycle.inference.term_breaks import BreakSquares, middle
from fracycle.process.paths import Process
from fracycle.stability.break_models import BreakModel
from fracycle.stability.single_break import ratios_by_date

DRAWS, REPS = 1000, 19
SERIES = {
    "d = 0": ([fc.Zero()], 0.0),
    "d = 0.4": ([fc.Zero()], 0.4),
    "d = 1": ([fc.Zero()], 1.0),
    "cycle 8, d = 0.4": ([fc.Cycle(8)], 0.4),
}


def _level_size(name: str, nobs: int, phi: list[float], seed: int) -> float:
    """Run the level test on all the series at once, since a call for each would take hours."""
    (factors, d), noise, rng = SERIES[name], fc.AR(len(phi)), np.random.default_rng(seed)
    y = fc.simulate(nobs, d, factors, noise=noise, noise_params=phi, size=3 * DRAWS, seed=rng)
    problem = replace(fc.MultiFactorModel(y[0], factors=factors, noise=noise)._spec.problem, y=y)
    x = SumOfSquares(problem, Space.of(problem), modified=True).minimum()
    fitted = Process(x[:, :1].T, factors, problem.noise, problem.noise.constrain(x[:, 1:]))

    def largest(series: np.ndarray) -> np.ndarray:
        squares = BreakSquares.of(replace(problem, y=series), ("step",))
        start, null = squares.unbroken(x)
        return null - squares.added((), start, middle(nobs))[2]

    drawn = [largest(fitted.paths(rng.standard_normal(y.shape))) for _ in range(REPS)]
    return np.mean(largest(y) > np.max(drawn, axis=0))


def level() -> str:
    """Tabulate the size of the test for a level shift."""
    cases = list(itertools.product((100, 250), ([], [0.5])))
    rates = pages.each(_level_size, [(name, *case) for name in SERIES for case in cases])
    header = [f"T = {nobs}, {'AR(1) 0.5' if phi else 'white'}" for nobs, phi in cases]
    rows = zip(SERIES, np.reshape(rates, (len(SERIES), -1)), strict=True)
    return pages.table(["Series", *header], [[name, *cells(r)] for name, r in rows])


def _rejected(kind: str, d: float, sigma: float, shift: float, reps: int, seed: int) -> float:
    late = np.arange(120) >= 60
    paths = fc.simulate(120, d, sigma=np.where(late, sigma, 1), size=DRAWS // 2, seed=seed)
    models = [
        fc.FractionalModel(y + shift * late, trend="c" + "t" * (kind == "trend")) for y in paths
    ]
    tests = [fc.break_test(m, kind, reps=reps, seed=i) for i, m in enumerate(models)]
    return np.mean([test.pvalue <= 0.05 for test in tests])


def kinds() -> str:
    """Tabulate the other kinds' size, and the level test's power."""
    designs: dict[str, tuple[Any, ...]] = {
        'Size of `"trend"`, d = 0.4': ("trend", 0.4, 1, 0, REPS),
        'Size of `"order"`, d = 0.4, when the standard deviation triples half way': (
            "order",
            0.4,
            3,
            0,
            REPS,
        ),
        'Size of `"all"`, d = 0.8, when it falls to a third': ("all", 0.8, 1 / 3, 0, REPS),
        'Power of `"level"` for a shift of 1 s.d. half way through white noise, 199 replications': (
            "level",
            0,
            1,
            1,
            199,
        ),
    }
    rates = np.reshape(pages.each(_rejected, [*designs.values()] * 2), (2, -1)).mean(axis=0)
    return pages.table(["T = 120", "Rejections"], zip(designs, cells(rates), strict=True))


def _dated(d: float, seed: int) -> list[float]:
    """Date a shift in many series, with one critical value in place of a bootstrap for each."""
    rng, found = np.random.default_rng(seed), []
    limit = fc.break_test(fc.FractionalModel(fc.simulate(120, d, seed=seed))).critical_values["5%"]
    for y in fc.simulate(120, d, size=DRAWS, seed=rng):
        date, model = rng.integers(30, 90), fc.FractionalModel(y)
        shifted = fc.FractionalModel(y + 2.0 * (np.arange(120) >= date))
        ratios = ratios_by_date(BreakModel(shifted, "level", 0.15, ""))[0]
        inside = ratios >= np.nanmax(ratios) + 2 * np.log1p(-np.sqrt(0.95))
        inside |= np.isfinite(ratios) & (np.nanmax(ratios) < limit)
        found.append([inside[date], inside.sum() / 100, len(fc.find_breaks(model).dates) == 0])
    return list(np.mean(found, axis=0))


def dates() -> str:
    """Tabulate the date's set for a shift of two standard deviations, and false breaks."""
    orders = (0.0, 0.4, 1.0)
    rates = pages.each(_dated, [(d,) for d in orders])
    header = ["d", "The date's set covers", "Its mean size", "`find_breaks` finds none if unbroken"]
    return pages.table(header, [[d, *cells(r)] for d, r in zip(orders, rates, strict=True)])


def qu() -> str:
    """Tabulate the size of Qu's test."""
    rows = []
    for nobs in (100, 500):
        limit = fc.qu_test(fc.simulate(nobs, 0, seed=0)).critical_values["5%"]
        paths = [fc.simulate(nobs, d, size=2 * DRAWS, seed=1) for d in (0, 0.2, 0.4)]
        rates = [np.mean([fc.qu_test(y, reps=19).stat > limit for y in own]) for own in paths]
        rows.append([nobs, *(pair([rate]) for rate in rates)])
    return pages.table(["T", "d = 0", "d = 0.2", "d = 0.4"], rows)


if __name__ == "__main__":
    pages.main("evidence-breaks.md", [level, kinds, dates, qu])
