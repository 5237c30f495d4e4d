"""Missing values inside a sample, which are refused, estimated or closed up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inputs.time import timeline
from fracycle.inputs.time.dates import NeedsOption, show
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note

CLOSED = "closed_gaps"
# With more periods than this for each row, the dates follow no calendar that is worth filling.
_SPARSEST = 5


@dataclass(frozen=True)
class Missing:
    """The user's `rule` for holes.

    `estimable` says whether the call offers "estimate", and `numbered` that it was told to ignore
    the gaps between dates.
    """

    rule: str = "raise"
    estimable: bool = False
    numbered: bool = False

    @classmethod
    def requested(cls, rule: Any, estimable: bool = False) -> Missing:
        """Check the user's argument."""
        rule = "raise" if rule == "none" else rule
        if rule == "estimate" and not estimable:
            raise ValueError(
                "missing='estimate' needs a model of the series. Fit one of the factor models with "
                "it and fill the gaps from its `interpolated`, or use missing='drop'."
            )
        return cls(checks.choice("missing", rule, ("raise", "estimate", "drop")), estimable)

    @property
    def remedy(self) -> str:
        """What the user can do about a hole."""
        if self.rule == "drop":
            return "A transformation made it: compute that column beforehand, for it to be dropped."
        first = (
            "Pass missing='estimate'" if self.estimable else "Fill it (reindex, then interpolate)"
        )
        return (
            f"{first}, or use an unbroken stretch. If the rows with values are in fact "
            "consecutive, as trading days are, pass missing='drop'."
        )

    def prepared(
        self, frame: pd.DataFrame, notes: Sequence[Note]
    ) -> tuple[pd.DataFrame, list[Note]]:
        """Return rows in time order with absent periods added, or incomplete ones closed up."""
        if self.rule == "estimate":
            return _completed(frame), list(notes)
        if self.rule == "raise":
            return frame, list(notes)
        whole = frame.notna().all(axis=1).to_numpy()
        inside = np.maximum.accumulate(whole) & np.maximum.accumulate(whole[::-1])[::-1]
        dropped, rest = frame.index[inside & ~whole], frame[whole | ~inside]
        if len(dropped):
            what = f"{len(dropped)} row(s) with missing values, the first at {show(dropped[0])},"
        elif not timeline.is_even(frame.index[inside]):
            what = "The gaps between dates"
        else:
            return frame, list(notes)
        closed = f"{what} were closed up: time and periods count the observations that remain."
        return rest, [*notes, Note(CLOSED, closed)]

    def spaced(self, index: pd.Index) -> pd.Index:
        """Return the labels of a sample, which must be evenly spaced unless gaps are closed up."""
        if self.rule == "drop" and not timeline.is_even(index):
            return index
        return timeline.regular(index, self.remedy)


def filled(rows: Array) -> Array:
    """Return rows with a stand-in for each NaN, on the line between its neighbours."""
    out, time = np.array(rows), np.arange(rows.shape[-1])
    for row in np.atleast_2d(out):
        gaps = np.isnan(row)
        row[gaps] = np.interp(time[gaps], time[~gaps], row[~gaps])
    return out


def _completed(frame: pd.DataFrame) -> pd.DataFrame:
    if timeline.is_even(frame.index):
        return frame
    found = timeline.calendar(frame.index, _SPARSEST * len(frame))
    if found is None:
        raise NeedsOption(
            f"The dates from {show(frame.index[0])} to {show(frame.index[-1])} follow no calendar "
            "that has a place for each and a value in a fifth of its periods, so the gaps cannot "
            "be counted. Resample the series to one frequency, or pass missing='drop' to take the "
            "rows as consecutive."
        )
    labels, places = found
    return frame.set_axis(places).reindex(range(len(labels))).set_axis(labels)
