"""Size on series with a past, a changing variance, holes or outliers.

It writes to docs/evidence-tests.md.
"""

from __future__ import annotations

import itertools
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pages
import pandas as pd
from size import pair, span

import fracycle as fc
from fracycle.inference.laws import limit_law
from fracycle.scores.variants import Variant

DRAWS, BURN = 2000, 600
ZERO, WHITE, AR1 = [fc.Zero()], (None, None), (fc.AR(1), [0.5])
# The factors, the orders and the noise of series that began before the sample.
PASTS: dict[str, tuple[Any, ...]] = {
    "zero, d = 0.4": (ZERO, [0.4], *WHITE),
    "zero, d = 1": (ZERO, [1.0], *WHITE),
    "cycle 12, d = 0.7": ([fc.Cycle(12)], [0.7], *WHITE),
    "cycle 12, d = 1": ([fc.Cycle(12)], [1.0], *WHITE),
    "cycle 40, d = 0.7": ([fc.Cycle(40)], [0.7], *WHITE),
    "zero + cycle 24, d = 0.6, 0.55": ([fc.Zero(), fc.Cycle(24)], [0.6, 0.55], *WHITE),
    "seasonal 4, d = 0.7": ([fc.Seasonal(4)], [0.7], *WHITE),
    "seasonal 12, d = 0.7": ([fc.Seasonal(12)], [0.7], *WHITE),
    "cycle 12, d = 0.7, AR(1) 0.5": ([fc.Cycle(12)], [0.7], *AR1),
    "zero, d = 0, AR(2) 1.79, -0.9": (ZERO, [0.0], fc.AR(2), [1.79, -0.9]),
}
SOUND: dict[str, tuple[Any, ...]] = {
    "zero, d = 0.4": (ZERO, [0.4], *WHITE),
    "zero, d = 1": (ZERO, [1.0], *WHITE),
    "cycle 6, d = 0.4": ([fc.Cycle(6)], [0.4], *WHITE),
    "cycle 20, d = 1": ([fc.Cycle(20)], [1.0], *WHITE),
    "seasonal 4, d = 0.7": ([fc.Seasonal(4)], [0.7], *WHITE),
    "zero + cycle 6, d = 1, 0.3": ([fc.Zero(), fc.Cycle(6)], [1.0, 0.3], *WHITE),
    "zero, d = 0.4, AR(1) 0.5": (ZERO, [0.4], *AR1),
    "zero, d = 1, AR(1) 0": (ZERO, [1.0], fc.AR(1), [0.0]),
    "cycle 6, d = 0.4, AR(1) 0.5": ([fc.Cycle(6)], [0.4], *AR1),
    "zero, d = 1, Bloomfield 0.4": (ZERO, [1.0], fc.Bloomfield(1), [0.4]),
}


def rate(design: tuple[Any, ...], nobs: int, seed: int, draws: int = 0, **options: Any) -> float:
    """Return the rejection rate of a design's true null, by default with an intercept."""
    factors, d, noise, tau = design
    options = {"terms": "c", "reps": draws or 2 * DRAWS, "noise_params": tau} | options
    return fc.monte_carlo(nobs, d, factors, noise=noise, seed=seed, **options).rejection_rate()[0]


def paths(design: tuple[Any, ...], nobs: int, seed: int, **options: Any) -> np.ndarray:
    """Draw series from a design, one a row."""
    factors, d, noise, tau = design
    return fc.simulate(
        nobs, d, factors, noise=noise, noise_params=tau, size=DRAWS, seed=seed, **options
    )


def model(design: tuple[Any, ...], y: np.ndarray, **options: Any) -> Any:
    """Build a design's model on a series."""
    return fc.MultiFactorModel(y, factors=design[0], noise=design[2], **options)


def cells(rates: Any) -> list[str]:
    """Write each rate as a percentage."""
    return pair(rates).split(" / ")


def _past(name: str, nobs: int, seed: int) -> list[float]:
    design = PASTS[name]
    tests = [model(design, y).test(design[1]) for y in paths(design, nobs, seed, burn=BURN)]
    rejected = np.array([test.pvalue <= 0.05 for test in tests])
    silent = np.array([not test.notes for test in tests])
    diffuse: dict[str, Any] = {"burn": BURN, "initialization": "diffuse"}
    return [
        rejected.mean(),
        (rejected & silent).mean(),
        rate(design, nobs, seed, **diffuse),
        rate(design, nobs, seed, variant="robust", **diffuse),
        1 - rate(design, nobs, seed, variant="lr", **diffuse),
    ]


def past() -> str:
    """Tabulate the zero and the diffuse start on series that have a past."""
    designs = list(itertools.product(PASTS, (100, 200)))
    header = ["Zero start", "and no warning", "Diffuse", "Diffuse, robust", "Diffuse LR set covers"]
    rows = [[*d, *cells(r)] for d, r in zip(designs, pages.each(_past, designs), strict=True)]
    return pages.table(["Series", "T", *header], rows)


