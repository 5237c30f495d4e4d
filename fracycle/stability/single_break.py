"""The test for one break at an unknown date."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from fracycle.inference.laws import Simulated
from fracycle.inference.resampling import Inference
from fracycle.inference.restricted import with_filtered
from fracycle.inference.term_breaks import BREAK_TERMS
from fracycle.numerics import checks
from fracycle.numerics.batches import working
from fracycle.numerics.checks import Array
from fracycle.scores.variants import Variant
from fracycle.stability.break_models import BreakModel
from fracycle.stability.break_results import BreakTestResult

# The search runs separately in this many stretches of dates, whose optima trace the profile.
_STRETCHES = 12


def break_test(
    model: Any,
    kind: str = "level",
    *,
    margin: float = 0.15,
    inference: str | None = None,
    reps: int = 999,
    seed: Any = 0,
    n_jobs: int | None = None,
) -> BreakTestResult:
    """Test for a break at an unknown date, with the memory estimated under both hypotheses.

    The statistic is the largest likelihood ratio over the dates. Its null distribution is drawn
    from the model fitted without a break, and each draw repeats the search.

    Parameters
    ----------
    model : model
        One of the four factor models.
    kind : {"level", "slope", "trend", "order", "all"}
        What breaks. "trend" is the level and the slope. "all" is the orders, the level, and the
        slope if the model has a trend.
    margin : float
        The least share of the sample on each side of the break.
    inference : {"simulated", "wild"}, optional
        Gaussian draws, or sign-flipped residuals. By default "wild" if the orders break, since a
        change of variance mimics that.
    reps : int
        The number of draws.
    seed : int or Generator
        Fixed by default, so that the p-value is the same each time.
    n_jobs : int, optional
        Workers for the draws, as in joblib.

    Returns
    -------
    BreakTestResult

    References
    ----------
    Gil-Alana, L. A. (2008). Fractional integration and structural breaks at unknown periods of
    time. Journal of Time Series Analysis 29, 163-185.

    Examples
    --------
    >>> import fracycle as fc
    >>> import statsmodels.api as sm
    >>> nile = sm.datasets.nile.load_pandas().data
    >>> test = fc.break_test(fc.FractionalModel.from_formula("volume ~ 1", nile), reps=199)
    >>> test.term, test.pvalue < 0.01
    ('step(1899)', True)
    """
    with working("break dates"):
        broken = BreakModel(model, kind, margin, "break_test")
        name = inference or ("simulated" if kind in BREAK_TERMS else "wild")
        method = Inference.requested(
            checks.choice("inference", name, ("simulated", "wild")), reps, seed, n_jobs
        )
        ratios, date, x = ratios_by_date(broken)
        law = null_law(broken, method)
        results = broken.fit([date], x)
    doubts = checks.warn_all(broken.doubts(results, name == "wild"))
    return BreakTestResult(broken, ratios, date, law, results, doubts)


def ratios_by_date(broken: BreakModel) -> tuple[Array, int, Array]:
    """Return the likelihood ratio at each date, NaN in the margins, the best date and its point."""
    squares, allowed = broken.squares, broken.allowed()
    start, null = squares.unbroken(broken.start)
    stretches = np.array_split(np.flatnonzero(allowed), min(_STRETCHES, allowed.sum()))
    masks = np.array([np.isin(np.arange(allowed.size), dates) for dates in stretches])
    dates, x, values = squares.added((), np.repeat(start, len(masks), axis=0), masks)
    best = int(values.argmin())
    # Between two stretches the best point may lie half way.
    profile = squares.profile(np.vstack([x, (x[1:] + x[:-1]) / 2, (x + x[best]) / 2]), allowed)
    ratios = squares.scale * (null - np.maximum(profile, values[best]))
    ratios[dates[best]] = squares.scale * (null[0] - values[best])
    return np.where(allowed, np.maximum(ratios, 0), np.nan), int(dates[best]), x[best]


def null_law(broken: BreakModel, inference: Inference) -> Simulated:
    """Draw the largest ratio from the model that was fitted without a break."""
    squares, allowed, start = broken.squares, broken.allowed(), broken.start
    problem, d = squares.problem, broken.plain._fitted.process.d

    def largest(u: Array) -> Array:
        drawn = replace(squares, problem=with_filtered(problem, u, d))
        x, null = drawn.unbroken(start)
        return drawn.scale * (null - drawn.added((), x, allowed)[2])

    return inference.bootstrap(
        largest, *problem.filtered(d), Variant().kernel(problem), signed=False
    )
