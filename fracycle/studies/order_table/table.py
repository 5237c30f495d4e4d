"""The table of orders that this literature prints: series down, deterministic cases across."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from fracycle.estimation.estimators import ESTIMATORS
from fracycle.models.base import caller_namespace
from fracycle.models.classes import (
    FractionalModel,
    GegenbauerModel,
    MultiFactorModel,
    ZeroCycleModel,
)
from fracycle.models.factor_model import FactorModel
from fracycle.numerics import batches, checks
from fracycle.process.noise import as_noise
from fracycle.report.tables import ResultTable, Summary
from fracycle.scores.variants import Variant
from fracycle.studies.order_table.automatic import OPTIONS, automatic_table
from fracycle.studies.order_table.cells import LOCAL_ESTIMATORS, Plan, SeriesCells
from fracycle.studies.order_table.panels import CASES, summarise
from fracycle.studies.order_table.series import table_series


class OrderTable(ResultTable):
    """A table of orders, with every export.

    Attributes
    ----------
    coefficients : DataFrame
        A row for each coefficient and noise parameter of each starred model.
    semiparametric : DataFrame
        A row for each semiparametric estimate, if any was asked for.

    Examples
    --------
    >>> import fracycle as fc
    >>> table = fc.order_table({"y": 10 + fc.simulate(100, 0.3, seed=1)}, trends="c")
    >>> table.coefficients["parameter"].tolist()
    ['const']
    """

    def __init__(self, summary: Summary, found: list[SeriesCells]) -> None:
        def stacked(part: str) -> pd.DataFrame:
            rows = ((one, row) for one in found for row in getattr(one, part))
            return pd.DataFrame(
                [{"series": one.name, **row, "noise": one.noise} for one, row in rows]
            )

        super().__init__(summary, stacked("orders"))
        self.coefficients, self.semiparametric = stacked("coefficients"), stacked("local")


def order_table(
    data: Any,
    columns: Sequence[str] | None = None,
    *,
    model: type[FactorModel] | None = None,
    trends: Sequence[str] = ("n", "c", "ct"),
    method: str = "mcss",
    variant: str = "corrected",
    trim: float = 1,
    semiparametric: bool | str = False,
    m: int | None = None,
    coefficients: bool = True,
    alpha: float = 0.05,
    digits: int = 2,
    time: Any = None,
    by: Any = None,
    n_jobs: int | None = None,
    **options: Any,
) -> ResultTable:
    """Estimate the orders of many series, under each deterministic case.

    Each cell holds an estimate and the confidence set from `variant`. A star marks the chosen
    case. It has a trend by the rule of `auto_model`: the t-ratio must pass 2 at an order one
    standard error above the estimate, under the table's, white or AR(1) noise, whichever has the
    lowest BIC; or else the model without it must warn of an omitted drift. It always has an
    intercept, unless "n" is the only case. The starred cells' warnings are issued, and those of
    every cell are in the notes. A question mark follows a cell whose model fails a check.
    A last panel has the starred models' coefficients, with one column for any seasonal dummies and
    one for any pulses; the exports' ``all_terms=True`` shows each.

    Parameters
    ----------
    data : DataFrame, polars frame, dict or Series
        The series, which may start and end in different periods.
    columns : list of str, optional
        Which series. By default every column that is not the time. Each may also be an
        expression such as ``"np.log(gdp)"``, or a formula such as ``"gdp ~ step('1974Q1')"``,
        to which the cases add the intercept and the trend.
    model : class, optional
        By default `FractionalModel`, `ZeroCycleModel` if `period` is given, or `MultiFactorModel`
        if `factors` is.
    trends : sequence of {"n", "c", "ct", "ctt"}
        The cases.
    method : str
        The estimator, as in `fit`.
    variant, trim
        The statistic behind the sets, and behind ``method="score"``.
    semiparametric : bool or {"exact_local_whittle", "local_whittle", "gph"}
        Adds a column from that estimator, on the series less the trend of its starred case. True
        means exact local Whittle at frequency zero, and local Whittle at a cycle.
    m : int, optional
        That estimator's bandwidth.
    coefficients : bool
        Whether to print the panel of coefficients.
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
        A list of noises gives a panel for each. ``noise="auto"`` gives each series one row, from
        `auto_model`, and takes its `season`, `max_cycles`, `outliers` and `missing`.

    Returns
    -------
    OrderTable
        Its `to_frame` has a row for each noise, series, case and order.

    Examples
    --------
    >>> import fracycle as fc
    >>> import statsmodels.api as sm
    >>> macro = sm.datasets.macrodata.load_pandas().data
    >>> table = fc.order_table(macro, ["unemp", "infl"])
    >>> int(table.to_frame()["selected"].sum())
    2
    >>> noises = [None, fc.Bloomfield(1)]
    >>> table = fc.order_table(macro, "np.log(cpi)", noise=noises, semiparametric=True)
    >>> table.semiparametric["m"].tolist()
    [31, 31]
    """
    alpha, digits = checks.level(alpha), checks.integer("digits", digits, 0)
    namespace = caller_namespace(0)
    if isinstance(options.get("noise"), str):
        checks.choice("noise", options.pop("noise"), ["auto"])
        given: dict[str, Any] = {
            "model": model,
            "method": method,
            "variant": variant,
            "trim": trim,
            "m": m,
        }
        given |= {"trends": trends, "semiparametric": semiparametric}
        defaults = order_table.__kwdefaults__ or {}
        chosen = [name for name, value in given.items() if value != defaults[name]]
        if chosen := chosen + [name for name in options if name not in OPTIONS]:
            raise TypeError(
                f"With noise='auto' each model is chosen for you, so drop {', '.join(chosen)}. "
                f"The options that remain are {', '.join(OPTIONS)}."
            )
        series, notes = table_series(data, columns, by, time, namespace)
        return automatic_table(series, options, alpha, digits, n_jobs, notes)
    checks.choice("method", method, ESTIMATORS)
    trends = [trends] if isinstance(trends, str) else trends
    cases = sorted(
        {checks.choice("trend", trend, CASES) for trend in trends}, key=list(CASES).index
    )
    if model is None:
        model = ZeroCycleModel if "period" in options else FractionalModel
        model = MultiFactorModel if "factors" in options else model
    if model not in (FractionalModel, GegenbauerModel, ZeroCycleModel, MultiFactorModel):
        raise TypeError(
            "model must be FractionalModel, GegenbauerModel, ZeroCycleModel or MultiFactorModel."
        )
    if "trend" in options:
        raise TypeError("The table has a column for each trend. Use trends= in place of trend=.")
    if not isinstance(semiparametric, bool):
        checks.choice("semiparametric", semiparametric, LOCAL_ESTIMATORS)
    checks.warn_unused("without semiparametric=", m=m is not None and not semiparametric)
    noise = options.pop("noise", None)
    noises = dict.fromkeys(map(as_noise, noise if isinstance(noise, list | tuple) else [noise]))
    series, notes = table_series(data, columns, by, time, namespace)
    if not (series and cases and noises):
        raise ValueError("order_table needs at least one series, one trend and one noise.")

    plan = Plan(model, options, cases, method, Variant(variant, trim), alpha, semiparametric, m)
    tasks = [(one, noise) for noise in noises for one in series]
    found = list(batches.run(plan.examine, tasks, n_jobs, "series"))
    starred = (doubt.about(one.name) for one in found for doubt in one.doubts[one.selected])
    local = (doubt.about(one.name) for one in found for doubt in one.local_doubts)
    checks.warn_all(list(dict.fromkeys([*starred, *local])))
    return OrderTable(summarise(found, series, plan, digits, coefficients, notes), found)
