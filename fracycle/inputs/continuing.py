"""A sample's design applied to later rows or to other data."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inputs import timeline
from fracycle.inputs.dates import index_kind, show
from fracycle.inputs.formulas import Formula
from fracycle.inputs.reading import joined
from fracycle.inputs.step1_frame import as_frame, has_labels
from fracycle.inputs.step2_time import counts_from_zero, in_time_order
from fracycle.inputs.step3_columns import numeric
from fracycle.inputs.step5_sample import Sample
from fracycle.inputs.terms import Clock
from fracycle.numerics.checks import Array


def future_regressors(sample: Sample, steps: int, exog: Any) -> Array:
    """Return the regressors for the `steps` periods after the sample."""
    needs, labels = sample.design.needs, sample.labels(sample.nobs, steps)
    if exog is not None and not needs:
        raise ValueError("exog was given, but the model has no regressors that need future values.")
    # Rows of the original data after the series ends supply regressors too.
    later = sample.frame.iloc[sample.first + sample.nobs :]
    future = (
        later.reindex(labels)
        if len(later)
        else sample.frame.iloc[:0].set_axis(labels[:0]).reindex(labels)
    )
    if exog is not None:
        given = _aligned(sample, exog, labels)
        future = future.assign(**{name: given[name].array for name in needs})
    frame = _after(sample, future)
    z = sample.design.evaluate(frame, Clock(frame.index, sample.first, sample.span)).z[
        :, len(frame) - steps :
    ]
    if not np.isfinite(z).all():
        gap = labels[int((~np.isfinite(z)).any(axis=0).argmax())]
        raise ValueError(
            f"Forecasts need future values of {', '.join(map(repr, needs))}, and have none for "
            f"{show(gap)}. Pass exog with {steps} row(s), for {show(labels[0])} to "
            f"{show(labels[-1])}."
        )
    return z


def appended(sample: Sample, endog: Any, exog: Any) -> Sample:
    """Return the sample followed by new observations."""
    new = _read(sample, np.atleast_1d(endog) if np.isscalar(endog) else endog, exog)[0]
    labels = sample.labels(sample.nobs, len(new))
    if not counts_from_zero(new.index) and not _same_labels(new.index, labels):
        raise ValueError(
            f"The new data run from {show(new.index[0])} to {show(new.index[-1])}, and must "
            f"continue the sample, from {show(labels[0])} on, with no gap. For other data use "
            "apply."
        )
    frame = _after(sample, new.set_axis(labels))
    longer = Sample.cut(sample.design, frame, sample.notes, sample.labelled, sample.span)
    return replace(longer, notes=tuple(dict.fromkeys(longer.notes)))


def replaced(sample: Sample, endog: Any, exog: Any) -> Sample:
    """Return other data under the same design."""
    frame, notes = _read(sample, endog, exog)
    return Sample.cut(sample.design, frame, notes, has_labels(endog), sample.span)


def _read(sample: Sample, endog: Any, exog: Any) -> tuple[pd.DataFrame, list[str]]:
    columns = sample.design.columns
    whole = exog is None and has_labels(endog) and set(columns) <= set(as_frame(endog, "y").columns)
    if whole:
        frame, notes = in_time_order(as_frame(endog, "y"), _time_name(sample, endog), columns)
    else:
        frame, notes = joined(endog, exog)
        if frame.shape[1] != len(columns):
            how = "as one frame" if isinstance(sample.design, Formula) else "as endog and exog"
            raise ValueError(f"The new data must supply {', '.join(map(repr, columns))}, {how}.")
        frame = pd.concat(
            [
                frame.iloc[:, :1].set_axis(columns[:1], axis=1),
                _named(frame.iloc[:, 1:], columns[1:], exog),
            ],
            axis=1,
        )
    return _typed(sample, frame, columns), notes


def _time_name(sample: Sample, data: Any) -> str | None:
    """Return the sample's time column, if new data hold it as a column too."""
    name = sample.index.name
    return name if name in as_frame(data, "x").columns else None


def _named(frame: pd.DataFrame, names: list[str], source: Any) -> pd.DataFrame:
    """Match columns by name, or by position where either side has no names."""
    if set(names) <= set(frame.columns):
        return frame
    anonymous = (
        not has_labels(source)
        or len(names) == 1
        or names == [f"x{i + 1}" for i in range(len(names))]
    )
    if (
        anonymous
        and frame.shape[1] == len(names)
        and not (isinstance(source, pd.DataFrame) and names[0] != "x1")
    ):
        return frame.set_axis(names, axis=1)
    raise ValueError(f"exog must have the columns {names}, and has {list(frame.columns)}.")


def _typed(sample: Sample, frame: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Give new columns the types, and the categories, of the sample's."""
    labels = [name for name in columns if sample.frame[name].dtype == "category"]
    out = numeric(frame, columns, labels)
    for name in labels:
        known = sample.frame[name].cat.categories
        if unseen := [value for value in out[name].cat.categories if value not in known]:
            raise ValueError(
                f"Column {name!r} has the label {unseen[0]!r}, which the model was not fitted to."
            )
        out[name] = out[name].cat.set_categories(known)
    return out


def _aligned(sample: Sample, exog: Any, labels: pd.Index) -> pd.DataFrame:
    needs = sample.design.needs
    if not has_labels(exog) and np.size(exog) == len(labels) * len(needs) and np.ndim(exog) < 2:
        exog = np.reshape(exog, (len(labels), len(needs)))
    frame = in_time_order(as_frame(exog, "x"), _time_name(sample, exog), needs)[0]
    frame = _typed(sample, _named(frame, needs, exog), needs)
    wanted = (
        f"{len(labels)} row(s) of {', '.join(map(repr, needs))}, for {show(labels[0])} "
        f"to {show(labels[-1])}"
    )
    if index_kind(frame.index) == index_kind(labels) and labels.isin(frame.index).all():
        return frame.reindex(labels)
    if len(frame) == len(labels) and (counts_from_zero(frame.index) or not sample.labelled):
        return frame
    raise ValueError(
        f"exog must hold {wanted}; it has {len(frame)}, for {show(frame.index[0])} to "
        f"{show(frame.index[-1])}."
    )


def _same_labels(index: pd.Index, labels: pd.Index) -> bool:
    if isinstance(index, pd.DatetimeIndex) and isinstance(labels, pd.PeriodIndex):
        index = index.tz_localize(None).to_period(labels.freq)
    if index_kind(index) != index_kind(labels):
        return False
    return bool(
        np.allclose(index, labels, rtol=0, atol=0.02)
        if labels.dtype.kind == "f"
        else (index == labels).all()
    )


def _after(sample: Sample, rows: pd.DataFrame) -> pd.DataFrame:
    """Return the raw columns up to the sample's end, and then `rows`."""
    history = sample.frame.iloc[: sample.first + sample.nobs]
    index = timeline.extended(sample.index, sample.nobs + len(rows))
    if sample.first:
        before = history.index[: sample.first]
        if isinstance(index, pd.PeriodIndex) and isinstance(before, pd.DatetimeIndex):
            before = before.tz_localize(None).to_period(index.freq)
        index = before.append(index)
    return pd.concat([history, rows], ignore_index=True).set_axis(index)
