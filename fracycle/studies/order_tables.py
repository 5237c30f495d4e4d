"""The table of orders that this literature prints: series down, deterministic cases across."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inference.confidence_sets import ConfidenceSet
from fracycle.models.classes import (
    FractionalModel,
    GegenbauerModel,
    MultiFactorModel,
    ZeroCycleModel,
)
from fracycle.models.factor_model import FactorModel
from fracycle.numerics import batches, checks
from fracycle.report.result_table import ResultTable
from fracycle.report.tables import Summary, Table, fixed, percent
from fracycle.results.doubts import CHANGING_VARIANCE
from fracycle.studies.table_series import naming, table_series
from fracycle.studies.trend_choice import chosen_case, t_ratio

CASES = {"n": "No terms", "c": "Intercept", "ct": "Linear trend", "ctt": "Quadratic trend"}
_TESTS = {
    "corrected": "corrected score",
    "robinson": "published score",
    "lr": "likelihood-ratio",
    "robust": "robust score",
}


@dataclass(frozen=True)
class _Findings:
    """One series' rows, its `doubts` by case, and the t-ratio of its `changes` if that decided."""

    name: str
    rows: list[dict[str, Any]]
    selected: str
    doubts: dict[str, list[str]]
    changes: float | None
    uneven: bool


def order_table(
    data: Any,
    columns: Sequence[str] | None = None,
    *,
    model: type[FactorModel] | None = None,
    trends: Sequence[str] = ("n", "c", "ct"),
    method: str = "mcss",
    variant: str = "corrected",
    trim: float = 1,
    alpha: float = 0.05,
    digits: int = 2,
    time: Any = None,
    by: Any = None,
    n_jobs: int | None = None,
    **options: Any,
) -> ResultTable:
    """Estimate the orders of many series, under each deterministic case.

    Each cell holds an estimate and the confidence set from `variant`. A star marks the largest
    case whose highest term has a t-ratio beyond 1.96, or else the smallest case. An order above
    1 can hide a drift. So where a unit root with AR(1) noise fits better than I(d) does, the
    Newey-West t-ratio of the mean change counts too. The starred cells' warnings are issued, and
    those of every cell are in the notes.

    Parameters
    ----------
    data : DataFrame, polars frame, dict or Series
        The series, which may start and end in different periods.
    columns : list of str, optional
        Which series. By default every column that is not the time.
    model : class, optional
        By default `FractionalModel`, `ZeroCycleModel` if `period` is given, or `MultiFactorModel`
        if `factors` is.
    trends : sequence of {"n", "c", "ct", "ctt"}
        The cases.
    method : str
        The estimator, as in `fit`.
    variant, trim
        The statistic behind the sets, and behind ``method="score"``.
    alpha : float
        The sets' significance level.
    digits : int
        Decimal places.
    time : str or False, optional
        A column that holds the dates, or False to take the rows as consecutive.
    by : str or list of str, optional
        For a panel in long form, the column or index level that names each row's series.
    n_jobs : int, optional
        Workers for the series, as in joblib.
    **options
        For the model: `noise`, `period`, `factors`, `initialization`, `hold_back` or `missing`.

    Returns
    -------
    ResultTable
        Its `to_frame` has a row for each series, case and order.

    Examples
    --------
    >>> import fracycle as fc
    >>> import statsmodels.api as sm
    >>> macro = sm.datasets.macrodata.load_pandas().data
    >>> table = fc.order_table(macro, ["unemp", "infl"])
    >>> int(table.to_frame()["selected"].sum())
    2
    """
    alpha, digits = checks.level(alpha), checks.integer("digits", digits, 0)
    trends = [trends] if isinstance(trends, str) else trends
    cases = sorted(
        {checks.choice("trend", trend, CASES) for trend in trends}, key=list(CASES).index
    )
    if model is None:
        model = (
            MultiFactorModel
            if "factors" in options
            else ZeroCycleModel
            if "period" in options
            else FractionalModel
        )
    if model not in (FractionalModel, GegenbauerModel, ZeroCycleModel, MultiFactorModel):
        raise TypeError(
            "model must be FractionalModel, GegenbauerModel, ZeroCycleModel or MultiFactorModel."
        )
    series, notes = table_series(data, columns, by, time)
    if not series or not cases:
        raise ValueError("order_table needs at least one series and one trend.")

    task = partial(
        _one_series, model, options, cases, method, {"variant": variant, "trim": trim}, alpha
    )
    found = list(batches.run(task, series, n_jobs, "series"))
    table = pd.DataFrame([row for one in found for row in one.rows])
    doubts = checks.warn_all(
        [f"{one.name}: {doubt}" for one in found for doubt in one.doubts[one.selected]]
    )
    doubts += _cell_notes(found)

    several = table["parameter"].nunique() > 1
    rows = []
    for (name, parameter), group in table.groupby(["series", "parameter"], sort=False):
        cells = [
            f"{fixed(r.estimate, digits)} {r.confidence_set.format(digits)}" + "*" * r.selected
            for r in group.itertuples()
        ]
        rows.append(
            [f"{name}: {parameter}" if several else name, str(group["nobs"].iloc[0]), *cells]
        )
    start = ", under a diffuse start" * (options.get("initialization") == "diffuse")
    legend = (
        f"Estimates by {method!r} with {options.get('noise') or 'white'} noise, and "
        f"{percent(1 - alpha)} confidence sets from the "
        f"{_TESTS[variant]} test{start}. A star marks the "
        "case that the t-ratios of the trend and the intercept select at 5%."
    )
    sets: list[ConfidenceSet] = list(table["confidence_set"])
    legend += " U joins the separate pieces of a set." * any(len(pieces) > 1 for pieces in sets)
    legend += (
        " A sign after an end means that the set reaches the edge of the range searched."
        * any(p.touches_edge for p in sets)
    )
    header = ["Series", "T", *(CASES[case] for case in cases)]
    return ResultTable(
        Summary("Orders of integration", [Table(rows, header)], [legend, *doubts, *notes]), table
    )


