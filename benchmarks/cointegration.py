"""The sizes and powers of `FracCointegration`.

It rewrites the tables of docs/evidence-cointegration.md.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pages

import fracycle as fc
from fracycle.cointegration.triangular.system import Triangular
from fracycle.cointegration.two_step.first_step import equal_orders_ratio
from fracycle.cointegration.two_step.series_orders import own_estimates
from fracycle.inference.laws import ChiSquare
from fracycle.inputs.terms import polynomial
from fracycle.numerics import checks
from fracycle.numerics.algebra import stack_rows
from fracycle.process.noise import as_noise
from fracycle.process.paths import Process

AR = {"noise": fc.AR(1)}
RELATED = {"orders": (0.6, 1), "slope": 1}
TIGHT = {"orders": (0.4, 1), "slope": 5, "rho": 0.5}
CRITICAL = ChiSquare(1).quantile(0.95)


VARIANCES = {"Constant": "constant", "GARCH": "garch", "A break": "break"}


def uneven(kind: str, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Draw shocks with GARCH (0.18, 0.8), or whose s.d. triples in the last quarter, or neither."""
    if kind != "garch":
        late = np.arange(shape[-1]) >= 0.75 * shape[-1]
        return rng.standard_normal(shape) * np.where(late & (kind == "break"), 3, 1)
    shocks, variance = rng.standard_normal((shape[-1] + 100, *shape[:-1])), np.ones(shape[:-1])
    for now in shocks:
        now *= np.sqrt(variance)
        variance = 0.02 + 0.18 * now**2 + 0.8 * variance
    return np.moveaxis(shocks[100:], 0, -1)


def pairs(
    count: int,
    seed: int,
    orders: Sequence[float] = (1, 1),
    nobs: int = 120,
    phi: Any = 0.0,
    rho: float = 0.0,
    drift: Any = 0.0,
    slope: float = 0.0,
    variance: str = "constant",
) -> np.ndarray:
    """Draw pairs (y, x), where y is `slope` times x plus a series of the first order."""
    shocks = uneven(variance, (2, count, nobs), np.random.default_rng(seed))
    shocks[0] = rho * shocks[1] + np.sqrt(1 - rho**2) * shocks[0]
    designs = zip(shocks, *np.broadcast_arrays(orders, phi, drift), strict=True)
    u, x = (
        Process(np.array([d]), [fc.Zero()], fc.AR(1), [tau]).paths(e) + mu * np.arange(nobs)
        for e, d, tau, mu in designs
    )
    return np.stack([u + slope * x, x], axis=1)


def percents(events: Iterable[Any]) -> list[str]:
    """Write how often each event occurred."""
    return [f"{100 * np.mean(event):.1f}" for event in events]


def _calls(call: str, design: dict, options: dict, count: int, reps: int, seed: int) -> list[str]:
    rejects, warns = np.zeros((2, count), dtype=bool)
    for i, (y, x) in enumerate(pairs(count, seed, **design)):
        with checks.held_warnings() as held:
            model = fc.FracCointegration(y, x, **options)
            if call == "ml":
                result = model.fit("ml").test_vector({"x1": design["slope"]})
            else:
                result = getattr(model, call)(reps=reps, seed=i)
        rejects[i], warns[i] = result.pvalue <= 0.05, bool(held)
    return [str(count), *percents([rejects, warns, rejects & ~warns])]


def _call_table(rows: dict[str, tuple[Any, ...]]) -> str:
    found = pages.each(_calls, list(rows.values()))
    return pages.table(
        ["Series", "Samples", "Rejects", "Warns", "Rejects with no warning"],
        [[label, *cells] for label, cells in zip(rows, found, strict=True)],
    )


def given() -> str:
    """Tabulate the rejections and the warnings with d = 1."""
    return _call_table(
        {
            "Random walks": ("test", {}, {}, 400, 99),
            "The same, by `fit`": ("fit", {}, {}, 400, 99),
            "With AR(1) noise of 0.3, fitted, by `fit`": ("fit", {"phi": 0.3}, AR, 150, 19),
            "With AR(1) noise of -0.4, ignored": ("test", {"phi": -0.4}, {}, 150, 99),
            "With drifts of 0.5": ("test", {"drift": 0.5}, {}, 150, 99),
            "Unrelated I(0.8)": ("test", {"orders": (0.8, 0.8)}, {}, 400, 99),
            "Cointegrated: y = x + I(0.6)": ("test", RELATED, {}, 150, 99),
            'The same by `fit("ml")`, and the true slope tested': ("ml", RELATED, {}, 300, 0),
            "y = 5x + I(0.4), shocks correlated at 0.5, by `fit`": ("fit", TIGHT, {}, 150, 99),
        }
    )


