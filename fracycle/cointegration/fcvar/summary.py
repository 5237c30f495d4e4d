"""The summary of a fitted FCVAR, and the doubts that it raises."""

from __future__ import annotations

from typing import Any

import numpy as np

from fracycle.cointegration.fcvar.search import BOX
from fracycle.report.cells import fixed, number, percent, probability
from fracycle.report.tables import Summary, Table

_BLOCKS = {
    "Orders": ("d", "b"),
    "Relations": ("beta",),
    "Loadings": ("alpha",),
    "Lags": ("gamma",),
    "Constants": ("mu", "const"),
}


def doubts(results: Any) -> list[str]:
    """Return what a fit warns of."""
    estimate, found = results._system.estimate, _collinearity_doubts(results)
    if not results.converged:
        found.append("The search stopped short of a maximum. Try fewer lags, or fix d.")
    if len(results.rivals):
        places = "; ".join(
            f"d = {row.d:.3f}, b = {row.b:.3f} (likelihood ratio {row.lr:.2f})"
            for row in results.rivals.itertuples()
        )
        found.append(
            f"The likelihood has a rival maximum at {places}. The standard errors leave that out. "
            "Too many lags are the usual cause: see select_lags(), or hold d with fixed=."
        )
    if results.on_bound:
        found.append(
            f"The estimate of {' and '.join(results.on_bound)} is on a bound of the search, "
            f"{BOX[0]} to {BOX[1]:g}. It has no standard error, and the others take it as known. "
            "Try other lags, or another deterministic case."
        )
    if lost := list(results.params.index[estimate.unknown & ~estimate.on_bound]):
        levels = all(name.startswith("mu[") for name in lost)
        remedy = "Use hold_back=0 or deterministic='ci'" if levels else "Try fewer lags"
        listed = ", ".join(lost[:6]) + f" and {len(lost) - 6} more" * (len(lost) > 6)
        found.append(
            f"The likelihood does not identify {listed}: other values fit as well, and there are "
            f"no standard errors. {remedy}."
        )
    if not results.is_stable:
        found.append(
            "A root lies inside the region that the model's theory excludes, so the fitted "
            "process is explosive and the tests may mislead. See plot_roots(), and try another "
            "rank or other lags."
        )
    return found + _start_doubts(results)


def remarks(results: Any) -> list[str]:
    """Return what else a reader of the estimates must know."""
    layout, found = results._system.layout, []
    if layout.pivots != tuple(range(results.coint_rank)):
        names = ", ".join(layout.series[i] for i in layout.pivots)
        found.append(f"The restrictions rule out the usual normalisation. Beta is set on {names}.")
    if results.coint_rank == results.k_ar_diff == 0 and not layout.equal_orders:
        found.append("Without lags or relations b plays no part, and is reported as d.")
    return found


def summarise(results: Any, alpha: float) -> Summary:
    """Lay out the model, each block of estimates and the residual checks."""
    layout, frame = results._system.layout, results.to_frame(alpha)
    facts = results.model._facts() | {"Rank": results.coint_rank, "Lags": results.k_ar_diff}
    if results.restrictions:
        facts["Restrictions"] = "; ".join(results.restrictions)
    facts["Log-likelihood"] = fixed(results.llf)
    facts["AIC, BIC"] = fixed(results.aic) + ", " + fixed(results.bic)
    facts["Roots"] = "stable" if results.is_stable else "explosive"
    tables, notes = [Table.facts(facts)], list(results.notes)
    kinds = frame.index.str.extract("^([a-z]+)", expand=False)
    header = [
        "coef",
        "std err",
        "z",
        "P>|z|",
        f"[{percent(alpha / 2)}",
        f"{percent(1 - alpha / 2)}]",
    ]
    for title, own in _BLOCKS.items():
        rows = [
            [
                name,
                number(row.estimate),
                "fixed" if name in results.fixed_params else number(row.bse),
                fixed(row.z),
                probability(row.pvalue, 3),
                number(row.lower),
                number(row.upper),
            ]
            for name, row in frame[kinds.isin(own)].iterrows()
        ]
        tables += [Table(rows, [title, *header])] * bool(rows)
    if results.coint_rank:
        ones = [
            f"{layout.series[i]} in {j}"
            for i, j in zip(layout.pivots, layout.relations, strict=True)
        ]
        rest = ", and 0 in the other relations" * (results.coint_rank > 1)
        notes.append(
            f"Beta is 1 for {', '.join(ones)}{rest}. The z-ratios of alpha and beta depend on that "
            "choice, and are small if it is a poor one; test_restriction() does not."
        )
    if results.model._has_data:
        checked = results.diagnostics().summary()
        tables, notes = [*tables, *checked.tables], [*notes, *checked.notes]
    return Summary("FCVAR results", tables, notes, layout.series)


def _collinearity_doubts(results: Any) -> list[str]:
    """Warn of an identity that rounding hid from the check of the data."""
    if not results.model._has_data:
        return []
    changes = np.diff(results.model._series)
    values, axes = np.linalg.eigh(np.corrcoef(changes))
    if values[0] > 1e-5:
        return []
    names = ", ".join(repr(results.names[i]) for i in np.flatnonzero(np.abs(axes[:, 0]) > 0.01))
    return [
        f"The series {names} are nearly collinear. If an identity links them, the fit describes "
        "its rounding errors: remove one of them."
    ]


def _start_doubts(results: Any) -> list[str]:
    """Warn when the jump from the zeros before the sample, or a remote level, drives the fit."""
    model = results.model
    if not model._has_data:
        return []
    series = model._series
    if model.deterministic == "level":
        outside = np.abs(np.asarray(results.mu) - series.mean(axis=1)) > 3 * np.ptp(series, axis=1)
        if not outside.any() or results._system.estimate.unknown[-1]:
            return []
        return [
            f"The level of {results.names[int(outside.argmax())]} is estimated far outside its "
            "values, and acts as a trend. Only the first rows pin it down: use hold_back=0."
        ]
    return jump_doubts(model, not results._system.estimate.fixed[0] or results.d % 1 != 0)


def jump_doubts(model: Any, fractional: bool) -> list[str]:
    """Warn when the jump from the zeros before the sample drives a model that has no level.

    Holding rows back removes the jump only at a whole order. At any other its tail goes on, and
    pulls d towards 1 once it carries as much information about d as the innovations do.
    """
    series, held = model._series, model.hold_back
    jumps = np.abs(series[:, 0]) / np.diff(series).std(axis=1)
    limit = np.sqrt(held * series.shape[1] * np.pi**2 / 6) if held else 10
    if model.deterministic == "level" or jumps.max() < limit or (held and not fractional):
        return []
    return [
        f"{model.endog_names[int(jumps.argmax())]} starts {jumps.max():.0f} typical changes from "
        "zero, and the model takes that jump for a shock, which pulls d towards 1. Use "
        "deterministic='level', or subtract each series' first value."
    ]
