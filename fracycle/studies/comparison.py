"""Fitted models side by side."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inference.laws import Normal
from fracycle.inputs.frame import distinct
from fracycle.numerics import checks
from fracycle.numerics.notes import Note, failed_checks, shared_notes
from fracycle.process.noise import ARMA
from fracycle.process.parameters import PLACES, VARIANCE, Parameter
from fracycle.report.cells import (
    Detail,
    Verbatim,
    coefficient,
    fixed,
    interval,
    percent,
    set_legend,
    verbatim,
)
from fracycle.report.tables import ResultTable, Summary, Table
from fracycle.report.verdicts import DOUBTED, detailed, doubted_legend
from fracycle.results.columns import Column, Criteria, as_sets
from fracycle.results.dummies import SEASONS, SEASONS_LEGEND, dummy_cells, grouped

_CRITERIA = {"Log-likelihood": "llf", "AIC": "aic", "BIC": "bic"}


def compare(
    results: Any, *, null: float = 0, digits: int = 3, sets: bool = False, alpha: float = 0.05
) -> ResultTable:
    """Set estimates side by side, with standard errors or confidence sets.

    A question mark follows the orders of a model that fails a check.
    Stars always test against zero. A test of an order against any other `null` is marked with
    daggers. Seasonal dummies have a row with the p-value of their joint test, and pulses a row
    that counts them; ``as_latex(all_terms=True)`` shows each one.

    Parameters
    ----------
    results : list or dict
        The columns, by their titles if a dict: fitted models, ours, statsmodels' or arch's,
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
    columns = dict(zip(map(verbatim, titles), map(_column, results.values()), strict=True))
    frames = [_tested(str(t), c, null, alpha if sets else None) for t, c in columns.items()]
    frame = pd.concat(frames, ignore_index=True)

    records = [own for column in columns.values() for own in column.parameters]
    series = [Verbatim.listing(", ".join(c.series), c.series) for c in columns.values()]
    # A series that all the models share is named once, where it widens no column.
    shared = [Table.facts({"Series": series[0]})] if len(set(series)) == 1 else []
    rows: list[list[str]] = [] if shared else [["Series", *series]]
    dummies = grouped(records)
    details = dummies.keys() - {own.name for own in records if not own.dummy}
    rows += _estimates(frame, list(columns), digits, details)
    facts = [
        dummy_cells(column.parameters, dummies, column.seasons) | _facts(column)
        for column in columns.values()
    ]
    last = ["Observations", *_CRITERIA]
    for label in [*dict.fromkeys(key for own in facts for key in own if key not in last), *last]:
        cells = [own.get(label, "") for own in facts]
        if any(cells):
            rows.append([label, *cells])

    doubts = [(title, note) for title, column in columns.items() for note in column.doubts]
    legend = [_legend(frame, list(columns.values()), null, alpha)]
    if any(SEASONS in own for own in facts):
        legend.append(SEASONS_LEGEND)
    if marked := (~frame["adequate"] & ~frame["fixed"] & (frame["kind"] == "order")).any():
        legend.append(doubted_legend(doubts))
    notes = [" ".join(legend), *_likelihood_notes(list(columns.values()))]
    notes += detailed(doubts) if marked else shared_notes(doubts)
    names = [*columns, *(own.name for own in records if own.is_coefficient)]
    names += [name for own in series for name in own.names]
    tables = [Table(rows, ["", *columns]), *shared]
    summary = Summary("Comparison of models", tables, notes, names, records)
    return ResultTable(summary, frame.drop(columns="kind"))


def _column(result: Any) -> Column:
    """Return what the table shows of one of our results, or of another package's fit."""
    if hasattr(result, "_column"):
        return result._column()
    if not (hasattr(result, "params") and hasattr(result, "model")):
        raise TypeError(
            "results must be a list or a dict of the results of fit(), of a semiparametric "
            f"estimator, or of break_test or find_breaks; got {type(result).__name__}."
        )
    if np.ndim(result.params) != 1:
        raise TypeError(
            f"{type(result).__name__} has a table of parameters, and a column holds a list of "
            "them. Fit its equations one by one."
        )
    try:
        return _foreign(result)
    except AttributeError as error:
        raise TypeError(
            f"compare takes fits of ours, statsmodels' and arch's, and cannot read a "
            f"{type(result).__name__}: {error}. Leave it out."
        ) from None


