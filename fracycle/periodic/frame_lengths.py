"""The Hinich-Wild test over a range of frame lengths."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fracycle.numerics import checks
from fracycle.numerics.notes import Note
from fracycle.periodic.hinich_wild import FEW_FRAMES, FEWEST_FRAMES, HinichWildResult, hinich_wild
from fracycle.report.cells import Latex, fixed, probability
from fracycle.report.figures import scans
from fracycle.report.tables import Reportable, Summary, Table


class FrameScan(Reportable):
    """The Hinich-Wild test at several frame lengths.

    Attributes
    ----------
    best : int
        The frame length with the lowest p-value.
    pvalue : float
        That p-value times the number of lengths tried, Bonferroni's allowance for the search.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.hinich_wild_scan(fc.simulate_modulated(300, 7, seed=1), range(2, 13)).best
    7
    """

    def __init__(self, tests: list[HinichWildResult], doubts: Sequence[Note] = ()) -> None:
        rows = [[test.frame, test.frames, test.stat, test.df, test.pvalue] for test in tests]
        self._table = pd.DataFrame(rows, columns=["frame", "frames", "stat", "df", "pvalue"])
        self._name = tests[0]._facts["Series"]
        self.best = min(tests, key=lambda test: test.pvalue).frame
        self.pvalue = min(len(tests) * self._table["pvalue"].min(), 1.0)
        if few := [test.frame for test in tests if test.frames < FEWEST_FRAMES]:
            text = (
                f"Frame lengths from {min(few)} up leave fewer than ten frames, so the test has "
                "little power there."
            )
            doubts = [Note(FEW_FRAMES, text), *doubts]
        raised = checks.warn_all(list(doubts))
        shared = [note for note in tests[0].notes if note not in tests[0]._doubts]
        self.notes = list(dict.fromkeys(raised + shared))

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each frame length."""
        return self._table.copy()

    def summary(self) -> Summary:
        """Return the tests, and the p-value that allows for the search."""
        rows = [
            [str(t.frame), str(t.frames), fixed(t.stat), str(t.df), probability(t.pvalue)]
            for t in self._table.itertuples()
        ]
        facts = {
            "Series": self._name,
            "Best frame": self.best,
            "P-value": probability(self.pvalue) + " (Bonferroni)",
        }
        table = Table(rows, ["Frame", "frames", "statistic", "df", "p-value"])
        return Summary("Hinich-Wild tests by frame length", [Table.facts(facts), table], self.notes)

    def plot(self, ax: Any = None) -> Any:
        """Draw -log10 of each p-value, under Bonferroni's 5% line. Returns the figure."""
        heights = -np.log10(np.maximum(self._table["pvalue"].to_numpy(), 1e-300))
        limit = np.full(heights.size, -np.log10(0.05 / heights.size))
        labels = ("frame length", Latex(r"$-\log_{10}$ p-value"), self._name)
        return scans.bars(self._table["frame"].astype(str), heights, limit, labels, ax)


def hinich_wild_scan(x: Any, frames: Any, **options: Any) -> FrameScan:
    """Run `hinich_wild` at each of several frame lengths.

    Parameters
    ----------
    x : Series, array or list
        The series.
    frames : sequence of int
        The lengths to try.
    **options
        The keyword options of `hinich_wild`.

    Returns
    -------
    FrameScan

    Examples
    --------
    >>> import fracycle as fc
    >>> len(fc.hinich_wild_scan(fc.simulate(200, 0.0, seed=1), [4, 6, 12]).to_frame())
    3
    """
    with checks.held_warnings() as held:
        tests = [hinich_wild(x, frame, **options) for frame in checks.vector("frames", frames)]
    # The scan warns once for all the lengths that leave too few frames.
    doubts = dict.fromkeys(note for note, _ in held if note.kind != FEW_FRAMES)
    return FrameScan(tests, list(doubts))
