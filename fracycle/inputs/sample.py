"""The clean sample, which is finite, in even steps and of full rank."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inputs.design import Columns, Design, Evaluated
from fracycle.inputs.holes import CLOSED, Missing, filled
from fracycle.inputs.terms import Clock, Regressor
from fracycle.inputs.time import timeline
from fracycle.inputs.time.alignment import like
from fracycle.inputs.time.calendars import PLAIN, Notation
from fracycle.inputs.time.dates import NeedsOption, is_dated, show
from fracycle.numerics import checks
from fracycle.numerics.algebra import Regression, orthonormalise
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note

TRIMMED, RESTARTED = "trimmed", "restarted_time"
# Earlier releases kept notes as text. These are the kinds that are acted on, by how they began.
_FORMER_OPENINGS = {
    "Missing values were trimmed": TRIMMED,
    "The time terms restart": RESTARTED,
    "With missing='drop'": CLOSED,
}
# Dates that are usually closer than this many days are trading days, whose gaps are no periods.
_TRADING_STEP = 5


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
    origin : int
        The number of periods by which the sample starts after t = 1.
    home : Clock or None
        The clock of the fitted sample, if these are other data on its calendar.
    holes, blind : tuple of int
        The observations that lack a value, and those of them that lack a regressor. `values` has
        stand-ins there.
    ahead : Index or None
        The dates that come next, if gaps are closed up and the user has given them.
    notation : Notation
        How the dates were written, and so how a label is read.
    """

    values: Evaluated
    index: pd.Index
    design: Design
    frame: pd.DataFrame
    first: int
    span: int
    notes: tuple[Note, ...]
    labelled: bool
    origin: int = 0
    home: Clock | None = None
    holes: tuple[int, ...] = ()
    blind: tuple[int, ...] = ()
    ahead: pd.Index | None = None
    notation: Notation = PLAIN

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, notes=tuple(map(restored_note, state["notes"])))

    @classmethod
    def cut(
        cls,
        design: Design,
        frame: pd.DataFrame,
        notes: Sequence[Note],
        labelled: bool,
        span: int | None = None,
        clock: Clock | None = None,
    ) -> Sample:
        """Apply a design, and trim the missing values at either end.

        Time counts from the first row used, unless a `clock` is given.
        """
        time = clock or Clock(frame.index, 0, span or len(frame), notation=design.notation)
        values = design.evaluate(frame, time)
        first, stop = _unbroken_rows(values, frame, design.missing)
        time = clock or replace(time, first=first, span=span or stop - first)
        if (first, stop) != (0, len(frame)):
            values = values if clock else design.evaluate(frame, time)
            trimmed = (
                f"Missing values were trimmed: {first} at the start and {len(frame) - stop} at the "
                f"end. The sample runs from {show(frame.index[first])} to "
                f"{show(frame.index[stop - 1])}."
            )
            notes = [*notes, Note(TRIMMED, trimmed)]
        y, z, holes, blind = values.y[first:stop], values.z[:, first:stop], [], []
        if design.missing.rule == "estimate":
            blind = np.flatnonzero(np.isnan(z).any(axis=0)).tolist()
            holes = sorted({*blind, *np.flatnonzero(np.isnan(y)).tolist()})
            y, z = filled(y), filled(z)
        return cls(
            replace(values, y=y, z=z),
            design.missing.spaced(frame.index[first:stop]),
            design,
            frame,
            first,
            time.span,
            tuple(dict.fromkeys(notes)),
            labelled,
            first - time.first,
            time.home,
            tuple(holes),
            tuple(blind),
            notation=design.notation or PLAIN,
        )

    @classmethod
    def learn(
        cls, design: Design, frame: pd.DataFrame, notes: Sequence[Note], labelled: bool
    ) -> Sample:
        """Cut a sample to be fitted, from which the design learns its transforms and its levels."""
        design, (frame, notes) = design.on(None), design.missing.prepared(frame, notes)
        clock = Clock(frame.index, 0, len(frame), notation=design.notation)
        if design.spreads_gaps(frame, clock):
            present = frame.apply(
                lambda c: c.cat.codes.where(c.notna()) if c.dtype == "category" else c
            )
            outline = cls.cut(Columns(list(frame), "n", design.missing), present, notes, True)
            if outline.holes and Design.spreads_gaps(design, frame, clock):
                raise ValueError(
                    "A transform in the formula reads a whole column, and the missing value at "
                    f"{show(outline.index[outline.holes[0]])} spoils all of it. Use center() or "
                    "standardize(), or compute the column beforehand."
                )
            frame, notes = frame.iloc[outline.first : outline.first + outline.nobs], outline.notes
        sample = cls.cut(design, frame, notes, labelled)
        return replace(sample, design=design.on((frame, sample.clock(frame.index))))

    def clock(self, index: pd.Index) -> Clock:
        """Return the time of rows that start with the first row of `frame`."""
        return Clock(index, self.first - self.origin, self.span, self.home, self.design.notation)

    def with_terms(self, terms: Sequence[tuple[str, int]]) -> Sample:
        """Return the sample with more time terms, each a name such as "step" and an observation."""
        return self.under(
            self.design.with_dated([(term, self.written(row)) for term, row in terms])
        )

    def under(self, design: Design) -> Sample:
        """Return the same rows under another design, which learns from them."""
        sample = Sample.learn(design, self.frame, [], self.labelled)
        return replace(sample, notes=self.notes, notation=self.notation)

    @property
    def nobs(self) -> int:
        """The number of observations used."""
        return len(self.index)

    @property
    def regressors(self) -> list[Regressor]:
        """What each row of `values.z` is."""
        return self.design.regressors(self.values)

    @property
    def series(self) -> pd.Series:
        """The series, with its labels and its name, and NaN in its holes."""
        series = pd.Series(self.values.y, self.index, name=self.values.endog_name)
        return series.where(self.observed) if self.holes else series

    @property
    def season(self) -> int | None:
        """The periods in the dates' seasonal cycle. Rows that were closed up have none."""
        if any(note.kind == CLOSED for note in self.notes):
            return None
        return timeline.seasons_in(self.index)

    @property
    def observed(self) -> Array:
        """Whether each observation is complete."""
        return ~np.isin(np.arange(self.nobs), self.holes)

    def facts(self) -> dict[str, str]:
        """Return the series' name and extent, for a summary."""
        count = f"{self.nobs} observations"
        if self.holes:
            count += f", {len(self.holes)} missing"
        extent = f"{show(self.index[0])} to {show(self.index[-1])} ({count})"
        return {"Series": self.values.endog_name, "Sample": extent}

    def wrap(self, values: Array, name: str | None = None, start: int = 0) -> Any:
        """Return values that begin at observation `start`, labelled if the data were."""
        if not self.labelled:
            return values
        return pd.Series(values, self.labels(start, len(values)), name=name)

    def labels(self, start: int, count: int) -> pd.Index:
        """Return the labels of `count` observations from `start`, in the sample or after it."""
        known = self._known_labels if start + count > self.nobs else self.index
        return timeline.extended(known, start + count)[start:]

    @cached_property
    def _known_labels(self) -> pd.Index:
        """The index, followed by the later dates that are known if gaps are closed up."""
        later = self.frame.index[self.first + self.nobs :] if self.ahead is None else self.ahead
        if self.design.missing.rule != "drop" or not len(later):
            return self.index
        known = self.index.append(like(later, self.index)).rename(self.index.name)
        return self.design.missing.spaced(known)

    def position(self, key: Any, name: str, last: bool = False) -> int:
        """Return the observation, in the sample or after it, that the argument `name` means."""
        return timeline.position(self.index, key, name, last, self.notation)

    def horizon(self, steps: Any) -> int:
        """Return the number of forecasts, given as a count or as the last date to forecast."""
        return timeline.horizon(self.index, steps, self.notation)

    def term(self, name: str, position: int) -> str:
        """Return a dated term, such as a step, at an observation, as a formula would write it."""
        return self.dated_term(name, position).term

    def dated_term(self, kind: str, position: int) -> Regressor:
        """Return the record of a step, a ramp or a pulse at an observation."""
        return Regressor.dated(kind, self.written(position))

    def written(self, position: int) -> Any:
        """Return an observation's label as plain text or a plain number."""
        label = self.index[position]
        return show(label) if is_dated(self.index) else np.asarray(label).item()

    def check_phase(self, purpose: str) -> list[Note]:
        """Warn that closing up a calendar of weeks or months has moved its seasons."""
        if not is_dated(self.index) or all(note.kind != CLOSED for note in self.notes):
            return []
        dates = self.index.to_timestamp() if isinstance(self.index, pd.PeriodIndex) else self.index
        if np.median(np.diff((dates - dates[0]).days)) < _TRADING_STEP:
            return []
        remedy = (
            "Use missing='estimate'."
            if self.design.missing.estimable
            else "Fill the missing values."
        )
        shift = f"Each period that was closed up shifts the phase of {purpose} from there on."
        return checks.warn_all([Note("shifted_phase", shift, remedy)])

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


