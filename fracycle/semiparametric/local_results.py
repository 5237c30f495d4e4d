"""An estimate of the order at one pole, from a detrended series at one bandwidth or over many."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fracycle.inference.confidence_sets import ConfidenceSet
from fracycle.inference.laws import Normal
from fracycle.inputs.reading import read_series
from fracycle.inputs.sample import Sample, check_rank
from fracycle.inputs.terms import polynomial
from fracycle.numerics import checks
from fracycle.numerics.algebra import Regression
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note, failed_checks
from fracycle.process.parameters import order
from fracycle.report.cells import fixed, percent, probability
from fracycle.report.figures import scans
from fracycle.report.tables import Reportable, Summary, Table
from fracycle.report.verdicts import implication, withheld
from fracycle.results.columns import Column

OUT_OF_RANGE, AT_ZERO = "out_of_range", "frequency zero"
BOUNDS = (-1.0, 3.0)


class SemiparametricResult(Reportable):
    """An estimate of the order at one frequency.

    Attributes
    ----------
    d, bse : float
        The estimate and its asymptotic standard error.
    m : int
        The number of frequencies used, on each side of a cyclical one.

    Examples
    --------
    >>> import fracycle as fc
    >>> low, high = fc.local_whittle(fc.simulate(2000, 0.3, seed=1)).conf_int()
    >>> low < 0.3 < high
    True
    """

    def __init__(
        self,
        title: str,
        sample: Sample,
        estimator: Callable[[int], tuple[float, float]],
        m: int,
        most: int,
        pole: str,
        exact: bool,
        omitted: list[Note],
        check: Callable[[float], list[Note]] | None = None,
    ) -> None:
        self._title, self._sample, self._estimator = title, sample, estimator
        self._most, self._pole = most, pole
        self.m, self.nobs = m, sample.nobs
        self.d, self.bse = map(float, estimator(m))
        doubts = list(omitted)
        if min(abs(self.d - bound) for bound in BOUNDS) < 1e-6:
            text = f"The estimate is on a bound of {BOUNDS}."
            doubts.append(Note(OUT_OF_RANGE, text, "Difference or integrate the series first."))
        if not exact and self.d > 0.75:
            text = "Above d = 0.75 this estimator is not normal, and above 1 it is drawn to 1."
            advice = "Use exact_local_whittle, or difference the series and add 1."
            doubts.append(Note(OUT_OF_RANGE, text, advice))
        if not exact and self.d < -0.5 - self.bse:
            text = "Below d = -0.5 this estimator is biased upwards."
            advice = "If the series was differenced, use it as it was and subtract 1."
            doubts.append(Note(OUT_OF_RANGE, text, advice))
        doubts += check(self.d) if check else []
        self.notes = [*checks.warn_all(doubts), *sample.notes]

    def conf_int(self, alpha: float = 0.05) -> tuple[float, float]:
        """Return the asymptotic confidence interval."""
        reach = float(-special.ndtri(checks.level(alpha) / 2)) * self.bse
        return self.d - reach, self.d + reach

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the estimate as one row."""
        return self.by_bandwidth([self.m], alpha).reset_index()

    def by_bandwidth(self, m: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """Return the estimate and its interval at each bandwidth; by default up to T^0.8."""
        if m is None:
            top = min(max(int(self.nobs**0.8), self.m), self._most)
            m = np.unique(np.linspace(min(max(int(self.nobs**0.35), 4), top), top, 60).astype(int))
        widths = [bandwidth(value, 0, self._most) for value in checks.vector("m", m)]
        frame = pd.DataFrame(
            [self._estimator(width) for width in widths], pd.Index(widths, name="m"), ["d", "bse"]
        )
        reach = -special.ndtri(checks.level(alpha) / 2) * frame["bse"]
        return frame.assign(lower=frame["d"] - reach, upper=frame["d"] + reach)

    def plot(self, m: Any = None, alpha: float = 0.05, ax: Any = None) -> Any:
        """Draw the estimate against the bandwidth, in its band. Returns the figure."""
        frame = self.by_bandwidth(m, alpha)
        labels = ("bandwidth m", "d", f"{self._sample.values.endog_name}: {self._title}")
        d, low, high = (frame[name].to_numpy() for name in ("d", "lower", "upper"))
        shaded = f"{percent(1 - alpha)} interval"
        return scans.band(frame.index.to_numpy(), d, low, high, labels, shaded, ax)

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the estimate, with its tests against 0 and 1."""
        failed = failed_checks(self._own_notes)
        facts = self._sample.facts() | {
            "Memory at": self._pole,
            "Bandwidth": self.m,
            "Verdict": withheld(self._own_notes) if failed else implication(self.conf_int(alpha)),
        }
        pvalues = [probability(Normal().pvalue((self.d - null) / self.bse)) for null in (0, 1)]
        row = [
            "d",
            *(fixed(value, 4) for value in (self.d, self.bse, *self.conf_int(alpha))),
            *pvalues,
        ]
        header = ["", "estimate", "std err", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
        header += ["p (d = 0)", "p (d = 1)"]
        return Summary(
            f"{self._title} estimate", [Table.facts(facts), Table([row], header)], self.notes
        )

    def _column(self) -> Column:
        facts = {"Estimator": self._title, "Bandwidth": str(self.m)}
        row = {"estimate": self.d, "bse": self.bse, "pvalue": Normal().pvalue(self.d / self.bse)}
        return Column(
            [self._sample.values.endog_name],
            self.nobs,
            [order()],
            pd.DataFrame(row | {"fixed": False}, ["d"]),
            lambda alpha: {"d": ConfidenceSet([self.conf_int(alpha)])},
            facts if self._pole == AT_ZERO else facts | {"Memory at": self._pole},
            self._own_notes,
        )

    @property
    def _own_notes(self) -> list[Note]:
        """The warnings on the estimate, which come before the notes on the data."""
        return self.notes[: len(self.notes) - len(self._sample.notes)]


def detrended(x: Any, trend: str, time: Any, missing: str) -> tuple[Sample, Array]:
    """Read a series, and return it with its residuals from a polynomial trend."""
    sample = read_series(x, 16, "a semiparametric estimate", time, missing)
    terms, names = polynomial(trend, np.arange(1.0, sample.nobs + 1))
    check_rank(terms, names, sample.values.y)
    return sample, Regression.fit(sample.values.y, terms).resid


def bandwidth(m: Any, default: int, most: int) -> int:
    """Return the user's `m`, or the default, which may be at most `most`."""
    if most < 2:
        raise ValueError(
            "Too few observations: fewer than two frequencies lie between this one and 0 "
            "or pi. Use a longer sample or another period."
        )
    width = min(default, most) if m is None else checks.integer("m", m, 2)
    if not 2 <= width <= most:
        raise ValueError(
            f"m must lie between 2 and {most}, the number of frequencies on a side of this one; "
            f"got {width}. Lower m, or use more observations."
        )
    return width
