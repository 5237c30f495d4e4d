"""The panels and the notes of a table of orders."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from string import ascii_uppercase
from typing import Any

import numpy as np

from fracycle.estimation.estimators import ESTIMATORS
from fracycle.numerics.notes import CHANGING_VARIANCE, Note, shared_notes
from fracycle.report.cells import Verbatim, coefficient, fixed, interval, percent, set_legend
from fracycle.report.tables import Summary, Table
from fracycle.report.verdicts import DOUBTED, DOUBTED_LEGEND
from fracycle.studies.order_table.cells import Plan, SeriesCells

CASES = {"n": "No terms", "c": "Intercept", "ct": "Linear trend", "ctt": "Quadratic trend"}
_TERMS = ("Intercept", "Trend", "Squared trend")
# The place of the semiparametric column among the cases.
_LOCAL = "local"
_STAR = "A star marks the chosen model, which has a trend if that is significant, allowing for d."


def summarise(
    found: list[SeriesCells], plan: Plan, digits: int, coefficients: bool, notes: list[Note]
) -> Summary:
    """Lay out a panel of orders for each noise, and then the starred models' coefficients."""
    noises = {one.noise: [own for own in found if own.noise == one.noise] for one in found}
    estimators = {row["estimator"] for one in found for row in one.local}
    local = ["Semiparametric"] if len(estimators) > 1 else list(estimators)
    header = ["Series", "T", *(CASES[case] for case in plan.cases), *local]
    several = len(noises) > 1
    tables = [
        Table(_order_rows(own, bool(local), digits), header, _with_noise(noise) if several else "")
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
    remarks = [_legend(found, plan, coefficients), *_series_notes(found), *notes]
    records = [own for one in found for own in one.parameters]
    return Summary("Orders of integration", tables, remarks, list(dict.fromkeys(names)), records)


def _with_noise(noise: str) -> str:
    return noise.removesuffix(" noise") + " noise"


def _cell(row: dict[str, Any], digits: int, starred: bool = False) -> str:
    marks = ("*" if starred else "") + ("" if row["adequate"] else DOUBTED)
    return fixed(row["estimate"], digits) + " " + interval(row["confidence_set"], digits) + marks


def _order_rows(found: list[SeriesCells], local: bool, digits: int) -> list[list[str]]:
    rows = []
    for one in found:
        parameters = dict.fromkeys(row["parameter"] for row in one.orders)
        for name in parameters:
            own = [row for row in one.orders if row["parameter"] == name]
            cells = [_cell(row, digits, row["selected"]) for row in own]
            other = (_cell(row, digits) for row in one.local if row["parameter"] == name)
            stub = f"{one.name}: {name}" if len(parameters) > 1 else Verbatim(one.name)
            cells += [next(other, "")] if local else []
            rows.append([stub, str(own[0]["nobs"]), *cells])
    return rows


def _coefficient_table(found: list[SeriesCells], digits: int, noise: str) -> Table:
    """Return each starred model's orders, and its coefficients with their t-ratios."""
    cells: list[dict[tuple[int, str], str]] = []
    for one in found:
        own = {(0, row["parameter"]): _cell(row, digits) for row in one.orders if row["selected"]}
        for row in one.coefficients:
            name, ratio = row["parameter"], row["t_ratio"]
            if name in one.terms:
                key = (1 + one.terms.index(name), _TERMS[one.terms.index(name)])
            else:
                key = (4, Verbatim(name)) if name in one.regressors else (5, name)
            below = " (" + fixed(ratio, digits) + ")" if np.isfinite(ratio) else ""
            own[key] = coefficient(row["estimate"], digits + 1) + below
        cells.append(own)
    keys = sorted(dict.fromkeys(key for own in cells for key in own), key=lambda key: key[0])
    rows = [
        [Verbatim(one.name), *(own.get(key, "") for key in keys)]
        for one, own in zip(found, cells, strict=True)
    ]
    title = f"{'c' if noise else 'C'}oefficients of the starred models{noise}"
    return Table(rows, ["Series", *(name for _, name in keys)], title)


def _legend(found: list[SeriesCells], plan: Plan, coefficients: bool) -> str:
    noises, method = {one.noise for one in found}, ESTIMATORS[plan.method].words
    noise = f" with {_with_noise(found[0].noise)}" if len(noises) == 1 else ""
    start = ", under a diffuse start" if plan.options.get("initialization") == "diffuse" else ""
    parts = [
        f"Estimates by {method}{noise}, and {percent(1 - plan.alpha)} confidence sets from the "
        f"{plan.variant.statistic.words} test{start}.",
        *([_STAR] if len({*plan.cases} - {"n"}) > 1 else []),
        *(["Coefficients have their t-ratios in parentheses."] if coefficients else []),
        *set_legend(row["confidence_set"] for one in found for row in one.orders),
    ]
    if not all(row["adequate"] for one in found for row in (*one.orders, *one.local)):
        parts.append(DOUBTED_LEGEND)
    if widths := sorted({row["m"] for one in found for row in one.local}):
        span = f"{widths[0]} to {widths[-1]}" if len(widths) > 1 else widths[0]
        others = any(one.regressors != one.terms for one in found)
        alone = " and no other regressor" if others else ""
        parts.append(
            f"The semiparametric estimates use m = {span} frequencies, remove the mean or the "
            f"starred trend{alone}, and have Wald intervals."
        )
    if holed := dict.fromkeys(f"{one.name} ({one.holes})" for one in found if one.holes):
        parts.append(f"T includes missing values, which were estimated, for {', '.join(holed)}.")
    if plan.options.get("missing") == "drop":
        parts.append("Any periods without a value were closed up.")
    return " ".join(parts)


def _series_notes(found: list[SeriesCells]) -> list[str]:
    """Return the notes on single series and single cells, each text once."""
    where, notes = partial(_where, len({one.noise for one in found})), []
    if uneven := [(one.noise, "", one.name) for one in found if one.uneven]:
        text = f"A constant variance is rejected at 5% for {where(uneven)}, so the sets may be too"
        notes.append(
            Note(CHANGING_VARIANCE, f"{text} narrow.", "variant='robust' allows for that.")
        )
    doubts = [((one.noise, "", one.name), t) for one in found for t in one.doubts[one.selected]]
    for one in found:
        # A doubt about the starred cell is taken to hold for the row.
        starred = {note.kind for note in one.doubts[one.selected]}
        doubts += [
            ((one.noise, case, one.name), text)
            for case, texts in (one.doubts | {_LOCAL: one.local_doubts}).items()
            for text in texts
            if text.kind not in starred
        ]
    return [*notes, *shared_notes(doubts, where)]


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
