"""The formula terms that need no column, as functions of time."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inputs.time import timeline
from fracycle.inputs.time.dates import show
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.process.factors import Cycle
from fracycle.process.start import waves

TERMS = ("trend", "cycle", "seasonal", "chebyshev", "step", "ramp", "pulse")
TRENDS = {"n": 0, "c": 1, "ct": 2, "ctt": 3}
FOLLOWING = "cycle()"


@dataclass(frozen=True)
class Clock:
    """The time of each row of a frame. Each term is a method.

    Row `first` is t = 1, and `span` is the number of observations that were fitted. Rows
    before and after them get the same functions of t, which is how terms reach forecasts.
    Rows on the calendar of an earlier sample have that sample's clock as their `home`, where
    labels and seasons are looked up; `first` may then lie outside them.
    """

    index: pd.Index
    first: int
    span: int
    home: Clock | None = None

    def trend(self) -> Array:
        """Return t = 1, 2, ..."""
        return np.arange(1.0 - self.first, len(self.index) + 1 - self.first)

    def cycle(self, period: float | None = None) -> Array:
        """Return the cosine and the sine of 2 pi t / period."""
        if period is None:
            raise ValueError(
                "cycle() without a period must stand alone as a term. To transform it or cross it "
                "with another term, give the period, as in cycle(6)."
            )
        return waves(Cycle(period).frequency, self.trend()).T

    def seasonal(self, s: int) -> pd.Categorical:
        """Return the season, which patsy turns into dummies."""
        s = checks.integer("The period of seasonal(s)", s, 2)
        checks.enough(self.span, s, f"seasonal({s})")
        home = self.home or self
        start = timeline.season(home.index, home.first, s)
        return pd.Categorical.from_codes(
            (self.trend().astype(int) - 1 + start) % s, range(1, s + 1)
        )

    def chebyshev(self, m: int) -> Array:
        """Return the time polynomials sqrt(2) cos(i pi (t - 1/2) / T), for i = 1, ..., m."""
        m = checks.integer("The order of chebyshev(m)", m)
        checks.enough(self.span, m, f"chebyshev({m})")
        degrees = np.arange(1, m + 1)
        return np.sqrt(2) * np.cos(np.outer(self.trend() - 0.5, degrees) * (np.pi / self.span))

    def step(self, at: Any) -> Array:
        """Return 0 before the label `at`, and 1 from it on."""
        return (self._since(at) >= 0).astype(float)

    def ramp(self, at: Any) -> Array:
        """Return 0 up to the label `at`, and then 1, 2, ..."""
        return np.maximum(self._since(at), 0.0)

    def pulse(self, at: Any) -> Array:
        """Return 1 at the label `at`, and 0 elsewhere."""
        return (self._since(at) == 0).astype(float)

    def _since(self, at: Any) -> Array:
        home = self.home or self
        row = timeline.find(home.index, at)
        if row is None:
            raise ValueError(
                f"{at!r} is not a label of the data, which run from {show(home.index[0])} to "
                f"{show(home.index[-1])}. To use the dates in a column, pass time='its name'."
            )
        return self.trend() - (row + 1 - home.first)


def polynomial(trend: str, time: Array) -> tuple[Array, list[str]]:
    """Return the rows and the names of a deterministic trend "n", "c", "ct" or "ctt"."""
    count = TRENDS[checks.choice("trend", trend, TRENDS)]
    rows = np.ones((count, time.size))
    for degree in range(1, count):
        rows[degree] = rows[degree - 1] * time
    return rows, ["const", "trend", "trend_squared"][:count]


def readable(name: str) -> str:
    """Replace patsy's column numbers by cos and sin, or by the polynomial's degree."""
    name = re.sub(
        r"\b(cycle\([^()]*\))\[([01])\]", lambda m: f"{m[1]}[{('cos', 'sin')[int(m[2])]}]", name
    )
    return re.sub(r"\b(chebyshev\([^()]*\))\[(\d+)\]", lambda m: f"{m[1]}[{int(m[2]) + 1}]", name)
