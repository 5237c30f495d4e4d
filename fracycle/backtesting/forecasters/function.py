"""A user's function of the past."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from fracycle.backtesting.forecasters.base import Forecaster, Issued, Request, Trained
from fracycle.numerics.checks import Array


class FunctionForecaster(Forecaster):
    """A function ``f(past, steps)``. It has no series until the race gives it one."""

    holds = False

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self.responses = function, []

    def estimate(self, begin: int, origin: int, first: Trained | None) -> Trained:
        """Remember where the past begins."""
        return Trained(None, begin)

    def forecast(self, trained: Trained, origins: range, request: Request) -> Issued:
        """Call the function at each origin. It gives no intervals."""
        mean = np.array([self._call(trained.begin, origin, request.steps) for origin in origins])
        return Issued(mean, *np.full((3, *mean.shape), np.nan))

    def _call(self, begin: int, origin: int, steps: int) -> Array:
        returned = self._function(self.series.iloc[begin:origin].copy(), steps)
        try:
            values = np.ravel(np.asarray(returned, dtype=float))
            what = f"{values.size} value(s)"
        except (TypeError, ValueError):
            values, what = np.zeros(0), f"a {type(returned).__name__}"
        if values.size != steps:
            raise ValueError(
                f"The function returned {what}, and must return {steps}: a number for each of the "
                "next `steps` periods. For a flat forecast, return np.full(steps, value)."
            )
        return values
