"""Step 5: the clean sample, which is finite, evenly spaced, unbroken and of full rank."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inputs import timeline
from fracycle.inputs.dates import show
from fracycle.inputs.step4_design import Columns, Design, Evaluated
from fracycle.inputs.terms import Clock
from fracycle.numerics.algebra import Regression, orthonormalise
from fracycle.numerics.checks import Array


@dataclass(frozen=True)
class Sample:
    """The observations that a model uses, and what is needed to continue them.

    Attributes
    ----------
    values : Evaluated
        The series and the regressors, on the rows used.
    index : Index
        The labels of those rows.
    frame : DataFrame
        The raw columns that the design reads, with any rows before and after the sample.
    first : int
        The row of `frame` where the sample starts.
    span : int
        The length of the sample that the time terms were defined on.
    labelled : bool
        Whether series are returned as pandas objects, because the data came as one.
    """

    values: Evaluated
    index: pd.Index
    design: Design
    frame: pd.DataFrame
    first: int
    span: int
    notes: tuple[str, ...]
    labelled: bool

    @classmethod
    def cut(
        cls,
        design: Design,
        frame: pd.DataFrame,
        notes: Sequence[str],
        labelled: bool,
        span: int | None = None,
    ) -> Sample:
        """Apply a design, and trim the missing values at either end."""
        values = design.evaluate(frame, Clock(frame.index, 0, span or len(frame)))
        first, stop = _unbroken_rows(values, frame)
        trimmed = []
        if (first, stop) != (0, len(frame)):
            values = design.evaluate(frame, Clock(frame.index, first, span or stop - first))
            trimmed = [
                f"Missing values were trimmed: {first} at the start and {len(frame) - stop} at the "
                f"end. The sample runs from {show(frame.index[first])} to "
                f"{show(frame.index[stop - 1])}."
            ]
        index = timeline.regular(frame.index[first:stop])
        kept = replace(values, y=values.y[first:stop], z=values.z[:, first:stop])
        return cls(
            kept, index, design, frame, first, span or stop - first, (*notes, *trimmed), labelled
        )

    @property
    def nobs(self) -> int:
        """The number of observations used."""
        return len(self.index)

    @property
    def series(self) -> pd.Series:
        """The series, with its labels and its name."""
        return pd.Series(self.values.y, self.index, name=self.values.endog_name)

    def facts(self) -> dict[str, str]:
        """Return the series' name and extent, for a summary."""
        extent = f"{show(self.index[0])} to {show(self.index[-1])} ({self.nobs} observations)"
        return {"Series": self.values.endog_name, "Sample": extent}

    def wrap(self, values: Array, name: str | None = None, start: int = 0) -> Any:
        """Return values that begin at observation `start`, labelled if the data were."""
        return (
            pd.Series(values, self.labels(start, len(values)), name=name)
            if self.labelled
            else values
        )

    def labels(self, start: int, count: int) -> pd.Index:
        """Return the labels of `count` observations from `start`, in the sample or after it."""
        return timeline.extended(self.index, start + count)[start:]

    def check_variation(self) -> None:
        """Refuse a series that is constant, or whose squares would leave floating point's range."""
        spread = np.ptp(self.values.y)
        if spread and not 1e-70 < spread < 1e70:
            raise ValueError(
                f"The series {self.values.endog_name!r} varies by {spread:.1e}, too extreme a "
                "scale to compute with. Change its units."
            )
        if spread == 0:
            raise ValueError(
                f"The series {self.values.endog_name!r} is constant (always {self.values.y[0]:g}), "
                "so it has no memory to measure. Check that the right column was chosen."
            )


def rows_to_learn_from(
    design: Design, frame: pd.DataFrame, notes: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    """Trim the frame itself if a transform such as center() spreads a missing value everywhere."""
    values = design.evaluate(frame, Clock(frame.index, 0, len(frame)))
    if not np.isnan(np.vstack([values.y, values.z])).all(axis=1).any():
        return frame, notes
    present = frame.apply(lambda c: c.cat.codes.where(c.notna()) if c.dtype == "category" else c)
    outline = Sample.cut(Columns(list(frame.columns), "n"), present, notes, True)
    return frame.iloc[outline.first : outline.first + outline.nobs], list(outline.notes)


def check_rank(z: Array, names: Sequence[str], y: Array | None = None) -> None:
    """Refuse collinear regressors, naming them, and a series that they fit exactly."""
    sizes = np.linalg.norm(z, axis=1)
    dependent = np.flatnonzero(orthonormalise(z)[1] <= 1e-10 * sizes)
    if dependent.size:
        i = int(dependent[0])
        if sizes[i] == 0:
            raise ValueError(
                f"The regressor {names[i]!r} is zero throughout the sample. Remove it."
            )
        shares = np.abs(Regression.fit(z[i], z[:i]).coefficients) * sizes[:i] / sizes[i]
        others = ", ".join(repr(names[j]) for j in np.flatnonzero(shares > 1e-7).tolist())
        raise ValueError(
            f"The regressors are collinear: {names[i]!r} is a linear combination of {others}. "
            "Remove one of them."
        )
    if y is not None and len(z) and np.sqrt(Regression.fit(y, z).ssr) <= 2e-14 * np.linalg.norm(y):
        raise ValueError(
            f"The series is an exact linear combination of {', '.join(map(repr, names))}, so the "
            "residuals are constant and nothing is left to model. Remove the term that "
            "reproduces it."
        )


def _unbroken_rows(values: Evaluated, frame: pd.DataFrame) -> tuple[int, int]:
    rows, names = [values.y, *values.z], [values.endog_name, *values.names]
    missing = np.isnan(rows[0])
    for row in rows[1:]:
        missing |= np.isnan(row)

    def culprit(at: int, test: Any, what: str) -> str:
        name = next(name for name, row in zip(names, rows, strict=True) if test(row[at]))
        return f"{name!r} has {what} at {show(frame.index[at])}"

    if (
        values.invalid
        and (spoiled := np.flatnonzero(missing & frame.notna().all(axis=1).to_numpy())).size
    ):
        at = int(spoiled[min(spoiled.size - 1, int(spoiled[0] == 0))])
        raise ValueError(
            culprit(at, np.isnan, "no value") + ", where a transformation such as a logarithm "
            "is undefined. Change the transformation, or cut the sample."
        )
    present = np.flatnonzero(~missing)
    if present.size == 0:
        raise ValueError(
            "Too few observations: no period has a value for all of "
            f"{', '.join(map(repr, names))}. Check that the series overlap and have the same kind "
            "of index."
        )
    first, stop = int(present[0]), int(present[-1]) + 1
    if present.size < stop - first:
        hole = culprit(first + int(missing[first:].argmax()), np.isnan, "a missing value (NaN)")
        raise ValueError(
            f"{hole}, inside the sample ({stop - first - present.size} in all). Dropping rows "
            "would shift every later observation: fill the hole, as with interpolate(), or use "
            "an unbroken stretch."
        )
    infinite = [
        int(np.isinf(row[first:stop]).argmax()) for row in rows if np.isinf(row[first:stop]).any()
    ]
    if infinite:
        raise ValueError(
            culprit(first + min(infinite), np.isinf, "an infinite value")
            + ". Correct it (the logarithm of zero is a common cause), or cut the sample."
        )
    return first, stop
