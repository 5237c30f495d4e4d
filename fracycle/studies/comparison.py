"""Fitted models side by side."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inference.laws import Normal
from fracycle.inputs.frame import distinct
from fracycle.numerics import checks
from fracycle.report.cells import coefficient, fixed, interval, percent, set_legend, verbatim
from fracycle.report.shared_notes import shared_notes
from fracycle.report.tables import ResultTable, Summary, Table
from fracycle.stability.regime_results import RegimeResults
from fracycle.studies.compared_columns import COEFFICIENT, ORDER, VARIANCE, Column, as_column

_CRITERIA = {"Log-likelihood": "llf", "AIC": "aic", "BIC": "bic"}


def compare(
    results: Any, *, null: float = 0, digits: int = 3, sets: bool = False, alpha: float = 0.05
) -> ResultTable:
    """Set estimates side by side, with standard errors or confidence sets.

    Stars always test against zero. A test of an order against any other `null` is marked with
    daggers.

    Parameters
    ----------
    results : list or dict
        The columns, by their titles if a dict: fitted models, ours or statsmodels',
        semiparametric estimates, or the results of `break_test` and `find_breaks`.
    null : float
        The value that the orders are tested against. Other parameters are tested against zero.
    digits : int
        Decimal places.
    sets : bool
        Whether to show confidence sets in place of standard errors. A factor model's orders and
        periods have the sets of its summary, and other parameters those of `conf_int`.
    alpha : float
        The sets' significance level.

    Returns
    -------
    ResultTable
        Its `to_frame` has a row for each model and parameter.

    Examples
    --------
    >>> import fracycle as fc
    >>> y = fc.simulate(200, 0.7, seed=1)
    >>> fits = {str(n): fc.FractionalModel(y, noise=n).fit() for n in (None, fc.AR(1))}
    >>> table = fc.compare(fits | {"ELW": fc.exact_local_whittle(y)}, null=1, sets=True)
    >>> table.summary().tables[0].header
    ['', 'None', 'AR(1)', 'ELW']
    """
    null, digits = checks.real("null", null), checks.integer("digits", digits, 0)
    alpha = checks.level(alpha)
    checks.warn_unused("without sets=True", alpha=alpha != 0.05 and not sets)
    if not isinstance(results, Mapping):
        listed = results if isinstance(results, list | tuple) else [results]
        results = {f"({i})": fit for i, fit in enumerate(listed, start=1)}
    if not results:
        raise TypeError("results must be a list or a dict of the results of fit(); it is empty.")
    titles = distinct([verbatim(title) for title in results], "again")
    columns = dict(zip(map(verbatim, titles), map(as_column, results.values()), strict=True))
    frames = [_tested(str(t), c, null, alpha if sets else None) for t, c in columns.items()]
    frame = pd.concat(frames, ignore_index=True)

    rows = [["Series", *(verbatim(column.series) for column in columns.values())]]
    rows += _estimates(frame, list(columns), digits)
    facts = [_facts(column) for column in columns.values()]
    last = ["Observations", *_CRITERIA]
    for label in [*dict.fromkeys(key for own in facts for key in own if key not in last), *last]:
        cells = [own.get(label, "") for own in facts]
        rows += [[label, *cells]] * any(cells)

    notes = [_legend(frame, list(columns.values()), null, alpha)]
    notes += _likelihood_notes(list(columns.values()))
    notes += shared_notes((title, text) for title, c in columns.items() for text in c.doubts)
    regressors = frame.loc[frame["kind"] == COEFFICIENT, "parameter"]
    series = [name for column in columns.values() for name in column.series.split(", ")]
    names = [*columns, *regressors, *series]
    summary = Summary("Comparison of models", [Table(rows, ["", *columns])], notes, names)
    return ResultTable(summary, frame.drop(columns="kind"))


def _tested(title: str, column: Column, null: float, alpha: float | None) -> pd.DataFrame:
    """Return a column's rows, with the p-values behind their marks, and any sets."""
    rows = column.rows.rename_axis("parameter").reset_index().assign(model=title)
    orders, fitted = rows["kind"] == ORDER, getattr(column.fit, "_fitted", None)
    rows["null"] = np.where(orders, null, 0.0)
    wald = Normal().pvalue((rows["estimate"] - null) / rows["bse"])
    searched = rows["parameter"].isin(fitted.searched_orders if fitted and null == 0 else [])
    untested = searched | (rows["kind"] == VARIANCE)
    rows["pvalue"] = rows["pvalue"].mask(orders, wald).mask(untested)
    rows = rows[["model", "parameter", "estimate", "bse", "null", "pvalue", "fixed", "kind"]]
    if alpha is None:
        return rows
    found = column.sets(alpha)
    return rows.assign(confidence_set=pd.Series(map(found.get, rows["parameter"]), dtype=object))


