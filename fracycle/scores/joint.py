"""The joint score test of the orders and of deterministic terms."""

from __future__ import annotations

import numpy as np

from fracycle.numerics.algebra import Regression, cross, dot, stack_rows
from fracycle.numerics.checks import Array
from fracycle.scores.corrected import whitened
from fracycle.scores.kernel import Score
from fracycle.scores.robust import RobustScore, row_variances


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
