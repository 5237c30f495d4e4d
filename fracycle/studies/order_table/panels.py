"""The panels and the notes of a table of orders."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from string import ascii_uppercase
from typing import Any

import numpy as np

from fracycle.estimation.estimators import ESTIMATORS
from fracycle.numerics.notes import CHANGING_VARIANCE, METHOD, Note, failed_checks
from fracycle.report.cells import (
    Abridged,
    Detail,
    Verbatim,
    coefficient,
    fixed,
    interval,
    percent,
    set_legend,
)
from fracycle.report.tables import Summary, Table
from fracycle.report.verdicts import DOUBTED, detailed, doubted_legend
from fracycle.results.dummies import SEASONS, SEASONS_LEGEND, dummy_cells, grouped
from fracycle.studies.order_table.cells import Plan, SeriesCells
from fracycle.studies.order_table.series import TableSeries

CASES = {"n": "No terms", "c": "Intercept", "ct": "Linear trend", "ctt": "Quadratic trend"}
_TERMS = ("Intercept", "Trend", "Squared trend")
# The place of the semiparametric column among the cases.
_LOCAL = "local"
_STAR = "A star marks the chosen model."
_TREND = "Its trend is tested allowing for the error in d and for AR(1) noise."
_LEVEL = "The case with no terms is left out where the regressors add up to an intercept."


def summarise(
    found: list[SeriesCells],
    series: list[TableSeries],
    plan: Plan,
    digits: int,
    coefficients: bool,
    notes: list[Note],
) -> Summary:
    """Lay out a panel of orders for each noise, and then the chosen models' coefficients."""
    labels, shared = _labels(series)
    found = [replace(one, name=labels[one.name]) for one in found]
    if len(plan.cases) > 1 and all(one.has_level for one in found):
        plan, notes = replace(plan, cases=plan.cases[1:]), [*notes, Note(METHOD, "", _LEVEL)]
    noises = {one.noise: [own for own in found if own.noise == one.noise] for one in found}
    estimators = {row["estimator"] for one in found for row in one.local}
    local = ["Semiparametric"] if len(estimators) > 1 else list(estimators)
    header = ["Series", "T", *(CASES[case] for case in plan.cases), *local]
    several = len(noises) > 1
    tables = [
        Table(
            _order_rows(own, plan.cases, bool(local), digits),
            header,
            _with_noise(noise) if several else "",
        )
        for noise, own in noises.items()
    ]
    coefficients = coefficients and any(one.coefficients for one in found)
    if coefficients:
        tables += [
            _coefficient_table(own, digits, f", {_with_noise(noise)}" if several else "")
            for noise, own in noises.items()
        ]
    if several:
        tables = [
            replace(table, title=f"Panel {ascii_uppercase[i % 26]}: {table.title}")
            for i, table in enumerate(tables)
        ]
    names = [name for one in found for name in (one.name, *one.regressors)]
    names += [shared] if shared else []
    legend = _legend(found, plan, shared, coefficients)
    if coefficients and any(SEASONS in table.header for table in tables):
        legend.append(SEASONS_LEGEND)
    doubts, remarks = _doubts(found, plan.cases)
    remarks = [" ".join([*legend, *doubts]), *remarks, *notes]
    records = [own for one in found for own in one.parameters]
    return Summary("Orders of integration", tables, remarks, list(dict.fromkeys(names)), records)


def _labels(series: list[TableSeries]) -> tuple[dict[str, str], str]:
    """Return the label of each series, without any right side that all share, and that side."""
    sides = {one.name.partition("~")[2].strip() if one.formula else "" for one in series}
    written = {one.formula.partition("~")[2].strip() for one in series}
    if len(series) < 2 or len(sides) > 1 or sides != written or not all(sides):
        return {one.name: Verbatim(one.name) for one in series}, ""
    lefts = {one.name: one.name.partition("~")[0].strip() for one in series}
    return {name: Abridged.listing(left, [name]) for name, left in lefts.items()}, sides.pop()


def _shown_cases(one: SeriesCells, cases: list[str]) -> list[str]:
    return [case for case in cases if case != "n" or case == one.selected or not one.has_level]


def _with_noise(noise: str) -> str:
    return noise.removesuffix(" noise") + " noise"


def _cell(row: dict[str, Any], digits: int, starred: bool = False, with_set: bool = True) -> str:
    marks = ("*" if starred else "") + ("" if row["adequate"] else DOUBTED)
    pieces = " " + interval(row["confidence_set"], digits) if with_set else ""
    return fixed(row["estimate"], digits) + pieces + marks


def _order_rows(
    found: list[SeriesCells], cases: list[str], local: bool, digits: int
) -> list[list[str]]:
    rows = []
    for one in found:
        parameters = dict.fromkeys(row["parameter"] for row in one.orders)
        for name in parameters:
            own = [row for row in one.orders if row["parameter"] == name]
            shown = {row["trend"]: row for row in own if row["trend"] in _shown_cases(one, cases)}
            star = one.selected if len(cases) > 1 else ""
            cells = [_cell(shown[c], digits, c == star) if c in shown else "" for c in cases]
            other = (_cell(row, digits) for row in one.local if row["parameter"] == name)
            stub = f"{one.name}: {name}" if len(parameters) > 1 else one.name
            cells += [next(other, "")] if local else []
            rows.append([stub, str(own[0]["nobs"]), *cells])
    return rows


