"""The series of a table, from a frame in wide or in long form."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fracycle.inputs.columns import is_categorical
from fracycle.inputs.formula.formula import Formula, described
from fracycle.inputs.frame import as_frame
from fracycle.inputs.misread_files import sideways_doubts
from fracycle.inputs.time.choice import is_numbered, with_levels
from fracycle.inputs.time.ordering import series_columns, time_order
from fracycle.models.factor_model import FactorModel
from fracycle.numerics import checks
from fracycle.numerics.notes import Note

# What each deterministic case adds to a formula.
_TERMS = {"n": "0", "c": "1", "ct": "trend()", "ctt": "trend() + I(trend() ** 2)"}


@dataclass(frozen=True)
class TableSeries:
    """One row of a table: a series, or a `formula` with its frame and its own variables."""

    name: str
    data: Any
    formula: str = ""
    namespace: Mapping[str, Any] | None = None
    time: Any = None

    def model(self, kind: type[FactorModel], case: str, options: dict[str, Any]) -> Any:
        """Return the series' model, with the deterministic terms of `case`."""
        if not self.formula:
            return kind(self.data, trend=case, **options)
        left, _, right = self.formula.partition("~")
        formula = f"{left} ~ {_TERMS[case]} + {right}" + (" - 1" if case == "n" else "")
        return kind.from_formula(
            formula, self.data, eval_env=self.namespace, time=self.time, **options
        )


@contextmanager
def naming(series: Any) -> Iterator[None]:
    """Say which series any fault in the data belongs to."""
    try:
        yield
    except ValueError as error:
        if repr(series) not in str(error):
            error.args = (f"In the series {series!r}: {error}",)
        raise


def table_series(
    data: Any, columns: Any, by: Any, time: Any, namespace: Mapping[str, Any]
) -> tuple[list[TableSeries], list[Note]]:
    """Return each series or formula, and notes on what putting them in time order took."""
    if isinstance(data, str):
        raise TypeError(f"The data come first. Write order_table(data, [{data!r}]).")
    frame = as_frame(data, "y")
    keys = [] if by is None else list(map(str, by if isinstance(by, list | tuple) else [by]))
    if keys:
        frame = with_levels(frame).dropna(how="all")
        keys = [checks.choice("by", key, list(frame.columns)) for key in keys]
    values = frame.drop(columns=keys)
    if columns is None:
        names = _default_columns(values, time)
    else:
        names = list(map(str, [columns] if isinstance(columns, str) else columns))
    formulas = {n: _formula(n, values, namespace) for n in names if n not in values.columns}
    used = [c for name in names for c in (formulas[name].columns if name in formulas else [name])]

    series, notes, said = [], [], {time}
    for label, given in _groups(frame, keys):
        with naming(label) if keys else nullcontext():
            ordering = time_order(given, time, used)
        part = ordering.apply(given, used)
        notes += ordering.notes
        said |= {*ordering.columns, *ordering.consulted}
        if not keys and is_numbered(ordering.labels):
            notes += checks.warn_all(sideways_doubts(part))
        for name in dict.fromkeys(names):
            short = re.sub(r"\s*~\s*1\s*$", "", name) if name in formulas else name
            title = short if not keys else label if len(names) == 1 else f"{label}: {short}"
            if formula := formulas.get(name):
                series.append(TableSeries(title, given, formula.text, formula.namespace, time))
            elif part[name].ndim > 1:
                raise ValueError(f"The data have more than one column named {name!r}. Rename them.")
            else:
                series.append(TableSeries(title, part[name].rename(title)))
    left = [name for name in values.columns if columns is None and name not in names]
    notes += [
        Note("column_left_out", f"Column {name!r} is time or labels, and was left out.")
        for name in left
        if name not in said and values[name].notna().to_numpy().any()
    ]
    return series, list(dict.fromkeys(notes))


def _formula(text: str, frame: pd.DataFrame, namespace: Mapping[str, Any]) -> Formula:
    """Read a formula, or an expression that is the left side of one."""
    if "~" not in text and "(" not in text:
        checks.choice("column", text, list(frame.columns))
    formula = Formula(text if "~" in text else f"{text} ~ 1", frame.columns, namespace)
    formula.check_names(list(frame.columns))
    terms = [term.name() for term in described(formula.text).rhs_termlist]
    if "Intercept" not in terms or "trend()" in terms:
        raise ValueError(
            f"The table's cases set the intercept and the trend, and {text!r} sets its own. Drop "
            "'0', '- 1' or 'trend()' from it, and choose the cases with trends=."
        )
    return formula


def _default_columns(frame: pd.DataFrame, time: Any) -> list[str]:
    """Return the columns that are neither time nor labels."""
    return [
        name
        for name in series_columns(frame, time)
        if name.strip().lower() not in ("year", "quarter", "month", "date")
        and not (frame[name].ndim == 1 and is_categorical(frame[name]))
    ]


def _groups(frame: pd.DataFrame, keys: list[str]) -> list[tuple[str, pd.DataFrame]]:
    if not keys:
        return [("", frame)]
    if frame[keys].isna().to_numpy().any():
        raise ValueError(
            f"Some rows have values but no {' or '.join(map(repr, keys))}. Give them one, as with "
            "ffill(), or remove them."
        )
    groups = frame.groupby([frame[key].to_numpy() for key in keys], sort=False)
    return [(", ".join(map(str, label)), part.drop(columns=keys)) for label, part in groups]
