"""The test of no cointegration for unknown orders: the residuals' order less the series'."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fracycle.cointegration.two_step.residual_tests import Relation
from fracycle.cointegration.two_step.series_orders import own_estimates
from fracycle.numerics.batches import replicate
from fracycle.numerics.checks import Array
from fracycle.process.paths import Process


@dataclass(frozen=True)
class GapBootstrap:
    """Series that are not cointegrated, each with its own fitted order, noise and terms.

    One sign multiplies a whole row of innovations, which keeps their correlations and variances.

    Attributes
    ----------
    means, innovations : ndarray
        Each series' fitted deterministic part and its innovations.
    terms, resid_terms : ndarray
        The deterministic rows with which the orders of the series and the residuals are estimated.
    """

    processes: Sequence[Process]
    means: Array
    innovations: Array
    relation: Relation
    terms: Array
    resid_terms: Array

    def draws(self, sides: int, reps: int, seed: Any, n_jobs: int | None) -> Array:
        """Return the statistics, with a column for each of the first `sides` series on the left."""

        def draw(rng: np.random.Generator, count: int) -> Array:
            signs = rng.choice([-1.0, 1.0], (count, self.means.shape[-1]))
            pairs = zip(self.processes, self.innovations, strict=True)
            series = self.means + np.stack([p.paths(signs * e) for p, e in pairs], axis=1)
            return np.column_stack([self._gaps(series, left) for left in range(sides)])

        return replicate(draw, reps, self.means.size, seed, n_jobs)

    def _gaps(self, series: Array, left: int) -> Array:
        y, process = series[:, left], self.processes[left]
        resid = self.relation.fit(y, np.delete(series, left, axis=1))[1].resid
        after, before = (
            own_estimates(rows, terms, process.noise, process.d[0])[:, 0]
            for rows, terms in ((resid, self.resid_terms), (y, self.terms))
        )
        return after - before
