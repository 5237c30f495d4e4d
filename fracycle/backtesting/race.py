"""Forecasts of several models from each of many origins."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fracycle.backtesting.forecasters import FactorForecaster, Forecaster, Issued, forecaster
from fracycle.backtesting.results import BacktestResults
from fracycle.inputs.frame import distinct
from fracycle.inputs.time import timeline
from fracycle.inputs.time.calendars import PLAIN
from fracycle.inputs.time.dates import show
from fracycle.numerics import batches, checks
from fracycle.numerics.batches import one_blas_thread
from fracycle.numerics.notes import Note


def backtest(
    models: Any,
    *,
    start: Any,
    steps: int = 1,
    refit: bool = True,
    stride: int = 1,
    alpha: float = 0.05,
    estimation_error: bool = False,
    n_jobs: int | None = None,
) -> BacktestResults:
    """Forecast a series from a moving origin, using at each only the observations up to it.

    Periods, transforms and coefficients are all learned again from those. A step or a pulse gets
    no weight until its date has passed. Other regressors take the values that they turned out to
    have, as they must, and a note says so.

    Parameters
    ----------
    models : dict
        By name, factor models or statsmodels' ``ARIMA``, each built on the whole series. Pass one
        of our fits in a model's place to use its options, such as its method. The results of
        `auto_model` choose their model afresh wherever they are estimated.
    start : label
        The first period to forecast, read as in `predict`. A holiday means the next trading day.
    steps : int
        The longest horizon.
    refit : bool
        Whether to estimate again at each origin, or only at the first.
    stride : int
        The periods from one origin to the next.
    alpha : float
        The intervals' significance level.
    estimation_error : bool
        Whether our models' intervals count it, as in `get_forecast`.
    n_jobs : int, optional
        Workers for the origins, as in joblib.

    Returns
    -------
    BacktestResults

    Examples
    --------
    >>> import fracycle as fc
    >>> y = fc.simulate(120, 0.7, seed=1)
    >>> models = {"I(d)": fc.FractionalModel(y), "AR": fc.FractionalModel(y).fit(fixed={"d": 0})}
    >>> fc.backtest(models, start=100, steps=2).rmse.idxmin(axis=1).tolist()
    ['I(d)', 'I(d)']
    """
    steps, stride = checks.integer("steps", steps), checks.integer("stride", stride)
    if not isinstance(models, Mapping) or not models:
        raise TypeError("models must be a dict from names to models, as in {'ARFIMA': model}.")
    names = distinct([str(name) for name in models], "again")
    makers = [
        forecaster(n, m, estimation_error) for n, m in zip(names, models.values(), strict=True)
    ]
    ours = [maker for maker in makers if isinstance(maker, FactorForecaster)]
    series = (ours or makers)[0].series
    notation = ours[0]._spec.sample.notation if ours else PLAIN
    first = timeline.position(series.index, start, "start", notation=notation)
    if not 0 < first <= len(series) - steps:
        raise ValueError(
            f"start={start!r} must come after the first observation, and leave {steps} to forecast "
            f"by {show(series.index[-1])}. Move it, or lower steps."
        )
    count = len(series) - first
    for name, maker in zip(names, makers, strict=True):
        own, common = (s.to_numpy()[-count - 1 :] for s in (maker.series, series))
        if own.size != common.size or not np.allclose(own, common, 1e-9, 0, equal_nan=True):
            raise ValueError(
                f"The model {name!r} has other values than {series.name!r} from "
                f"{show(series.index[first - 1])} on. Build every model on the same series, with "
                "the same transformation and the same end."
            )
    labels = series.index[first - 1 :]
    with one_blas_thread():
        fits = [
            _named(n, labels[0], m.estimate, len(m.series) - count)
            for n, m in zip(names, makers, strict=True)
        ]
    entries = list(zip(names, makers, fits, strict=True))
    task = partial(_from_origin, entries, labels, steps, checks.level(alpha), refit)
    origins = range(0, count, stride)
    issued = list(batches.run(task, origins, n_jobs, "origins"))
    values = np.full((len(origins), len(names), 4, steps), np.nan)
    for row, own in zip(values, issued, strict=True):
        row[..., : own[0].values.shape[-1]] = [one.values for one in own]
    failures = np.sum([[not one.converged for one in own] for own in issued], axis=0)
    total = f"{len(origins)} origins"
    doubts = [
        Note("not_converged", f"{name}: the optimiser did not converge at {failed} of {total}.")
        for name, failed in zip(names, failures, strict=True)
        if failed
    ]
    facts = {
        "Series": str(series.name),
        "Forecasts": f"{show(labels[1])} to {show(labels[-1])}, from {len(origins)} origins",
        "Estimated": "at every origin" if refit else f"once, up to {show(labels[0])}",
    }
    notes = [*checks.warn_all(doubts), *_hindsight(names, makers, refit)]
    return BacktestResults(values, labels[:-1:stride], names, stride, alpha, facts, notes)


def _from_origin(
    entries: list[tuple[str, Forecaster, Any]],
    labels: pd.Index,
    steps: int,
    alpha: float,
    refit: bool,
    at: int,
) -> list[Issued]:
    """Return each model's forecasts from the label at a position."""
    left = len(labels) - 1 - at
    steps, issued = min(steps, left), []
    for name, maker, first in entries:
        arguments = len(maker.series) - left, steps, alpha, first, refit
        issued.append(_named(name, labels[at], maker.forecast, *arguments))
    return issued


def _named(name: str, label: Any, call: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return call(*arguments)
    except ValueError as error:
        raise ValueError(f"The model {name!r}, on the data up to {show(label)}: {error}") from error


def _hindsight(names: list[str], makers: list[Forecaster], refit: bool) -> list[Note]:
    """Say what each model knows that a forecaster at the time would not have."""
    dated = (
        "a dated term gets no weight until its date has passed, but choosing that date from the "
        "whole sample is still hindsight."
        if refit
        else "with the parameters estimated once, a dated term after the first origin never gets "
        "a weight, and the date of an earlier one may be hindsight."
    )
    notes = []
    for name, maker in zip(names, makers, strict=True):
        if known := ", ".join(maker.regressors):
            text = f"the later values of {known} as known, wherever the model reads them."
            notes.append(Note("hindsight", f"{name}: the forecasts take {text}"))
        if maker.dated:
            notes.append(Note("hindsight", f"{name}: {dated}"))
    return notes
