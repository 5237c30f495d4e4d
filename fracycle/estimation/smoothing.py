"""Predictions of a fitted model's errors, given what it says of its holes and its start."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from fracycle.estimation.mle import prediction_errors, process_autocovariances
from fracycle.numerics.algebra import Regression, dot, lengthened, orthonormalise, regress
from fracycle.numerics.checks import Array
from fracycle.process.noise import extend_autoregression
from fracycle.process.paths import Process
from fracycle.process.problem import Problem

# Rows that update the holes' estimates together: enough for matrix products, few for a Cholesky.
_BLOCK = 128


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

    def forecasts(self, x: Array, origins: range, steps: int) -> Iterator[tuple[Array, Array]]:
        """Yield `forecast` of the values before each origin, filtering those only once."""
        seen, stop = origins[0], origins[-1] + steps
        implied = self.errors(np.pad(x[:, :seen], [(0, 0), (0, stop - seen)]))[0]
        weights = self.process.innovations(np.eye(1, stop - seen))[0]
        responses = self.process.impulse_responses(steps - 1)
        undo, variances = -np.triu(linalg.toeplitz(responses)), np.cumsum(responses**2)
        for origin in origins:
            for t in range(seen, origin):
                implied[:, t:] += x[:, t, None] * weights[: stop - t]
            seen = origin
            yield implied[:, origin : origin + steps] @ undo, variances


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
        gamma = process_autocovariances(self.process, x.shape[-1] + shocks.shape[-1])
        return _continued(x, shocks, itertools.islice(_predictors(gamma), x.shape[-1], None))

    def forecasts(self, x: Array, origins: range, steps: int) -> Iterator[tuple[Array, Array]]:
        """Yield `forecast` of the values before each origin, from one pass of the recursion."""
        gamma = process_autocovariances(self.process, origins[-1] + steps)
        recent: deque[tuple[Array, Array]] = deque(maxlen=steps)
        for origin, predictor in enumerate(_predictors(gamma), start=1 - steps):
            recent.append(predictor)
            if origin in origins:
                means = _continued(x[:, :origin], np.zeros((len(x), steps)), recent)
                responses = _continued(np.zeros(origin), np.eye(steps), recent)
                yield means, (responses**2).sum(axis=0)


def _continued(x: Array, shocks: Array, predictors: Iterable[tuple[Array, Array]]) -> Array:
    """Return the paths that follow `x`, given the predictor of each later period."""
    paths = np.zeros(shocks.shape)
    for h, (coefficients, variance) in enumerate(predictors):
        recent = paths[:, :h] @ coefficients[:h][::-1]
        paths[:, h] = x[..., ::-1] @ coefficients[h:] + recent + np.sqrt(variance) * shocks[:, h]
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


@dataclass(frozen=True)
class Smoother:
    """A series less its regression, at given parameters. Variances are in units of sigma^2.

    The holes' errors and the start's coefficients are estimated from the whole sample. The second
    are then taken as known, like the regression's.
    """

    predictor: Predictor
    problem: Problem
    x: Array

    @property
    def start_coefficients(self) -> Array:
        """The coefficients of the problem's `start_terms`."""
        return self._coefficients[len(self.problem.holes) :]

    @cached_property
    def hole_estimates(self) -> tuple[Array, Array]:
        """How far each hole's stand-in lies above its expected value, and that value's variance.

        The likelihood leaves out the rows that would place a hole among those held back. A Gaussian
        series has the same law backwards, so such a hole is estimated from the reversed series.
        """
        problem, (errors, variances) = self.problem, self._forward
        if count := len(problem.early):
            mirrored = (problem.nobs - 1 - hole for hole in reversed(problem.early + problem.holes))
            holes = tuple(hole for hole in mirrored if hole >= problem.hold_back)
            mirror = replace(problem, z=problem.z[:0], known=None, follows=False, diffuse=True)
            mirror = replace(mirror, holes=holes)
            back = np.array(Smoother(self.predictor, mirror, self.x[::-1])._forward)[:, ::-1]
            errors, variances = np.hstack([back[:, :count], [errors, variances]])
        return errors, variances

    @property
    def _forward(self) -> tuple[Array, Array]:
        count = len(self.problem.holes)
        variances = np.diag(self._fit.inverse_gram) if count else np.zeros(0)
        return self._coefficients[:count], variances[:count]

    @cached_property
    def errors(self) -> Array:
        """The series without the start's terms."""
        return self.x - self.start_coefficients @ self.problem.start_terms(0, self.x.size)

    @cached_property
    def one_step(self) -> tuple[Array, Array]:
        """Each value less its prediction from the observations before it, and the variances.

        Both are NaN in the rows held back.
        """
        first, holes = self.problem.hold_back, self._later_holes(self.x.size)
        errors, variances = self.predictor.errors(self.errors)
        if holes:
            scale = np.sqrt(variances)
            pulses = self.predictor.errors(_pulses(holes, self.x.size))[0]
            errors, inflation = _recursive_errors(errors / scale, pulses / scale, holes)
            errors, variances = errors * scale, variances * inflation
        errors[:first] = variances[:first] = np.nan
        return errors, variances

    def llf(self, sigma2: float) -> float:
        """Return the Gaussian log-likelihood of the observed values that are not held back."""
        rows, variances = self._whitened
        pulses = 2 * np.log(orthonormalise(rows[: len(self.problem.holes)])[1]).sum()
        spread = self.problem.effective * np.log(2 * np.pi * sigma2) + np.log(variances).sum()
        return float(-0.5 * (spread + pulses + self._fit.ssr / sigma2))

    def forecast(self, origin: int, steps: int) -> tuple[Array, Array]:
        """Return the forecasts from the first `origin` values, and their variances."""
        x, doubt = self._known(origin)
        mean, variances = self.predictor.forecast(x, steps)
        return mean, variances + (self._reach(doubt, steps) ** 2).sum(axis=0)

    def forecasts(self, origins: range, steps: int) -> Iterator[tuple[Array, Array]]:
        """Yield the forecasts of `x` from each origin, and their variances.

        Unlike in `forecast`, the start's terms too are estimated from the values before the origin.
        """
        problem, holes = self.problem, len(self.problem.holes)
        terms = problem.start_terms(0, origins[-1] + steps)
        each = self.predictor.forecasts(self._rows, origins, steps)
        for origin, (means, variances) in zip(origins, each, strict=True):
            count, mean = len(self._later_holes(origin)), means[-1]
            if count or len(terms):
                used = np.r_[:count, holes : len(means)]
                white = self._whitened[0][used, problem.hold_back : origin]
                found = regress(white).least_coefficients
                start = found[count:] @ terms[:, origin : origin + steps]
                mean = mean - found @ means[used[:-1]] + start
            if count:
                root = Regression.fit(white[-1], white[:count]).inverse_factor
                variances = variances + ((root.T @ means[:count]) ** 2).sum(axis=0)
            yield mean, variances

    def paths(self, origin: int, shocks: Array, draw: Callable[[tuple[int, int]], Array]) -> Array:
        """Return what follows the first `origin` values. `draw` gives shocks for the holes."""
        x, doubt = self._known(origin)
        holes = draw((len(shocks), len(doubt))) @ self._reach(doubt, shocks.shape[-1])
        return self.predictor.continuations(x, shocks) + holes

    @property
    def _rows(self) -> Array:
        problem, nobs = self.problem, self.x.size
        return np.vstack([_pulses(problem.holes, nobs), problem.start_terms(0, nobs), self.x])

    @cached_property
    def _whitened(self) -> tuple[Array, Array]:
        errors, variances = self.predictor.errors(self._rows)
        return errors / np.sqrt(variances), variances

    @cached_property
    def _fit(self) -> Regression:
        return regress(self._whitened[0][:, self.problem.hold_back :])

    @cached_property
    def _coefficients(self) -> Array:
        nuisances = self.problem.holes or self.problem.diffuse
        return self._fit.least_coefficients if nuisances else np.zeros(0)

    def _later_holes(self, stop: int) -> list[int]:
        return [hole for hole in self.problem.holes if hole < stop]

    def _known(self, origin: int) -> tuple[Array, Array]:
        """Return the first `origin` values, filled from those alone, and their variance's root."""
        x, pulses = self.errors[:origin], _pulses(self._later_holes(origin), origin)
        if len(pulses) == 0:
            return x, pulses
        errors, variances = self.predictor.errors(np.vstack([pulses, x]))
        fit = regress((errors / np.sqrt(variances))[:, self.problem.hold_back :])
        return x - fit.coefficients @ pulses, np.linalg.cholesky(fit.inverse_gram).T @ pulses

    def _reach(self, doubt: Array, steps: int) -> Array:
        """Return what each row of `doubt` would add to the forecasts."""
        none = np.zeros((len(doubt), steps))
        return self.predictor.continuations(doubt, none) if len(doubt) else none


