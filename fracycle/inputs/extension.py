"""A sample's design applied to later rows or to other data, which are read like its own."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inputs.columns import numeric
from fracycle.inputs.formula.factor_values import unequal
from fracycle.inputs.formula.formula import Formula
from fracycle.inputs.frame import as_frame, has_labels
from fracycle.inputs.reading import joined
from fracycle.inputs.sample import RESTARTED, TRIMMED, Sample
from fracycle.inputs.terms import Clock
from fracycle.inputs.time import timeline
from fracycle.inputs.time.alignment import like, periods_between, rows_of
from fracycle.inputs.time.dates import (
    NeedsOption,
    index_kind,
    is_dated,
    read_labels,
    read_like,
    show,
)
from fracycle.inputs.time.ordering import Ordered, counts_from_zero, is_numbered, ordered
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note


@contextmanager
def _options_of_the_model() -> Iterator[None]:
    """Say where to put the options that a message advises, since new data come without any."""
    try:
        yield
    except NeedsOption as error:
        raise ValueError(
            f"{error} Such options go to the model, which must be fitted again."
        ) from None


@_options_of_the_model()
def future_regressors(sample: Sample, steps: int, exog: Any) -> Array:
    """Return the regressors for the `steps` periods after the sample."""
    design, labels = sample.design, sample.labels(sample.nobs, steps)
    if exog is not None and not design.needs:
        raise ValueError("exog was given, but the model has no regressors that need future values.")
    own_past = "on a forecast whose regressors all come from the series' own past"
    checks.warn_unused(own_past, exog=exog is not None and not design.exogenous)
    design.check_reach(["past"])
    check_feedback(sample, steps)
    # Rows of the original data after the series ends supply regressors too.
    end = sample.first + sample.nobs
    later = sample.frame.iloc[end:][design.exogenous]
    future = later.reset_index(drop=True).reindex(rows_of(labels, later.index))
    if exog is not None and design.exogenous:
        future = aligned(sample, exog, labels)[design.exogenous]
    frame = _after(sample, future)
    z = design.evaluate(frame, sample.clock(frame.index), end).z
    if not np.isfinite(z[:, end:]).all():
        row = int((~np.isfinite(z[:, end:])).any(axis=0).argmax())
        absent = [name for name in future if future[name].iloc[: row + 1].isna().any()]
        if not absent:
            name = sample.values.names[int(np.isfinite(z[:, end + row]).argmin())]
            raise ValueError(
                f"The regressor {name!r} has no finite value at {show(labels[row])}. Check the "
                "future values that it is computed from."
            )
        raise ValueError(
            f"Forecasts need future values of {', '.join(map(repr, absent))}, and have none for "
            f"{show(labels[row])}. Pass exog with {steps} row(s), for {show(labels[0])} to "
            f"{show(labels[-1])}."
        )
    _check_unchanged(sample, sample.values.z, z[:, sample.first : end], sample.values.names)
    return z[:, end:]


def dated_by(sample: Sample, exog: Any) -> Sample:
    """Return the sample with the dates of future regressors as its next, if it closes up gaps."""
    if exog is None or sample.design.missing.rule != "drop" or not has_labels(exog):
        return sample
    index = regressor_rows(sample, exog).index
    return sample if goes_by_order(sample, index) else _followed_by(sample, index)


def check_feedback(sample: Sample, steps: int) -> None:
    """Refuse to look `steps` periods ahead if the regressors would need the series within them."""
    design, frame = sample.design, sample.frame.iloc[: sample.first + sample.nobs]
    if not design.feedback or steps < 1:
        return
    start = len(frame) - min(steps, sample.nobs)
    known = np.arange(len(frame)) < start
    frame = frame.assign(**{name: frame[name].where(known) for name in design.feedback})
    unknown = np.isnan(design.evaluate(frame, sample.clock(frame.index), start).z[:, start:])
    if unknown.any():
        name = sample.values.names[int(unknown.any(axis=1).argmax())]
        raise ValueError(
            f"The regressor {name!r} is computed from the series itself, so it is known only "
            f"{int(unknown.any(axis=0).argmax())} period(s) ahead. For longer forecasts, dynamic "
            "predictions, simulations and impulse responses, drop it and put the lags in the "
            "noise, as with noise=fc.AR(1)."
        )


def rows_to_predict(sample: Sample, data: Any) -> tuple[int, int, Any]:
    """Return the range of observations that a frame's rows stand for, and any future regressors.

    Rows without dates are the next periods, unless they are the sample's own.
    """
    if isinstance(data, pd.Index):
        data = pd.DataFrame(index=data)
    if not has_labels(data) and not sample.design.exogenous:
        raise ValueError(
            "The model has no regressors for these values to stand for. Give start and end as "
            "single labels, or use forecast(steps)."
        )
    frame = regressor_rows(sample, data)
    own = sample.frame.set_axis(like(sample.frame.index, sample.index))
    index = like(frame.index, sample.index)
    rows = rows_of(index, own.index)
    inside = (rows >= 0) & (rows < sample.first + sample.nobs)
    undated = goes_by_order(sample, index)
    compared = list(frame.columns) if undated else sample.design.exogenous
    given, held = (
        part[compared].astype(object).reset_index(drop=True)
        for part in (frame[inside], own.iloc[rows[inside]])
    )
    same = bool(((given == held) | given.isna() & held.isna()).all(axis=None))
    # A few whole numbers, such as seasons or dummies, may match the sample's by chance.
    telling = len(compared) > len(sample.design.exogenous) or inside.sum() >= sample.nobs
    telling = telling or bool((frame[inside].select_dtypes(float) % 1 > 0).any(axis=None))
    if undated and not (same and compared and telling):
        return sample.nobs, sample.nobs + len(frame), data if sample.design.exogenous else None
    if not same:
        raise ValueError(
            "These rows lie within the sample, and their regressors differ from its own. For "
            "predictions on other data, use apply(data).predict()."
        )
    # Rows that were trimmed from the sample's start have no prediction.
    index = index[~inside | (rows >= sample.first)]
    if sample.design.missing.rule == "drop" and len(index):
        known = dated_by(sample, data).labels(0, sample.nobs + len(index))
        places = rows_of(index, known)
        start = int(places[0]) if (np.diff(places) == 1).all() else None
    else:
        start = periods_between(sample.index, timeline.regular(index)) if len(index) else None
    if start is None or start < 0:
        raise ValueError(
            f"The rows to predict run from {show(frame.index[0])} to {show(frame.index[-1])}, and "
            f"must be consecutive periods of the sample, from {show(sample.index[0])} on, or after "
            "it. To take them as the next periods, use forecast(steps, exog=...) without dates."
        )
    stop = start + len(index)
    return start, stop, data if stop > sample.nobs and sample.design.exogenous else None


@_options_of_the_model()
def appended(sample: Sample, endog: Any, exog: Any, refit: bool = False) -> Sample:
    """Return the sample followed by new observations. For a `refit` the design learns anew."""
    new = observations(sample, endog, exog)[0]
    by_date = not goes_by_order(sample, new.index)
    if by_date:
        sample, new = _across_gaps(sample, new)
    labels = sample.labels(sample.nobs, len(new))
    if by_date and rows_of(labels, new.index).min() < 0:
        raise ValueError(
            f"The new data run from {show(new.index[0])} to {show(new.index[-1])}, and must "
            f"continue the sample, from {show(labels[0])} on, with no gap. For other data use "
            "apply."
        )
    frame = _after(sample, new)
    outdated = {TRIMMED: len(sample.frame) > sample.nobs, RESTARTED: refit}
    notes = [note for note in sample.notes if not outdated.get(note.kind)]
    if refit:
        longer = Sample.learn(sample.design, sample.design.tidied(frame), notes, sample.labelled)
        return replace(longer, notation=sample.notation)
    if sample.design.missing.rule == "drop" and new.isna().any(axis=None):
        frame, notes = sample.design.missing.prepared(frame, notes)
    sample.design.check_reach(["past", "ahead"])
    longer = Sample.cut(
        sample.design, frame, notes, sample.labelled, clock=sample.clock(frame.index)
    )
    old, now = (np.vstack([s.values.y, s.values.z]) for s in (sample, longer))
    _check_unchanged(
        sample, old, now[:, : sample.nobs], [sample.values.endog_name, *sample.values.names]
    )
    return replace(longer, notation=sample.notation)


@_options_of_the_model()
def replaced(sample: Sample, endog: Any, exog: Any, refit: bool = False) -> Sample:
    """Return other data under the same design, whose time terms follow the dates if they can."""
    frame, notes, notation = observations(sample, endog, exog)
    return replace(
        _on_other_rows(sample, frame, notes, has_labels(endog), refit), notation=notation
    )


def _on_other_rows(
    sample: Sample, frame: pd.DataFrame, notes: list[Note], labelled: bool, refit: bool
) -> Sample:
    design = sample.design
    if design.missing.numbered and not timeline.is_even(frame.index):
        frame = frame.reset_index(drop=True)
    if refit:
        return Sample.learn(design, design.tidied(frame), notes, labelled)
    design.check_reach(["past", "ahead"])
    frame, notes = design.missing.prepared(frame, notes)
    if is_numbered(sample.index) or is_numbered(frame.index):
        shift = None
    else:
        home = sample.home or sample.clock(sample.frame.index)
        clock = Clock(frame.index, 0, sample.span, home)
        found = Sample.cut(design, frame, notes, labelled, clock=clock)
        shift = periods_between(sample.labels(0, max(sample.nobs, 2)), found.index)
    if shift is not None:
        design.check_reach(["past", "ahead"], moved=shift != 0)
        clock = Clock(frame.index, found.first - shift - sample.origin, sample.span, home)
        found = Sample.cut(design, frame, notes, labelled, clock=clock)
        # So few dates do not show their own frequency.
        few = found.nobs < 3 and shift >= 0
        return replace(found, index=sample.labels(shift, found.nobs)) if few else found
    timed = design.follows or any(regressor.uses for regressor in sample.regressors)
    if timed and not counts_from_zero(frame.index) and not frame.index.equals(sample.index):
        restart = (
            "The time terms restart at t = 1, since the new data and the sample have no calendar "
            "in common."
        )
        advice = "Give both the same kind of dates for the terms to follow them."
        notes += checks.warn_all([Note(RESTARTED, restart, advice)])
    return Sample.cut(design, frame, notes, labelled, sample.span)


def _check_unchanged(sample: Sample, old: Array, new: Array, names: list[str]) -> None:
    """Refuse a design that, beside new rows, no longer gives the values that were fitted."""
    same_shape = new.shape == old.shape
    changed = (unequal(new, old) & sample.observed).any(axis=1) if same_shape else np.ones(1, bool)
    if changed.any():
        raise ValueError(
            f"{names[int(changed.argmax())]!r} no longer has the values that were fitted: it "
            "depends on the whole column, or on something that has changed since. Write it with "
            "center(x) or standardize(x), or compute it beforehand as a column, and fit again."
        )


def _followed_by(sample: Sample, index: pd.Index) -> Sample:
    index = like(index, sample.index)
    if index_kind(index) != index_kind(sample.index):
        return sample
    return replace(sample, ahead=index[index > sample.index[-1]])


def _across_gaps(sample: Sample, new: pd.DataFrame) -> tuple[Sample, pd.DataFrame]:
    """Let new rows with dates skip periods, if the sample's own may."""
    rule, index = sample.design.missing.rule, like(new.index, sample.index)
    if rule == "drop":
        return _followed_by(sample, index), new
    if rule == "estimate" and index_kind(index) == index_kind(sample.index):
        count = timeline.position(sample.index, index[-1], "The last new date") + 1 - sample.nobs
        labels = sample.labels(sample.nobs, max(count, 0))
        rows = rows_of(labels, index)
        if (rows >= 0).sum() == len(new):
            return sample, new.reset_index(drop=True).reindex(rows).set_axis(labels)
    return sample, new


