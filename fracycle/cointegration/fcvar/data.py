"""Several series as one sample, read and refused as a single one is."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fracycle.cointegration.fcvar.likelihood import Form, ProfileLikelihood
from fracycle.cointegration.fcvar.system_sample import SystemSample
from fracycle.inputs import reading
from fracycle.inputs.columns import numeric
from fracycle.inputs.design import Columns
from fracycle.inputs.extension import aligned
from fracycle.inputs.formula.formula import Formula, described
from fracycle.inputs.frame import as_frame, has_labels
from fracycle.inputs.holes import Missing
from fracycle.inputs.sample import Sample, check_rank, redundant
from fracycle.inputs.time.ordering import ordered, series_columns
from fracycle.numerics import checks
from fracycle.numerics.algebra import Regression
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note

# The variance of an innovation, as a share of the changes', that only an exact relation gives.
_EXACT = 1e-8


def from_columns(endog: Any, exog: Any, time: Any, missing: Missing) -> SystemSample:
    """Read every column that is not the time as a series, beside any regressors."""
    data = as_frame(endog, "y")
    names, missing = series_columns(data, time), replace(missing, numbered=time is False)
    frame, notes, notation = ordered(data, time, names)
    if spare := [name for name in frame if name not in names and frame[name].notna().any()]:
        text = f"The column(s) {spare} look like time, and were not taken as series."
        advice = "To model them, name the series in from_formula."
        notes += checks.warn_all([Note("time_columns", text, advice)])
    _check_several(names)
    columns = names
    if exog is not None:
        if both := [name for name in as_frame(exog, "x") if name in names]:
            raise ValueError(f"{both[0]!r} is in both endog and exog. Remove or rename one.")
        # Each series is matched with the regressors as a single one is, and so to the same rows.
        parts = [data.drop(columns=[name for name in names if name != own]) for own in names]
        found = [
            reading.joined(p if has_labels(endog) else p.to_numpy(), exog, time) for p in parts
        ]
        (frame, more, notation), columns = found[0], [*names, *found[0].frame.columns[1:]]
        sides = [*(own.frame.iloc[:, 0] for own in found), frame.iloc[:, 1:]]
        frame, notes = pd.concat(sides, axis=1).set_axis(columns, axis=1), [*notes, *more]
    frame, notes = missing.prepared(numeric(frame, columns), notes)
    design = Columns(columns, "n", missing, notation)
    return SystemSample(Sample.cut(design, frame, notes, has_labels(endog)), names)


def from_terms(
    text: str, data: Any, namespace: Mapping[str, Any], time: Any, subset: Any, missing: Missing
) -> SystemSample:
    """Read the series that a sum of terms names, and any regressors after a tilde."""
    if not isinstance(text, str) or not text.partition("~")[0].strip():
        raise ValueError(f"List the series, as in 'y1 + y2' or 'y1 + y2 ~ x'; got {text!r}.")
    tilde = re.sub("`[^`]*`", lambda quoted: " " * len(quoted[0]), text).find("~")
    sides = [text] if tilde < 0 else [text[:tilde], text[tilde + 1 :]]
    series, regressors = _terms(sides[0]), [term for side in sides[1:] for term in _terms(side)]
    _check_several(series)
    if regressors:
        read = [Formula(f"_ ~ {side}", as_frame(data, "data").columns, {}).needs for side in sides]
        if both := [name for name in read[1] if name in read[0]]:
            raise ValueError(
                f"{both[0]!r} is on both sides of the formula. The series' lags come from "
                "k_ar_diff; to use the column as a regressor too, copy it under another name."
            )
    # The intercept only makes patsy leave out a level of each categorical term.
    formula = f"{series[0]} ~ {' + '.join(['1' if regressors else '0', *series[1:], *regressors])}"
    sample = reading.from_formula(formula, data, namespace, time, subset, None, missing)
    values = sample.values
    if sample.design.follows:
        raise ValueError("cycle() has no period to follow in this model. Give one, as in cycle(6).")
    for term in series[1:]:
        if values.terms.count(term) != 1 or values.deterministic[values.terms.index(term)]:
            raise ValueError(
                f"The term {term!r} is not one numeric series. Put regressors after a '~', as in "
                f"'y1 + y2 ~ {term}'."
            )
    return SystemSample(sample, series)


def _terms(side: str) -> list[str]:
    terms = [term.name() for term in described(f"0 + {side}").rhs_termlist]
    if "Intercept" in terms or len(described(side).rhs_termlist) == len(terms):
        raise ValueError(
            f"{side.strip()!r} must not say whether there is a constant. Drop its 0 or 1, and "
            "choose the constant with deterministic=."
        )
    return terms


def new_observations(data: SystemSample, endog: Any, exog: Any) -> tuple[Any, Any]:
    """Return new rows of the series and the regressors, as those of a single series are given."""
    if has_labels(endog) and exog is None:
        return endog, None
    names, columns = series_names(data.view), data.sample.design.columns
    if isinstance(data.sample.design, Formula):
        raise ValueError(f"The new data must supply {columns}, as one frame.")
    series = as_frame(endog if has_labels(endog) else np.atleast_2d(endog), "y")
    needs, given = columns[len(names) :], 0 if exog is None else np.size(as_frame(exog, "x"))
    if not has_labels(endog) and series.shape[1] != len(names) or given != len(series) * len(needs):
        raise ValueError(
            f"The new data must have a column for each of {names}, and exog the same rows of "
            f"{needs or 'nothing, since the model was given none'}."
        )
    others = np.reshape([] if exog is None else as_frame(exog, "x"), (len(series), len(needs)))
    if has_labels(exog) and needs:
        others = aligned(data.alone, exog, series.index)[needs].to_numpy()
    if has_labels(endog):
        return series.assign(**dict(zip(needs, others.T, strict=True))), None
    return series.to_numpy()[:, 0], np.hstack([series.to_numpy()[:, 1:], others])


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
    count, exog = len(form.terms), form.unfiltered(sample.nobs)[1:]
    needed = form.hold_back + (form.lags + 2) * (form.size + 1) + count + 10
    checks.enough(sample.nobs, needed, purpose + (f", and {count} regressor(s)" if count else ""))
    if form.hold_back and (idle := np.flatnonzero(~exog[:, form.hold_back :].any(axis=1))).size:
        raise ValueError(
            f"The regressor {form.terms[idle[0]]!r} is zero after the rows held back. Remove it."
        )
    constant = int(not form.case.has_constant)
    kept = form.unfiltered(sample.nobs)[constant:, form.hold_back :]
    check_rank(kept, ["the model's constant", *form.terms][constant:])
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


def check_innovations(likelihood: ProfileLikelihood, resid: Array, names: Sequence[str]) -> None:
    """Refuse series of which a fit's residuals `resid`, on its own scale, leave nothing."""
    values, axes = np.linalg.eigh(resid @ resid.T / likelihood.nobs)
    if values[0] < _EXACT * np.linalg.eigvalsh(np.corrcoef(np.diff(likelihood.x[0])))[0]:
        listed = ", ".join(map(repr, itertools.compress(names, np.abs(axes[:, 0]) > 0.01)))
        raise ValueError(
            f"A combination of {listed} has no innovations of its own: it follows exactly from "
            "the regressors or from past values, as a fractional difference does. Remove one of "
            "these series."
        )


def _check_several(names: list[str]) -> None:
    if len(names) < 2:
        raise ValueError(
            f"An FCVAR needs at least two series, and has {names}. Give a column for each, or use "
            "FractionalModel for one."
        )
