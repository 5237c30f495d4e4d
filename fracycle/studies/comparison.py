"""Fitted models side by side."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inference.laws import Normal
from fracycle.inputs.step1_frame import distinct
from fracycle.numerics import checks
from fracycle.report.result_table import ResultTable
from fracycle.report.tables import Summary, Table, fixed, number
from fracycle.results.doubts import unidentified_notes


def compare(results: Any, *, null: float = 0, digits: int = 3) -> ResultTable:
    """Set fitted models side by side, with standard errors and stars.

    Parameters
    ----------
    results : list or dict
        Fitted models, ours or statsmodels', by their column titles if a dict.
    null : float
        The value that the orders' stars test against. Other parameters are tested against zero.
    digits : int
        Decimal places.

    Returns
    -------
    ResultTable
        Its `to_frame` has a row for each model and parameter.

    Examples
    --------
    >>> import fracycle as fc
    >>> y = fc.simulate(200, 0.7, seed=1)
    >>> fits = {str(n): fc.FractionalModel(y, noise=n).fit() for n in (None, fc.AR(1))}
    >>> fc.compare(fits, null=1).summary().tables[0].header
    ['', 'None', 'AR(1)']
    """
    null, digits = checks.real("null", null), checks.integer("digits", digits, 0)
    if not isinstance(results, Mapping):
        listed = results if isinstance(results, list | tuple) else [results]
        results = {f"({i})": fit for i, fit in enumerate(listed, start=1)}
    if not results or not all(
        hasattr(fit, "params") and hasattr(fit, "model") for fit in results.values()
    ):
        raise TypeError("results must be a list or a dict of the results of fit().")
    fits = dict(
        zip(distinct([str(title) for title in results], "again"), results.values(), strict=True)
    )
    frame = pd.concat([_rows(title, fit, null) for title, fit in fits.items()], ignore_index=True)

    rows = [["Series", *(str(fit.model.endog_names) for fit in fits.values())]]
    for name in frame.sort_values("group", kind="stable")["parameter"].unique():
        own = frame[frame["parameter"] == name].set_index("model").reindex(list(fits))
        stars = ["*" * sum(p <= level for level in (0.1, 0.05, 0.01)) for p in own["pvalue"]]
        rows.append(
            [
                name,
                *(
                    _cell(value, digits) + star
                    for value, star in zip(own["estimate"], stars, strict=True)
                ),
            ]
        )
        errors = [
            "(fixed)" if held is True else f"({_cell(se, digits)})" * bool(np.isfinite(se))
            for se, held in zip(own["bse"], own["fixed"].tolist(), strict=True)
        ]
        rows += [["", *errors]] * any(errors)
    rows.append(["Observations", *(str(int(fit.nobs)) for fit in fits.values())])
    for label, name in (("Log-likelihood", "llf"), ("AIC", "aic"), ("BIC", "bic")):
        cells = [fixed(getattr(fit, name, np.nan), 2) for fit in fits.values()]
        rows += [[label, *cells]] * any(cells)

    notes = [
        "Standard errors in parentheses. Stars are two-sided Wald tests (* 10%, ** 5%, *** 1%): "
        f"of d = {null:g} for the orders, and of zero for the coefficients and the noise. "
        "Periods and sigma2 have none. Cointegrating vectors have them only if fitted by 'ml', "
        "from likelihood ratios."
    ]
    notes += _likelihood_notes(list(fits.values()))
    notes += [
        f"{title}: {note}"
        for title, fit in fits.items()
        if hasattr(fit, "_fitted")
        for note in unidentified_notes(fit._fitted.unidentified)
    ]
    notes += [
        f"{title}: {doubt}" for title, fit in fits.items() for doubt in getattr(fit, "_doubts", [])
    ]
    return ResultTable(
        Summary("Comparison of models", [Table(rows, ["", *fits])], notes),
        frame.drop(columns="group"),
    )


def _likelihood_notes(fits: list[Any]) -> list[str]:
    """Say why the likelihoods and the criteria cannot be compared, if they cannot."""

    def differ(feature: Callable[[Any], Any], among: list[Any]) -> bool:
        return len({feature(fit) for fit in among}) > 1

    ours = [fit for fit in fits if hasattr(fit, "_fitted")]
    if differ(lambda fit: (str(fit.model.endog_names), int(fit.nobs)), fits) or differ(
        lambda fit: (fit.model._sample.values.y.tobytes(), fit.model._sample.holes), ours
    ):
        why = "The models differ in their series or their samples"
        return [f"{why}, so their likelihoods cannot be compared."]
    if differ(lambda fit: getattr(fit, "nobs_effective", fit.nobs), fits):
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


def _cell(value: float, digits: int) -> str:
    return (fixed if 10.0**-digits <= abs(value) < 1e7 else number)(value, digits)


def _rows(title: str, fit: Any, null: float) -> pd.DataFrame:
    params = (
        fit.params
        if isinstance(fit.params, pd.Series)
        else pd.Series(fit.params, fit.model.data.param_names)
    )
    errors = pd.Series(
        np.asarray(getattr(fit, "bse", np.nan)) + np.zeros(params.size), params.index
    )
    names, fitted = params.index, getattr(fit, "_fitted", None)
    orders = names.isin(fitted.spec.order_names if fitted else [])
    nulls = np.where(orders, null, 0.0)
    pvalues = (
        Normal().pvalue((params - nulls) / errors) if fitted else getattr(fit, "pvalues", errors)
    )
    untested = (names == "sigma2") | names.isin(
        fitted.searched_orders if fitted and null == 0 else []
    )
    group = np.select(
        [orders, names == "sigma2", names.isin(fitted.spec.shape_names if fitted else [])],
        [1, 3, 2],
        0,
    )
    columns = {
        "model": title,
        "parameter": names,
        "estimate": params.to_numpy(),
        "bse": errors.to_numpy(),
        "null": nulls,
    }
    columns |= {
        "pvalue": np.where(untested, np.nan, pvalues),
        "fixed": names.isin(getattr(fit, "fixed_params", [])),
        "group": group,
    }
    return pd.DataFrame(columns)