def _one_series(
    model: Any,
    options: dict[str, Any],
    cases: list[str],
    method: str,
    statistic: dict[str, Any],
    alpha: float,
    series: pd.Series,
) -> _Findings:
    """Return a series' rows, and what is doubtful in each of its cases."""
    fits, doubts = {}, {}
    for case in cases:
        # The cases that are not selected lack terms by design, so their warnings are only noted.
        with checks.held_warnings() as held, naming(series.name):
            fits[case] = model(series, trend=case, **options).fit(
                method, **(statistic if method == "score" else {})
            )
        allowed = (CHANGING_VARIANCE,) * (statistic["variant"] == "robust")
        doubts[case] = [text for text, _ in held if not text.startswith(allowed)]
    ratios = {case: t_ratio(fit, case) for case, fit in fits.items()}
    selected, changes = chosen_case(fits)
    rows = []
    for case, fit in fits.items():
        spec = fit._fitted.spec
        for name in spec.order_names + spec.period_names:
            is_order = name in spec.order_names
            pieces = (
                fit.confidence_set(alpha, name, **statistic)
                if is_order
                else fit.period_confidence_set(alpha, name)
            )
            rows.append(
                {
                    "series": series.name,
                    "trend": case,
                    "parameter": name,
                    "estimate": fit.params[name],
                    "confidence_set": pieces,
                    "lower": pieces[0][0] if len(pieces) == 1 else np.nan,
                    "upper": pieces[0][1] if len(pieces) == 1 else np.nan,
                    "t_ratio": ratios[case],
                    "selected": case == selected,
                    "nobs": fit.nobs,
                }
            )
    robust = statistic["variant"] == "robust"
    uneven = not robust and fits[selected].test_heteroskedasticity().pvalue <= 0.05
    return _Findings(str(series.name), rows, selected, doubts, changes, uneven)


def _cell_notes(found: list[_Findings]) -> list[str]:
    """Return the notes on single series and on the cells without a star, each text once."""
    notes = []
    if drifting := [f"{s.name} (t = {s.changes:.2f})" for s in found if s.changes is not None]:
        notes.append(
            f"The star follows the mean change's Newey-West t-ratio for {', '.join(drifting)}: "
            "there a unit root with AR(1) noise fits better than I(d). If d is truly above 1, the "
            "growth may be memory and not a trend."
        )
    if uneven := [s.name for s in found if s.uneven]:
        notes.append(
            f"A constant variance is rejected at 5% for {', '.join(uneven)}, so the sets "
            "may be too narrow. variant='robust' allows for that."
        )
    cells: dict[str, dict[str, list[str]]] = {}
    for s in found:
        for case, texts in s.doubts.items():
            for text in texts:
                if text not in s.doubts[s.selected]:
                    general = re.sub(r" \([ptz] = [^)]*\)", "", text)
                    cells.setdefault(general, {}).setdefault(CASES[case], []).append(s.name)
    for text, places in cells.items():
        where = "; ".join(f"under {case!r} for {', '.join(n)}" for case, n in places.items())
        notes.append(f"Cells {where}: {text}")
    return notes
