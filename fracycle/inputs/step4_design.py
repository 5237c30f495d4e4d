"""Step 4: the rule that turns raw columns into a series and its regressors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fracycle.inputs.terms import Clock, polynomial
from fracycle.numerics.checks import Array


@dataclass(frozen=True)
class Evaluated:
    """A series and its regressors on every row of a frame, NaN where they cannot be had.

    `terms` names the term of each regressor, and `deterministic` marks those that use no data.
    `invalid` says that a transformation met a value outside its domain.
    """

    y: Array
    z: Array
    endog_name: str
    names: list[str]
    terms: list[str]
    deterministic: list[bool]
    invalid: bool = False


class Design:
    """A rule that can be applied again to later or other data.

    Attributes
    ----------
    columns, needs : list of str
        The raw columns that the rule reads, and those of them that the regressors read.
    follows : bool
        Whether the regressors end with a cosine and sine at the model's own period.
    """

    columns: list[str]
    needs: list[str]
    follows = False

    def evaluate(self, frame: pd.DataFrame, clock: Clock) -> Evaluated:
        """Apply the rule to every row of a frame."""
        raise NotImplementedError


class Columns(Design):
    """Array input: a polynomial trend, then the regressors as they stand."""

    def __init__(self, columns: list[str], trend: str) -> None:
        self.columns, self.needs, self.trend = columns, columns[1:], trend

    def evaluate(self, frame: pd.DataFrame, clock: Clock) -> Evaluated:
        """Apply the rule to every row of a frame."""
        rows, names = polynomial(self.trend, clock.trend())
        z = np.vstack([rows, *(frame[name].to_numpy() for name in self.needs)])
        deterministic = [True] * len(names) + [False] * len(self.needs)
        names = names + self.needs
        y = frame[self.columns[0]].to_numpy()
        return Evaluated(y, z, self.columns[0], names, names, deterministic)
