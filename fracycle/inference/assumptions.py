"""Checks of what the statistics assume: no seasons, past, outlier or shift, and one variance.

Their levels are small, since together with the checks in `misspecification` they may disturb a
sound model only 7% of the time.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fracycle.estimation.css import SumOfSquares
from fracycle.estimation.space import Space
from fracycle.inference.autocorrelation import SEASONS_LEVEL, seasons_pvalue
from fracycle.inference.laws import Fisher
from fracycle.inference.misspecification import PLAUSIBLE_RATIO
from fracycle.inference.outlier_search import DateSearch, Outlier, innovations
from fracycle.inference.term_breaks import BREAK_TERMS, BreakSquares, middle
from fracycle.numerics.checks import Array
from fracycle.process.problem import Problem
from fracycle.scores.corrected import fit_null

# The levels of the checks of the start and of outliers.
_START_LEVEL, _OUTLIER_LEVEL = 0.0075, 0.01
# The 0.5% points of a Brownian bridge's largest value, and of the normal with a margin for skew.
_DRIFTING, _CLUSTERED = 1.73, 3.0
# The lags at which a variance clusters, and the dates each side that make an outlier's stretch.
_CLUSTER_LAGS, _NEIGHBOURS = 10, 10
# The median size of a standard normal value.
_QUARTILE = 0.6745
# The start's effect, and a rough estimate of the orders, show in this many observations.
_HEAD = 2000
# The numbers of noise parameters under which a quick look can rule out a shift, each with the
# length beyond which the t-ratios of steps suffice. Richer noise can hide a shift at any length.
_SCREENED = {0: 2000, 1: 10_000}
# The degrees of freedom below which the residuals are too few to check.
_FEWEST = 8
# A shift's likelihood ratio must pass this plus 2 log T, its simulated 0.5% point, or twice that
# under a changing variance. The search goes on only if a few points give this share of it.
_SHIFT_RATIO, _PROMISING = 8, 0.7


@dataclass(frozen=True)
class Departures:
    """What the checks found. `past` is the p-value of a start that matters, and `shift` a date.

    `seasons` is the p-value of omitted ones, with their period.
    """

    past: float | None = None
    outlier: Outlier | None = None
    variance: str | None = None
    shift: int | None = None
    seasons: tuple[float, int] | None = None

    def __bool__(self) -> bool:
        return any(found is not None for found in vars(self).values())

    def mended(self, problem: Problem) -> Problem:
        """Return the problem without the outlier, which would mislead other checks."""
        if self.outlier is None:
            return problem
        return problem.beside(self.outlier.column(problem.nobs)[None])


def departures(
    problem: Problem, d: Array, tau: Array | None, estimated: bool, seasons: Sequence[int] = ()
) -> Departures:
    """Run the checks at orders `d`, with the noise fitted there unless `tau` is given.

    `seasons` lists the seasonal periods to look for. The residuals of a false null fail every
    check. So when the data reject a null, what was found there must show again at the orders that
    fit.
    """
    found = _check(problem, d, tau, seasons)
    if estimated or found.seasons or not replace(found, shift=None):
        return found
    head = problem.head(_HEAD)
    head = head.with_past() if found.past is not None else head
    squares = SumOfSquares(head, Space.of(head), modified=True, maxiter=12)
    start = np.pad(d + 0.01, (0, head.noise.size))[None]
    start, value = squares.with_noise(start, np.zeros(1, dtype=int), squares.space)
    best = squares.descend(start, squares.space, tol=0.01 / head.nobs)
    if head.effective * (value[0] - best.value[0]) < PLAUSIBLE_RATIO:
        return found
    at = best.x[0, squares.space.orders], squares.space.tau(best.x[0])
    again = _check(problem, *at, seasons, dates=bool(found.outlier or found.variance))
    again = replace(again, shift=found.shift)
    return replace(again, **{name: None for name, seen in vars(found).items() if seen is None})


def _check(
    problem: Problem, d: Array, tau: Array | None, seasons: Sequence[int], dates: bool = True
) -> Departures:
    """Run each check on the model that those before it call for. Some search the `dates`."""
    head = problem.head(_HEAD)
    older, past = head.with_past(), None
    if tau is None:
        tau = fit_null(*older.filtered(d), older.noise, older.lead, 2)[1]
    if older is not head and (pvalue := _past_pvalue(head, older, d, tau)) <= _START_LEVEL:
        problem, past = problem.with_past(), pvalue
    if seasons:
        # Omitted seasons pass for a past, for outliers and for shifts, so nothing else is sought.
        fit, known = innovations(older, d, tau), older.columns()[:-1]
        found_seasons = min((seasons_pvalue(fit, known, s), s) for s in seasons)
        if found_seasons[0] <= SEASONS_LEVEL:
            return Departures(seasons=found_seasons)
    if not dates:
        return Departures(past)
    search = DateSearch(problem, d, tau)
    if not search.fit.ssr > 0 or search.df < _FEWEST:
        return Departures(past)
    pulse, outlier = search.worst(), None
    # A long series is searched for a shift only if some step stands out at the orders as they are.
    nobs = problem.nobs
    suspect = nobs <= _SCREENED.get(problem.noise.size, nobs)
    suspect = suspect or (search.steps()[middle(nobs)] ** 2).max() > 2 * np.log(nobs)

    if search.pvalue(pulse) <= _OUTLIER_LEVEL:
        outlier = search.classified(pulse)
        search.remove(outlier)
    held = problem.hold_back
    sizes = np.abs(search.resid)
    sizes[[hole - held for hole in problem.holes]] = np.nan
    variance = _changing_variance(sizes[~np.isnan(sizes)])
    found = Departures(past, outlier if outlier and outlier.kind == "pulse" else None)
    if suspect and (shift := _level_shift(found.mended(problem), d, tau, variance)):
        # A large shift makes a jump, and large residuals after it.
        return replace(found, shift=shift)
    if outlier and variance:
        # In a stormy stretch a large value is no outlier.
        at = max(outlier.position - held, 0)
        nearby = np.nanmedian(sizes[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS + 1]) / _QUARTILE
        calmed = replace(pulse, z=pulse.z * np.sqrt(np.nanmean(sizes**2)) / max(nearby, 1e-100))
        outlier = outlier if search.pvalue(calmed) <= _OUTLIER_LEVEL else None
    return Departures(past, outlier, variance)


def shift_limit(nobs: int, uneven: bool) -> float:
    """Return the likelihood ratio beyond which a shift is clear, under an `uneven` variance too."""
    return (_SHIFT_RATIO + 2 * np.log(nobs)) * (2 if uneven else 1)


def best_shift(problem: Problem, d: Array, tau: Array, worth: float = 0.0) -> tuple[int, float]:
    """Return the best date for a level shift and its likelihood ratio, from a fit with none.

    If a few points show that the ratio is unlikely to reach `worth`, it is left as zero.
    """
    squares = replace(BreakSquares.of(problem, BREAK_TERMS["level"]), tol=0.05 / problem.nobs)
    allowed = middle(problem.nobs, first=problem.hold_back)
    allowed[list(problem.holes)] = False
    start = squares.space.coordinates(np.append(d + 0.01, tau))
    if worth and squares.scale * squares.rough_fall(start, allowed) < _PROMISING * worth:
        return 0, 0.0
    x, null = squares.unbroken(start)
    date, _, value = squares.added((), x, allowed)
    return int(date[0]), float(squares.scale * (null[0] - value[0]))


def _level_shift(problem: Problem, d: Array, tau: Array, variance: str | None) -> int | None:
    """Return the date of a shift whose likelihood ratio is beyond about its 0.5% point."""
    limit = shift_limit(problem.nobs, variance is not None)
    date, ratio = best_shift(problem, d, tau, limit if problem.noise.size in _SCREENED else 0.0)
    return date if ratio > limit else None


def past_in_a_storm(problem: Problem, d: Array, tau: Array, spread: float) -> float | None:
    """Return the p-value of a start that matters, if its variance is `spread` times the usual."""
    head = problem.head(_HEAD)
    pvalue = _past_pvalue(head, head.with_past(), d, tau, max(spread, 1.0))
    return pvalue if pvalue <= _START_LEVEL else None


def _past_pvalue(
    problem: Problem, older: Problem, d: Array, tau: Array, spread: float = 1.0
) -> float:
    """Return the smaller p-value of two F tests: of the start's waves, and of its rows too.

    The waves alone show a persistent pole best, and only the rows show persistent noise.
    """
    plain, pvalues = innovations(problem, d, tau), [1.0]
    for wider in (older, replace(older, hold_back=problem.hold_back)):
        wide = innovations(wider, d, tau)
        if (count := plain.df_resid - wide.df_resid) > 0 and wide.ssr > 0:
            ratio = max(float(plain.ssr / wide.ssr) - 1, 0) * wide.df_resid / count / spread
            pvalues.append(float(Fisher(count, wide.df_resid).pvalue(ratio)))
        if count <= older.hold_back - problem.hold_back:
            break
    return min(pvalues)


def _changing_variance(sizes: Array) -> str | None:
    """Say how the variance changes, if the absolute residuals drift or cluster."""
    centred = sizes - sizes.mean()
    length = np.linalg.norm(centred)
    if np.abs(np.cumsum(centred)).max() > _DRIFTING * length:
        return "differs between parts of the sample"
    lags = range(1, min(_CLUSTER_LAGS, sizes.size // 5) + 1)
    weights = np.array(lags) ** -0.5
    products = np.array([centred[lag:] @ centred[:-lag] for lag in lags])
    limit = _CLUSTERED * length**2 * np.linalg.norm(weights) / np.sqrt(sizes.size)
    return "comes in clusters" if weights @ products > limit else None
