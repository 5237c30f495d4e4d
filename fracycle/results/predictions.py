"""A fitted model's predictions, with their intervals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fracycle.inference.outlier_search import innovations
from fracycle.inference.parameter_draws import Mixture, forecast_mixture
from fracycle.inputs.log_scale import OriginalScale
from fracycle.inputs.sample import Sample
from fracycle.inputs.time.dates import show
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import METHOD, Note
from fracycle.report.cells import Verbatim, percent
from fracycle.report.figures import series
from fracycle.report.tables import Reportable, Summary, Table
from fracycle.results.fitted import Fitted

# Predictions within the sample are worked out again for this many sets of parameters.
_IN_SAMPLE = 64


class Prediction(Reportable):
    """Predictions of a formula's left side, or of the series that it transforms, with intervals.

    Attributes
    ----------
    predicted_mean, se_mean, var_pred_mean : Series or ndarray
        The predictions, and the standard deviation and variance of their errors.
    predicted_median : Series or ndarray
        The same as the mean, except on the original scale of a transformed response.

    Examples
    --------
    >>> import fracycle as fc
    >>> results = fc.FractionalModel(fc.simulate(200, 0.7, seed=1)).fit()
    >>> list(results.get_forecast(3).summary_frame())
    ['mean', 'mean_se', 'mean_ci_lower', 'mean_ci_upper']
    """

    _laws: Sequence[Mixture] = ()
    _scale: OriginalScale | None = None
    _models = 1

    def __init__(
        self,
        sample: Sample,
        start: int,
        mean: Array,
        variance: Array,
        laws: Sequence[Mixture] = (),
        scale: OriginalScale | None = None,
    ) -> None:
        """`laws` cover the periods in turn, and take the place of the Gaussian law."""
        self._sample, self._start, self._laws, self._scale = sample, start, laws, scale
        if laws and scale is not None:
            mean = np.concatenate([law.quantile(0.5) for law in laws])
        if laws:
            parts = np.split(mean, np.cumsum([law.means.shape[1] for law in laws[:-1]], dtype=int))
            variance = np.concatenate(list(map(Mixture.mean_square, laws, parts)))
        self._mean, self._error = mean, np.sqrt(variance)
        if scale is not None:
            with np.errstate(over="ignore"):
                mean, variance = scale.moments(mean, variance)
        self.row_labels = sample.labels(start, mean.size)
        self.predicted_mean = sample.wrap(mean.copy(), "predicted_mean", start)
        self.var_pred_mean = sample.wrap(variance, "var_pred_mean", start)
        self.se_mean = sample.wrap(np.sqrt(variance), "mean_se", start)

    @classmethod
    def _average(cls, each: Sequence[Prediction], scale: OriginalScale | None) -> Prediction:
        """Return the equal mixture of several models' forecasts of the same periods."""
        means, errors = np.array([(own._mean, own._error) for own in each]).swapaxes(0, 1)
        laws = [Mixture.pooled(parts) for parts in zip(*(own._laws for own in each), strict=True)]
        moments = means.mean(axis=0), np.mean(errors**2, axis=0) + means.var(axis=0)
        average = cls(each[0]._sample, each[0]._start, *moments, laws, scale)
        average._models = len(each)
        return average

    @property
    def predicted_median(self) -> Any:
        """The medians."""
        return self._sample.wrap(self._undone(self._mean.copy()), "predicted_median", self._start)

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Return the lower and upper ends of the prediction intervals."""
        ends, name = np.column_stack(self._ends(alpha)), self._name
        if not self._sample.labelled:
            return ends
        return pd.DataFrame(ends, self.row_labels, [f"lower {name}", f"upper {name}"])

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the predictions, their standard errors and their intervals."""
        low, high = self._ends(alpha)
        columns = {
            "mean": np.asarray(self.predicted_mean),
            "mean_se": np.asarray(self.se_mean),
            "mean_ci_lower": low,
            "mean_ci_upper": high,
        }
        if self._scale is not None:
            columns["median"] = np.asarray(self.predicted_median)
        return pd.DataFrame(columns, self.row_labels)

    def to_frame(self) -> pd.DataFrame:
        """Return `summary_frame` at 95%."""
        return self.summary_frame()

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the predictions as a table."""
        frame = self.summary_frame(alpha).set_axis([show(label) for label in self.row_labels])
        frame.columns = [
            "mean",
            "std err",
            f"lower {percent(1 - alpha)}",
            f"upper {percent(1 - alpha)}",
            *frame.columns[4:],
        ]
        text = "The intervals are Gaussian, and leave out the uncertainty of the estimates."
        advice = "estimation_error=True counts it, which matters most far ahead in a short sample."
        notes: list[str] = [Note(METHOD, text, advice)]
        if self._laws:
            notes = ["The intervals count the uncertainty of the estimates, given Gaussian shocks."]
        if self._models > 1:
            text = f"They average {self._models} models that differ in their trend or their noise."
            notes.append(Note(METHOD, text, "results.get_forecast() uses the chosen one alone."))
        low, high = self._ends(0.5)
        if self._scale is None and ((self._mean < low) | (self._mean > high)).any():
            notes.append(
                "Some point forecasts lie outside their 50% intervals: parameters that fit almost "
                "as well as the estimates forecast otherwise."
            )
        if self._scale is not None:
            notes.append(
                f"The median and the interval are those of {self._sample.values.endog_name}, "
                f"transformed back. The mean and its error are those of {self._scale.law}."
            )
        return Summary(
            Verbatim(f"Predictions of {self._name}"), [Table.of(frame)], notes, [self._name]
        )

    def plot(
        self,
        ax: Any = None,
        *,
        levels: Sequence[float] = (0.5, 0.8, 0.95),
        history: int | None = None,
    ) -> Any:
        """Draw a fan chart at these `levels`, after `history` observations. Returns the figure."""
        sample = self._sample
        history = (
            max(4 * self._mean.size, 24)
            if history is None
            else checks.integer("history", history, 0)
        )
        shown = sample.series.iloc[
            max(min(self._start, sample.nobs) - history, 0) : self._start + self._mean.size
        ]
        bands = {percent(level): self._ends(1 - level) for level in sorted(levels, reverse=True)}
        centre = pd.Series(self._undone(self._mean), self.row_labels)
        return series.fan(self._undone(shown).rename(self._name), centre, bands, ax)

    @property
    def _name(self) -> str:
        return self._sample.values.endog_name if self._scale is None else self._scale.name

    def _undone(self, values: Any) -> Any:
        with np.errstate(over="ignore"):
            return values if self._scale is None else self._scale.undo(values)

    def _ends(self, alpha: float) -> tuple[Array, Array]:
        tails = checks.level(alpha) / 2, 1 - alpha / 2
        ends = [self._mean + sign * special.ndtri(tails[0]) * self._error for sign in (1, -1)]
        if self._laws:
            ends = [np.concatenate([law.quantile(tail) for law in self._laws]) for tail in tails]
        low, high = np.sort(self._undone(np.array(ends)), axis=0)
        return low, high


def predictions(fitted: Fitted, future: Array, origin: int, stop: int) -> tuple[Array, Array]:
    """Return the means and variances up to `stop`: one step ahead, and from `origin` forecasts.

    `future` holds the regressors for any periods after the sample.
    """
    sample, smoother = fitted.spec.sample, fitted.smoother
    origin = max(origin, fitted.problem.hold_back)
    resid, variance = smoother.one_step
    errors, variance = (smoother.errors - resid)[:origin], variance[:origin]
    if stop > origin:
        ahead, spread = smoother.forecast(origin, stop - origin)
        errors, variance = np.append(errors, ahead), np.append(variance, spread)
    mean, variance = fitted.means(future)[:stop] + errors[:stop], variance[:stop] * fitted.sigma2
    blind = [row for row in sample.blind if row < stop]
    mean[blind] = variance[blind] = np.nan
    return mean, variance


def uncertain_laws(
    fitted: Fitted, future: Array, first: int, origin: int, stop: int
) -> list[Mixture]:
    """Return the laws of the same predictions from `first` on, counting the estimates' errors."""
    nobs = fitted.spec.sample.nobs
    if origin < nobs or stop <= nobs:
        return [_redrawn(fitted, future, first, origin, stop)]
    problem, (held, free) = fitted.open_problem, fitted.settings.coefficients(fitted.spec)
    law = forecast_mixture(problem, future[free], fitted.plausible)
    later = slice(max(first - nobs, 0), None)
    law = replace(law, means=(law.means + held @ future)[:, later], scales=law.scales[:, later])
    return [law] if first >= nobs else [_redrawn(fitted, future[:, :0], first, nobs, nobs), law]


