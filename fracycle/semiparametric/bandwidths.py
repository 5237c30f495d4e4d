"""The detrended series and the bandwidth that every local estimator starts from."""

from __future__ import annotations

from typing import Any

import numpy as np

from fracycle.inputs.reading import read_series
from fracycle.inputs.sample import Sample, check_rank
from fracycle.inputs.terms import polynomial
from fracycle.numerics import checks
from fracycle.numerics.algebra import Regression
from fracycle.numerics.checks import Array

BOUNDS = (-1.0, 3.0)


def detrended(x: Any, trend: str, time: Any, missing: str) -> tuple[Sample, Array]:
    """Read a series, and return it with its residuals from a polynomial trend."""
    sample = read_series(x, 16, "a semiparametric estimate", time, missing)
    terms, names = polynomial(trend, np.arange(1.0, sample.nobs + 1))
    check_rank(terms, names, sample.values.y)
    return sample, Regression.fit(sample.values.y, terms).resid


def bandwidth(m: Any, default: int, most: int) -> int:
    """Return the user's `m`, or the default, which may be at most `most`."""
    if most < 2:
        raise ValueError(
            "Too few observations: fewer than two frequencies lie between this pole and 0 "
            "or pi. Use a longer sample or another period."
        )
    width = min(default, most) if m is None else checks.integer("m", m, 2)
    if not 2 <= width <= most:
        raise ValueError(
            f"m must lie between 2 and {most}, the number of frequencies on a side of this pole; "
            f"got {width}. Lower m, or use more observations."
        )
    return width
