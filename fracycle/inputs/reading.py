"""The ways from arrays or a formula to a sample: a frame, its time, its columns, its design."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inputs.columns import numeric
from fracycle.inputs.design import Columns, Design
from fracycle.inputs.formula.formula import Formula
from fracycle.inputs.frame import as_frame, distinct, has_labels, outside_columns
from fracycle.inputs.holes import Missing
from fracycle.inputs.misread_files import sideways_doubts
from fracycle.inputs.sample import Sample
from fracycle.inputs.time.choice import gives_order
from fracycle.inputs.time.dates import index_kind, words
from fracycle.inputs.time.ordering import Ordered, ordered, series_columns, time_order
from fracycle.inputs.time.sources import column_sources, index_source
from fracycle.numerics import checks
from fracycle.numerics.algebra import Regression
from fracycle.numerics.notes import Note


def from_arrays(
    endog: Any,
    exog: Any = None,
    trend: str | None = None,
    time: Any = None,
    missing: Missing = Design.missing,
) -> Sample:
    """Read a series and its regressors. By default a constant is added unless they hold one."""
    frame, notes, notation = joined(endog, exog, time)
    missing = replace(missing, numbered=time is False)
    frame, notes = missing.prepared(numeric(frame, list(frame.columns)), notes)
    if trend is None:
        z = frame.dropna().to_numpy()[:, 1:].T if exog is not None else np.zeros((0, 0))
        usable = z.size and np.isfinite(z).all() and z.shape[1] > len(z)
        spans_one = usable and Regression.fit(np.ones(z.shape[1]), z).ssr < 1e-18 * z.shape[1]
        trend = "n" if spans_one else "c"
    design = Columns(list(frame.columns), trend, missing, notation)
    return Sample.cut(design, frame, notes, has_labels(endog))


def read_series(
    x: Any, needed: int, purpose: str, time: Any = None, missing: str = "raise"
) -> Sample:
    """Read the single series that a stand-alone test or estimator takes."""
    sample = from_arrays(x, trend="n", time=time, missing=Missing.requested(missing))
    checks.enough(sample.nobs, needed, purpose)
    sample.check_variation()
    return sample


def from_formula(
    text: str,
    data: Any,
    namespace: Mapping[str, Any],
    time: Any = None,
    subset: Any = None,
    drop_cols: Any = None,
    missing: Missing = Design.missing,
) -> Sample:
    """Read the columns that a formula names. `namespace` holds the caller's variables."""
    frame = as_frame(data, "data")
    formula = Formula(text, frame.columns, namespace)
    if extra := outside_columns(frame, formula.namespace):
        frame = frame.assign(**extra)
        formula = Formula(text, frame.columns, namespace)
    formula.check_names(list(frame.columns))
    formula.missing = replace(missing, numbered=time is False)
    if drop_cols is not None:
        formula.dropped = [drop_cols] if isinstance(drop_cols, str) else list(drop_cols)
    if subset is not None:
        try:
            frame = as_frame(frame.loc[subset, :], "the subset")
        except (LookupError, TypeError, pd.errors.IndexingError) as error:
            raise ValueError(
                "subset must be a boolean for each row, or a list or a slice of the index's "
                f"labels, as in data.loc[subset]. With this one: {error}"
            ) from None
    frame, notes, formula.notation = ordered(frame, time, formula.columns)
    return Sample.learn(formula, formula.take(frame), notes, True)


def joined(endog: Any, exog: Any, time: Any = None) -> Ordered:
    """Return a series and its regressors in time order, matched by any labels."""
    series = as_frame(endog, "y")
    names = series_columns(series, time) if series.shape[1] > 1 else list(series.columns)
    if len(names) != 1:
        # A panel has a better remedy than this one.
        time_order(series, time)
        raise ValueError(
            f"The series must be one column, and this has {len(names)}: {names[:6]}. Select one, "
            f"or use from_formula. {' '.join(sideways_doubts(series))}".strip()
        )
    if exog is None:
        frame, notes, notation = ordered(series, time, names)
    else:
        others = as_frame(exog, "x")
        others = others.set_axis(distinct([*names, *others.columns])[1:], axis=1)
        # A numeric regressor stays one even if, like a column of years, it also gives the time.
        numbers, dates = others.select_dtypes(["number", "bool"]).columns, _dates(others)
        names += [name for name in others.columns if name in numbers or name not in dates]
        indexed = [isinstance(data, pd.Series | pd.DataFrame) for data in (endog, exog)]
        frame, notes, notation = _together(series, others, indexed, time, names)
    frame = frame if list(frame.columns) == names else frame[[n for n in names if n in frame]]
    return Ordered(frame, notes, notation)


