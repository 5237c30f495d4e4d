"""What the package's own models share: a sample, cut as if no later observation existed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fracycle.backtesting.forecasters.base import (
    Exogenous,
    Forecaster,
    Issued,
    Request,
    Response,
    Trained,
)
from fracycle.inputs.log_scale import OriginalScale
from fracycle.inputs.sample import Sample
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.results.predictions import Prediction

# Continues a sample that was fitted up to an origin, with the later values of its regressors.
Continue = Callable[[Sample], Sample]


class SampleForecaster(Forecaster):
    """A model of a `Sample`. A family says how to `fit` one, and how to `predict` from one."""

    counts_estimation = True

    def __init__(self, whole: Sample, alone: Sample | None = None) -> None:
        """`alone` is the sample without any other series that the model forecasts too."""
        self.whole, alone = whole, alone or whole
        self.responses = [response(whole)]
        self.exogenous = [_exogenous(alone, name) for name in alone.design.exogenous]
        self.dated = any(own.uses & {"step", "ramp", "pulse"} for own in whole.regressors)

    def fit(self, sample: Sample) -> tuple[Any, Sample, bool]:
        """Return the fit, its sample with any terms that it added, and whether it converged."""
        raise NotImplementedError

    def predict(self, fit: Any, later: Continue, steps: int, estimation_error: bool) -> Prediction:
        """Return the forecasts from a later origin, at the estimates of a fit."""
        raise NotImplementedError

    def filtered(
        self, fit: Any, sample: Sample, origins: range, steps: int
    ) -> tuple[Array, Array] | None:
        """Return the means and variances from many origins, if one filter gives them."""
        return None

    def estimate(self, begin: int, origin: int, first: Trained | None) -> Trained:
        """Fit the observations from `begin` up to `origin`, from which the design learns too."""
        seen = begin + np.flatnonzero(self.whole.observed[begin:origin])
        checks.enough(seen.size, 2, "this model")
        begin, stop = int(seen[0]), int(seen[-1]) + 1
        # The rows before the sample serve its lags. A later window keeps as many as those need.
        window = self._window(begin, stop, self.whole.first)
        if window.first < self.whole.first:
            window = self._window(begin, stop, window.first)
        fit, sample, converged = self.fit(window)
        return Trained((fit, sample), stop - sample.nobs, converged)

    def forecast(self, trained: Trained, origins: range, request: Request) -> Issued:
        """Forecast with one filter where that gives the same numbers, or else origin by origin."""
        (fit, early), begin = trained.fit, trained.begin
        if len(origins) > 1 and not request.estimation_error:
            early.design.check_reach(["past"])
            sample = self._until(begin, self.whole.nobs, early)
            own = range(origins.start - begin, origins.stop - begin, origins.step)
            if self._is_causal(sample, early) and (
                found := self.filtered(fit, sample, own, request.steps)
            ):
                return Issued.normal(*found, request.alpha)
        rows = np.full((4, len(origins), request.steps), np.nan)
        for i, origin in enumerate(origins):
            stop = int(np.flatnonzero(self.whole.observed[:origin])[-1]) + 1
            holes, steps = origin - stop, min(request.steps, self.whole.nobs - origin)
            later = partial(self._informed, begin, stop)
            one = self.predict(fit, later, holes + steps, request.estimation_error)
            parts = one.predicted_mean, one.var_pred_mean, *one._ends(request.alpha)
            rows[:, i, :steps] = np.array(parts)[:, holes:]
        return Issued(*rows)

    def actual(self, trained: Trained) -> Array:
        """Return the series under the transforms that the fit learned."""
        values = self.values(self._until(trained.begin, self.whole.nobs, trained.fit[1]))
        return np.pad(values, (trained.begin, 0), constant_values=np.nan)

    def values(self, sample: Sample) -> Array:
        """Return the series of a sample that is in the race."""
        return sample.series.to_numpy()

    def _until(self, begin: int, stop: int, early: Sample) -> Sample:
        """Return a sample that starts at `begin`, continued under its own design up to `stop`."""
        if stop == begin + early.nobs:
            return early
        whole = self.whole
        frame = whole.frame.iloc[whole.first + begin - early.first : whole.first + stop]
        return Sample.cut(early.design, frame, [], whole.labelled, clock=early.clock(frame.index))

    def _informed(self, begin: int, stop: int, early: Sample) -> Sample:
        """Return the same, with the later dates and the regressors' values at them."""
        past = self._until(begin, stop, early)
        rest = self.whole.frame.iloc[self.whole.first + begin - past.first :]
        known = {own.name: rest[own.name].ffill() for own in self.exogenous}
        return replace(past, frame=past.frame.reindex(rest.index).assign(**known))

    def _is_causal(self, sample: Sample, early: Sample) -> bool:
        """Say whether each value is free of later ones: no formula smooths it or fills its gaps."""
        own = sample.frame.drop(columns=[column.name for column in self.exogenous])
        gaps = own.iloc[sample.first :].isna().any(axis=1).to_numpy()
        filled = gaps if sample.design.feedback else gaps & sample.observed
        same = np.allclose(sample.series.iloc[: early.nobs], early.series, 1e-12, 0, equal_nan=True)
        return same and not filled.any()

    def _window(self, begin: int, stop: int, lead: int) -> Sample:
        """Return some observations with time counted from the first, after `lead` earlier rows.

        Dated terms look their labels up in the whole calendar.
        """
        whole = self.whole
        frame = whole.frame.iloc[whole.first + begin - lead : whole.first + stop]
        own = whole.clock(whole.frame.index)
        home = replace(own.home or own, first=(own.home or own).first + begin)
        clock = replace(own, index=frame.index, first=lead - whole.origin, span=stop - begin)
        clock = replace(clock, home=home)
        return Sample.cut(whole.design.on((frame, clock)), frame, [], whole.labelled, clock=clock)


def response(sample: Sample) -> Response:
    """Return a sample's series, with the way back from its transformation if there is one."""
    try:
        scale = OriginalScale.of(sample)
    except ValueError:
        scale = None
    return Response(sample.series, scale, True, sample.notation)


def _exogenous(sample: Sample, name: str) -> Exogenous:
    """Return a column, with the number of periods for which its past alone gives the regressors."""
    frame, middle = sample.frame, sample.first + sample.nobs // 2
    clock, column = sample.clock(frame.index), frame[name]
    hidden = frame.assign(**{name: column.where(np.arange(len(frame)) < middle)})
    with_it, without = (sample.design.evaluate(f, clock, middle).z for f in (frame, hidden))
    lost = (np.isnan(without) & ~np.isnan(with_it))[:, middle:].any(axis=0)
    values = column.cat.codes if column.dtype == "category" else column
    rows = slice(sample.first, sample.first + sample.nobs)
    return Exogenous(name, values.to_numpy(float)[rows], int(lost.argmax()))
