"""What the score statistics share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fracycle.numerics import tiny_matrices
from fracycle.numerics.checks import Array
from fracycle.process.factors import Factor
from fracycle.process.noise import Noise
from fracycle.process.problem import Problem


@dataclass(frozen=True)
class Moments:
    """The centred scores ``(p, ...)`` of the orders and their covariance ``(p, p, ...)``.

    `scale` is the sum of squares that the scores were divided by, and `tau` holds the noise
    parameters that were fitted on the way, shaped ``(..., size)``. `slopes` is the
    scores' expected derivative, where that is not their covariance.
    """

    score: Array
    cov: Array
    scale: Array
    tau: Array
    slopes: Array | None = None

    def standardised(self, tested: Sequence[int] | None = None) -> Array:
        """Return uncorrelated scores of unit variance, net of the orders that are not tested."""
        net = self if tested is None or len(tested) == len(self.score) else self.net(tested)
        return tiny_matrices.apply(tiny_matrices.inverse_cholesky(net.cov), net.score)

    def net(self, kept: Sequence[int]) -> Moments:
        """Return the moments of some scores, once the other parameters have been estimated."""
        order, count = [*kept, *(i for i in range(len(self.score)) if i not in kept)], len(kept)
        score, cov = self.score[order], self.cov[order][:, order]
        if self.slopes is None:
            return Moments(*tiny_matrices.eliminate(score, cov, count), self.scale, self.tau)
        slopes = self.slopes[order][:, order]
        score, net_slopes = tiny_matrices.eliminate(score, slopes, count)
        for _ in range(2):
            columns = [tiny_matrices.eliminate(row, slopes, count)[0] for row in cov]
            cov = np.stack(columns, axis=1)
        return Moments(score, cov, self.scale, self.tau, net_slopes)

    def statistic(self, tested: Sequence[int] | None = None) -> Array:
        """Return the signed r for one order, or R for several."""
        scores = self.standardised(tested)
        return scores[0] if len(scores) == 1 else (scores**2).sum(axis=0)


class Score:
    """The kernel that turns filtered data into scores, for a test, a scan or a simulation."""

    #: Whether the scores depend on the data through `forms` alone, so that a scan may interpolate.
    has_forms = False
    #: The first rows that it is given, which the noise's autoregression reads and no sum holds.
    lead = 0
    #: The scoring steps that refine the noise.
    steps = 1

    def __init__(self, factors: Sequence[Factor], noise: Noise, nobs: int) -> None:
        self.factors, self.noise, self.nobs = tuple(factors), noise, nobs

    def __call__(self, y: Array, w: Array) -> Moments:
        """Score filtered series ``(..., T)`` with filtered regressors ``(..., k, T)``."""
        raise NotImplementedError

    def at(self, problem: Problem, orders: Sequence[Any]) -> Array:
        """Return the statistic at orders that broadcast together, by filtering the data at each."""
        return self(*problem.filtered(orders)).statistic()

    def for_panel(self, columns: Array) -> Score:
        """Return the kernel whose `forms` serve a panel, given columns filtered across it."""
        return self

    def forms(self, columns: Array) -> list[Array]:
        """Return the bilinear forms, batch last, of the regressors and then the series.

        Each is an entire function of the orders that the columns were filtered with.
        """
        raise NotImplementedError

    def from_forms(self, forms: Sequence[Array], growth: Callable[[], Array]) -> Moments:
        """Score from the output of `forms`, with one batch axis.

        Each column was first divided by the exponential of its row of ``growth()``.
        """
        raise NotImplementedError