def _after(sample: Sample, rows: pd.DataFrame) -> pd.DataFrame:
    """Return the raw columns up to the sample's end, and then `rows`, which may lack some."""
    history = sample.frame.iloc[: sample.first + sample.nobs]
    index = sample.labels(0, sample.nobs + len(rows))
    if sample.first:
        index = like(history.index[: sample.first], index).append(index)
    frame = history.reset_index(drop=True).reindex(range(len(index)))
    for name, column in rows.items():
        past = history[name]
        if past.dtype == "category":
            past = past.cat.set_categories(column.cat.categories)
        frame[name] = pd.concat([past, column], ignore_index=True)
    return frame.set_axis(index)


def observations(sample: Sample, endog: Any, exog: Any) -> Ordered:
    """Return all the columns that the sample's design reads, and notes on reading them."""
    columns = sample.design.columns
    date, endog = _date_of(sample, endog, columns), _as_rows(endog, columns)
    endog = endog if date is None else endog.set_axis(date)
    if exog is not None:
        exog = _as_rows(exog, columns[1:])
        exog = _shaped(exog, len(as_frame(endog, "y")), len(columns) - 1)
    if exog is None and has_labels(endog) and set(columns) <= set(as_frame(endog, "y").columns):
        frame, notes, notation = _in_order(sample, as_frame(endog, "y"), columns)
    else:
        frame, notes, notation = joined(_redated(sample, endog), _redated(sample, exog, columns))
        rest = frame.iloc[:, 1:]
        if rest.shape[1] != len(columns) - 1 and not {*columns[1:]} < {*rest.columns}:
            how = "as one frame" if isinstance(sample.design, Formula) else "as endog and exog"
            raise ValueError(f"The new data must supply {', '.join(map(repr, columns))}, {how}.")
        if exog is not None and len(columns) == 1:
            raise ValueError("exog was given, but the model has no regressors that read it.")
        series = frame.iloc[:, :1].set_axis(columns[:1], axis=1)
        frame = pd.concat([series, _named(rest, columns[1:], exog)[columns[1:]]], axis=1)
    notation = notation if notation.form or notation.short else sample.notation
    return Ordered(_typed(sample, frame, columns), notes, notation)


