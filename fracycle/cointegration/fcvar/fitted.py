"""An FCVAR at its estimates: what the results' forecasts, responses and checks share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fracycle.cointegration.fcvar.estimate import SystemEstimate
from fracycle.cointegration.fcvar.params import Layout
from fracycle.cointegration.fcvar.paths import VectorProcess
from fracycle.numerics.batches import chunks
from fracycle.numerics.checks import Array


@dataclass(frozen=True)
class FittedSystem:
    """A model, its estimates, and their layout."""

    model: Any
    layout: Layout
    estimate: SystemEstimate

    @cached_property
    def process(self) -> VectorProcess:
        """The process at the estimates."""
        return self._at(self.estimate.params[None])

    @cached_property
    def resid(self) -> Array:
        """The innovations, ``(p, T)``, after the rows held back."""
        return self.process.residuals(self.model._series[None])[0]

    @property
    def root(self) -> Array:
        """The lower Cholesky factor of the innovations' covariance."""
        return np.linalg.cholesky(self.estimate.sigma)

    def finite(self, function: Callable[[VectorProcess], Array]) -> Array:
        """Return paths of the process, refusing those that leave floating point's range."""
        with np.errstate(over="ignore", invalid="ignore"):
            paths = function(self.process)
        if not np.abs(paths).max() < 1e150:
            raise ValueError("The fitted model is explosive, and overflows. Ask for fewer steps.")
        return paths

    def variance(self, function: Callable[[VectorProcess], Array], nobs: int) -> Array:
        """Return the variance that the estimates give a function, by the delta method.

        `function` gives an array for each model of a batch, from paths of `nobs` periods.
        """
        params, cov = self.estimate.params, self.estimate.cov
        errors = np.sqrt(np.diag(cov))
        if not (free := errors > 0).any():
            return np.zeros_like(function(self.process)[0])
        steps, slopes = 1e-4 * np.diag(errors)[free], []
        for part in chunks(len(steps), nobs * self.layout.form.size):
            values = function(self._at(params + np.vstack([steps[part], -steps[part]])))
            slopes.append(np.subtract(*np.split(values, 2)) / 2e-4)
        slope = np.concatenate(slopes)
        correlation = cov[np.ix_(free, free)] / np.outer(errors[free], errors[free])
        return (slope * np.tensordot(correlation, slope, 1)).sum(axis=0).clip(0)

    def _at(self, params: Array) -> VectorProcess:
        return VectorProcess(self.layout.form, self.layout.split(params))
