"""The exact Gaussian likelihood of the stationary model, by Schur's recursion."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import blas

from fracycle.estimation.space import Space
from fracycle.numerics.algebra import Regression, regress
from fracycle.numerics.checks import Array
from fracycle.process.factors import pole_loadings
from fracycle.process.paths import Process
from fracycle.process.problem import Problem
from fracycle.process.spectra import autocovariances

# The recursion costs T^2 operations, so beyond this length a fit would take many minutes.
LONGEST = 20_000
_MEMORY = (-0.99, 0.499)


def process_autocovariances(process: Process, n: int) -> Array:
    """Return `n` autocovariances of a stationary process with unit innovation variance."""
    return autocovariances(n, process.d, process.factors, process.noise, process.tau)


def prediction_errors(x: Array, gamma: Array) -> tuple[Array, Array]:
    """Return the one-step errors of series ``(rows, T)``, and their variances.

    Schur's recursion gives the columns of the covariance's Cholesky factor in turn, in place and
    scaled to start with one, and each error is taken out of the later values at once.
    """
    nobs, add = gamma.size, blas.daxpy
    errors, variances = np.array(x, dtype=float, order="C"), np.full(nobs, np.nan)
    rows, ahead, column = list(errors), gamma.copy(), gamma / gamma[0]
    variances[0] = variance = gamma.item(0)
    for t in range(1, nobs):
        left, covariance = nobs - t, ahead.item(t)
        for row in rows:
            add(column, row, left, -row.item(t - 1), 1, 1, t)
        add(column, ahead, left, -covariance, 0, 1, t)
        partial = covariance / variance
        if not (variance := variance * (1 - partial**2)) > 0:
            break
        add(ahead, column, left, -partial / variance, t)
        variances[t] = variance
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


def is_stationary(process: Process) -> bool:
    """Say whether a process is stationary, given that factors may share a pole."""
    memory = pole_loadings(process.factors)[1] @ process.d
    return bool(memory.max() < 0.5 and process.noise.admissible(process.tau))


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
        """Say whether the likelihood exists at a point."""
        return is_stationary(self.space.process(self.space.natural(x)))

    def regression(self, x: Array) -> tuple[Regression, Array]:
        """Return the generalised least squares fit at points `x`, and the mean log variance."""
        processes = [self.space.process(self.space.natural(point)) for point in x]
        gamma = np.array([process_autocovariances(p, self.space.nobs) for p in processes])
        columns = self.problem.at(self.space.moving_factors(x)).columns()
        columns = np.broadcast_to(columns, (len(x), *columns.shape[-2:]))
        errors, variances = map(np.array, zip(*map(prediction_errors, columns, gamma), strict=True))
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