def _foreign(fit: Any) -> Column:
    """Return the column of a fit by statsmodels or by arch, whose names are all that they give."""
    model = fit.model
    if hasattr(model, "volatility"):
        series, names, bse, llf = model.y, fit.params.index, fit.std_err, fit.loglikelihood
        series, regressors = getattr(series, "name", None) or "y", model.parameter_names()
    else:
        series, regressors, bse = model.endog_names, model.exog_names or [], fit.bse
        names = fit.params.index if isinstance(fit.params, pd.Series) else model.data.param_names
        llf = getattr(fit, "llf", np.nan)
    names = [*map(str, names)]
    shared = [VARIANCE, *ARMA(len(names), len(names)).parameters]
    shared += [own for s in (4, 7, 12) for own in ARMA(0, 0, (3, 3, s)).parameters]
    known = {own.name: own for own in shared if own.name not in regressors}
    known |= {name: Parameter(name, "intercept") for name in ("const", "Const", "Intercept")}
    rest = "coefficient" if not hasattr(model, "volatility") else "dynamics"
    records = [
        known.get(n, Parameter(n, "coefficient" if n in regressors else rest)) for n in names
    ]
    rows = pd.DataFrame(
        np.array([fit.params, bse, fit.pvalues]).T, names, ["estimate", "bse", "pvalue"]
    )
    criteria = (getattr(fit, name, np.nan) for name in ("aic", "bic"))
    used = getattr(fit, "nobs_effective", fit.nobs)
    return Column(
        series if isinstance(series, list) else [str(series)],
        int(fit.nobs),
        records,
        rows.assign(fixed=rows.index.isin(getattr(fit, "fixed_params", []))),
        lambda alpha: as_sets(pd.DataFrame(np.asarray(fit.conf_int(alpha)), names)),
        criteria=None if np.isnan(llf) else Criteria(llf, next(criteria), next(criteria), used),
    )


def _tested(title: str, column: Column, null: float, alpha: float | None) -> pd.DataFrame:
    """Return a column's rows, with the p-values behind their marks, and any sets."""
    rows = column.rows.rename_axis("parameter").reset_index().assign(model=title)
    rows["kind"] = [own.kind for own in column.parameters]
    orders = rows["kind"] == "order"
    rows["null"] = np.where(orders, null, 0.0)
    wald = Normal().pvalue((rows["estimate"] - null) / rows["bse"])
    searched = rows["parameter"].isin(column.searched if null == 0 else [])
    untested = searched | (rows["kind"] == "variance")
    rows["pvalue"] = rows["pvalue"].mask(orders, wald).mask(untested)
    rows = rows[["model", "parameter", "estimate", "bse", "null", "pvalue", "fixed", "kind"]]
    rows = rows.assign(adequate=not failed_checks(column.doubts))
    if alpha is None:
        return rows
    found = column.sets(alpha)
    return rows.assign(confidence_set=pd.Series(map(found.get, rows["parameter"]), dtype=object))


