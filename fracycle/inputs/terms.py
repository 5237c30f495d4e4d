"""The formula terms that need no column, as functions of time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inputs.time import timeline
from fracycle.inputs.time.calendars import Notation
from fracycle.inputs.time.dates import NeedsOption, show
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.process.factors import Cycle
from fracycle.process.start import waves

TRENDS = {"n": 0, "c": 1, "ct": 2, "ctt": 3}
FOLLOWING = "cycle()"
SQUARED_TREND = "squared trend"


@dataclass(frozen=True)
class TimeTerm:
    """What is known of a time term, whose values come from the method of `Clock` of its name.

    Attributes
    ----------
    argument : {"at", "period", None}
        The field of `Regressor` that its argument gives.
    column : callable or None
        The name of each of its columns, from the column's number.
    """

    argument: str | None = None
    column: Callable[[int], object] | None = None


TERMS = {
    "trend": TimeTerm(),
    "cycle": TimeTerm("period", lambda i: ("cos", "sin")[i]),
    "seasonal": TimeTerm("period"),
    "chebyshev": TimeTerm(None, lambda i: i + 1),
    "step": TimeTerm("at"),
    "ramp": TimeTerm("at"),
    "pulse": TimeTerm("at"),
}


@dataclass(frozen=True)
class Regressor:
    """What one column of the design is.

    Attributes
    ----------
    name, term : str
        The names of the column and of the term that it belongs to.
    kind : str
        "constant"; the name of a time term that stands alone, such as "step"; "expression" for
        any other function of time; or "column" for anything that reads data.
    label, term_label : str
        The words that a paper shows for the column and for the term.
    uses : frozenset of str
        The time terms that occur anywhere in it.
    at : label or None
        The date of a step, a ramp or a pulse, as it was given.
    period : float or None
        The period of a cycle or of seasonal dummies.
    """

    name: str
    term: str
    kind: str
    label: str
    term_label: str
    uses: frozenset[str] = frozenset()
    at: Any = None
    period: float | None = None

    @classmethod
    def single(cls, name: str, kind: str, label: str, at: Any = None) -> Regressor:
        """Return the record of a term that has one column."""
        return cls(name, name, kind, label, label, frozenset({kind} & TERMS.keys()), at)

    @classmethod
    def dated(cls, kind: str, at: Any) -> Regressor:
        """Return the record of a step, a ramp or a pulse at a label."""
        return cls.single(f"{kind}({at!r})", kind, f"{kind} at {show(at)}", at)


POLYNOMIAL = (
    Regressor.single("const", "constant", "const"),
    Regressor.single("trend", "trend", "trend"),
    Regressor.single("trend_squared", "trend", SQUARED_TREND),
)


@dataclass(frozen=True)
class Clock:
    """The time of each row of a frame. Each term is a method.

    Row `first` is t = 1, and `span` is the number of observations that were fitted. Rows
    before and after them get the same functions of t, which is how terms reach forecasts.
    Rows on the calendar of an earlier sample have that sample's clock as their `home`, where
    labels and seasons are looked up; `first` may then lie outside them. Labels are read in the
    `notation` of the data's dates.
    """

    index: pd.Index
    first: int
    span: int
    home: Clock | None = None
    notation: Notation | None = None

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
        """Return 0 before the label `at`, and 1 from it on. It may fall between two dates."""
        return (self._since(at, bound=True) >= 0).astype(float)

    def ramp(self, at: Any) -> Array:
        """Return 0 up to the label `at`, and then 1, 2, ..."""
        return np.maximum(self._since(at), 0.0)

    def pulse(self, at: Any) -> Array:
        """Return 1 at the label `at`, and 0 elsewhere."""
        return (self._since(at) == 0).astype(float)

    def _since(self, at: Any, bound: bool = False) -> Array:
        home = self.home or self
        row = timeline.find(home.index, at, home.notation, bound=bound)
        if row is None and (later := timeline.find(home.index, at, home.notation, bound=True)):
            raise ValueError(
                f"{at!r} is not a label of the data: it falls between "
                f"{show(home.index[later - 1])} and {show(home.index[later])}. Give one of those."
            )
        if row is None:
            raise NeedsOption(
                f"{at!r} is not a label of the data, which run from {show(home.index[0])} to "
                f"{show(home.index[-1])}. To use the dates in a column, pass time='its name'."
            )
        return self.trend() - (row + 1 - home.first)


def polynomial(trend: str, time: Array) -> tuple[Array, list[str]]:
    """Return the rows and the names of a deterministic trend "n", "c", "ct" or "ctt"."""
    count = TRENDS[checks.choice("trend", trend, TRENDS)]
    rows = time ** np.arange(float(count))[:, None]
    return rows, [regressor.name for regressor in POLYNOMIAL[:count]]