def regressor_rows(sample: Sample, exog: Any, count: int | None = None) -> pd.DataFrame:
    """Return the regressors, and the series if given, in order. A flat list is `count` rows."""
    needs = sample.design.exogenous
    date, exog = _date_of(sample, exog, needs), _as_rows(exog, needs)
    # A row of the sample's own time, such as its last, stands for the next period.
    if date is not None and date[0] > sample.index[-1]:
        exog = exog.set_axis(date)
    if count is not None:
        exog = _shaped(exog, count, len(needs))
    frame = _named(_in_order(sample, exog, needs)[0], needs, exog)
    series = [name for name in sample.design.columns if name in frame and name not in needs]
    return _typed(sample, frame, needs).join(frame[series])


def aligned(sample: Sample, exog: Any, labels: pd.Index) -> pd.DataFrame:
    """Return the regressors at some labels: by their dates, or row by row if they have none."""
    frame = regressor_rows(sample, exog, len(labels))
    rows = rows_of(labels, frame.index)
    if rows.min() >= 0:
        return frame.iloc[rows]
    if len(frame) == len(labels) and (goes_by_order(sample, frame.index) or not sample.labelled):
        return frame
    raise ValueError(
        f"exog must hold {len(labels)} row(s) of {', '.join(map(repr, sample.design.exogenous))}, "
        f"for {show(labels[0])} to {show(labels[-1])}; it has {len(frame)}, for "
        f"{show(frame.index[0])} to {show(frame.index[-1])}."
    )


