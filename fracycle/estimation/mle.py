"""The exact Gaussian likelihood of the stationary model, by the Durbin-Levinson recursion."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fracycle.estimation.space import Space
from fracycle.numerics.algebra import Regression, dot, regress
from fracycle.numerics.checks import Array
from fracycle.process.factors import pole_loadings
from fracycle.process.noise import extend_autoregression
from fracycle.process.paths import Process
from fracycle.process.problem import Problem
from fracycle.process.spectra import autocovariances

# The recursion costs T^2 operations, so beyond this length a fit would take many minutes.
LONGEST = 20_000
_MEMORY = (-0.99, 0.499)


def process_autocovariances(process: Process, n: int) -> Array:
    """Return `n` autocovariances of a stationary process with unit innovation variance."""
    return autocovariances(n, process.d, process.factors, process.noise, process.tau)


def predictors(gamma: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the best linear predictor from 0, 1, 2, ... lags, with its error variance."""
    coefficients, variance = gamma[..., :0], gamma[..., 0]
    yield coefficients, variance
    for t in range(1, gamma.shape[-1]):
        partial = (gamma[..., t] - dot(coefficients, gamma[..., t - 1 : 0 : -1])) / variance
        coefficients = extend_autoregression(coefficients, partial)
        variance = variance * (1 - partial**2)
        yield coefficients, variance


def prediction_errors(x: Array, gamma: Array) -> tuple[Array, Array]:
    """Return the one-step errors of series ``(..., rows, T)``, and their variances ``(..., T)``."""
    nobs = x.shape[-1]
    backwards = np.ascontiguousarray(x[..., ::-1])
    errors, variances = np.array(x), np.empty(gamma.shape)
    for t, (coefficients, variance) in enumerate(predictors(gamma)):
        errors[..., t] -= dot(backwards[..., nobs - t :], coefficients[..., None, :])
        variances[..., t] = variance
    return errors, variances


def stationary_box(space: Space) -> Space:
    """Narrow the orders' bounds to the stationary range."""
    if space.nobs > LONGEST:
        raise ValueError(
            f"method='mle' costs T^2 operations and takes at most {LONGEST:,} observations, not "
            f"{space.nobs:,}. Use 'whittle' or 'mcss', which are as efficient at this length."
        )
    powers = np.array([factor.reduced()[1] for factor in space.factors])
    lower, upper = space.lower.copy(), space.upper.copy()
    lower[space.orders] = np.maximum(lower[space.orders], _MEMORY[0] / powers)
    upper[space.orders] = np.minimum(upper[space.orders], _MEMORY[1] / powers)
    if (lower > upper).any():
        raise ValueError(
            "method='mle' is the likelihood of a stationary model, and needs each order between "
            "-1 and 0.5 (half that at periods 1 and 2). Use method='mcss' for other orders."
        )
    return replace(space, lower=lower, upper=upper)


def at_stationary_edge(process: Process) -> Array:
    """Mark the orders that are pressed against 1/2.

    The likelihood falls without limit there, so a nonstationary series stops just short of it.
    """
    loadings = pole_loadings(process.factors)[1]
    return (loadings @ process.d > 0.48) @ loadings > 0


@dataclass(frozen=True)
class Likelihood:
    """Minus twice the log-likelihood an observation, with beta and sigma^2 concentrated out."""

    problem: Problem
    space: Space

    def admissible(self, x: Array) -> bool:
        """Say whether the model is stationary, given that factors may share a pole."""
        process = self.space.process(self.space.natural(x))
        memory = pole_loadings(process.factors)[1] @ process.d
        return bool(memory.max() < 0.5 and process.noise.admissible(process.tau))

    def regression(self, x: Array) -> tuple[Regression, Array]:
        """Return the generalised least squares fit at points `x`, and the mean log variance."""
        processes = [self.space.process(self.space.natural(point)) for point in x]
        gamma = np.array([process_autocovariances(p, self.space.nobs) for p in processes])
        columns = self.problem.at(self.space.moving_factors(x)).columns()
        errors, variances = prediction_errors(
            np.broadcast_to(columns, (len(x), *columns.shape[-2:])), gamma
        )
        variances = np.where(variances > 0, variances, np.nan)
        fit = regress(errors / np.sqrt(variances)[:, None, :])
        holes = 2 * np.log(fit.lengths[:, : len(self.problem.holes)]).sum(axis=-1)
        return fit, (np.log(variances).sum(axis=-1) + holes) / self.problem.effective

    def __call__(self, x: Array) -> Array:
        """Return the objective, less its constant, at each point."""
        values = np.full(len(x), np.inf)
        valid = np.array([self.admissible(point) for point in x])
        if valid.any():
            regression, spread = self.regression(x[valid])
            values[valid] = np.log(regression.ssr) + spread
        return values
