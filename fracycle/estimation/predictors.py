"""One-step errors and forecasts of the errors x_t of a fitted model."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from fracycle.estimation.mle import prediction_errors, process_autocovariances
from fracycle.numerics.algebra import dot, lengthened
from fracycle.numerics.checks import Array
from fracycle.process.noise import extend_autoregression
from fracycle.process.paths import Process


class Predictor:
    """Predictions for a process that is zero before its first observation.

    Series are shaped ``(..., T)``, and variances are in units of the innovation variance. The
    first `skipped` filtered values do not reach the noise's recursion.
    """

    skipped = 0

    def __init__(self, process: Process, skipped: int = 0) -> None:
        self.process, self.skipped = process, skipped

    def errors(self, x: Array) -> tuple[Array, Array]:
        """Return the one-step errors and their variances."""
        innovations = self.process.innovations(x[..., None, :], self.skipped)[..., 0, :]
        return np.array(lengthened(innovations, x.shape[-1])), np.ones(x.shape[-1])

    def forecast(self, x: Array, steps: int) -> tuple[Array, Array]:
        """Return the forecasts that follow `x`, and their variances."""
        # A future of zeros would need these innovations; undoing them leaves the forecast.
        implied = self.errors(np.pad(x, [(0, 0)] * (x.ndim - 1) + [(0, steps)]))[0]
        responses = self.process.impulse_responses(steps - 1)
        return -self.process.paths(implied[..., x.shape[-1] :]), np.cumsum(responses**2)

    def continuations(self, x: Array, shocks: Array) -> Array:
        """Return the paths that follow `x` when the innovations are the rows of `shocks`."""
        return self.forecast(x, shocks.shape[-1])[0] + self.process.paths(shocks)


class ExactPredictor(Predictor):
    """The best linear predictions of a stationary process from its finite past."""

    def errors(self, x: Array) -> tuple[Array, Array]:
        """Return the one-step errors and their variances."""
        gamma = process_autocovariances(self.process, x.shape[-1])
        errors, variances = prediction_errors(np.atleast_2d(x), gamma)
        return errors.reshape(x.shape), variances

    def forecast(self, x: Array, steps: int) -> tuple[Array, Array]:
        """Return the forecasts that follow `x`, and their variances."""
        paths = self.continuations(x, np.eye(steps + 1, steps, -1))
        return paths[0], ((paths[1:] - paths[0]) ** 2).sum(axis=0)

    def continuations(self, x: Array, shocks: Array) -> Array:
        """Return the paths that follow `x` when the innovations are the rows of `shocks`."""
        paths = np.zeros(shocks.shape)
        gamma = process_autocovariances(self.process, x.shape[-1] + shocks.shape[-1])
        for h, (coefficients, variance) in enumerate(
            itertools.islice(_predictors(gamma), x.shape[-1], None)
        ):
            recent = paths[:, :h] @ coefficients[:h][::-1]
            paths[:, h] = (
                x[..., ::-1] @ coefficients[h:] + recent + np.sqrt(variance) * shocks[:, h]
            )
        return paths


def _predictors(gamma: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the best linear predictor from 0, 1, 2, ... lags, with its error variance."""
    coefficients, variance = gamma[..., :0], gamma[..., 0]
    yield coefficients, variance
    for t in range(1, gamma.shape[-1]):
        partial = (gamma[..., t] - dot(coefficients, gamma[..., t - 1 : 0 : -1])) / variance
        coefficients = extend_autoregression(coefficients, partial)
        variance = variance * (1 - partial**2)
        yield coefficients, variance
