"""The table of orders in which each series has a model of its own."""

from __future__ import annotations

from functools import partial
from typing import Any

import pandas as pd

from fracycle.numerics import batches, checks
from fracycle.numerics.notes import Note
from fracycle.report.cells import Verbatim, fixed, interval, percent, set_legend
from fracycle.report.tables import ResultTable, Summary, Table
from fracycle.report.verdicts import DOUBTED, detailed, doubted_legend
from fracycle.selection.auto import automatic, read
from fracycle.studies.order_table.series import TableSeries, naming

OPTIONS = ("season", "max_cycles", "outliers", "missing")


def automatic_table(
    series: list[TableSeries],
    options: dict[str, Any],
    alpha: float,
    digits: int,
    n_jobs: int | None,
    notes: list[Note],
) -> ResultTable:
    """Return a row for each series, with the model and the set that `auto_model` gives it."""
    found = list(batches.run(partial(_row, options, alpha), series, n_jobs, "series"))
    frame, rows = pd.DataFrame([row for row, _ in found]), []
    for own in frame.itertuples():
        mark = "" if own.adequate else DOUBTED
        order = fixed(own.estimate, digits) + " " + interval(own.confidence_set, digits) + mark
        rows.append([Verbatim(own.series), str(own.nobs), own.terms, own.noise, order])
    doubts = [(row["series"], doubt) for row, own in found for doubt in own]
    legend = [
        "Each series has its own model, chosen automatically with diffuse initial conditions. The "
        f"order is that at frequency zero, and its {percent(1 - alpha)} confidence set allows for "
        "the choice of noise, with a penalty on roots near one.",
        *set_legend(frame["confidence_set"]),
        *([] if frame["adequate"].all() else [doubted_legend(doubts)]),
    ]
    checks.warn_all([doubt.about(name) for name, doubt in doubts])
    table = Table(rows, ["Series", "T", "Terms added", "Noise", "d"])
    remarks = [" ".join(legend), *detailed(doubts), *notes]
    return ResultTable(
        Summary("Orders of integration", [table], remarks, [*frame["series"]]), frame
    )


def _row(
    options: dict[str, Any], alpha: float, one: TableSeries
) -> tuple[dict[str, Any], list[Note]]:
    options = dict(options)
    reading = {"missing": options.pop("missing", "raise"), "time": one.time}
    endog, data = (one.formula, one.data) if one.formula else (one.data, None)
    with checks.held_warnings() as held, naming(one.name):
        auto = automatic(*read(endog, data, reading, one.namespace), **options)
        pieces = auto.confidence_set(alpha=alpha)
    row = {"series": one.name, "parameter": "d", "estimate": auto._at_zero.process.d[0]}
    row |= {"confidence_set": pieces, "lower": pieces[0][0], "upper": pieces[-1][1]}
    row |= {"nobs": auto.results.nobs, "terms": auto._chosen.added, "noise": str(auto.model.noise)}
    row |= {"robust": auto.results._fitted.settings.robust, "adequate": auto.adequate}
    return row | {"code": auto.code}, [*auto.results._doubts, *(note for note, _ in held)]
