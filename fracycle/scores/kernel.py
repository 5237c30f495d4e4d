"""What the two score statistics share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from fracycle.numerics import tiny_matrices
from fracycle.numerics.checks import Array
from fracycle.process.factors import Factor
from fracycle.process.noise import Noise


@dataclass(frozen=True)
class Moments:
    """The centred scores ``(p, ...)`` of the orders and their covariance ``(p, p, ...)``.

    `scale` is the sum of squares that the scores were divided by, and `tau` holds the noise
    parameters that were fitted on the way, shaped ``(..., size)``.
    """

    score: Array
    cov: Array
    scale: Array
    tau: Array

    def standardised(self, tested: Sequence[int] | None = None) -> Array:
        """Return uncorrelated scores of unit variance, net of the orders that are not tested."""
        score, cov = self.score, self.cov
        if tested is not None and len(tested) < len(score):
            order = [*tested, *(i for i in range(len(score)) if i not in tested)]
            score, cov = tiny_matrices.eliminate(score[order], cov[order][:, order], len(tested))
        return tiny_matrices.apply(tiny_matrices.inverse_cholesky(cov), score)

    def statistic(self, tested: Sequence[int] | None = None) -> Array:
        """Return the signed r for one order, or R for several."""
        return combine(self.standardised(tested))


def combine(standardised: Array) -> Array:
    """Return the one standardised score, or the sum of the squares of several."""
    return standardised[0] if len(standardised) == 1 else (standardised**2).sum(axis=0)


class Score:
    """The kernel that turns filtered data into scores, for a test, a scan or a simulation."""

    #: Whether the scores depend on the data through `forms` alone, so that a scan may interpolate.
    has_forms = False

    def __init__(self, factors: Sequence[Factor], noise: Noise, nobs: int) -> None:
        self.factors, self.noise, self.nobs = tuple(factors), noise, nobs

    def __call__(self, y: Array, w: Array) -> Moments:
        """Score filtered series ``(..., T)`` with filtered regressors ``(..., k, T)``."""
        raise NotImplementedError

    def forms(self, columns: Array) -> list[Array]:
        """Return the bilinear forms, batch last, of the regressors and then the series.

        Each is an entire function of the orders that the columns were filtered with.
        """
        raise NotImplementedError

    def from_forms(self, forms: Sequence[Array]) -> Moments:
        """Score from the output of `forms`."""
        raise NotImplementedError
