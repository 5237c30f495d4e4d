"""The size and power study. It rewrites the tables of docs/evidence-tests.md."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import pages
import pandas as pd

import fracycle as fc
from fracycle.inference.order_tests import OrderTest
from fracycle.inference.resampling import Inference
from fracycle.scores.variants import Variant

MODELS = {
    "zero": [fc.Zero()],
    "cycle 4": [fc.Cycle(4)],
    "cycle 6": [fc.Cycle(6)],
    "cycle 7.3": [fc.Cycle(7.3)],
    "cycle 20": [fc.Cycle(20)],
    "zero + cycle 6": [fc.Zero(), fc.Cycle(6)],
    "seasonal 4": [fc.Seasonal(4)],
}
TERMS = {"none": "0", "intercept": "1", "trend": "1 + trend()", "cycle()": "1 + cycle({})"}
NOISES = {
    "AR(1) 0": (fc.AR(1), [0.0]),
    "AR(1) 0.5": (fc.AR(1), [0.5]),
    "AR(1) -0.5": (fc.AR(1), [-0.5]),
    "AR(2) 0.5, -0.3": (fc.AR(2), [0.5, -0.3]),
    "Bloomfield 0.4": (fc.Bloomfield(1), [0.4]),
}
SIZES = (40, 100, 250)
VARIANTS = ("corrected", "robinson")


def formula(model: str, terms: str) -> str:
    """Return the regressors. Where the model has no cycle, cycle() has period 6."""
    return TERMS[terms].format(getattr(MODELS[model][-1], "period", 6))


def study(model: str, nobs: int, terms: str, d: float, **options: Any) -> Any:
    """Simulate the test of a design, with every order at `d`."""
    return fc.monte_carlo(
        nobs, [d] * len(MODELS[model]), MODELS[model], terms=formula(model, terms), **options
    )


def build(model: str, terms: str, y: np.ndarray, noise: Any = None) -> Any:
    """Build a design's model on a series."""
    return fc.MultiFactorModel.from_formula(
        f"y ~ {formula(model, terms)}", pd.DataFrame({"y": y}), factors=MODELS[model], noise=noise
    )


def pair(rates: Any) -> str:
    """Write rates as percentages."""
    return " / ".join(f"{100 * rate:.1f}" for rate in rates)


def span(rates: Any) -> str:
    """Write the range of rates as percentages."""
    return f"{100 * np.min(rates):.1f} to {100 * np.max(rates):.1f}"


def _sizes(
    model: str, nobs: int, terms: str, d: float, options: dict[str, Any], seed: int
) -> list[float]:
    return [
        study(model, nobs, terms, d, variant=v, seed=seed, **options).rejection_rate()[0]
        for v in VARIANTS
    ]


def white() -> str:
    """Tabulate the default and the published size with white noise."""
    rows = list(itertools.product(MODELS, SIZES, (0, 1)))
    designs = [(m, t, terms, d, {"reps": 20_000}) for m, t, d in rows for terms in TERMS]
    rates = np.reshape(pages.each(_sizes, designs), (len(rows), len(TERMS), 2))
    table = pages.table(
        ["Model", "T", "d", *TERMS],
        [[*row, *map(pair, r)] for row, r in zip(rows, rates, strict=True)],
    )
    return (
        f"Over all cells: default {span(rates[..., 0])}, published "
        f"{span(rates[..., 1])}.\n\n{table}"
    )


def _exact(model: str, nobs: int, terms: str, variant: str, seed: int) -> list[float]:
    stats = study(model, nobs, terms, 1, variant=variant, reps=20_000, seed=seed).stats
    test = build(model, terms, fc.simulate(nobs, 0, seed=seed)).test(
        1, variant=variant, inference="exact"
    )
    low, high = test.critical_values["10%"]
    return [np.mean(stats <= low), np.mean(stats >= high)]


def exact() -> str:
    """Tabulate each tail of the exact test."""
    models = [name for name, factors in MODELS.items() if len(factors) == 1]
    designs = list(itertools.product(models, SIZES, TERMS, VARIANTS))
    rates = np.reshape(pages.each(_exact, designs), (len(models), -1, 2, 2))
    header = ["Model", "Default, lower", "Default, upper", "Published, lower", "Published, upper"]
    rows = [[name, *map(span, r.reshape(-1, 4).T)] for name, r in zip(models, rates, strict=True)]
    spread = (
        f"The {rates.size} rates have mean {100 * rates.mean():.2f} and standard "
        f"deviation {100 * rates.std():.3f}."
    )
    return f"{spread}\n\n{pages.table(header, rows)}"


