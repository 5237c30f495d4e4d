"""The part of the modified CSS penalty that allows for rows held back."""

from __future__ import annotations

import functools
import hashlib
from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev

from fracycle.numerics import progress
from fracycle.numerics.algebra import lagged_products, orthonormalise
from fracycle.numerics.batches import chunks
from fracycle.numerics.checks import Array
from fracycle.numerics.delays import Delays
from fracycle.process.filters import apply_filter
from fracycle.process.problem import Problem

_PANEL, _NODES = 0.5, 16


@functools.lru_cache(maxsize=32)
def _table(design: bytes, hold_back: int) -> dict[int, Array]:
    """Return the panels that every test, fit and draw with one design shares."""
    return {}


class LogdetGap:
    """The integral of -2 tr(P K) over the rows kept, less that over all rows.

    It stands in for log det W'W when rows are held back and there is one order. Over the rows kept
    the determinant falls to zero wherever a filtered regressor vanishes. Its useful part is the
    slope -2 tr(P K), with P the projection on those rows, which centres the score. The penalty is
    that slope's integral: the determinant over all the rows, which is smooth and also follows the
    noise, plus this gap between the two under white noise.

    It is tabulated on first use, as a Chebyshev series on panels counted from order zero.
    """

    _holes: tuple[int, ...] = ()

    def __init__(self, problem: Problem) -> None:
        self._problem = replace(problem, y=np.zeros(problem.nobs), holes=())
        self._holes = problem.holes
        self._width = _PANEL / problem.factors[0].reduced()[1]
        weights = problem.factors[0].log_weights(problem.nobs)
        design = self._problem.columns(), weights, problem.first_pulse(), np.array(problem.holes)
        digest = hashlib.sha256(b"".join(part.tobytes() for part in design)).digest()
        self._panels = _table(digest, problem.hold_back)

    def __call__(self, d: Array) -> tuple[Array, Array]:
        """Return the integral at each order, and its slope."""
        value, slope = np.zeros(d.shape), np.zeros(d.shape)
        panels, within = np.divmod(d, self._width)
        angles = np.arccos(2 * within / self._width - 1)
        for panel in set(panels.astype(int).ravel().tolist()):
            inside = panels == panel
            terms = np.cos(np.arange(_NODES + 1)[:, None] * angles[inside])
            value[inside], slope[inside] = self._series(panel) @ terms
        return value, slope

    def _series(self, panel: int) -> Array:
        """Return the coefficients of the integral and of its slope on one panel."""
        if panel not in self._panels:
            nodes = chebyshev.chebpts1(_NODES)
            values = self._slopes(self._width * (panel + (nodes + 1) / 2))
            slope = chebyshev.chebfit(nodes, values, _NODES - 1)
            near = -1 if panel >= 0 else 1
            start = 0.0
            if panel not in (0, -1):
                start = chebyshev.chebval(-near, self._series(panel + near)[0])
            integral = chebyshev.chebint(slope, k=start, lbnd=near, scl=self._width / 2)
            self._panels[panel] = np.array([integral, np.append(slope, 0.0)])
        return self._panels[panel]

    def _slopes(self, d: Array) -> Array:
        problem, slopes = self._problem, np.zeros(d.size)
        weights = problem.factors[0].log_weights(problem.nobs)
        for part in chunks(d.size, 4 * problem.width):
            w = np.array(problem.filtered_columns([d[part]])[:, :-1])
            # The pulses of missing values have the same trace over both sets of rows. No row that
            # is held back has one, so they also take the same out of the regressors.
            pulses = apply_filter(problem.first_pulse(), [d[part]], problem.factors)
            for i in range(len(w)) if self._holes else ():
                progress.step()
                w[i] = Delays(pulses[i, 0], self._holes, problem.nobs).removed(w[i])
            for sign, first in ((-2, problem.hold_back), (2, 0)):
                products = lagged_products(orthonormalise(w[..., first:])[0])
                slopes[part] += sign * products @ weights[: products.shape[-1]]
        return slopes
