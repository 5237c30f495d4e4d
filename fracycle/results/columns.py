"""What a table of several results shows of each one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fracycle.estimation.estimators import Estimator
from fracycle.inference.confidence_sets import ConfidenceSet
from fracycle.numerics.notes import Note
from fracycle.process.parameters import Parameter


@dataclass(frozen=True)
class Criteria:
    """A likelihood with its criteria, and what must agree before two can be compared.

    `rows` counts the observations in it. A factor model also gives its `estimator`, its
    `regressors`, and `data` that are equal only for the same series.
    """

    llf: float
    aic: float
    bic: float
    rows: int
    estimator: Estimator | None = None
    regressors: tuple[str, ...] = ()
    data: bytes = b""


@dataclass(frozen=True)
class Column:
    """One result, as `compare` needs it. A result that can be compared has a ``_column()``.

    Attributes
    ----------
    rows : DataFrame
        For each of the `parameters`: its `estimate`, `bse`, `pvalue` against zero, and whether it
        is `fixed`.
    sets : callable
        Gives the parameters' confidence sets at a level, by name.
    inverted : str
        The statistic behind the sets of its orders, in words. Empty for Wald intervals.
    searched : sequence of str
        The orders that have no Wald test against zero, since their period was searched for.
    legend : str
        Anything else that the reader of its marks must know.
    seasons : float
        The p-value of the joint test of its seasonal dummies, or NaN.
    """

    series: Sequence[str]
    nobs: int
    parameters: Sequence[Parameter]
    rows: pd.DataFrame
    sets: Callable[[float], dict[str, ConfidenceSet]] = lambda alpha: {}
    facts: dict[str, str] = field(default_factory=dict)
    doubts: Sequence[Note] = ()
    criteria: Criteria | None = None
    inverted: str = ""
    searched: Sequence[str] = ()
    legend: str = ""
    seasons: float = np.nan


def as_sets(ends: pd.DataFrame) -> dict[str, ConfidenceSet]:
    """Return the rows of a frame of intervals as sets, without those that have no ends."""
    return {str(name): ConfidenceSet([pair]) for name, pair in ends.dropna().iterrows()}