def autocorrelated() -> str:
    """Tabulate the range of sizes over the regressors, the orders and T, for each noise."""
    designs = [
        (model, nobs, terms, d, {"noise": noise, "noise_params": tau, "reps": 4000})
        for model in MODELS
        for noise, tau in NOISES.values()
        for nobs, terms, d in itertools.product(SIZES[1:], TERMS, (0, 1))
    ]
    rates = np.reshape(pages.each(_sizes, designs), (len(MODELS), len(NOISES), -1, 2))
    rows = [
        [model, label, *(span(cell[:, i]) for cell in own)]
        for model, own in zip(MODELS, rates, strict=True)
        for i, label in enumerate(("default", "published"))
    ]
    table = pages.table(["Model", "Statistic", *NOISES], rows)
    return (
        f"Over all cells: default {span(rates[..., 0])}, published "
        f"{span(rates[..., 1])}.\n\n{table}"
    )


def _bootstrap(
    model: str, nobs: int, terms: str, method: str, options: dict[str, Any], seed: int
) -> list[float]:
    """Return the rates of the bootstrap, and of the default and the published asymptotic tests."""
    d, draws = np.ones(len(MODELS[model])), 2000
    paths = fc.simulate(nobs, d, MODELS[model], size=draws, seed=seed, **options)
    # Building 2,000 models would take longer than their bootstraps, so one is reused.
    problem = build(model, terms, paths[0], options.get("noise"))._spec.problem
    rejected = 0
    for i, y in enumerate(paths):
        inference = Inference(method, 79, seed * draws + i)
        own = problem.on(y, problem.z)
        outcome = OrderTest(own, range(d.size), Variant(), inference).run(d)
        rejected += outcome.law.pvalue(outcome.stat) <= 0.05
    return [rejected / draws, *_sizes(model, nobs, terms, 1, options | {"reps": draws}, seed)]


def simulated() -> str:
    """Tabulate the simulated test with autocorrelated noise, the regressors taking turns."""
    rows, turns = list(itertools.product(MODELS, SIZES[1:])), itertools.cycle(TERMS)
    designs = [
        (model, nobs, next(turns), "simulated", {"noise": noise, "noise_params": tau})
        for model, nobs in rows
        for noise, tau in NOISES.values()
    ]
    rates = np.reshape(pages.each(_bootstrap, designs), (len(rows), len(NOISES), 3))
    cells = [[*row, *map(pair, r[:, ::2])] for row, r in zip(rows, rates, strict=True)]
    return (
        "Over all cells: simulated "
        f"{span(rates[..., 0])}.\n\n{pages.table(['Model', 'T', *NOISES], cells)}"
    )


def wild() -> str:
    """Tabulate the wild bootstrap when the shocks quadruple in the last quarter."""
    rows = list(itertools.product(MODELS, SIZES))
    designs = [
        (model, nobs, terms, "wild", {"sigma": np.where(np.arange(nobs) < 0.75 * nobs, 1.0, 4.0)})
        for model, nobs in rows
        for terms in TERMS
    ]
    rates = np.reshape(pages.each(_bootstrap, designs), (len(rows), len(TERMS), 3))
    table = pages.table(
        ["Model", "T", *TERMS], [[*row, *map(pair, r)] for row, r in zip(rows, rates, strict=True)]
    )
    return (
        f"Over all cells: wild {span(rates[..., 0])}, default {span(rates[..., 1])}, "
        f"published {span(rates[..., 2])}.\n\n{table}"
    )


def _power(model: str, nobs: int, noise: Any, seed: int) -> list[str]:
    options = {"noise": noise, "reps": 5000}
    nulls = [study(model, nobs, "intercept", 1, variant=v, seed=seed, **options) for v in VARIANTS]
    cells = []
    for shift in (-0.4, -0.2, 0.2, 0.4):
        truth = [1 + shift] * len(MODELS[model])
        ours, theirs = (
            study(model, nobs, "intercept", 1, true_d=truth, variant=v, seed=seed + 1000, **options)
            for v in VARIANTS
        )
        cells.append(
            pair(
                [
                    ours.rejection_rate()[0],
                    ours.rejection_rate(null=nulls[0])[0],
                    theirs.rejection_rate(null=nulls[1])[0],
                ]
            )
        )
    return cells


def power() -> str:
    """Tabulate the default test's power beside the size-adjusted published test's."""
    designs = [
        (m, t, n)
        for m in MODELS
        for t, n in ((40, None), (100, None), (250, None), (100, fc.AR(1)))
    ]
    rows = [
        [m, t, n or "white", *cells]
        for (m, t, n), cells in zip(designs, pages.each(_power, designs), strict=True)
    ]
    return pages.table(["Model", "T", "Noise", "d = 0.6", "d = 0.8", "d = 1.2", "d = 1.4"], rows)


