"""Columns as floats or labels, with a diagnosis of any text among the numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas.api import types

from fracycle.inputs.time.dates import show
from fracycle.numerics.checks import Array

# What stands for a minus sign in print: the typographic one, dashes, and Japanese triangles.
_MINUSES = "\u2212\u2010\u2011\u2012\u2013\u2014\uff0d\u25b3\u25b2"
_NUMBER_LIKE = re.compile(
    rf"[-+({_MINUSES}$\u20ac\u00a3\u00a5\s]*[\d.,'\s]*\d[\d.,'\s]*([eE][-+\u2212]?\d+)?"
    r"[-%)$\u20ac\u00a3\s]*"
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_GROUPED_BY_DOTS = re.compile(r"[-+]?\d{1,3}((\.\d{3})+,\d+|(\.\d{3}){2,})")
_GROUPED_BY_OTHER = re.compile(r"[-+]?\d{1,3}(?:([\s'])\d{3})+([.,]\d+)?")
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")


def is_categorical(column: pd.Series) -> bool:
    """Say whether a column holds labels, and not numbers that were read as text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    if types.is_numeric_dtype(column.dtype) or column.dtype.kind in "mM":
        return False
    values = column.dropna()
    labels = values[[isinstance(v, str) and not _NUMBER_LIKE.fullmatch(v.strip()) for v in values]]
    if any(re.search(r"\d", label) for label in labels.unique()):
        # Beside 25-34 and 65+, 18- is a label and not a negative number.
        labels = values[values.isin(labels) | values.astype(str).str.endswith("-")]
    # A long run of one marker, such as FRED's ".", is missing data and not a category.
    return len(labels) > 0 and (
        len(labels) == len(values) or (labels.nunique() > 2 and 2 * len(labels) > len(values))
    )


def to_float(column: pd.Series) -> Array:
    """Return a column's values as a new float array, with NaN where they are missing."""
    if column.dtype.kind in "mMc" or isinstance(column.dtype, pd.PeriodDtype):
        raise TypeError(
            f"Column {column.name!r} holds {column.dtype} values, and real numbers are needed."
        )
    if types.is_numeric_dtype(column.dtype):
        return np.array(column.to_numpy(dtype=float, na_value=np.nan))
    values = column.astype(object)
    numbers = pd.to_numeric(values, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    bad = values[np.isnan(numbers) & values.notna().to_numpy()]
    if 0 < len(bad) == len(values) and re.match(r"[^\W\d]\D*$", str(bad.iloc[0])):
        raise ValueError(
            f"Column {column.name!r} has text, such as {bad.iloc[0]!r} at {show(bad.index[0])}, "
            "and numbers are needed. Leave it out; a category can be a term of from_formula."
        )
    if len(bad):
        raise ValueError(
            f"Column {column.name!r} has text among its numbers: {bad.iloc[0]!r} at "
            f"{show(bad.index[0])}. {_remedy([str(v).strip() for v in bad], column.name)}"
        )
    return np.array(numbers)


def _remedy(texts: list[str], name: object) -> str:
    first, numbers = texts[0], [text for text in texts if _NUMBER_LIKE.fullmatch(text)]
    if first in numbers[:1] and any(re.search(r"[^-+\d.,'\seE]|\d\s*-$", t) for t in numbers):
        return _without_symbols(numbers, f"data[{name!r}]")
    commas = [text for text in texts if "," in text]
    if any(_GROUPED_BY_DOTS.fullmatch(text) for text in texts):
        return "Dots separate its thousands: pass thousands='.' and decimal=',' to read_csv."
    if _GROUPED.fullmatch(first) and all(_GROUPED.fullmatch(text) for text in commas):
        return (
            "If the commas separate thousands, pass thousands=',' to read_csv; if they are "
            "decimal commas, pass decimal=','."
        )
    if _DECIMAL_COMMA.fullmatch(first):
        return "It has decimal commas: pass decimal=',' to read_csv."
    if match := _GROUPED_BY_OTHER.fullmatch(first):
        return f"It has thousands separators: pass thousands={match[1]!r} to read_csv."
    if re.search("[\uff10-\uff19]", first):
        return "It has full-width digits: use .str.normalize('NFKC'), and then pd.to_numeric."
    if _NUMBER_LIKE.fullmatch(first):
        return _without_symbols(numbers, f"data[{name!r}]")
    return f"If that marks a missing value, pass na_values={first!r} to read_csv."


def _without_symbols(texts: list[str], column: str) -> str:
    """Return the code that turns numbers with symbols into plain ones, and keeps their signs."""
    symbols = sorted(set(re.sub(r"[-+\d.eE]", "", "".join(texts))))
    signs = "".join(symbol for symbol in symbols if symbol in f"({_MINUSES}")
    digits = [re.sub(r"[^\d.,]", "", text) for text in texts if "," in text]
    decimal = not all(map(_GROUPED.fullmatch, digits))
    spare = [s for s in symbols if s not in signs and not (decimal and s == ",")]
    steps = [(f"[{signs}]", "-")] if signs else []
    if decimal and any("." in text for text in digits):
        spare.append(".")
    if spare:
        steps.append((f"[{''.join(spare)}]", ""))
    if decimal:
        steps.append((",", "."))
    trailing = any(text.endswith("-") for text in texts)
    if trailing:
        steps.append(("^(.+)-$", r"-\1"))
    code = "".join(f".replace({old!r}, {new!r}, regex=True)" for old, new in steps)
    meaning = "Its symbols are not read"
    if signs or trailing:
        meaning = "Its negative numbers are not written with a plain minus sign in front"
    commas = (
        f", if its commas {'are decimal' if decimal else 'separate thousands'}" if digits else ""
    )
    return f"{meaning}. Use {column} = pd.to_numeric({column}{code}){commas}."


def numeric(
    frame: pd.DataFrame, columns: Sequence[str], labels: Sequence[str] = ()
) -> pd.DataFrame:
    """Return a copy of some columns as floats, apart from the `labels`, which become categories."""
    out = {}
    for name in columns:
        if name not in frame.columns:
            raise ValueError(
                f"The data need a column {name!r}, and have {list(frame.columns)[:30]}."
            )
        if frame[name].ndim > 1:
            raise ValueError(f"The data have more than one column named {name!r}. Rename them.")
        if name in labels:
            out[name] = frame[name].astype("category").cat.remove_unused_categories().array
        else:
            out[name] = to_float(frame[name])
    return pd.DataFrame(out, index=frame.index, copy=False)