def unknown() -> str:
    """Tabulate the same with d=None."""
    free = {"d": None}
    nulls = {
        "Both I(0.6)": {"orders": (0.6, 0.6)},
        "Both I(1)": {},
        "Both I(1.3)": {"orders": (1.3, 1.3)},
        "I(0.6) on I(1)": {"orders": (0.6, 1)},
        "I(1) on I(0.6)": {"orders": (1, 0.6)},
        "Both I(0.8), shocks correlated at 0.5": {"orders": (0.8, 0.8), "rho": 0.5},
        "Both I(1), with drifts of 0.5": {"drift": 0.5},
    }
    rows = {label: ("test", design, free, 600, 19) for label, design in nulls.items()}
    rows |= {
        "Both I(1), AR(1) noise of 0.4, fitted": ("test", {"phi": 0.4}, free | AR, 400, 19),
        "Both I(1), AR(1) noise of -0.4, fitted": ("test", {"phi": -0.4}, free | AR, 400, 19),
        "Both I(1), AR(1) noise of -0.4, ignored": ("test", {"phi": -0.4}, free, 300, 19),
        "Cointegrated: y = x + I(0.6)": ("test", RELATED, free, 1000, 199),
    }
    return _call_table(rows)


def _verdicts(design: dict, variant: str, count: int, seed: int) -> list[str]:
    events = []
    for i, (y, x) in enumerate(pairs(count, seed, nobs=200, **design)):
        fit = fc.FracCointegration(y, x).fit(variant=variant, reps=59, seed=i)
        rejects = fit.pvalue <= 0.05
        events.append([rejects, bool(fit._doubts), rejects and not fit._rejected()])
    return [f"`{variant}`", str(count), *percents(np.transpose(events))]


def verdicts() -> str:
    """Tabulate the summary's verdicts under a changing variance."""
    related, rows = {"orders": (0.4, 1), "slope": 5}, []
    for label, design in {"y = 5x + I(0.4)": related, "Unrelated": {}}.items():
        for name in ("GARCH", "A break"):
            rows.append((label, name, design | {"variance": VARIANCES[name]}, "corrected", 200))
    rows.append(("Unrelated", "A break", {"variance": "break"}, "robust", 200))
    rows.append(("y = x + I(0.4)", "Constant", related | {"slope": 1}, "corrected", 100))
    found = pages.each(_verdicts, [row[2:] for row in rows])
    header = ["Series", "Variance", "Variant", "Samples", "Step 2 rejects", "Warns", "Verdict"]
    return pages.table(header, [[*row[:2], *cells] for row, cells in zip(rows, found, strict=True)])


def _equal(design: dict, noise: Any, seed: int) -> list[str]:
    terms, rates = polynomial("ct", np.arange(1.0, 201))[0], []
    for orders, count in (((1, 1), 1000), ((1, 0.4), 300)):
        series = pairs(count, seed, orders, 200, **design)
        own = own_estimates(series, terms, noise)
        rates.append(equal_orders_ratio(series, terms, noise, own) > CRITICAL)
    return percents(rates)


def equal() -> str:
    """Tabulate the size and the power of the test of equal orders."""
    rows = {"White": ({}, as_noise(None))}
    rows |= {f"AR(1) of {phi:g}": ({"phi": phi}, fc.AR(1)) for phi in (-0.4, 0, 0.3, 0.5)}
    rows["AR(1) of 0.3, shocks correlated at 0.5"] = ({"phi": 0.3, "rho": 0.5}, fc.AR(1))
    rows["AR(1) of 0.9 in one series, and of 0 in the other"] = ({"phi": (0, 0.9)}, fc.AR(1))
    found = pages.each(_equal, list(rows.values()))
    return pages.table(
        ["Noise", "Size, both I(1)", "Power, I(1) and I(0.4)"],
        [[label, *cells] for label, cells in zip(rows, found, strict=True)],
    )


def _vector(gap: float, phi: float, count: int, seed: int) -> list[str]:
    y, x = pairs(count, seed, (1 - gap, 1), phi=phi, rho=0.5, slope=1).swapaxes(0, 1)
    terms, noise = polynomial("ct", np.arange(1.0, 121))[0], as_noise(fc.AR(int(phi != 0)))
    z, events = stack_rows([terms[:1], x[:, None]]), []
    for d in (1.0, None):
        system = Triangular(y, z, np.array([False, True]), terms, noise, d)
        found = system.estimate()
        ratios = system.ratios(found, np.tile([0.0, 1.0], (count, 1, 1)), np.ones((count, 1)))
        scores = system.order_scores(found, np.full(count, 1 - gap))
        events += [ratios > CRITICAL, scores**2 <= CRITICAL]
    return [f"{gap:g}", "AR(1) of 0.3" if phi else "White", str(count), *percents(events)]


def vector() -> str:
    """Tabulate the size of `test_vector`, and the coverage of the residuals' order."""
    designs = [(gap, 0.0, 2000) for gap in (0.3, 0.5, 0.7, 1.0)] + [(0.6, 0.3, 400), (1, 0.3, 400)]
    header = ["Gap", "Noise", "Samples"]
    header += [f"{what}, `d={d}`" for d in (1, None) for what in ("Size", "Coverage")]
    return pages.table(header, pages.each(_vector, designs))


if __name__ == "__main__":
    pages.main("evidence-cointegration.md", [given, unknown, verdicts, equal, vector])