def _redrawn(fitted: Fitted, future: Array, first: int, origin: int, stop: int) -> Mixture:
    """Mix the predictions at plausible parameters, with coefficients drawn in mirrored pairs."""
    spec, points, rng = fitted.spec, fitted.plausible.thinned(_IN_SAMPLE), np.random.default_rng(0)
    held, free = fitted.settings.coefficients(spec)
    free = np.append(free, np.ones(len(spec.exog_names) - free.size, dtype=bool))
    rows, df = [], 0
    for x in points.x:
        shape = points.space.natural(x)
        process = points.space.process(shape)
        problem = fitted.problem.at(process.factors)
        fit = innovations(problem, problem.identified(process.d), process.tau)
        df, sigma2 = fit.df_resid, fit.ssr / fit.df_resid
        shock = np.sqrt(sigma2) * fit.inverse_factor @ rng.standard_normal(len(fit.w))
        for coefficients in (fit.coefficients + shock, fit.coefficients - shock):
            beta = np.pad(held, (0, free.size - held.size))
            beta[free] = problem.restore(coefficients)
            params = np.concatenate([beta, shape, [sigma2]])
            other = replace(fitted, estimate=replace(fitted.estimate, params=params))
            rows.append(predictions(other, future, origin, stop))
    means, variances = np.moveaxis(np.array(rows)[..., first:], 1, 0)
    return Mixture(np.full(len(means), 1 / len(means)), means, np.sqrt(variances), df)