def _dates(frame: pd.DataFrame) -> list[str]:
    """Return the columns that date a frame's rows."""
    sources = [s for s in column_sources(frame) if s.gives_dates]
    return [name for source in sources if not source.coarse for name in source.columns]


def _together(
    series: pd.DataFrame, others: pd.DataFrame, indexed: list[bool], time: Any, used: list[str]
) -> Ordered:
    same_rows = not all(indexed) or series.index.equals(others.index)
    dates = [_dates(series), _dates(others)]
    if all(dates):
        same_dates = series[dates[0]].to_numpy().tolist() == others[dates[1]].to_numpy().tolist()
        if not same_dates and (time is not False or len(series) != len(others) or same_rows):
            return _matched(series, others, time, used)
    elif not same_rows and time is None:
        numbered = all(f.index.dtype.kind in "iu" and f.index.is_unique for f in (series, others))
        if any(dates) and numbered and series.index.isin(others.index).any():
            undated, dated = (others, series) if dates[0] else (series, others)
            return _by_row_number(undated, dated, time, used)
        return _matched(series, others, time, used)
    elif not same_rows and time is False:
        sources = [index_source(frame) for frame in (series, others)]
        shuffled = series.index.isin(others.index).all()
        if all(map(gives_order, sources)) and (shuffled or len(series) != len(others)):
            return _matched(series, others, time, used)
    elif not same_rows and (_has_time(series, time) or _has_time(others, time)):
        undated, dated = (others, series) if _has_time(series, time) else (series, others)
        if _has_time(undated, time):
            return _matched(series, others, time, used)
        unique = series.index.is_unique and others.index.is_unique
        if unique and series.index.isin(others.index).any():
            return _by_row_number(undated, dated, time, used)
        if gives_order(index_source(undated)):
            return _matched(series, others, time, used)
    if len(series) != len(others):
        raise ValueError(
            f"The series has {len(series)} observations and the regressors have {len(others)} "
            "rows. Make the lengths equal, or pass pandas objects to match them by index."
        )
    index = others.index if indexed[1] and not indexed[0] else series.index
    others = others.drop(columns=[c for c in others.columns if c in series.columns])
    both = pd.concat([series.set_axis(index), others.set_axis(index)], axis=1)
    return ordered(both, time, used)


def _has_time(frame: pd.DataFrame, time: Any) -> bool:
    """Say whether `time` names a frame's index or its columns."""
    if isinstance(time, str) and time == frame.index.name:
        return True
    headers = [words(name) for name in frame.columns]
    names = time if isinstance(time, list | tuple) and time else [time]
    return all(isinstance(name, str) and words(name) in headers for name in names)


def _by_row_number(
    undated: pd.DataFrame, dated: pd.DataFrame, time: Any, used: list[str]
) -> Ordered:
    """Join two cuts of one frame, of which only one kept the column of dates."""
    own = [name for name in undated.columns if name not in dated.columns]
    frame, notes, notation = ordered(dated.join(undated[own]), time, used)
    if lost := int((~undated.index.isin(dated.index)).sum()):
        notes.append(Note("undated_rows", f"{lost} row(s) with no date were left out."))
    return Ordered(frame, notes, notation)


def _matched(series: pd.DataFrame, others: pd.DataFrame, time: Any, used: list[str]) -> Ordered:
    """Put two frames in time order, each by its own dates, and join them by those."""
    (series, notes, notation), (others, more, _) = (
        ordered(frame, time if _has_time(frame, time) else None, used) for frame in (series, others)
    )
    if index_kind(others.index) != index_kind(series.index):
        raise ValueError(
            f"The series is indexed by {index_kind(series.index)} and the regressors by "
            f"{index_kind(others.index)}, so their rows cannot be matched. Give both the same "
            "kind of index."
        )
    both = series[used[:1]].join(others, how="outer").sort_index()
    both = both.reset_index(drop=True) if time is False else both
    return Ordered(both, list(dict.fromkeys(notes + more)), notation)