def goes_by_order(sample: Sample, index: pd.Index) -> bool:
    """Say whether new rows simply come next: they have no dates, or the sample has none."""
    dated = is_dated(index) or index.name is not None
    return counts_from_zero(index) or dated and counts_from_zero(sample.frame.index)


def _date_of(sample: Sample, row: Any, names: list[str]) -> pd.Index | None:
    """Return the date of a frame's row, if it has one like the sample's."""
    if not isinstance(row, pd.Series) or not row.index.isin(names).any():
        return None
    label = row[sample.index.name] if sample.index.name in row.index else row.name
    try:
        date = read_like(pd.Index([label]), sample.index, sample.notation)
        date = like(read_labels(pd.Index([label]))[0] if date is None else date, sample.index)
    except (TypeError, ValueError):
        return None
    usable = index_kind(date) == index_kind(sample.index) and not is_numbered(date)
    return date if usable and not is_numbered(sample.index) else None


def _as_rows(data: Any, names: list[str]) -> Any:
    """Return one record, such as ``{"x": 1.5}`` or a frame's row, or a list of them as a frame."""
    if isinstance(data, pd.Series) and data.index.isin(names).any():
        data = {name: data[name] for name in names if name in data.index}
    elif isinstance(data, pd.Series) and all(str(key).isidentifier() for key in data.index):
        data = data.to_dict()
    if isinstance(data, Mapping) and all(np.ndim(value) == 0 for value in data.values()):
        nested = any(isinstance(value, Mapping) for value in data.values())
        return data if nested else pd.DataFrame([dict(data)])
    if isinstance(data, list) and data and all(isinstance(row, Mapping) for row in data):
        return pd.DataFrame(data)
    return [data] if np.isscalar(data) else data


