"""Choosing the number of cycles and the noise by an information criterion."""

from __future__ import annotations

import itertools
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fracycle.estimation.estimators import ESTIMATORS
from fracycle.models.classes import FractionalModel, MultiFactorModel
from fracycle.models.factor_model import FactorModel
from fracycle.numerics import batches, checks
from fracycle.numerics.notes import Note
from fracycle.process.factors import Cycle, Zero, unknown_cycles
from fracycle.process.noise import AR, Noise
from fracycle.process.start import default_hold_back
from fracycle.report.cells import fixed, interval
from fracycle.report.tables import Summary, Table
from fracycle.results.doubts import fit_doubts
from fracycle.results.fits import FitResults, FitResultsWrapper
from fracycle.results.fitted import Fitted, Settings
from fracycle.selection.noise_choice import NoiseChoice
from fracycle.selection.search import small_noise


class OrderSelection(NoiseChoice):
    """Every candidate model with its criteria, and the one that was chosen.

    Its `confidence_set` allows for the choice among the noises, given the cycles that were chosen.

    Attributes
    ----------
    table : DataFrame
        One row a candidate, best first. `criterion` is the chosen one plus `search_penalty`.
    results : FitResults
        The chosen model's fit.
    cycles, ar, ma : int
        Its number of added cycles, and its noise orders.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.select_order(fc.simulate(300, 0.4, seed=1), max_cycles=0, max_ar=1).table.shape[0]
    2
    """

    def __init__(self, rows: list[dict[str, Any]], fits: list[FitResults], ic: str) -> None:
        table = pd.DataFrame(rows)
        table["criterion"] = table[ic] + table["search_penalty"]
        self.table = table.sort_values("criterion", kind="stable").reset_index(drop=True)
        best = fits[int(table["criterion"].idxmin())]
        with batches.working("checks"):
            checked = FitResults(best.model, best._fitted, fit_doubts(best._fitted))
        self.ic, self.model, self.results = ic, best.model, FitResultsWrapper(checked)
        self.cycles, self.ar, self.ma = (
            int(self.table.loc[0, name]) for name in ("cycles", "ar", "ma")
        )

    def to_frame(self) -> pd.DataFrame:
        """Return `table`."""
        return self.table.copy()

    def summary(self) -> Summary:
        """Return the candidates, best first."""
        rows = []
        for r in self.table.itertuples():
            criteria = (fixed(value, 2) for value in (r.llf, r.aic, r.bic, r.criterion))
            periods = ", ".join(f"{period:.4g}" for period in r.periods)
            rows.append([str(r.cycles), str(r.ar), str(r.ma), periods, *criteria])
        note = (
            f"The criterion is {self.ic.upper()} plus log T for each estimated period, since a "
            "search over about T frequencies gains more than one ordinary parameter would. The "
            "first row is chosen."
        )
        notes = [note]
        if not self.table["converged"].all():
            advice = "See table['converged']."
            notes.append(Note("not_converged", "Some candidates did not converge.", advice))
        table = Table(
            rows, ["Cycles", "AR", "MA", "periods", "log-lik.", "AIC", "BIC", "criterion"]
        )
        facts = self.model._sample.facts()
        if self.results._fitted.settings.fixed.keys() != {*self.model._spec.order_names}:
            pieces = interval(self.confidence_set())
            facts[f"Set for {self._default_name}"] = (
                pieces + ", 95%, allowing for the choice of noise"
            )
        return Summary(
            "Model selection",
            [Table.facts(facts), table],
            [*notes, *self.results.notes],
        )

    @property
    def _noises(self) -> list[Noise]:
        alike = self.table[self.table["cycles"] == self.cycles]
        return [small_noise(p, q) for p, q in zip(alike["ar"], alike["ma"], strict=True)]