def _estimates(frame: pd.DataFrame, titles: list[str], digits: int) -> list[list[str]]:
    """Return each parameter's row, over its standard errors or sets."""

    def above(row: Any) -> str:
        marks = sum(row.pvalue <= level for level in (0.1, 0.05, 0.01))
        return coefficient(row.estimate, digits) + ("†" if row.null else "*") * marks

    def below(row: Any) -> str:
        if row.fixed:
            return "(fixed)"
        if "confidence_set" in frame:
            return "" if row.confidence_set is None else interval(row.confidence_set, digits)
        return "(" + coefficient(row.bse, digits) + ")" if np.isfinite(row.bse) else ""

    rows = []
    # A formula and trend= spell the intercept differently, and it gets one row.
    spelt = frame[frame["parameter"].isin(["const", "Intercept"])]
    if spelt["parameter"].nunique() == 2 and spelt["model"].is_unique:
        frame = frame.replace({"parameter": {"const": "Intercept"}})
    ordered = frame.sort_values("kind", kind="stable")
    for (kind, name), group in ordered.groupby(["kind", "parameter"], sort=False):
        own = {row.model: row for row in group.itertuples()}
        top, bottom = ([f(own[t]) if t in own else "" for t in titles] for f in (above, below))
        rows.append([verbatim(name) if kind == COEFFICIENT else name, *top])
        rows += [["", *bottom]] * any(bottom)
    return rows


def _facts(column: Column) -> dict[str, str]:
    criteria = {label: getattr(column.fit, name, np.nan) for label, name in _CRITERIA.items()}
    facts = column.facts | {"Observations": str(int(column.fit.nobs))}
    return facts | {label: fixed(value, 2) for label, value in criteria.items()}


def _legend(frame: pd.DataFrame, columns: list[Column], null: float, alpha: float) -> str:
    """Say what is under the estimates, and what their marks test."""
    parts = ["Standard errors in parentheses."]
    if "confidence_set" in frame:
        inverted = ", from the likelihood ratio for a parametric model's orders and periods"
        fits = [column.fit._fitted for column in columns if hasattr(column.fit, "_fitted")]
        if any(fit.settings.cov_type == "robust" for fit in fits):
            inverted += " (from the robust score for the orders of a robust fit)"
        parts = [f"{percent(1 - alpha)} confidence sets in brackets{inverted * bool(fits)}."]
        if fits and len(fits) < len(columns):
            parts.append("Orders by regime, and those of other estimators, have Wald intervals.")
        parts += set_legend(frame["confidence_set"].dropna())
    if frame["null"].any():
        parts.append(
            f"Daggers on the orders are two-sided Wald tests of d = {null:g} († 10%, †† 5%, "
            "††† 1%)."
        )
    if (frame["pvalue"].notna() & (frame["null"] == 0)).any():
        orders = ", which for an order is d = 0" * (null == 0 and ORDER in set(frame["kind"]))
        parts.append(f"Stars are two-sided tests of zero{orders} (* 10%, ** 5%, *** 1%).")
    if any(hasattr(column.fit, "d_resid") for column in columns):
        parts.append(
            "A cointegrating vector is tested only if fitted by maximum likelihood, and then by "
            "likelihood ratios."
        )
    return " ".join(parts)


def _likelihood_notes(columns: list[Column]) -> list[str]:
    """Say why the likelihoods and the criteria cannot be compared, if they cannot."""

    def differ(feature: Callable[[Any], Any], among: list[Any]) -> bool:
        return len({feature(fit) for fit in among}) > 1

    columns = [column for column in columns if hasattr(column.fit, "llf")]
    fits = [column.fit for column in columns]
    ours = [fit for fit in fits if hasattr(fit, "_fitted")]
    if differ(lambda column: (column.series, int(column.fit.nobs)), columns) or differ(
        lambda fit: (fit.model._sample.values.y.tobytes(), fit.model._sample.holes), ours
    ):
        why = "The models differ in their series or their samples"
        return [f"{why}, so their likelihoods cannot be compared."]
    if differ(_rows_used, fits):
        return [
            "The models leave out different numbers of observations, so their likelihoods cannot "
            "be compared. Give them the same hold_back."
        ]
    if differ(lambda fit: fit.method, ours):
        return [
            "The models were fitted by different methods, so their likelihoods cannot be compared."
        ]
    if differ(lambda fit: tuple(fit.model.exog_names), ours) and ours[0].method in (
        "mcss",
        "score",
    ):
        return [
            f"method={ours[0].method!r} does not maximise the likelihood shown, which can fall "
            "when a regressor is added. So the likelihoods, AIC and BIC cannot be compared across "
            "these regressors: use the t-ratios, or fit with method='css'."
        ]
    return []


def _rows_used(fit: Any) -> int:
    if isinstance(fit, RegimeResults):
        return int(np.isfinite(fit.resid).sum())
    return getattr(fit, "nobs_effective", fit.nobs)