def _cost(name: str, nobs: int, seed: int) -> list[str]:
    design = PASTS[name]
    return [
        pair(
            rate(design, nobs, seed, true_d=np.add(design[1], shift), initialization=start)
            for start in ("zero", "diffuse")
        )
        for shift in (-0.2, 0.2)
    ]


def cost() -> str:
    """Tabulate the power under each start, on series that do start from zero."""
    rows = [
        [name, *_cost(name, 100, seed), *_cost(name, 200, seed)] for seed, name in enumerate(PASTS)
    ]
    header = [f"T = {nobs}, d {shift}" for nobs in (100, 200) for shift in ("- 0.2", "+ 0.2")]
    return pages.table(["Null", *header], rows)


def _covers(name: str, nobs: int, terms: str, seed: int) -> float:
    design = SOUND[name]
    return 1 - rate(design, nobs, seed, DRAWS * (1 if design[2] else 3), variant="lr", terms=terms)


def coverage() -> str:
    """Tabulate the likelihood-ratio sets' coverage, with an intercept and with a trend."""
    sizes = (50, 100, 250)
    designs = [
        (name, nobs, terms)
        for name, nobs, terms in itertools.product(SOUND, sizes, ("c", "ct"))
        if nobs > 50 or SOUND[name][2] is None
    ]
    found = dict(zip(designs, pages.each(_covers, designs), strict=True))
    rows = [
        [name, *(pair(r for key, r in found.items() if key[:2] == (name, n)) for n in sizes)]
        for name in SOUND
    ]
    white, other = (
        [r for key, r in found.items() if (SOUND[key[0]][2] is None) == kind]
        for kind in (True, False)
    )
    table = pages.table(["Series", *(f"T = {nobs}" for nobs in sizes)], rows)
    return f"White noise {span(white)}, fitted noise {span(other)}.\n\n{table}"


def _lengths(name: str, nobs: int, seed: int) -> list[str]:
    models = [model(SOUND[name], y) for y in paths(SOUND[name], nobs, seed)]
    sets = [[m.confidence_set(variant=variant) for m in models] for variant in ("lr", "corrected")]
    lengths = [np.mean([sum(high - low for low, high in s) for s in own]) for own in sets]
    split = [np.mean([len(s) > 1 for s in own]) for own in sets]
    return [" / ".join(f"{length:.3f}" for length in lengths), pair(split)]


def lengths() -> str:
    """Tabulate the sets' mean length, and how often they are in pieces."""
    designs = [
        ("zero, d = 0.4, AR(1) 0.5", 100),
        ("zero, d = 1", 50),
        ("cycle 6, d = 0.4", 100),
    ]
    rows = [[*d, *r] for d, r in zip(designs, pages.each(_lengths, designs), strict=True)]
    return pages.table(["Series", "T", "Mean length", "In pieces"], rows)


def pieces() -> str:
    """Count the Nelson-Plosser sets that are in pieces under AR(1) noise."""
    data = pd.read_csv(Path(os.environ["FRACYCLE_DATA"]) / "nelson_plosser.csv", index_col="year")
    counts = []
    for variant in ("lr", "corrected", "robinson"):
        table = fc.order_table(data, trends=("c", "ct"), noise=fc.AR(1), variant=variant)
        sets = table.to_frame()["confidence_set"]
        counts.append(f"{sum(len(s) > 1 for s in sets)} of {len(sets)}")
    return pages.table(["Likelihood ratio", "Corrected score", "Published score"], [counts])


def _shocks(kind: str, nobs: int, rng: np.random.Generator) -> np.ndarray:
    e = rng.standard_normal((DRAWS, nobs + 200))
    variance = np.ones(DRAWS)
    for t in range(e.shape[1]) if kind == "GARCH" else ():
        e[:, t] *= np.sqrt(variance)
        variance = 0.05 + 0.15 * e[:, t] ** 2 + 0.8 * variance
    late = np.arange(nobs) >= 0.75 * nobs
    return e[:, -nobs:] * np.where(late & (kind == "break"), 3.0, 1.0)


