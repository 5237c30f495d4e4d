"""The result of a hypothesis test."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inference.laws import Law, Simulated
from fracycle.numerics.notes import CONTRADICTED, GENERAL, Note, failed_checks
from fracycle.report.cells import fixed, joined, probability
from fracycle.report.tables import Reportable, Summary, Table


class HypothesisTest(Reportable):
    """A statistic with its p-value and critical values.

    Attributes
    ----------
    stat, pvalue : float
        The statistic and its p-value.
    df : float or None
        The degrees of freedom, where the test has any.
    null_hypothesis, alternative_hypothesis : str
        The hypotheses in words.
    notes : list of Note
        What the summary prints under its tables.

    Examples
    --------
    >>> import fracycle as fc
    >>> test = fc.hinich_c(fc.simulate(200, 0.4, seed=1))
    >>> test.pvalue < 0.01, list(test.critical_values)
    (True, ['1%', '5%', '10%'])
    """

    def __init__(
        self,
        title: str,
        stat: float,
        law: Law,
        hypotheses: tuple[str, str],
        *,
        alternative: str = "two-sided",
        facts: dict[str, Any] | None = None,
        tables: Sequence[Table] = (),
        notes: Sequence[Note] = (),
    ) -> None:
        self._title, self._law, self._facts, self._extra = title, law, facts or {}, list(tables)
        self.stat, self.alternative = float(stat), alternative
        self.pvalue = float(law.pvalue(self.stat, alternative))
        self.df: Any = getattr(law, "df", None)
        self.null_hypothesis, self.alternative_hypothesis = hypotheses
        self.notes = list(notes)

    @cached_property
    def critical_values(self) -> dict[str, Any]:
        """Critical values at "1%", "5%" and "10%"; ``(low, high)`` pairs if both tails reject."""
        return self._law.critical_values(self.alternative)

    def to_frame(self) -> pd.DataFrame:
        """Return the test as one row."""
        row = {"null_hypothesis": self.null_hypothesis, "stat": self.stat, "pvalue": self.pvalue}
        return pd.DataFrame([row | {"df": self.df, "distribution": str(self._law)}])

    def summary(self) -> Summary:
        """Return the summary."""
        ends = {
            level: map(fixed, np.atleast_1d(own)) for level, own in self.critical_values.items()
        }
        critical = joined(
            "; ", (f"{level}: " + joined(" and ", own) for level, own in ends.items())
        )
        conclusion = f"the null is {'rejected' if self.pvalue <= 0.05 else 'not rejected'} at 5%"
        if any(note.kind == CONTRADICTED for note in self.notes):
            conclusion = "none, because the likelihood ratio contradicts this test; see the notes"
        elif failed := failed_checks(note for note in self.notes if note.kind != GENERAL):
            conclusion += f", but that is in doubt because of {failed}"
        outcome = {
            "Null": self.null_hypothesis,
            "Alternative": self.alternative_hypothesis,
            "Statistic": fixed(self.stat, 4),
            "P-value": probability(self.pvalue) + f" ({self._law})",
            "Critical values": critical,
            "Conclusion": conclusion,
        }
        notes: list[str] = list(self.notes)
        if (
            isinstance(self._law, Simulated)
            and self.pvalue * (self._law.draws.size + 1) < 1.5 + self._both_tails()
        ):
            notes.append("The p-value is the smallest that this number of draws can give.")
        return Summary(self._title, [Table.facts(self._facts | outcome), *self._tables()], notes)

    def _both_tails(self) -> bool:
        return self.alternative == "two-sided" and self._law.signed

    def _tables(self) -> list[Table]:
        return self._extra
