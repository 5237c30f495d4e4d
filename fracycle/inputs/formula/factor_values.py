"""The values of one factor of a formula: on the sample, and with the same meaning on other rows."""

from __future__ import annotations

import ast
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types
from patsy.categorical import guess_categorical
from patsy.util import SortAnythingKey

from fracycle.inputs.formula.expressions import Expression
from fracycle.inputs.formula.memory import Memory
from fracycle.inputs.terms import Clock


@dataclass(frozen=True)
class Values:
    """A factor on each row: numbers in columns, or else codes of `levels`.

    `declared` levels stay even where no row has them.
    """

    data: np.ndarray
    missing: np.ndarray
    levels: tuple[Any, ...] | None = None
    declared: bool = False
    contrast: Any = None

    @classmethod
    def of(cls, result: Any) -> Values:
        """Read an expression's result as numbers or as labels, by patsy's rule."""
        if not guess_categorical(result):
            data = np.asarray(result).astype(float, casting="same_kind")
            data = data.reshape(len(data), -1) if data.ndim == 1 else np.atleast_2d(data)
            return cls(data, np.isnan(data).any(axis=1))
        contrast = declared = None
        if hasattr(result, "contrast"):
            result, contrast, declared = result.data, result.contrast, result.levels
        if not isinstance(result, pd.Series | pd.Index | pd.Categorical):
            result = np.ravel(result if hasattr(result, "shape") else np.array(result, object))
        codes, found = pd.factorize(result)
        if declared is not None:
            levels = list(declared)
        elif isinstance(result.dtype, pd.CategoricalDtype):
            levels = list(result.dtype.categories)
        elif len(found) and all(isinstance(label, bool | np.bool_) for label in found):
            levels = declared = [False, True]
        else:
            levels = sorted(found, key=SortAnythingKey)
        seen = cls(codes, codes < 0, tuple(found), declared is not None, contrast)
        if strangers := [label for label in found if label not in set(levels)][:1]:
            raise ValueError(f"the label {strangers[0]!r} is not among the levels {levels}")
        return replace(seen, data=seen.codes(tuple(levels)), levels=tuple(levels))

    def codes(self, levels: tuple[Any, ...]) -> np.ndarray:
        """Return each row's place among other levels, or -1."""
        places = {level: i for i, level in enumerate(levels)}
        return np.array([*(places.get(level, -1) for level in self.levels or ()), -1])[self.data]

    def differs(self, whole: Values) -> Any:
        """Say where these values differ from the first rows of `whole`."""
        rows = len(self.data)
        if self.levels is not None and whole.levels is not None:
            return self.codes(whole.levels) != whole.data[:rows]
        return unequal(self.data.T, whole.data[:rows].T).any(axis=0)


