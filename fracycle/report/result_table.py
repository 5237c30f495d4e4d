"""A finished table with the numbers behind it."""

from __future__ import annotations

import pandas as pd

from fracycle.report.tables import Reportable, Summary


class ResultTable(Reportable):
    """A table for a paper, with every export, and with `to_frame` for its numbers.

    Examples
    --------
    >>> import fracycle as fc
    >>> table = fc.FractionalModel(fc.simulate(100, 1.0, seed=1)).scan([0.5, 1, 1.5]).table()
    >>> table.to_frame().shape
    (3, 4)
    """

    def __init__(self, summary: Summary, frame: pd.DataFrame) -> None:
        self._summary, self._frame = summary, frame

    def summary(self) -> Summary:
        """Return the table as it is printed."""
        return self._summary

    def to_frame(self) -> pd.DataFrame:
        """Return the numbers as a tidy frame."""
        return self._frame.copy()