def _variance(name: str, nobs: int, kind: str, seed: int) -> list[float]:
    factors, d, noise, tau = design = SOUND[name]
    u = _shocks(kind, nobs, np.random.default_rng(seed))
    for t in range(1, nobs) if noise else ():
        u[:, t] += tau[0] * u[:, t - 1]
    y = fc.integrate(u, d, factors, axis=1)
    problem = replace(model(design, y[0])._spec.problem, y=y)
    stats = [
        Variant(v).kernel(problem)(*problem.filtered(d)).statistic()
        for v in ("robust", "corrected")
    ]
    notes = [str(model(design, series).test(d).notes) for series in y[: DRAWS // 10]]
    return [
        *np.mean(limit_law(len(d)).pvalue(np.array(stats)) <= 0.05, axis=1),
        np.mean(["Changing" in text for text in notes]),
    ]


def variance() -> str:
    """Tabulate the robust and the default test, and the warning, under a changing variance."""
    names = ["zero, d = 1", "cycle 6, d = 0.4", "zero + cycle 6, d = 1, 0.3"]
    rows = list(itertools.product([*names, "cycle 6, d = 0.4, AR(1) 0.5"], (80, 200)))
    kinds = ("constant", "GARCH", "break")
    rates = pages.each(_variance, [(*row, kind) for row in rows for kind in kinds])
    table = zip(rows, np.reshape(rates, (len(rows), 3, 3)), strict=True)
    return pages.table(["Series", "T", *kinds], [[*row, *map(pair, r)] for row, r in table])


def _holes(name: str, nobs: int, run: int, seed: int) -> list[float]:
    blocks = np.random.default_rng(seed).choice((nobs - 2) // run, nobs // 10 // run, replace=False)
    holes = (1 + run * blocks[:, None] + np.arange(run)).ravel()
    return [
        rate(SOUND[name], nobs, seed, DRAWS, variant=v, holes=holes) for v in ("corrected", "lr")
    ]


def holes() -> str:
    """Tabulate the size with a tenth of the values missing."""
    names = [name for name in SOUND if SOUND[name][2] is None] + ["cycle 6, d = 0.4, AR(1) 0.5"]
    cases = list(itertools.product((100, 200), (1, 5)))
    rates = pages.each(_holes, [(name, *case) for name in names for case in cases])
    header = [f"T = {nobs}, {'singly' if run == 1 else f'runs of {run}'}" for nobs, run in cases]
    table = zip(names, np.reshape(rates, (len(names), 4, 2)), strict=True)
    return pages.table(["Series", *header], [[name, *map(pair, r)] for name, r in table])


def _outlier(name: str, nobs: int, seed: int) -> list[float]:
    design, rng, found = SOUND[name], np.random.default_rng(seed), []
    for y in paths(design, nobs, seed):
        false = len(model(design, y).fit().outliers()) > 0
        y[at := rng.integers(5, nobs - 5)] += 6 * rng.choice([-1, 1])
        results, term = model(design, y).fit(), f"pulse({at})"
        listed = term in results.outliers()["term"].tolist()
        found.append([listed, any(term in note for note in results.notes), false])
    return list(np.mean(found, axis=0))


def outliers() -> str:
    """Tabulate how often an outlier of six standard deviations is dated."""
    designs = [("zero, d = 0.4", 100), ("zero, d = 1", 200), ("cycle 6, d = 0.4", 200)]
    rows = [[*d, *cells(r)] for d, r in zip(designs, pages.each(_outlier, designs), strict=True)]
    header = ["Listed by `outliers()`", "Named in the warning", "Any listed, with no outlier"]
    return pages.table(["Series", "T", *header], rows)


def _searched(d_cycle: float, nobs: int, draws: int, seed: int) -> list[float]:
    design = ([fc.Zero(), fc.Cycle(8)], [1.0, d_cycle], *WHITE)
    found = []
    for y in paths(design, nobs, seed)[:draws]:
        results = fc.ZeroCycleModel(y).fit()
        pieces = results.confidence_set(order="d_cycle", variant="lr")
        plain = results.tvalues["d_cycle"] > 1.96
        found.append([not pieces.covers(0), results.pvalues["d_cycle"] <= 0.05, plain])
    return list(np.mean(found, axis=0))


def searched() -> str:
    """Tabulate the rejections of no cycle when its period is searched for."""
    designs = [(0.0, 100, DRAWS // 2)] * 2 + [(0.3, 100, DRAWS // 10)] * 2
    rates = np.reshape(pages.each(_searched, designs), (2, 2, 3)).mean(axis=1)
    header = ["Truth", "The set leaves out 0", "`pvalues`", "The z-ratio, with no allowance"]
    truths = ("random walk", "with a cycle of period 8 and order 0.3")
    return pages.table(header, [[t, *cells(r)] for t, r in zip(truths, rates, strict=True)])


def _alarms(name: str, nobs: int, seed: int) -> list[float]:
    design = SOUND[name]
    models = [model(design, y) for y in paths(design, nobs, seed)[: DRAWS // 4]]
    found = [[bool(m.test(design[1]).notes), bool(m.fit()._doubts)] for m in models]
    return list(np.mean(found, axis=0))


def alarms() -> str:
    """Tabulate how often a sound model gets any warning."""
    designs = [*((name, 100) for name in SOUND), ("zero, d = 0.4", 500), ("zero, d = 1", 500)]
    rows = [[*d, *cells(r)] for d, r in zip(designs, pages.each(_alarms, designs), strict=True)]
    return pages.table(["Series", "T", "Test of the true null", "Fit"], rows)


if __name__ == "__main__":
    sections = [past, cost, coverage, lengths, variance, holes, outliers, searched, alarms]
    pages.main("evidence-tests.md", sections + [pieces] * ("FRACYCLE_DATA" in os.environ))
