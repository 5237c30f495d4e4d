"""The table of orders that this literature prints: series down, deterministic cases across."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inference.confidence_sets import ConfidenceSet
from fracycle.inputs.step1_frame import as_frame
from fracycle.inputs.step2_time import in_time_order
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

CASES = {"n": "No terms", "c": "Intercept", "ct": "Linear trend", "ctt": "Quadratic trend"}
_CRITICAL_T = 1.959963984540054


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
    n_jobs: int | None = None,
    **options: Any,
) -> ResultTable:
    """Estimate the orders of many series, under each deterministic case.

    Each cell holds an estimate and the confidence set of the score test. A star marks the largest
    case whose highest term has a t-ratio beyond 1.96, or else the smallest case.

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
    n_jobs : int, optional
        Workers for the series, as in joblib.
    **options
        For the model: `noise`, `period` or `factors`.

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
    frame, notes = in_time_order(as_frame(data, "y"), time)
    if columns is None:
        columns = [
            name
            for name in frame.columns
            if name.strip().lower() not in ("year", "quarter", "month", "date")
        ]
        notes += [
            f"Column {name!r} is time, and was left out."
            for name in frame.columns
            if name not in columns
        ]
    names = [
        checks.choice("column", str(name), list(frame.columns))
        for name in ([columns] if isinstance(columns, str) else columns)
    ]
    if not names or not cases:
        raise ValueError("order_table needs at least one series and one trend.")

    task = partial(
        _one_series, model, options, cases, method, {"variant": variant, "trim": trim}, alpha
    )
    found = list(batches.run(task, [frame[name] for name in names], n_jobs, "series"))
    table = pd.DataFrame([row for rows, _ in found for row in rows])
    doubts = checks.warn_all([doubt for _, own in found for doubt in own])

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
    legend = (
        f"Estimates by {method!r} with {options.get('noise') or 'white'} noise, and "
        f"{percent(1 - alpha)} confidence sets from the "
        f"{'corrected' if variant == 'corrected' else 'published'} score test. A star marks the "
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
) -> tuple[list[dict[str, Any]], list[str]]:
    """Return a series' rows, and the doubts about the case that is selected."""
    with checks.held_warnings():
        # The cases that are not selected lack terms by design; the selected one warns later.
        fits = {
            case: model(series, trend=case, **options).fit(
                method, **(statistic if method == "score" else {})
            )
            for case in cases
        }
    ratios = {
        case: fit.tvalues[fit.model.exog_names[-1]] if case != "n" else np.nan
        for case, fit in fits.items()
    }
    selected = next((case for case in reversed(cases) if abs(ratios[case]) > _CRITICAL_T), cases[0])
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
    return rows, [f"{series.name}: {doubt}" for doubt in fits[selected]._doubts]
