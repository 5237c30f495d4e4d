"""Forecasts of several models from each of many origins."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fracycle.backtesting.forecasters.base import Request
from fracycle.backtesting.forecasters.families import forecaster
from fracycle.backtesting.hindsight import hindsight
from fracycle.backtesting.losses import Loss
from fracycle.backtesting.results import BacktestResults
from fracycle.backtesting.schedule import Schedule, naming
from fracycle.backtesting.target import common_target
from fracycle.inputs.frame import distinct
from fracycle.inputs.time.dates import show
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import METHOD, Note, shared_notes


def backtest(
    models: Any,
    *,
    start: Any,
    steps: int | Sequence[int] = 1,
    refit: bool | int = True,
    window: int | None = None,
    loss: str | Callable[[Array, Array], Any] = "squared",
    endog: Any = None,
    stride: int = 1,
    alpha: float = 0.05,
    estimation_error: bool = False,
    n_jobs: int | None = None,
) -> BacktestResults:
    """Forecast a series from a moving origin, using at each only the observations up to it.

    Periods, transforms and coefficients are all learned again from those. A step or a pulse gets
    no weight until its date has passed. Models of y and of its logarithm race on y's scale, where
    the forecast is the mean of a normal law transformed back.

    Parameters
    ----------
    models : dict
        By name, models that are each built on the whole series: factor models, `VolatilityModel`,
        `FCVAR`, statsmodels' ``ARIMA``, ``SARIMAX`` and ``AutoReg``, and arch's mean models such as
        ``HARX``. Pass one of our fits in a model's place to use its options, such as its method.
        The results of `auto_model` choose their model afresh wherever they are estimated. A
        function ``f(past, steps)`` is called at every origin, and returns the next `steps` values
        of the Series `past`. The tests in the summary are against the first model.
    start : label
        The first period to forecast, read as in `predict`. A holiday means the next trading day.
    steps : int or list of int
        The longest horizon, or the horizons to report.
    refit : bool or int
        Whether to estimate again at each origin, or only at the first. A number n estimates at
        every nth origin. Held estimates still forecast from the latest observations.
    window : int, optional
        The number of observations to estimate on. By default it is all that are known.
    loss : {"squared", "absolute", "qlike"} or callable
        What the models are tested on. A function takes the arrays ``(actual, forecast)``, and
        returns a loss for each.
    endog : Series or array, optional
        The series to measure errors on, if it is not the models' own: y when they are all of its
        logarithm, one of an FCVAR's series, or the series for a race of functions alone.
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

    Warns
    -----
    SpecificationWarning
        If a model has hindsight, which the table marks: the later values of its regressors, or a
        date that was chosen. A regressor made from the series' past is refused beyond its lag.

    Examples
    --------
    >>> import numpy as np
    >>> import fracycle as fc
    >>> y = fc.simulate(120, 0.7, seed=1)
    >>> models = {"I(d)": fc.FractionalModel(y), "AR": fc.FractionalModel(y).fit(fixed={"d": 0})}
    >>> fc.backtest(models, start=100, steps=2).rmse.idxmin(axis=1).tolist()
    ['I(d)', 'I(d)']
    >>> models["mean"] = lambda past, steps: np.full(steps, past.mean())
    >>> race = fc.backtest(models, start=100, steps=[1, 5], window=80, refit=10, loss="absolute")
    >>> race.mean_loss.shape
    (2, 3)
    """
    horizons, scored = _horizons(steps), Loss.requested(loss)
    stride = checks.integer("stride", stride)
    every = int(refit) if isinstance(refit, bool | np.bool_) else checks.integer("refit", refit, 0)
    window = None if window is None else checks.integer("window", window)
    request = Request(horizons[-1], checks.level(alpha), estimation_error)
    if not isinstance(models, Mapping) or not models:
        raise TypeError("models must be a dict from names to models, as in {'ARFIMA': model}.")
    names, makers = distinct([str(name) for name in models], "again"), {}
    for name, model in zip(names, models.values(), strict=True):
        with naming(name):
            makers[name] = forecaster(model)
    target = common_target(makers, endog, start, request.steps)
    labels = target.labels
    known = max(len(maker.series) for maker in makers.values()) - len(labels) + 1
    if window is not None and window > known:
        raise ValueError(
            f"window={window} is longer than the {known} observations before start={start!r}. "
            "Shorten it, or start later."
        )
    honest, doubts = {}, []
    for name, maker in makers.items():
        with naming(name):
            honest[name], found = hindsight(maker, request.steps, bool(every))
        doubts += [(name, note) for note in found]

    schedule = Schedule(makers, target, request, every, window)
    origins = range(0, len(labels) - horizons[0], stride)
    values, failures = schedule.run(origins, n_jobs)
    values = values[:, :, np.subtract(horizons, 1)].reshape(4, -1, len(names))
    index = pd.MultiIndex.from_product([labels[origins], horizons], names=["origin", "horizon"])
    for name, failed in zip(names, failures, strict=True):
        if failed:
            text = f"the optimiser did not converge at {failed} of {len(origins)} origins."
            doubts.append((name, Note("not_converged", text)))
    facts = {
        "Series": str(target.series.name),
        "Forecasts": f"{show(labels[horizons[0]])} to {show(labels[-1])}, from {len(origins)} "
        "origins",
        "Estimated": _when(schedule),
    }
    notes = [*checks.warn_all(shared_notes(doubts)), *_remarks(schedule)]
    marked = {name: longest for name, longest in honest.items() if longest < request.steps}
    return BacktestResults(values, index, names, scored, stride, alpha, facts, notes, marked)


def _horizons(steps: Any) -> list[int]:
    if not np.ndim(steps):
        return list(range(1, checks.integer("steps", steps) + 1))
    if not len(steps):
        raise ValueError("steps is empty. Give the longest horizon, or a list such as [1, 5, 22].")
    return sorted({checks.integer("steps", step) for step in steps})


def _when(schedule: Schedule) -> str:
    """Say when the models are estimated, and on what."""
    words = {0: f"once, up to {show(schedule.target.labels[0])}", 1: "at every origin"}
    when = words.get(schedule.every, f"every {schedule.every} origins")
    return f"{when}, on the last {schedule.window} observations" if schedule.window else when


def _remarks(schedule: Schedule) -> list[Note]:
    """Say how each model's forecasts were made, where that differs from the others'."""
    notes = []
    for name, maker in schedule.makers.items():
        texts = []
        if scale := schedule.target.scales.get(name):
            texts.append(
                f"the forecasts are transformed back to {schedule.target.series.name}, as the mean "
                f"of {scale.law}."
            )
        if not maker.holds:
            texts.append("a function is called afresh at every origin, and gives no intervals.")
        elif schedule.request.estimation_error and not maker.counts_estimation:
            texts.append("the intervals leave out the uncertainty of the estimates.")
        notes += [(name, note) for note in (*maker.notes, *(Note(METHOD, t) for t in texts))]
    return shared_notes(notes)