def _warned(truth: str, noise: Any, call: str, seed: int) -> list[float]:
    paths = fc.simulate(
        100, 1, None if truth == "random walk with drift" else [fc.Cycle(6)], size=1000, seed=seed
    )
    notes = []
    for y in paths + 0.2 * np.arange(100) * (truth == "random walk with drift"):
        model = fc.GegenbauerModel(y, period=6, noise=noise)
        notes.append((model.test(1) if call == "test" else model.fit()).notes)
    return [
        np.mean([any("False cycle" in note for note in own) for own in notes]),
        np.mean([bool(own) for own in notes]),
    ]


def traps() -> str:
    """Tabulate how often the warnings are raised at T = 100 and period 6."""
    designs = list(
        itertools.product(
            ("random walk with drift", "unit-root cycle"), (None, fc.AR(1)), ("test", "fit")
        )
    )
    rows = [
        [t, n or "white", c, *pair(r).split(" / ")]
        for (t, n, c), r in zip(designs, pages.each(_warned, designs), strict=True)
    ]
    return pages.table(
        ["Truth", "Noise fitted", "Call", "False-cycle warning", "Any warning"], rows
    )


def _pvalue(test: str, rng: np.random.Generator) -> float:
    def draw(nobs: int, d: Any, factors: Any = None, phi: Any = ()) -> np.ndarray:
        return fc.simulate(nobs, d, factors, noise=fc.AR(len(phi)), noise_params=phi, seed=rng)

    six, both = [fc.Cycle(6)], [fc.Zero(), fc.Cycle(6)]
    common = draw(100, 1)
    calls = {
        "joint": lambda: fc.GegenbauerModel(draw(120, 0), period=6).joint_test(0, ["cycle(6)"]),
        "joint AR": lambda: fc.GegenbauerModel(
            draw(120, 1, six, [0.5]), period=6, noise=fc.AR(1)
        ).joint_test(1, ["cycle(6)"]),
        "subset": lambda: fc.ZeroCycleModel(draw(100, (0.8, 0), both), period=6).test(
            {"d_cycle": 0}
        ),
        "search": lambda: fc.ZeroCycleModel(draw(100, 0.8)).cycle_test(reps=39, seed=rng),
        "ahtola": lambda: fc.ahtola_tiao(draw(100, 1, six), reps=399, seed=rng),
        "hinich 4": lambda: fc.hinich_wild(draw(100, 0), 4),
        "hinich 10": lambda: fc.hinich_wild(draw(100, 0), 10),
        "hinich AR": lambda: fc.hinich_wild(draw(100, 0, phi=[0.7]), 10),
        "hinich spectral": lambda: fc.hinich_wild(
            draw(100, 0, phi=[0.7]), 10, prewhiten="spectral"
        ),
        "equal": lambda: fc.FracCointegration(common + draw(100, 1), common).test_equal_orders(),
        "cointegration": lambda: fc.FracCointegration(draw(100, 1), common).test(reps=39, seed=rng),
    }
    return calls[test]().pvalue


def _other(test: str, seed: int) -> float:
    rng = np.random.default_rng(seed)
    return np.mean([_pvalue(test, rng) <= 0.05 for _ in range(2000)])


def others() -> str:
    """Tabulate the size of the other tests."""
    tests = {
        "joint": "`joint_test` of d = 0 and `cycle(6)`, T = 120",
        "joint AR": "The same at d = 1 with AR(1) noise of 0.5",
        "subset": "`test` of d_cycle = 0 with d_zero = 0.8 estimated",
        "search": "`cycle_test` with d_zero = 0.8 estimated",
        "ahtola": "`ahtola_tiao`, period 6",
        "hinich 4": "`hinich_wild`, frame 4, white noise",
        "hinich 10": "`hinich_wild`, frame 10, white noise",
        "hinich AR": "`hinich_wild`, frame 10, AR(1) of 0.7",
        "hinich spectral": "The same with spectral prewhitening",
        "equal": "`test_equal_orders`, correlated random walks",
        "cointegration": "`FracCointegration.test`, independent random walks",
    }
    rates = pages.each(_other, [(name,) for name in tests])
    return pages.table(
        ["Test", "Size"],
        [[label, pair([rate])] for label, rate in zip(tests.values(), rates, strict=True)],
    )


if __name__ == "__main__":
    pages.main(
        "evidence-tests.md", [white, exact, traps, others, wild, power, autocorrelated, simulated]
    )
