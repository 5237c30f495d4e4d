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
from fracycle.inputs.frame import as_frame, has_labels, outside_columns
from fracycle.inputs.holes import Missing
from fracycle.inputs.joining import joined
from fracycle.inputs.sample import Sample
from fracycle.inputs.time.ordering import in_time_order
from fracycle.numerics import checks
from fracycle.numerics.algebra import Regression


def from_arrays(
    endog: Any,
    exog: Any = None,
    trend: str | None = None,
    time: Any = None,
    missing: Missing = Design.missing,
) -> Sample:
    """Read a series and its regressors. By default a constant is added unless they hold one."""
    frame, notes = joined(endog, exog, time)
    missing = replace(missing, numbered=time is False)
    frame, notes = missing.prepared(numeric(frame, list(frame.columns)), notes)
    if trend is None:
        z = frame.dropna().to_numpy()[:, 1:].T if exog is not None else np.zeros((0, 0))
        usable = z.size and np.isfinite(z).all() and z.shape[1] > len(z)
        spans_one = usable and Regression.fit(np.ones(z.shape[1]), z).ssr < 1e-18 * z.shape[1]
        trend = "n" if spans_one else "c"
    return Sample.cut(Columns(list(frame.columns), trend, missing), frame, notes, has_labels(endog))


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
    frame, notes = in_time_order(frame, time, formula.columns)
    return Sample.learn(formula, formula.take(frame), notes, True)