def restored_note(saved: str | Sequence[str]) -> Note:
    """Return a note from a file or a pickle, which holds it, its parts, or its text alone."""
    if not isinstance(saved, str):
        return Note(*saved)
    for opening, kind in _FORMER_OPENINGS.items():
        if not isinstance(saved, Note) and saved.startswith(opening):
            return Note(kind, saved)
    return Note.of(saved)


def redundant(z: Array, tol: float = 1e-10) -> Array:
    """Mark the regressors that are linear combinations of those before them."""
    return orthonormalise(z)[1] <= tol * np.linalg.norm(z, axis=1)


def check_rank(z: Array, names: Sequence[str], y: Array | None = None) -> None:
    """Refuse collinear regressors, naming them, and a series that they fit exactly."""
    sizes = np.linalg.norm(z, axis=1)
    dependent = np.flatnonzero(redundant(z))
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


def _unbroken_rows(values: Evaluated, frame: pd.DataFrame, holes: Missing) -> tuple[int, int]:
    rows, names = [values.y, *values.z], [values.endog_name, *values.names]
    missing = np.isnan(values.y) | np.isnan(values.z).any(axis=0)

    def culprit(at: int, test: np.ufunc, what: str) -> str:
        name = next(name for name, row in zip(names, rows, strict=True) if test(row[at]))
        gaps = [] if name in frame else list(frame.columns[frame.iloc[at].isna().to_numpy()])
        cause = f", for want of {', '.join(map(repr, gaps))}" if gaps and test is np.isnan else ""
        return f"{name!r} has {what} at {show(frame.index[at])}{cause}"

    spoiled = np.flatnonzero(missing & frame.notna().all(axis=1).to_numpy())
    if values.invalid and spoiled.size:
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
    if present.size < stop - first and holes.rule != "estimate":
        hole = culprit(first + int(missing[first:].argmax()), np.isnan, "a missing value (NaN)")
        raise (ValueError if holes.rule == "drop" else NeedsOption)(
            f"{hole}, inside the sample ({stop - first - present.size} in all). Dropping rows "
            f"would shift every later observation. {holes.remedy}"
        )
    infinite = (np.isinf(values.y) | np.isinf(values.z).any(axis=0))[first:stop]
    if infinite.any():
        raise ValueError(
            culprit(first + int(infinite.argmax()), np.isinf, "an infinite value")
            + ". Correct it (the logarithm of zero is a common cause), or cut the sample."
        )
    return first, stop