def _estimates(
    frame: pd.DataFrame, titles: list[str], digits: int, details: set[str]
) -> list[list[str]]:
    """Return each parameter's row, over its standard errors or sets."""

    def above(row: Any) -> str:
        marks = sum(row.pvalue <= level for level in (0.1, 0.05, 0.01))
        doubt = DOUBTED if row.kind == "order" and not row.adequate and not row.fixed else ""
        return coefficient(row.estimate, digits) + ("†" if row.null else "*") * marks + doubt

    def below(row: Any) -> str:
        if row.fixed:
            return "(fixed)"
        if "confidence_set" in frame:
            pieces = row.confidence_set
            if pieces and 0 < np.abs(pieces).max() < 10.0 ** (1 - digits):
                ends = ([coefficient(end, digits) for end in own] for own in pieces)
                return " U ".join(f"[{low}, {high}]" for low, high in ends)
            return "" if pieces is None else interval(pieces, digits)
        return "(" + coefficient(row.bse, digits) + ")" if np.isfinite(row.bse) else ""

    rows = []
    # A formula and trend= spell the intercept differently, and it gets one row.
    intercepts = frame[frame["kind"] == "intercept"]
    if len(intercepts) and intercepts["model"].is_unique:
        spelling = max(intercepts["parameter"], key=len)
        frame = frame.assign(
            parameter=frame["parameter"].mask(frame["kind"] == "intercept", spelling)
        )
    ordered = frame.assign(place=frame["kind"].map(PLACES)).sort_values("place", kind="stable")
    for (place, name), group in ordered.groupby(["place", "parameter"], sort=False):
        own = {row.model: row for row in group.itertuples()}
        top, bottom = ([f(own[t]) if t in own else "" for t in titles] for f in (above, below))
        label = verbatim(name) if place == 0 else name
        rows.append([Detail(name) if name in details and not group["fixed"].any() else label, *top])
        if any(bottom):
            rows.append(["", *bottom])
    return rows


def _facts(column: Column) -> dict[str, str]:
    facts = column.facts | {"Observations": str(column.nobs)}
    values = {label: getattr(column.criteria, name, np.nan) for label, name in _CRITERIA.items()}
    return facts | {label: fixed(value, 2) for label, value in values.items()}


def _legend(frame: pd.DataFrame, columns: list[Column], null: float, alpha: float) -> str:
    """Say what is under the estimates, and what their marks test."""
    parts, kinds = ["Standard errors in parentheses."], set(frame["kind"])
    if "confidence_set" in frame:
        parts = [f"{percent(1 - alpha)} confidence sets in brackets."]
        if tests := dict.fromkeys(column.inverted for column in columns if column.inverted):
            periods = ", and its periods the likelihood ratio" if "period" in kinds else ""
            parts.append(
                f"Those of a parametric model's orders invert the {' or the '.join(tests)} "
                f"test{periods}."
            )
            if not all(column.inverted for column in columns):
                parts.append("Other estimators and regimes have Wald intervals.")
        parts += set_legend(frame["confidence_set"].dropna())
    if frame["null"].any():
        parts.append(
            f"Daggers on the orders are two-sided Wald tests of d = {null:g} († 10%, †† 5%, "
            "††† 1%)."
        )
    if (frame["pvalue"].notna() & (frame["null"] == 0)).any():
        starred = null == 0 and "order" in kinds
        orders = ", which for an order is d = 0" if starred else ""
        parts.append(f"Stars are two-sided tests of zero{orders} (* 10%, ** 5%, *** 1%).")
    return " ".join([*parts, *dict.fromkeys(own.legend for own in columns if own.legend)])


def _likelihood_notes(columns: list[Column]) -> list[Note]:
    """Say why the likelihoods and the criteria cannot be compared, if they cannot."""
    samples = {(*own.series, own.nobs) for own in columns if own.criteria}
    criteria = [own.criteria for own in columns if own.criteria]
    ours = [own for own in criteria if own.estimator]
    estimators, advice = {own.estimator for own in criteria if own.estimator}, ""
    if len(samples) > 1 or len({own.data for own in ours}) > 1:
        why = "The models differ in their series or their samples"
    elif len({own.rows for own in criteria}) > 1:
        why = "The models leave out different numbers of observations"
        advice = "Give them the same hold_back."
    elif len(estimators) > 1:
        why = "The models were fitted by different methods"
    elif len({own.regressors for own in ours}) > 1 and (estimator := estimators.pop()).modified:
        why = (
            f"The regressors differ, and {estimator.words} does not maximise the likelihood "
            "shown, which can fall when one is added"
        )
        advice = "Use the t-ratios, or fit with method='css'."
    else:
        return []
    return [Note("not_comparable", f"{why}, so the likelihoods cannot be compared.", advice)]
