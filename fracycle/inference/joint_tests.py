"""The joint test of the orders and of deterministic terms, under any statistic."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fracycle.inference.likelihood_ratio import LikelihoodRatio
from fracycle.inference.restricted import with_filtered
from fracycle.numerics.algebra import Regression, cross, dot, stack_rows
from fracycle.numerics.checks import Array
from fracycle.process.filters import apply_filter
from fracycle.process.problem import Problem
from fracycle.scores.corrected import whitened
from fracycle.scores.kernel import Score
from fracycle.scores.robust import RobustScore, row_variances
from fracycle.scores.variants import Variant


@dataclass(frozen=True)
class JointTest:
    """The test that the orders are `d`, and that the `terms` which `null` omits are not needed."""

    null: Problem
    terms: Array
    d: Array
    variant: Variant

    @cached_property
    def filtered(self) -> tuple[Array, Array]:
        """The series and the regressors under the null."""
        return self.null.filtered(self._d)

    def parts(self, u: Array) -> Array:
        """Return what the orders and the terms each add to the statistic of filtered series.

        The likelihood ratio is that of the orders with the terms free, plus that of the terms
        at the null's orders.
        """
        null, w = self.null, self.filtered[1]
        terms = apply_filter(self.terms, self._d, null.factors)[..., null.skipped :]
        parts = joint_parts(self.variant.kernel(null), u, w, terms)
        if self.variant.is_score:
            return parts
        full, df = null.beside(self.terms), u.shape[-1] - null.lead - len(w)
        ratio = LikelihoodRatio(full if u.ndim == 1 else with_filtered(full, u, self._d))
        orders = ratio.ratios(range(self.d.size), self.d[None]).reshape(parts[1].shape)
        return np.array([orders, -df * np.log1p(-parts[1] / df)])

    @property
    def _d(self) -> Array:
        return self.null.identified(self.d)


def joint_parts(kernel: Score, y: Array, kept: Array, tested: Array) -> Array:
    """Return the orders' and the terms' parts of the statistic, along a new first axis.

    Both come from the model without the tested terms. The second is the share of its
    whitened residuals that those terms explain, in units of the innovation variance.
    """
    moments = kernel(y, kept)
    null = whitened(Regression.fit(y, kept), kernel.noise, moments.tau, kernel.lead)
    extra = kernel.noise.whiten(tested, moments.tau)[..., kernel.lead :]
    full = Regression.fit(null.resid, stack_rows([null.basis, extra]))
    terms = null.df_resid * (1 - full.ssr / null.ssr)
    if isinstance(kernel, RobustScore):
        added = full.basis[..., -extra.shape[-2] :, :]
        score = dot(added, null.resid[..., None, :])
        cov = cross(added * row_variances(null)[..., None, :], added)
        terms = dot(score, np.linalg.solve(cov, score[..., None])[..., 0])
    return np.array([(moments.standardised() ** 2).sum(axis=0), terms])