def select_order(
    endog: Any,
    exog: Any = None,
    *,
    max_cycles: int = 2,
    max_ar: int = 2,
    max_ma: int = 0,
    ic: str = "bic",
    factors: Any = None,
    trend: str | None = None,
    method: str = "mcss",
    n_jobs: int | None = None,
    time: Any = None,
    initialization: str = "zero",
    hold_back: int | None = None,
    missing: str = "raise",
) -> OrderSelection:
    """Choose the number of cycles of unknown period, and the ARMA orders, by AIC or BIC.

    Parameters
    ----------
    endog : Series, array or model
        The series; or a model, perhaps from a formula, whose data and regressors are used.
    exog : DataFrame or array, optional
        Regressors.
    max_cycles, max_ar, max_ma : int
        The most cycles to add, and the highest noise orders.
    ic : {"bic", "aic", "hqic"}
        The criterion. Each estimated period is charged log T on top of it.
    factors : list, optional
        Factors that every candidate has. By default ``[Zero()]``, or those of the model given
        that have no unknown period. Pass ``[]`` for cycles alone.
    trend : {"n", "c", "ct", "ctt"}, optional
        The polynomial trend, as in the models.
    method : str
        The estimator, as in `fit`.
    n_jobs : int, optional
        Workers for the candidates, as in joblib.
    time : str or False, optional
        A column that holds the dates, or False to take the rows as consecutive.
    initialization, hold_back, missing
        As in the models. Every candidate holds back as many observations as the largest, so that
        their likelihoods can be compared.

    Returns
    -------
    OrderSelection

    Examples
    --------
    >>> import fracycle as fc
    >>> y = fc.simulate(400, 0.4, [fc.Cycle(8)], seed=1)
    >>> choice = fc.select_order(y, factors=[], max_cycles=1, max_ar=1)
    >>> choice.cycles, choice.ar
    (1, 0)
    """
    checks.choice("ic", ic, ("bic", "aic", "hqic"))
    checks.choice("method", method, ESTIMATORS)
    if isinstance(endog, FactorModel) and any(given is not None for given in (exog, trend, time)):
        raise TypeError("A model brings its own regressors and dates. Drop exog, trend and time.")
    start: dict[str, Any] = {"initialization": initialization, "hold_back": hold_back}
    if not isinstance(endog, FactorModel):
        base = FractionalModel(endog, exog, trend=trend, time=time, missing=missing, **start)
    elif (initialization, hold_back, missing) == ("zero", None, "raise"):
        base = endog
    else:
        raise TypeError("A model brings its own initialization, hold_back and missing. Drop them.")
    if factors is None:
        factors = [f for i, f in enumerate(base.factors) if i not in unknown_cycles(base.factors)]
    limits = {"max_cycles": max_cycles, "max_ar": max_ar, "max_ma": max_ma}
    candidates = list(
        itertools.product(
            *(range(checks.integer(name, top, 0) + 1) for name, top in limits.items())
        )
    )
    start = {"initialization": base.initialization, "hold_back": base._spec.hold_back}
    if base._spec.diffuse and start["hold_back"] is None:
        largest = [*factors, *[Cycle()] * max_cycles] or [Zero()]
        start["hold_back"] = default_hold_back(largest, AR(max_ar))
    task = partial(_fit, base, list(factors), start, method)
    fits = list(batches.run(task, candidates, n_jobs, "models"))
    rows = []
    for (cycles, p, q), fit in zip(candidates, fits, strict=True):
        periods = list(fit._fitted.periods.values())
        rows.append(
            {"cycles": cycles, "ar": p, "ma": q, "periods": periods}
            | {name: getattr(fit, name) for name in ("llf", "aic", "bic", "hqic", "converged")}
            | {"search_penalty": len(periods) * np.log(fit.nobs)}
        )
    selection = OrderSelection(rows, fits, ic)
    checks.warn_all(selection.results._doubts)
    return selection


def _fit(
    base: FactorModel,
    factors: list[Any],
    start: dict[str, Any],
    method: str,
    candidate: tuple[int, int, int],
) -> FitResults:
    cycles, p, q = candidate
    parts = factors + [Cycle()] * cycles
    noise = small_noise(p, q)
    with checks.held_warnings():
        model = MultiFactorModel(base._sample, factors=parts or [Zero()], noise=noise, **start)
    settings = Settings(method, {} if parts else {"d_zero": 0.0})
    # Most candidates are wrong by design, so only the chosen one is checked.
    return FitResults(model, Fitted.of(model._spec.validated(), settings), [])
