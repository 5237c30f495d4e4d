"""One-step errors and forecasts of the errors x_t of a fitted model."""

from __future__ import annotations

import itertools

import numpy as np

from fracycle.estimation.mle import prediction_errors, predictors, process_autocovariances
from fracycle.numerics.checks import Array
from fracycle.process.paths import Process


class Predictor:
    """Predictions for a process that is zero before its first observation.

    Variances are in units of the innovation variance.
    """

    def __init__(self, process: Process) -> None:
        self.process = process

    def errors(self, x: Array) -> tuple[Array, Array]:
        """Return the one-step errors and their variances."""
        return np.array(self.process.innovations(x[None])[0]), np.ones(x.size)

    def forecast(self, x: Array, steps: int) -> tuple[Array, Array]:
        """Return the forecasts that follow `x`, and their variances."""
        # A future of zeros would need these innovations; undoing them leaves the forecast.
        implied = self.process.innovations(np.pad(x, (0, steps))[None])[0, x.size :]
        return -self.process.paths(implied), np.cumsum(
            self.process.impulse_responses(steps - 1) ** 2
        )

    def continuations(self, x: Array, shocks: Array) -> Array:
        """Return the paths that follow `x` when the innovations are the rows of `shocks`."""
        return self.forecast(x, shocks.shape[-1])[0] + self.process.paths(shocks)


class ExactPredictor(Predictor):
    """The best linear predictions of a stationary process from its finite past."""

    def errors(self, x: Array) -> tuple[Array, Array]:
        """Return the one-step errors and their variances."""
        errors, variances = prediction_errors(
            x[None], process_autocovariances(self.process, x.size)
        )
        return errors[0], variances

    def forecast(self, x: Array, steps: int) -> tuple[Array, Array]:
        """Return the forecasts that follow `x`, and their variances."""
        paths = self.continuations(x, np.eye(steps + 1, steps, -1))
        return paths[0], ((paths[1:] - paths[0]) ** 2).sum(axis=0)

    def continuations(self, x: Array, shocks: Array) -> Array:
        """Return the paths that follow `x` when the innovations are the rows of `shocks`."""
        paths = np.zeros(shocks.shape)
        gamma = process_autocovariances(self.process, x.size + shocks.shape[-1])
        for h, (coefficients, variance) in enumerate(
            itertools.islice(predictors(gamma), x.size, None)
        ):
            recent = paths[:, :h] @ coefficients[:h][::-1]
            paths[:, h] = coefficients[h:] @ x[::-1] + recent + np.sqrt(variance) * shocks[:, h]
        return paths
