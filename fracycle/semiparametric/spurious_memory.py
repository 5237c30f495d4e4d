"""Qu's test of true against spurious long memory."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from fracycle.estimation.near_pole import local_whittle_order, qu_draws, qu_statistic
from fracycle.inference.laws import Simulated
from fracycle.numerics import checks
from fracycle.numerics.batches import replicate
from fracycle.numerics.notes import Note
from fracycle.process.spectra import periodogram
from fracycle.report.cells import fixed
from fracycle.report.hypothesis import HypothesisTest
from fracycle.semiparametric.local_results import BOUNDS, bandwidth, detrended
from fracycle.semiparametric.ordinates import check_ordinates

# The statistic's law has all but settled by this bandwidth, so no wider one is simulated.
_WIDEST = 4000


def qu_test(
    x: Any,
    m: int | None = None,
    *,
    epsilon: float = 0.02,
    reps: int = 9999,
    seed: Any = 0,
    n_jobs: int | None = None,
    time: Any = None,
    missing: str = "raise",
) -> HypothesisTest:
    """Test stationary long memory against level shifts or a smooth trend that mimic it.

    Under the null the local Whittle score is near zero over every band of low frequencies, and
    Qu's W is its largest size. The limit is conservative in short samples, so the null
    distribution is drawn at this bandwidth.

    Parameters
    ----------
    x, time, missing
        As in `gph`.
    m : int, optional
        The number of frequencies. By default T^0.7.
    epsilon : float
        The share of them in the narrowest band.
    reps : int
        The number of draws.
    seed : int or Generator
        Fixed by default, so that the p-value is the same each time.
    n_jobs : int, optional
        Workers for the draws, as in joblib.

    Returns
    -------
    HypothesisTest

    References
    ----------
    Qu, Z. (2011). A test against spurious long memory. Journal of Business and Economic
    Statistics 29, 423-438.

    Examples
    --------
    >>> import fracycle as fc
    >>> y = fc.simulate(1000, 0.0, seed=1)
    >>> y[500:] += 1
    >>> fc.qu_test(y).pvalue < 0.01
    True
    """
    if not 0 <= checks.real("epsilon", epsilon) < 1:
        raise ValueError(
            f"epsilon is a share of the frequencies, from 0 to below 1; got {epsilon}."
        )
    sample, y = detrended(x, "c", time, missing)
    most = (sample.nobs - 1) // 2
    width = bandwidth(m if m is None else checks.integer("m", m, 4), round(sample.nobs**0.7), most)
    ordinates = periodogram(y)[1:]
    check_ordinates(ordinates[:width], ordinates.mean())
    d = local_whittle_order(ordinates[:width], np.arange(1.0, width + 1), BOUNDS)
    stat, drawn = qu_statistic(ordinates[:width], d, epsilon), min(width, _WIDEST)
    draw = partial(qu_draws, drawn, epsilon)
    law = Simulated(replicate(draw, checks.integer("reps", reps, 19), drawn, seed, n_jobs), False)
    doubts = []
    if d > 0.5 + 1 / np.sqrt(width):
        text = f"The local Whittle estimate is {d:.2f}, and the test is for a stationary series."
        advice = "Test the differences, or use break_test, which takes any order."
        doubts.append(Note("nonstationary", text, advice))
    return HypothesisTest(
        "Qu's test against spurious long memory",
        float(stat),
        law,
        ("stationary long memory", "level shifts or a smooth trend"),
        alternative="larger",
        facts=sample.facts()
        | {"Bandwidth": f"{width}, with epsilon = {epsilon:g}", "Local Whittle d": fixed(d)},
        notes=[*checks.warn_all(doubts), *sample.notes],
    )
