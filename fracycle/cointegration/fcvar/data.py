"""Several series as one sample, read and refused as a single one is."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fracycle.cointegration.fcvar.likelihood import Form
from fracycle.inputs import reading
from fracycle.inputs.columns import numeric
from fracycle.inputs.design import Columns
from fracycle.inputs.formula.coding import unquoted
from fracycle.inputs.formula.formula import described
from fracycle.inputs.frame import as_frame, has_labels
from fracycle.inputs.holes import Missing
from fracycle.inputs.sample import Sample, redundant
from fracycle.inputs.time.ordering import ordered, series_columns
from fracycle.numerics import checks
from fracycle.numerics.algebra import Regression
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note


def from_columns(endog: Any, time: Any, missing: Missing) -> Sample:
    """Read every column that is not the time as a series."""
    data = as_frame(endog, "y")
    names, missing = series_columns(data, time), replace(missing, numbered=time is False)
    frame, notes, notation = ordered(data, time, names)
    if spare := [name for name in frame if name not in names and frame[name].notna().any()]:
        text = f"The column(s) {spare} look like time, and were not taken as series."
        advice = "To model them, name the series in from_formula."
        notes += checks.warn_all([Note("time_columns", text, advice)])
    _check_several(names)
    frame, notes = missing.prepared(numeric(frame, names), notes)
    return Sample.cut(Columns(names, "n", missing, notation), frame, notes, has_labels(endog))


def from_terms(
    text: str, data: Any, namespace: Mapping[str, Any], time: Any, subset: Any, missing: Missing
) -> Sample:
    """Read the series that a sum of terms names. The sample keeps their values alone."""
    if not isinstance(text, str) or not text.strip() or "~" in re.sub("`[^`]*`", "", text):
        raise ValueError(f"List the series with no '~', as in 'y1 + y2 + y3'; got {text!r}.")
    terms = [term.name() for term in described(f"0 + {text}").rhs_termlist]
    if "Intercept" in terms or len(described(text).rhs_termlist) == len(terms):
        raise ValueError(
            f"{text!r} must list the series alone. Drop its 0 or 1, and choose the constant with "
            "deterministic=."
        )
    _check_several(terms)
    formula = f"{terms[0]} ~ {' + '.join(['0', *terms[1:]])}"
    sample = reading.from_formula(formula, data, namespace, time, subset, None, missing)
    values = sample.values
    for term, timed in zip(values.terms, values.deterministic, strict=True):
        if timed or values.terms.count(term) > 1:
            raise ValueError(
                f"The term {term!r} is not one numeric series, and the FCVAR takes no regressors. "
                "Leave it out, and remove its effect from the series beforehand."
            )
    if sample.design.follows:
        raise ValueError(
            "cycle() is not a series, and the FCVAR takes no regressors. Leave it out."
        )
    names = [unquoted(name) for name in series_names(sample)]
    rows = np.full((len(sample.frame), len(names)), np.nan)
    rows[sample.first : sample.first + sample.nobs] = series_values(sample).T
    frame = pd.DataFrame(rows, sample.frame.index, names)
    values = replace(values, names=names[1:], terms=names[1:])
    design = Columns(names, "n", sample.design.missing)
    return replace(sample, values=values, design=design, frame=frame)


def series_names(sample: Sample) -> list[str]:
    """Return the names of the series."""
    return [sample.values.endog_name, *sample.values.names]


def series_values(sample: Sample) -> Array:
    """Return the series, one a row."""
    return np.vstack([sample.values.y, sample.values.z])


def one_series(sample: Sample, i: int) -> Sample:
    """Return the sample of one of the series."""
    name, y = series_names(sample)[i], series_values(sample)[i]
    return replace(sample, values=replace(sample.values, y=y, endog_name=name))


def labelled(sample: Sample, values: Array, start: int, names: list[str] | None = None) -> Any:
    """Return rows ``(p, T)`` that begin at observation `start` as columns, with any labels."""
    if not sample.labelled:
        return values.T.copy()
    names = series_names(sample) if names is None else names
    return pd.DataFrame(values.T, sample.labels(start, values.shape[1]), names, copy=True)


def check_series(sample: Sample, form: Form) -> None:
    """Refuse too short a sample, and series that the others or the past give exactly."""
    purpose = (
        f"an FCVAR of {form.size} series with k_ar_diff={form.lags} and hold_back={form.hold_back}"
    )
    checks.enough(sample.nobs, form.hold_back + (form.lags + 2) * (form.size + 1) + 10, purpose)
    for i in range(form.size):
        one_series(sample, i).check_variation()
    names, series = series_names(sample), series_values(sample)
    series = series - series.mean(axis=1, keepdims=True)
    for lags, first in ((0, 0), (form.lags + 1, max(form.lags + 1, form.hold_back))):
        blocks = [series[:, first - lag : sample.nobs - lag] for lag in range(lags, -1, -1)]
        rows = np.vstack([np.ones(sample.nobs - first), *blocks])
        # Rounding to single precision must not hide an identity.
        if not (found := np.flatnonzero(redundant(rows, 1e-7 if lags == 0 else 1e-10))).size:
            continue
        i, sizes = int(found[0]), np.linalg.norm(rows, axis=1)
        shares = np.abs(Regression.fit(rows[i], rows[:i]).coefficients) * sizes[:i] / sizes[i]
        name = names[(i - 1) % form.size]
        others = dict.fromkeys(names[j % form.size] for j in np.flatnonzero(shares[1:] > 1e-5))
        listed = ", ".join(map(repr, others)) or "a constant"
        if lags == 0:
            raise ValueError(
                f"The series are collinear: {name!r} is a linear combination of {listed}. Remove "
                "one of them."
            )
        raise ValueError(
            f"The series {name!r} has no innovations of its own: it follows exactly from recent "
            f"values of {listed}, as a trend, a lag or a difference does. Remove it."
        )


def _check_several(names: list[str]) -> None:
    if len(names) < 2:
        raise ValueError(
            f"An FCVAR needs at least two series, and has {names}. Give a column for each, or use "
            "FractionalModel for one."
        )
