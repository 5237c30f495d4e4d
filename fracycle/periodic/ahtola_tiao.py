"""Ahtola and Tiao's test for a unit-root cycle."""

from __future__ import annotations

from typing import Any

import numpy as np

from fracycle.inference.laws import ALTERNATIVES, Simulated
from fracycle.inputs.reading import read_series
from fracycle.inputs.terms import polynomial
from fracycle.numerics import batches, checks
from fracycle.numerics.algebra import Regression, stack_rows
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import NO_INTERCEPT, Note
from fracycle.process.factors import Cycle, Gegenbauer
from fracycle.process.filters import filter_series
from fracycle.report.cells import filled, fixed
from fracycle.report.hypothesis import HypothesisTest
from fracycle.report.verdicts import describe_ar2


def fit_ar2(x: Array, terms: Array) -> Regression:
    """Return the least-squares AR(2) of each series, with its two lags as the last regressors."""
    regressors = stack_rows([terms[:, 2:], x[..., None, 1:-1], x[..., None, :-2]])
    return Regression.fit(x[..., 2:], regressors)


def ahtola_tiao_statistic(x: Array, terms: Array) -> Array:
    """Return T (phi_2 + 1) for each series."""
    return x.shape[-1] * (fit_ar2(x, terms).coefficients[..., -1] + 1)


def ahtola_tiao(
    x: Any,
    period: float | None = None,
    *,
    trend: str = "n",
    alternative: str = "two-sided",
    reps: int = 9999,
    seed: Any = 0,
    n_jobs: int | None = None,
    time: Any = None,
    missing: str = "raise",
) -> HypothesisTest:
    """Test for a pair of complex unit roots, by T (phi_2 + 1) from a least-squares AR(2).

    The null is a unit-root cycle driven by white noise. Its distribution is simulated at the
    sample's own size, and a two-sided test gives half its size to each tail.

    Parameters
    ----------
    x : Series, array or list
        The series.
    period : float, optional
        The period of the simulated null, which matters little except near 1 and 2. By default
        the one that the AR(2) implies.
    trend : {"n", "c", "ct", "ctt"}
        Deterministic terms in the autoregression. Use "c" unless the mean is known to be zero.
    alternative : {"two-sided", "smaller", "larger"}
        The side of -1 on which phi_2 lies: "larger" is a stationary cycle.
    reps : int
        The number of draws.
    seed : int or Generator
        Fixed by default, so that the p-value is the same each time.
    n_jobs : int, optional
        Workers for the draws, as in joblib.
    time : str or False, optional
        A column that holds the dates, or False to take the rows as consecutive.
    missing : {"raise", "drop"}
        Whether missing values and dates are refused, or closed up as for trading days.

    Returns
    -------
    HypothesisTest

    References
    ----------
    Ahtola, J. and Tiao, G. C. (1987). Distributions of least squares estimators of
    autoregressive parameters for a process with complex roots on the unit circle. Journal of
    Time Series Analysis 8, 1-14.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.ahtola_tiao(fc.simulate(100, 0.3, [fc.Cycle(6)], seed=1)).pvalue < 0.01
    True
    """
    sample = read_series(x, 12, "the Ahtola-Tiao test", time, missing)
    y, nobs = sample.values.y, sample.nobs
    checks.choice("alternative", alternative, ALTERNATIVES)
    terms = polynomial(trend, np.arange(1.0, nobs + 1))[0]
    fit = fit_ar2(y, terms)
    shortest = 0.0 if len(terms) else 1e-12 * np.linalg.norm(fit.w[-1])
    if fit.ssr <= 1e-24 * (y @ y) or fit.lengths.min() <= shortest:
        raise ValueError(
            f"An AR(2) fits {sample.values.endog_name!r} exactly: the series is deterministic."
        )
    phi1, phi2 = fit.coefficients[-2:]
    cosine = np.clip(phi1 / (2 * np.sqrt(max(-phi2, 0.25))), -1, 1)
    null = Gegenbauer(float(np.arccos(cosine))) if period is None else Cycle(period)

    def draw(rng: np.random.Generator, count: int) -> Array:
        paths = filter_series(rng.standard_normal((count, nobs)), [-1], [null])
        return ahtola_tiao_statistic(paths, terms)

    reps = checks.integer("reps", reps, 19)
    law = Simulated(batches.replicate(draw, reps, 3 * nobs, seed, n_jobs))
    doubts = []
    if trend == "n" and abs(y.mean()) > y.std():
        text = "No intercept, but the mean of the series is far from zero."
        doubts.append(Note(NO_INTERCEPT, text, "Pass trend='c'."))
    fitted = filled("{}, {}: {}", fixed(phi1, 4), fixed(phi2, 4), describe_ar2(phi1, phi2))
    other = {
        "two-sided": "phi_2 != -1",
        "smaller": "phi_2 < -1 (explosive)",
        "larger": "phi_2 > -1 (stationary)",
    }
    return HypothesisTest(
        "Ahtola-Tiao test",
        nobs * (phi2 + 1),
        law,
        ("a unit-root cycle, phi_2 = -1", other[alternative]),
        alternative=alternative,
        facts=sample.facts() | {"AR(2)": fitted},
        notes=[*checks.warn_all(doubts), *sample.notes],
    )