def _coefficient_table(found: list[SeriesCells], digits: int, noise: str) -> Table:
    """Return each chosen model's orders, and its coefficients with their t-ratios."""
    cells: list[dict[tuple[int, str], str]] = []
    dummies = grouped(own for one in found for own in one.parameters)
    chosen = [[row for row in one.orders if row["selected"]] for one in found]
    # Sets in several pieces are too wide to repeat beside the coefficients.
    narrow = all(len(row["confidence_set"]) < 2 for rows in chosen for row in rows)
    for one, orders in zip(found, chosen, strict=True):
        own = {(0, row["parameter"]): _cell(row, digits, with_set=narrow) for row in orders}
        for row in one.coefficients:
            name, ratio = row["parameter"], row["t_ratio"]
            if name in one.terms:
                key = (1 + one.terms.index(name), _TERMS[one.terms.index(name)])
            elif name in one.regressors:
                key = (4, Detail(name) if name in dummies else Verbatim(name))
            else:
                key = (5, name)
            below = " (" + fixed(ratio, digits) + ")" if np.isfinite(ratio) else ""
            own[key] = coefficient(row["estimate"], digits + 1) + below
        counted = dummy_cells(one.parameters, dummies, one.seasons)
        cells.append(own | {(6, name): cell for name, cell in counted.items()})
    keys = sorted(dict.fromkeys(key for own in cells for key in own), key=lambda key: key[0])
    rows = [
        [one.name, *(own.get(key, "") for key in keys)]
        for one, own in zip(found, cells, strict=True)
    ]
    title = f"{'c' if noise else 'C'}oefficients of the chosen models{noise}"
    return Table(rows, ["Series", *(name for _, name in keys)], title)


def _legend(found: list[SeriesCells], plan: Plan, shared: str, coefficients: bool) -> list[str]:
    """Return the sentences that define the table. `shared` is the formulas' common right side."""
    noises, method = {one.noise for one in found}, ESTIMATORS[plan.method].words
    noise = f" with {_with_noise(found[0].noise)}" if len(noises) == 1 else ""
    diffuse = plan.options.get("initialization") == "diffuse"
    start = ", with diffuse initial conditions" if diffuse else ""
    parts = [
        f"Estimates by {method}{noise}, and {percent(1 - plan.alpha)} confidence sets from the "
        f"{plan.variant.statistic.words} test{start}."
    ]
    if shared:
        parts.append(f"Every model has {shared}.")
    if len(plan.cases) > 1:
        parts += [_STAR, _TREND] if len({*plan.cases} - {"n"}) > 1 else [_STAR]
    if any(_shown_cases(one, plan.cases) != plan.cases for one in found):
        parts.append(_LEVEL)
    if coefficients:
        parts.append("Coefficients have their t-ratios in parentheses.")
    parts += set_legend(row["confidence_set"] for one in found for row in one.orders)
    if widths := sorted({row["m"] for one in found for row in one.local}):
        span = f"{widths[0]} to {widths[-1]}" if len(widths) > 1 else widths[0]
        others = any(one.regressors != one.terms for one in found)
        alone = " and no other regressor" if others else ""
        parts.append(
            f"The semiparametric estimates use m = {span} frequencies, remove the mean or the "
            f"chosen trend{alone}, and have Wald intervals."
        )
    if holed := dict.fromkeys(f"{one.name} ({one.holes})" for one in found if one.holes):
        parts.append(f"T includes missing values, which were estimated, for {', '.join(holed)}.")
    if plan.options.get("missing") == "drop":
        parts.append("Any periods without a value were closed up.")
    return parts


def _doubts(found: list[SeriesCells], cases: list[str]) -> tuple[list[str], list[str]]:
    """Return the sentences that sum up the failed checks, and the notes on series and cells."""
    where, legend, notes = partial(_where, len({one.noise for one in found})), [], list[str]()
    chosen = [((one.noise, "", one.name), t) for one in found for t in one.doubts[one.selected]]
    others = []
    for one in found:
        # A doubt about the chosen cell is taken to hold for the row.
        kinds = {note.kind for note in one.doubts[one.selected]}
        cells = {case: one.doubts[case] for case in _shown_cases(one, cases)}
        others += [
            ((one.noise, case, one.name), note)
            for case, own in (cells | {_LOCAL: one.local_doubts}).items()
            for note in own
            if note.kind not in kinds
        ]
    failed = failed_checks(note for _, note in others)
    if failed or failed_checks(note for _, note in chosen):
        legend.append(doubted_legend(chosen, where))
    if failed:
        legend.append(f"The checks of the other cells find {failed}.")
    if uneven := [(one.noise, "", one.name) for one in found if one.uneven]:
        text = f"A constant variance is rejected at 5% for {where(uneven)}, so the sets may be too"
        notes.append(
            Note(CHANGING_VARIANCE, f"{text} narrow.", "variant='robust' allows for that.")
        )
    return legend, [*notes, *detailed([*chosen, *others], where)]


def _where(panels: int, places: Iterable[tuple[str, str, str]]) -> str:
    """Name some cells, given their noise, their case if it is not the starred one, and series."""
    noises: dict[tuple[str, str], list[str]] = {}
    for noise, case, name in places:
        noises.setdefault((case, name), []).append(noise)
    cases: dict[str, list[str]] = {}
    for (case, name), own in noises.items():
        only = f" ({' or '.join(map(_with_noise, own))})" if len(own) < panels else ""
        cases.setdefault(case, []).append(name + only)
    columns = {"": "", _LOCAL: "Cells under the semiparametric estimator for "}
    columns |= {case: f"Cells under {title!r} for " for case, title in CASES.items()}
    return "; ".join(columns[case] + ", ".join(names) for case, names in cases.items())