def _shaped(exog: Any, rows: int, columns: int) -> Any:
    if has_labels(exog) or getattr(getattr(exog, "dtype", None), "names", None):
        return exog
    # Labels and numbers in one list must not all become text.
    array = np.array(exog, dtype=object) if isinstance(exog, list | tuple) else np.asanyarray(exog)
    return (
        array.reshape(rows, columns) if array.ndim < 2 and array.size == rows * columns else array
    )


def _in_order(sample: Sample, data: Any, used: list[str]) -> Ordered:
    """Put new data in order, by the sample's time column if they hold it as a column too."""
    frame, name = as_frame(data, "x"), sample.index.name
    used = [column for column in used if column in frame.columns]
    dated = _redated(sample, frame, used)
    return ordered(dated, name if dated is frame and name in frame.columns else None, used)


def _redated(sample: Sample, data: Any, used: Sequence[str] = ()) -> Any:
    """Index new rows by their dates, if those are written as the sample's were.

    A few rows cannot show by themselves that 2000.1 is October, or 01/02/2000 February.
    """
    if not isinstance(data, pd.Series | pd.DataFrame):
        return data
    name = sample.index.name
    in_column = isinstance(data, pd.DataFrame) and list(data.columns).count(name) == 1
    values = pd.Index(data[name]) if in_column else data.index
    if sample.notation.form == "counted" and values.name != name:
        return data
    if (labels := read_like(values, sample.index, sample.notation)) is None:
        return data
    return (data.drop(columns=name) if in_column and name not in used else data).set_axis(labels)


def _named(frame: pd.DataFrame, names: list[str], source: Any) -> pd.DataFrame:
    """Match columns by name, or by position where either side has no names."""
    if set(names) <= set(frame.columns):
        return frame
    numbered = names == [f"x{i + 1}" for i in range(len(names))]
    lone = len(names) == 1 and not isinstance(source, pd.DataFrame)
    if frame.shape[1] == len(names) and (numbered or lone or not has_labels(source)):
        return frame.set_axis(names, axis=1)
    raise ValueError(f"exog must have the columns {names}, and has {list(frame.columns)}.")


def _typed(sample: Sample, frame: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Give new columns the sample's types. Its categories come first, and then any others."""
    labels = [name for name in columns if sample.frame[name].dtype == "category"]
    for name in labels:
        if is_dated(known := sample.frame[name].cat.categories) and name in frame:
            frame = frame.assign(**{name: like(read_labels(pd.Index(frame[name]))[0], known)})
    out = numeric(frame, columns, labels)
    for name in labels:
        known = sample.frame[name].dtype
        places = {label: i for i, label in enumerate(known.categories)}
        # A file may hold a label, such as an interval, as its text.
        codes = [
            places[label if label in places else str(label)]
            if label in places or str(label) in places
            else places.setdefault(label, len(places))
            for label in out[name].cat.categories
        ]
        if len(places) > len(known.categories):
            known = pd.CategoricalDtype(pd.Index(list(places), tupleize_cols=False), known.ordered)
        out[name] = pd.Categorical.from_codes(
            np.array([*codes, -1])[out[name].cat.codes], dtype=known
        )
    return out
