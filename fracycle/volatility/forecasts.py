"""Predictions whose intervals follow the conditional variance and the distribution."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fracycle.inputs.log_scale import OriginalScale
from fracycle.inputs.sample import Sample
from fracycle.numerics import batches, checks
from fracycle.numerics.algebra import convolve
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import METHOD, Note
from fracycle.report.tables import Summary
from fracycle.results.predictions import Prediction
from fracycle.volatility.fitted import JointFitted

# With this many paths the end of a 95% interval errs by about 1.4% of its distance from the mean.
_PATHS = 10_000


class VolatilityPrediction(Prediction):
    """Predictions from a `VolatilityModel`, with the attributes of any other `Prediction`.

    One step ahead the intervals are the distribution's own. Further ahead an error is a sum of
    dependent shocks, and its quantiles come from paths with a fixed seed.

    Attributes
    ----------
    conditional_volatility : Series or ndarray
        The root of each period's expected innovation variance, on the scale of the response.
    """

    def __init__(
        self,
        sample: Sample,
        start: int,
        mean: Array,
        scale: OriginalScale | None,
        fitted: JointFitted,
        origin: int,
    ) -> None:
        """`mean` runs from observation `start`, and holds forecasts from `origin` on."""
        self._fitted, self._origin = fitted, origin
        self._steps = steps = max(start + mean.size - origin, 0)
        own = total = fitted.one_step[1][:origin]
        if steps:
            ahead = fitted.law.expected(*fitted.before(origin), steps)
            ahead = fitted.level * (self._simulated[1] if ahead is None else ahead)
            responses = fitted.process.impulse_responses(steps - 1)
            own, total = np.append(own, ahead), np.append(own, convolve(ahead, responses**2))
        rows = slice(start, start + mean.size)
        super().__init__(sample, start, mean, total[rows], scale=scale)
        self.conditional_volatility = sample.wrap(
            np.sqrt(own[rows]), "conditional_volatility", start
        )

    @property
    def predicted_median(self) -> Any:
        """The medians."""
        symmetric = self._fitted.law.is_symmetric(self._fitted.scaled[0])
        median = self._mean.copy() if symmetric else self._quantile(0.5)
        return self._sample.wrap(self._undone(median), "predicted_median", self._start)

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the predictions as a table."""
        text = (
            "The intervals follow the conditional variance and the fitted distribution, and leave "
            "out the uncertainty of the estimates."
        )
        if self._steps > 1:
            text += f" Beyond one step they come from {_PATHS:,} simulated paths."
        plain = super().summary(alpha)
        others = [note for note in plain.notes if Note.of(note).kind != METHOD]
        return replace(plain, notes=[Note(METHOD, text), *others])

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_simulated"}

    @cached_property
    def _simulated(self) -> tuple[Array, Array]:
        """Paths of the forecasts' errors, and their mean variances over the fit's `level`."""
        fitted, shape = self._fitted, (_PATHS, self._steps)
        batches.check_size(_PATHS * self._steps, f"A forecast of {self._steps:,}", "Ask for fewer")
        rng = np.random.default_rng(0)
        shocks, variances = fitted.law.continued(*fitted.before(self._origin), rng, shape)
        return np.sqrt(fitted.level) * fitted.process.paths(shocks), variances

    def _quantile(self, probability: float) -> Array:
        errors = self._error * self._fitted.law.quantile(self._fitted.scaled[0], probability)
        if (later := min(self._steps - 1, errors.size)) > 0:
            errors[-later:] = np.quantile(self._simulated[0][:, -later:], probability, axis=0)
        return self._mean + errors

    def _ends(self, alpha: float) -> tuple[Array, Array]:
        ends = [self._quantile(tail) for tail in (checks.level(alpha) / 2, 1 - alpha / 2)]
        low, high = np.sort(self._undone(np.array(ends)), axis=0)
        return low, high