def _pulses(dates: Sequence[int], nobs: int) -> Array:
    return 1.0 * (np.array(dates, dtype=int)[:, None] == np.arange(nobs))


def _recursive_errors(y: Array, w: Array, holes: list[int]) -> tuple[Array, Array]:
    """Return the recursive residuals of `y` on filtered pulses, and their variances.

    A hole's own row tells nothing of the earlier pulses, and gives the first estimate of its own.
    """
    errors, variances = y.copy(), np.ones(y.size)
    mean, cov = np.zeros(0), np.zeros((0, 0))
    for count, (hole, stop) in enumerate(itertools.pairwise([*holes, y.size])):
        row, own = w[:count, hole], w[count, hole]
        shared = cov @ row
        errors[hole], variances[hole] = y[hole] - mean @ row, 1 + row @ shared
        mean = np.append(mean, errors[hole] / own)
        edge = np.append(-shared / own, variances[hole] / own**2)
        cov = np.vstack([np.column_stack([cov, edge[:-1]]), edge])
        for first in range(hole + 1, stop, _BLOCK):
            part = slice(first, min(first + _BLOCK, stop))
            rows = w[: count + 1, part]
            shared = rows.T @ cov
            root = np.linalg.cholesky(shared @ rows + np.eye(len(shared)))
            solved = linalg.solve_triangular(
                root, np.column_stack([shared, y[part] - mean @ rows]), lower=True
            )
            gain, surprises = solved[:, :-1], solved[:, -1]
            errors[part], variances[part] = surprises * np.diag(root), np.diag(root) ** 2
            mean, cov = mean + surprises @ gain, cov - gain.T @ gain
    return errors, variances
