"""The law of a prediction when the parameters are uncertain."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special, stats

from fracycle.inference.parameter_draws import WeightedDraws
from fracycle.numerics.algebra import convolve, dot, regress
from fracycle.numerics.batches import chunks
from fracycle.numerics.checks import Array
from fracycle.process.problem import Problem


@dataclass(frozen=True)
class Mixture:
    """A weighted mixture of Student t laws for each of some periods, shaped ``(laws, periods)``."""

    weights: Array
    means: Array
    scales: Array
    df: float

    def mean_square(self, centre: Array) -> Array:
        """Return the expected squared distance from a prediction."""
        inflation = self.df / max(self.df - 2, 1)
        return self.weights @ ((self.means - centre) ** 2 + inflation * self.scales**2)

    def quantile(self, probability: float) -> Array:
        """Return each period's quantile, by Newton's steps that a bracket keeps safe."""
        own = self.means + self.scales * special.stdtrit(self.df, probability)
        low, high, at = own.min(axis=0), own.max(axis=0), self.weights @ own
        for _ in range(60):
            z = (at - self.means) / self.scales
            excess = self.weights @ special.stdtr(self.df, z) - probability
            if not (np.abs(excess) > 1e-10).any():
                break
            low, high = np.where(excess < 0, at, low), np.where(excess > 0, at, high)
            density = self.weights @ (stats.t.pdf(z, self.df) / self.scales)
            step = at - excess / np.maximum(density, 1e-300)
            at = np.where((low <= step) & (step <= high), step, (low + high) / 2)
        return at


def forecast_mixture(problem: Problem, future: Array, points: WeightedDraws) -> Mixture:
    """Return the law of the values that follow a problem's, given the `future` of its `z`.

    Given the orders and the noise a forecast is Student t, with the uncertainty of the
    coefficients, the start and the holes in its scale.
    """
    nobs, steps = problem.nobs, future.shape[-1]
    longer = replace(problem, y=np.pad(problem.y, (0, steps)), z=np.hstack([problem.z, future]))
    means, scales = np.empty((2, len(points.x), steps))
    df = 0
    for part in chunks(len(points.x), 4 * longer.width):
        process = points.process(part)
        process = replace(process, d=problem.identified(process.d.T).T)
        columns = process.innovations(longer.at(process.factors).columns(), problem.skipped)
        fit = regress(columns[..., problem.lead : nobs - problem.skipped])
        ahead, df = columns[..., -steps:], fit.df_resid
        # A future of zeros would need these innovations; undoing them leaves the forecast.
        implied = ahead[:, -1] - dot(np.swapaxes(ahead[:, :-1], 1, 2), fit.coefficients[:, None])
        responses = process.impulse_responses(steps - 1)
        spread = convolve(np.swapaxes(fit.inverse_factor, 1, 2) @ ahead[:, :-1], responses[:, None])
        variances = np.cumsum(responses**2, axis=-1) + (spread**2).sum(axis=1)
        means[part] = problem.offset @ future - convolve(implied, responses)
        scales[part] = np.sqrt(variances * fit.ssr[:, None] / df)
    return Mixture(points.weights, means, scales, df)