class LearnedFactor:
    """An expression together with what it took from the sample.

    A frame holds floats and categories. `kinds` names the columns that the user gave as
    something else ("boolean", "integer", "number", "date" or "text"), which is how the expression
    sees them. None is for results that were fitted before columns had kinds.
    """

    def __init__(
        self,
        expression: Expression,
        namespace: Mapping[str, Any],
        kinds: Mapping[str, str] | None,
        frame: pd.DataFrame,
        clock: Clock,
    ) -> None:
        self.expression, self._namespace, self._kinds = expression, namespace, kinds
        self._frame, self._clock = frame, clock
        try:
            self._learn(as_stored=kinds is None)
        except Exception as error:
            # Some expressions, such as x[0] or center(flag), work only on numbered floats.
            try:
                self._learn(as_stored=True)
            except Exception:
                raise error from None

    def on(self, frame: pd.DataFrame, clock: Clock, future: int | None = None) -> Values:
        """Return the values on any rows, missing wherever they rest on a missing value.

        From row `future` on, a missing value is one that is not known yet, and cannot be filled.
        """
        is_sample = frame is self._frame and clock is self._clock
        values = self.values if is_sample else self._run(frame, clock)
        missing = values.missing
        gaps = {name: frame[name].isna().to_numpy() for name in self.expression.columns}
        if not any(gap.any() for gap in gaps.values()):
            return values
        rows = np.arange(len(frame))
        for name, lag in self._reads:
            gap = gaps[name]
            if name in self.expression.filled or (
                self._kinds is None and frame[name].dtype != "category"
            ):
                gap = gap & (rows >= (len(frame) if future is None else future))
            hidden = gap[np.clip(rows - lag, 0, len(frame) - 1)] & ~missing
            if hidden.any() and not self._shows_gaps(name):
                missing = missing | hidden
        return replace(values, missing=missing)

    @cached_property
    def is_dummy(self) -> bool:
        """Whether the factor is a column of booleans, or like one, and may stand as 0 and 1."""
        kinds = [(self._kinds or {}).get(name) for name in self.expression.columns]
        if self.values.levels != (False, True) or "boolean" not in kinds:
            return False
        try:
            floats = LearnedFactor(self.expression, self._namespace, None, self._frame, self._clock)
        except Exception:
            return False
        same = floats.values.data.ravel() == self.values.data
        return floats.values.levels is None and bool((same | floats.values.missing).all())

    @cached_property
    def reach(self) -> str:
        """What a row's value depends on: its "past", the rows just "ahead", or the "whole" column.

        The sample is cut short at a few places, to see which of the remaining values change.
        """
        if self.expression.is_column:
            return "past"
        found = "ahead" if any(lag < 0 for _, lag in self._reads) else "past"
        complete = np.flatnonzero(self._frame[self.expression.columns].notna().all(axis=1))
        for share in (0.5, 0.75, 0.99) if complete.size else ():
            rows = complete[int(share * (complete.size - 1))] + 1
            home = self._clock.home or self._clock
            clock = replace(self._clock, index=self._clock.index[:rows], home=home)
            try:
                changed = self._run(self._frame.iloc[:rows], clock).differs(self.values)
            except Exception:
                return "whole"
            if changed[: rows // 2].any():
                return "whole"
            found = "ahead" if changed.any() else found
        return found

    def _learn(self, as_stored: bool) -> None:
        self._as_stored, self.memory = as_stored, Memory()
        self.values = self._run(self._frame, self._clock)
        self.memory.learning = False

    @cached_property
    def _reads(self) -> list[tuple[str, int]]:
        def lag(node: ast.expr) -> int:
            try:
                return int(eval(ast.unparse(node), dict(self._namespace)))
            except (NameError, TypeError):
                return 0

        return self.expression.reads(lag, self.memory.constants)

    def _shows_gaps(self, name: str) -> bool:
        """Say whether the expression itself gives no value where it lacks one of this column."""
        if [column for column, _ in self._reads].count(name) > 1:
            return False
        for start in (0, 1):
            kept = np.arange(len(self._frame)) % 2 == start
            holed = self._frame.assign(**{name: self._frame[name].where(kept)})
            with np.errstate(all="ignore"):
                lost = self._run(holed, self._clock).missing & ~self.values.missing
            # A few rows at the start are lost even by an average that skips the gaps.
            if lost[np.argmin(self.values.missing) :][len(lost) // 4 :].any():
                return True
        return False

    def _run(self, frame: pd.DataFrame, clock: Clock) -> Values:
        scope = {**self._namespace, "_clock": clock, "_memory": self.memory}
        for private, name in self.expression.variables.items():
            column = frame[name] if private.startswith("_labels") else self._typed(frame[name])
            # Both are copies, which a function of the user's is free to change.
            scope[private] = column.reset_index(drop=True) if self._as_stored else column.copy()
        values = Values.of(eval(self.expression.program, scope))
        if len(values.data) != len(frame):
            raise ValueError(
                f"{self.expression.label} has {len(values.data)} value(s) for {len(frame)} rows"
            )
        return values

    def _typed(self, column: pd.Series) -> pd.Series:
        kind = (self._kinds or {}).get(str(column.name))
        if kind == "text" and not self._as_stored:
            return column.astype(object)
        if kind == "date":
            return column.astype(column.cat.categories.dtype)
        if kind not in ("integer", "number", "boolean"):
            return column
        column = column.astype(float)
        whole = kind == "integer" and column.name in self.expression.integral
        if whole and not self._as_stored and not (column % 1 > 0).any():
            return column.astype("Int64" if column.hasnans else "int64")
        if kind != "boolean" or self._as_stored:
            return column
        if not column.dropna().isin([0, 1]).all():
            raise ValueError(f"{column.name!r} was fitted as True or False, and has other values")
        # A missing flag is False here, and `on` takes back the values that rest on it.
        return column.astype("boolean") if column.name in self.expression.filled else column == 1


def is_date(column: pd.Series) -> bool:
    """Say whether a column's type is one of dates or periods."""
    return column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype)


def column_kind(given: pd.Series, stored: pd.Series) -> str | None:
    """Return what a user's column was, if the frame stores it as something else."""
    if isinstance(given.dtype, pd.CategoricalDtype):
        return None
    if types.infer_dtype(given.dropna()) == "boolean":
        return "boolean"
    if types.is_integer_dtype(given.dtype):
        return "integer"
    if is_date(given):
        return "date"
    if stored.dtype != "category":
        return None
    return "number" if types.is_numeric_dtype(stored.cat.categories) else "text"


def unequal(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    """Say where two sets of rows differ by more than the rounding of each row's size."""
    size = np.abs(old).max(axis=-1, keepdims=True, initial=0, where=np.isfinite(old))
    with np.errstate(invalid="ignore"):
        return ~((np.abs(new - old) <= 1e-9 * size) | (new == old) | np.isnan(new) & np.isnan(old))
