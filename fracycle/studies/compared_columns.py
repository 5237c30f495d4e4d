"""Any kind of estimate as one column of a comparison."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fracycle.cointegration.fcvar.results import FCVARResults
from fracycle.inference.confidence_sets import ConfidenceSet
from fracycle.inference.laws import Normal
from fracycle.inputs.time.dates import show
from fracycle.report.cells import fixed, probability
from fracycle.results.doubts import unidentified_notes
from fracycle.scores.variants import Variant
from fracycle.semiparametric.local_results import SemiparametricResult
from fracycle.stability.break_results import BreakTestResult
from fracycle.stability.regime_results import RegimeResults
from fracycle.stability.several_breaks import BreakSelection

# The kinds of parameter, in the order of a comparison's rows.
COEFFICIENT, ORDER, SHAPE, VARIANCE = range(4)


@dataclass(frozen=True)
class Column:
    """What a comparison shows of one result.

    `rows` has each parameter's estimate, bse, pvalue against zero, kind and whether it is fixed.
    `sets` gives the parameters' confidence sets at a level, and `fit` is the result itself.
    """

    fit: Any
    series: str
    rows: pd.DataFrame
    sets: Callable[[float], dict[str, ConfidenceSet]]
    facts: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)


def as_column(result: Any) -> Column:
    """Return the column of a fit, a semiparametric estimate, or a search for breaks."""
    if isinstance(result, BreakTestResult | BreakSelection):
        return _of_search(result)
    if isinstance(result, SemiparametricResult):
        return _of_semiparametric(result)
    if isinstance(result, RegimeResults):
        orders = result.params.index.str.fullmatch(r"d(_\w+)?\[\d+\]")
        first = int(orders.argmax())
        kinds = [COEFFICIENT] * first + [ORDER if order else SHAPE for order in orders[first:-1]]
        rows = _rows(result.params, result.bse, [*kinds, VARIANCE])
        sets = partial(_intervals, result, rows.index)
        return Column(result, result._facts["Series"], rows, sets, _dates(result.dates))
    if hasattr(result, "params") and hasattr(result, "model"):
        return _of_fit(result)
    raise TypeError(
        "results must be a list or a dict of the results of fit(), of a semiparametric estimator, "
        f"or of break_test or find_breaks; got {type(result).__name__}."
    )


def _rows(params: pd.Series, bse: Any, kinds: Any) -> pd.DataFrame:
    errors = np.asarray(bse, dtype=float) + np.zeros(params.size)
    with np.errstate(divide="ignore", invalid="ignore"):
        pvalues = Normal().pvalue(params.to_numpy() / errors)
    columns = {"estimate": params.to_numpy(), "bse": errors, "pvalue": pvalues, "kind": kinds}
    return pd.DataFrame(columns, params.index.map(str)).assign(fixed=False)


def _dates(dates: Any) -> dict[str, str]:
    return {"Breaks": ", ".join(map(show, dates)) or "none"}


def _intervals(fit: Any, names: Any, alpha: float) -> dict[str, ConfidenceSet]:
    if not hasattr(fit, "conf_int"):
        return {}
    pairs = zip(names, np.reshape(np.asarray(fit.conf_int(alpha)), (-1, 2)), strict=True)
    return {name: ConfidenceSet([ends]) for name, ends in pairs if not np.isnan(ends).any()}


def _of_search(search: BreakTestResult | BreakSelection) -> Column:
    column = as_column(search.results)
    if isinstance(search, BreakTestResult):
        facts = _dates([search.date]) | {"p-value of no break": probability(search.pvalue, 3)}
    else:
        facts = _dates(search.dates)
    doubt = "The dates of the breaks were searched for, which the estimates' tests leave out."
    searched = [doubt] * (facts["Breaks"] != "none")
    return replace(column, facts=column.facts | facts, doubts=[*column.doubts, *searched])


def _of_semiparametric(result: SemiparametricResult) -> Column:
    sample = result._sample
    rows = _rows(pd.Series({"d": result.d}), result.bse, ORDER)
    facts = {"Estimator": result._title, "Bandwidth": str(result.m)}
    facts |= {"Pole": result._pole} if result._pole != "frequency zero" else {}
    doubts = [note for note in result.notes if note not in sample.notes]
    sets = partial(_intervals, result, ["d"])
    return Column(result, sample.values.endog_name, rows, sets, facts, doubts)


def _of_fit(fit: Any) -> Column:
    """Return the column of a model of ours or of statsmodels'."""
    params, series = fit.params, fit.model.endog_names
    if np.ndim(params) != 1:
        raise TypeError(
            f"{type(fit).__name__} has a table of parameters, and a column holds a list of them. "
            "Fit its equations one by one."
        )
    if not isinstance(params, pd.Series):
        params = pd.Series(params, fit.model.data.param_names)
    names, fitted, facts = params.index, getattr(fit, "_fitted", None), {}
    if isinstance(fit, FCVARResults):
        kinds = np.where(names.isin(["d", "b"]), ORDER, SHAPE)
        facts = {"Rank": str(fit.coint_rank), "Lags": str(fit.k_ar_diff)}
    else:
        own = names.astype(str).str.fullmatch(r"sigma2|(ar|ma)(\.S)?\.L\d+")
        own = names.isin([*fitted.spec.shape_names, "sigma2"]) if fitted else own
        own &= ~names.isin(fit.model.exog_names or [])
        orders = names.isin(fitted.spec.order_names if fitted else [])
        cases = [orders, own & (names == "sigma2"), own]
        kinds = np.select(cases, [ORDER, VARIANCE, SHAPE], COEFFICIENT)
    if hasattr(fit, "d_resid"):
        facts = {"Residuals' order": fixed(fit.d_resid)}
    rows = _rows(params, getattr(fit, "bse", np.nan), kinds)
    rows["fixed"] = names.isin(getattr(fit, "fixed_params", []))
    if not fitted:
        rows["pvalue"] = np.asarray(getattr(fit, "pvalues", np.nan)) + np.zeros(params.size)
    doubts = unidentified_notes(fitted.unidentified) if fitted else []
    return Column(
        fit,
        ", ".join(series) if isinstance(series, list) else str(series),
        rows,
        partial(_model_sets if fitted else _intervals, fit, rows.index),
        facts,
        [*doubts, *getattr(fit, "_doubts", [])],
    )


def _model_sets(fit: Any, names: Any, alpha: float) -> dict[str, ConfidenceSet]:
    """Return a factor model's sets as its summary has them."""
    fitted = fit._fitted
    sets = _intervals(fit, names, alpha)
    if set(fitted.spec.order_names) - set(fit.fixed_params):
        variant = Variant("robust" if fitted.settings.cov_type == "robust" else "lr")
        sets |= fit._order_sets(variant, alpha)
    return sets | {name: fit.period_confidence_set(alpha, name) for name in fit._free_periods}
