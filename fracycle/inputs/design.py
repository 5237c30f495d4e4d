"""The rule that turns raw columns into a series and its regressors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inputs.holes import Missing
from fracycle.inputs.terms import POLYNOMIAL, TRENDS, Clock, Regressor, polynomial
from fracycle.inputs.time.calendars import Notation
from fracycle.numerics import checks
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

    def without(self, names: Sequence[str]) -> Evaluated:
        """Return the values with some regressors left out."""
        for name in names:
            checks.choice("regressor in drop_cols", name, self.names)
        kept = [i for i, name in enumerate(self.names) if name not in names]
        return replace(
            self,
            z=self.z[kept],
            names=[self.names[i] for i in kept],
            terms=[self.terms[i] for i in kept],
            deterministic=[self.deterministic[i] for i in kept],
        )


class Design:
    """A rule that can be applied again to later or other data.

    Attributes
    ----------
    columns, needs : list of str
        The raw columns that the rule reads, and those of them that the regressors read.
    feedback : sequence of str
        Those of `needs` that hold the series itself, as when a regressor is its lag.
    follows : bool
        Whether the regressors end with a cosine and sine at the model's own period.
    missing : Missing
        What is done about holes, in these data and in later ones.
    notation : Notation or None
        How the dates were written, and so how the labels in its terms are. Results of earlier
        releases have None.
    """

    columns: list[str]
    needs: list[str]
    feedback: Sequence[str] = ()
    follows = False
    missing = Missing()
    notation: Notation | None = None

    @property
    def exogenous(self) -> list[str]:
        """The columns whose future values a forecast must be given."""
        return [name for name in self.needs if name not in self.feedback]

    def evaluate(self, frame: pd.DataFrame, clock: Clock, future: int | None = None) -> Evaluated:
        """Apply the rule to every row of a frame. Rows from `future` on are to be predicted."""
        raise NotImplementedError

    def regressors(self, values: Evaluated) -> list[Regressor]:
        """Return the record of each regressor among the values that the rule gave."""
        raise NotImplementedError

    def on(self, basis: tuple[pd.DataFrame, Clock] | None) -> Design:
        """Return the rule with the rows that its transforms learn from; None is any rows."""
        return self

    def with_dated(self, terms: Sequence[tuple[str, Any]]) -> Design:
        """Return the rule with more time terms, each a name such as "step" and a label."""
        raise NotImplementedError

    def tidied(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return rows that came from several sources as they would be read from one."""
        return frame

    def spreads_gaps(self, frame: pd.DataFrame, clock: Clock) -> bool:
        """Say whether a transform of a whole column needs the incomplete rows removed first."""
        values = self.evaluate(frame, clock)
        return bool(np.isnan(np.vstack([values.y, values.z])).all(axis=1).any())

    def check_reach(self, allowed: Sequence[str], moved: bool = False) -> None:
        """Refuse a regressor that depends on more than is `allowed`: its "past", or rows "ahead".

        `moved` says that the rows will start at another date than the sample's.
        """


class Columns(Design):
    """Array input: a polynomial trend, the regressors as they stand, and any `dated` terms.

    Each of those is the name of a method of `Clock`, with its label.
    """

    dated: Sequence[Sequence[Any]] = ()

    def __init__(
        self,
        columns: list[str],
        trend: str,
        missing: Missing = Design.missing,
        notation: Notation | None = None,
    ) -> None:
        self.columns, self.needs, self.trend = columns, columns[1:], trend
        self.missing, self.notation = missing, notation

    def with_dated(self, terms: Sequence[tuple[str, Any]]) -> Columns:
        """Return the rule with more time terms."""
        other = Columns(self.columns, self.trend, self.missing, self.notation)
        other.dated = [*self.dated, *terms]
        return other

    def evaluate(self, frame: pd.DataFrame, clock: Clock, future: int | None = None) -> Evaluated:
        """Apply the rule to every row of a frame."""
        dated = [getattr(clock, term)(at) for term, at in self.dated]
        y, *exog = (frame[name].to_numpy() for name in self.columns)
        z = np.vstack([polynomial(self.trend, clock.trend())[0], *exog, *dated])
        records = self.regressors()
        names = [record.name for record in records]
        deterministic = [record.kind != "column" for record in records]
        return Evaluated(y, z, self.columns[0], names, names, deterministic)

    def regressors(self, values: Evaluated | None = None) -> list[Regressor]:
        """Return the record of each regressor, which its position decides."""
        return [
            *POLYNOMIAL[: TRENDS[self.trend]],
            *(Regressor.single(name, "column", name) for name in self.needs),
            *(Regressor.dated(term, at) for term, at in self.dated),
        ]
