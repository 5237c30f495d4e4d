"""Draws of the orders, periods and noise, and the law of a forecast over them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special, stats
from scipy.stats import qmc

from fracycle.estimation.css import SumOfSquares
from fracycle.estimation.mle import is_stationary
from fracycle.estimation.space import Space
from fracycle.numerics import batches, progress
from fracycle.numerics.algebra import convolve, dot, lengthened, regress
from fracycle.numerics.batches import chunks
from fracycle.numerics.checks import Array
from fracycle.numerics.delays import Delays
from fracycle.process.paths import Process
from fracycle.process.problem import Problem

# The points in each round are fewer in a long series, whose likelihood is close to normal.
POINTS, FEWEST_POINTS, _BUDGET = 256, 64, 2**18
_ROUNDS, _KERNELS, _TAILS = 3, 16, 4.0
# A law need only be centred within this likelihood ratio of its minimum, or after so many steps.
_CENTRED, _CENTRING_STEPS = 0.1, 10


@dataclass(frozen=True)
class WeightedDraws:
    """Points `x` of a `space`, with `weights` proportional to exp(-Q / 2) over their density."""

    space: Space
    x: Array
    weights: Array

    def process(self, rows: Any = slice(None)) -> Process:
        """Return some of the points as a batch of processes."""
        x, space = self.x[rows], self.space
        return Process(x[:, space.orders].T, space.moving_factors(x), space.noise, space.tau(x))

    def thinned(self, count: int) -> WeightedDraws:
        """Return `count` points of equal weight, by systematic resampling."""
        rows = np.searchsorted(np.cumsum(self.weights), (np.arange(count) + 0.5) / count)
        return WeightedDraws(self.space, self.x[rows], np.full(count, 1 / count))


def plausible(
    objective: SumOfSquares, estimate: Array, stationary: bool, most: int
) -> WeightedDraws:
    """Sample the likelihood by importance, from fixed quasi-random numbers.

    Each round has up to `most` points. The first draws them from Student t laws about each minimum.
    With ARMA noise the likelihood bends along a ridge, so each later round draws about a resample
    of the points so far. If the model must be `stationary`, so must the sum of the orders that
    share a pole.
    """
    space = objective.space
    free = np.flatnonzero(space.lower < space.upper)
    estimate = np.clip(estimate, space.lower, space.upper)
    if free.size == 0:
        return WeightedDraws(space, estimate[None], np.ones(1))
    centres = estimate[None]
    if space.noise.size:
        rough = replace(objective.filled, tol=_CENTRED / space.nobs, maxiter=_CENTRING_STEPS)
        rivals = rough.pilot(space.held(space.frequencies, estimate[space.frequencies]))
        centres = np.vstack([centres, rivals])
    count = int(2 ** np.floor(np.log2(np.clip(_BUDGET / space.nobs, FEWEST_POINTS, most))))
    sobol = qmc.Sobol(free.size + 1, seed=0)
    x, logs, proposals = np.zeros((0, estimate.size)), np.zeros(0), []
    found = WeightedDraws(space, centres, np.ones(1))
    for _ in range(_ROUNDS if free.size > 1 else 1):
        curvature = objective.curvature(centres)[:, free][:, :, free] * objective.df_resid / 2
        # No direction is wider than the box of an order or of a partial autocorrelation.
        proposals.append(
            _Proposal(centres[:, free], np.linalg.cholesky(curvature / 1.5 + 2 * np.eye(free.size)))
        )
        new = np.tile(estimate, (count, 1))
        new[:, free] = proposals[-1].draw(sobol.random(count))
        inside = ((new >= space.lower) & (new <= space.upper)).all(axis=1)
        new = new[inside & space.noise.admissible(space.tau(new))]
        if stationary:
            new = new[[is_stationary(space.process(space.natural(point))) for point in new]]
        values = objective.many_values(new)
        x, logs = np.vstack([x, new]), np.append(logs, -objective.df_resid / 2 * values)
        density = special.logsumexp([p.log_density(x[:, free]) for p in proposals], axis=0)
        found = WeightedDraws(space, x, special.softmax(np.nan_to_num(logs - density, nan=-np.inf)))
        centres = found.thinned(_KERNELS).x
    kept = found.weights > 1e-6 / len(x)
    return WeightedDraws(space, x[kept], found.weights[kept] / found.weights[kept].sum())


@dataclass(frozen=True)
class _Proposal:
    """An equal mixture of Student t laws, given by the Cholesky `roots` of their precisions."""

    centres: Array
    roots: Array

    def draw(self, uniform: Array) -> Array:
        own = np.arange(len(uniform)) * len(self.centres) // len(uniform)
        radius = np.sqrt(_TAILS / special.chdtri(_TAILS, uniform[:, -1:]))
        shocks = (special.ndtri(uniform[:, :-1]) * radius)[..., None]
        return (
            self.centres[own] + np.linalg.solve(np.swapaxes(self.roots, 1, 2)[own], shocks)[..., 0]
        )

    def log_density(self, x: Array) -> Array:
        distances = (((x - self.centres[:, None]) @ self.roots) ** 2).sum(axis=-1)
        sizes = np.log(np.einsum("kii->ki", self.roots)).sum(axis=1, keepdims=True)
        logs = sizes - (_TAILS + x.shape[1]) / 2 * np.log1p(distances / _TAILS)
        return special.logsumexp(logs, axis=0) - np.log(len(self.centres))


def drawn_process(process: Process, theta: Array, cov: Array, reps: int, seed: Any) -> Process:
    """Return a batch of processes about ``theta = [orders, periods, tau]``, the periods held."""
    rng = np.random.default_rng(batches.root_seed(seed))
    draws = rng.multivariate_normal(theta, cov, reps, check_valid="ignore")
    tau = draws[:, theta.size - process.noise.size :]
    kept = process.noise.admissible(tau)
    if kept.sum() < reps / 20:
        raise ValueError(
            "Nearly every draw of the noise is nonstationary, so there are no bands. Use a "
            "simpler noise model, or impulse_responses() for the responses alone."
        )
    return Process(draws[kept, : process.d.size].T, process.factors, process.noise, tau[kept])


@dataclass(frozen=True)
class Mixture:
    """A weighted mixture of Student t laws for each of some periods, shaped ``(laws, periods)``."""

    weights: Array
    means: Array
    scales: Array
    df: float | Array

    @classmethod
    def pooled(cls, parts: Sequence[Mixture]) -> Mixture:
        """Return the equal mixture of several, each with its own degrees of freedom."""
        fields = ((p.weights / len(parts), p.means, p.scales) for p in parts)
        weights, means, scales = map(np.concatenate, zip(*fields, strict=True))
        df = np.concatenate([np.broadcast_to(p.df, (len(p.means), 1)) for p in parts])
        return cls(weights, means, scales, df)

    def mean_square(self, centre: Array) -> Array:
        """Return the expected squared distance from a prediction."""
        inflation = self.df / np.maximum(self.df - 2, 1)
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
    nobs, steps, holes = problem.nobs, future.shape[-1], problem.holes
    longer = replace(problem, y=np.pad(problem.y, (0, steps)), z=np.hstack([problem.z, future]))
    longer = replace(longer, holes=())
    means, scales = np.empty((2, len(points.x), steps))
    df = 0
    for part in chunks(len(points.x), 4 * longer.width):
        process = points.process(part)
        process = replace(process, d=problem.identified(process.d.T).T)
        columns = process.innovations(longer.at(process.factors).columns(), problem.skipped)
        responses, unknown = process.impulse_responses(steps - 1), np.zeros((len(columns), steps))
        columns = np.array(lengthened(columns, nobs + steps))
        for i, pulse in enumerate(process.innovations(longer.first_pulse()) if holes else ()):
            progress.step()
            pulses = Delays(pulse[0], holes, nobs)
            columns[i] = pulses.removed(columns[i])
            unknown[i] = (convolve(pulses.spread(), responses[i]) ** 2).sum(axis=0)
        fit = regress(columns[..., problem.hold_back : nobs])
        ahead, df = columns[..., -steps:], fit.df_resid - len(holes)
        # A future of zeros would need these innovations; undoing them leaves the forecast.
        implied = ahead[:, -1] - dot(np.swapaxes(ahead[:, :-1], 1, 2), fit.coefficients[:, None])
        spread = convolve(np.swapaxes(fit.inverse_factor, 1, 2) @ ahead[:, :-1], responses[:, None])
        variances = np.cumsum(responses**2, axis=-1) + (spread**2).sum(axis=1) + unknown
        means[part] = problem.offset @ future - convolve(implied, responses)
        scales[part] = np.sqrt(variances * fit.ssr[:, None] / df)
    return Mixture(points.weights, means, scales, df)
