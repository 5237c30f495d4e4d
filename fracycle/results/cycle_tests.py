"""The result of a search for a cycle over all periods."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inference.any_period import Search
from fracycle.numerics.notes import Note
from fracycle.report.figures import scans
from fracycle.report.hypothesis import HypothesisTest


class CycleTestResult(HypothesisTest):
    """The largest score for a cycle over the periods searched, with a p-value that allows for it.

    Attributes
    ----------
    period : float
        Where the score is largest; infinite for frequency zero.
    scores : Series
        The standardised score at each period.

    Examples
    --------
    >>> import fracycle as fc
    >>> y = fc.simulate(300, 0.4, [fc.Cycle(8)], seed=1)
    >>> test = fc.GegenbauerModel(y).cycle_test(reps=199, seed=1)
    >>> test.pvalue, round(test.period)
    (0.005, 8)
    """

    def __init__(
        self,
        title: str,
        search: Search,
        null: str,
        facts: dict[str, str],
        notes: Sequence[Note] = (),
    ) -> None:
        with np.errstate(divide="ignore"):
            periods = 2 * np.pi / search.freqs
        self.scores = pd.Series(search.scores, pd.Index(periods, name="period"), name="score")
        self.period = float(self.scores.idxmax())
        where = f"period {self.period:.4g}" if np.isfinite(self.period) else "frequency zero"
        super().__init__(
            title,
            search.scores.max(),
            search.law,
            (null, "long memory at one of them"),
            alternative="larger",
            facts=facts | {"Largest score": f"at {where}"},
            notes=notes,
        )

    def plot(self, ax: Any = None) -> Any:
        """Plot the score against the period, with the 5% critical value. Returns the figure."""
        scores = self.scores[np.isfinite(self.scores.index)]
        labels = ("period", "score for a cycle", self._facts.get("Series", ""))
        limits = [self.critical_values["5%"]]
        return scans.curve(
            scores.index.to_numpy(), scores.to_numpy(), limits, [], labels, "", ax, periods=True
        )
