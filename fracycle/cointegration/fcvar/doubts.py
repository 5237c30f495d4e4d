"""What is doubtful about a fitted FCVAR."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fracycle.cointegration.fcvar.autocorrelation import whitener
from fracycle.cointegration.fcvar.diagnostics import portmanteau
from fracycle.cointegration.fcvar.search import BOX
from fracycle.cointegration.residual_doubts import omitted_seasons, variance_changes, variance_doubt
from fracycle.inference.autocorrelation import WARNING_LEVEL
from fracycle.inference.laws import ChiSquare
from fracycle.numerics.algebra import Regression
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import METHOD, PAST, WEAK_IDENTIFICATION, Note
from fracycle.results.doubts import autocorrelation_doubt

if TYPE_CHECKING:
    from fracycle.cointegration.fcvar.model import FCVAR
    from fracycle.cointegration.fcvar.results import FCVARResults

ON_BOUND = f"on a bound of the search, {BOX[0]} to {BOX[1]:g}"
# The least eigenvalue of the changes' correlations: a combination that varies by 0.3% of its parts.
_COLLINEAR = 1e-5
# Rules of thumb: the ranges of a series by which its level may miss its mean, and the typical
# changes by which it may start from zero when no rows are held back.
_REMOTE_LEVEL, _LARGE_JUMP = 3, 10
# The parameters that a note names before it counts the rest.
_LISTED = 6
# The lags that are worth trying before another cause of autocorrelation is sought.
USUAL_LAGS = 4
# Two orders are clearly different below this ratio, midway between equal and halved.
_APART = 0.75
# The usual level, at which the fewest lags that are not rejected fit as well.
_LAGS_LEVEL = 0.05


def is_uneven(resid: Array) -> bool:
    """Say whether the joint size of a system's residuals drifts or comes in clusters."""
    return variance_changes(np.linalg.norm(whitener(resid) @ resid, axis=0))


def residual_doubts(results: FCVARResults) -> list[Note]:
    """Warn of omitted seasons, or else of autocorrelation and of a changing variance."""
    left, found = portmanteau(results), []
    if seasons := seasons_doubts(results, left.pvalue <= WARNING_LEVEL):
        return seasons
    if left.pvalue <= WARNING_LEVEL:
        advice = f"select_lags({max(results.k_ar_diff, USUAL_LAGS)}) says whether lags remove it."
        found.append(autocorrelation_doubt(left, "", advice))
    if is_uneven(results._resid):
        advice = "For the rank use rank_test(inference='wild'), which allows for it."
        found.append(variance_doubt("the standard errors and likelihood ratios assume", advice))
    return found


def seasons_doubts(results: FCVARResults, correlated: bool) -> list[Note]:
    """Return the warning of omitted seasons. The lags mimic them, and so are estimated again."""
    model = results.model
    regressors = results._process.rows(model._series[None])[0, : -results.neqs]
    pairs = zip(results.names, results._resid, strict=True)
    fits = {name: Regression.fit(resid, regressors) for name, resid in pairs}
    advice = "Give the model seasons={0}."
    known = model._form.unfiltered(model.nobs)
    return omitted_seasons(fits, known, model._sample.season, correlated, advice)


def spare_lag_doubts(results: FCVARResults) -> list[Note]:
    """Warn if fewer lags fit as well, by the likelihood ratio, at a clearly different d.

    With b = d, k lags at order d are also 2 k + 1 lags at order d / 2.
    """
    if results._estimate.fixed[0] or not results.k_ar_diff:
        return []
    settings = results.restrictions, results._estimate.bounds
    fewer = (results.model._with(k_ar_diff=k)._fit(*settings) for k in range(results.k_ar_diff))
    for best in fewer:
        law = ChiSquare(results.neqs**2 * (results.k_ar_diff - best.k_ar_diff))
        if law.pvalue(max(2 * (results.llf - best.llf), 0)) > _LAGS_LEVEL:
            break
    else:
        return []
    if min(best.d, results.d) > _APART * max(best.d, results.d):
        return []
    text = (
        f"A spare lag: {best.k_ar_diff} lag(s) fit as well, with d = {best.d:.3f} in place "
        f"of {results.d:.3f}. Lags that are not needed can stand in for part of the order."
    )
    return [Note("spare_lag", text, f"Use k_ar_diff={best.k_ar_diff}, or hold d with fixed=.")]


def stable_maximum(results: FCVARResults) -> tuple[pd.Series, str] | None:
    """Return the highest stable maximum inside the bounds, with the argument that fits it."""
    maxima, (low, high) = results.maxima, np.transpose(results._estimate.bounds)
    inside = ((maxima[["d", "b"]] > low) & (maxima[["d", "b"]] < high)).all(axis=1)
    if (stable := maxima[inside & (maxima["root"] > 1)]).empty:
        return None
    row, names = stable.loc[stable["llf"].idxmax()], "d" if results.model.equal_orders else "db"
    start = {name: round(float(row[name]), 3) for name in names}
    return row, f"start_params={start}"


def fit_doubts(results: FCVARResults) -> list[Note]:
    """Return the warnings that the maximum itself deserves."""
    estimate, has_data = results._estimate, results.model._has_data
    found = _collinearity_doubts(results) if has_data else []
    if not results.converged:
        text = "The search stopped short of a maximum."
        found.append(Note("not_converged", text, "Try fewer lags, or fix d."))
    if len(results.rivals):
        places = "; ".join(
            f"d = {row.d:.3f}, b = {row.b:.3f} (likelihood ratio {row.lr:.2f}"
            + (", explosive)" if row.root <= 1 else ")")
            for row in results.rivals.itertuples()
        )
        text = (
            f"The likelihood has a rival maximum at {places}. The standard errors leave that out."
        )
        advice = "Read confidence_set(). start_params= fits any row of the results' maxima."
        found.append(Note("second_optimum", text, advice))
    if results.on_bound:
        text = (
            f"The estimate of {' and '.join(results.on_bound)} is on a bound of the search. It has "
            "no standard error, and the others take it as known."
        )
        advice = "Widen any bounds=, or try other lags or another deterministic case."
        found.append(Note(WEAK_IDENTIFICATION, text, advice))
    if (lost := estimate.unknown & ~estimate.on_bound).any():
        names = list(results.params.index[lost])
        more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
        text = (
            f"The likelihood does not identify {', '.join(names[:_LISTED])}{more}: other values "
            "fit as well, and there are no standard errors."
        )
        # The levels are the last parameters.
        levels = results.mu is not None and not lost[: -results.neqs].any()
        advice = "Use hold_back=0 or deterministic='ci'." if levels else "Try fewer lags."
        found.append(Note("not_identified", text, advice))
    if not results.is_stable:
        text = (
            "A root lies inside the region that the model's theory excludes, so the fitted "
            "process is explosive and the tests may mislead."
        )
        advice = "See plot_roots(), and try a lower rank or fewer lags."
        if stable := stable_maximum(results):
            advice = f"{stable[1]} gives the highest maximum that is stable."
        found.append(Note("explosive", text, advice))
    return found + _start_doubts(results) if has_data else found


def remarks(results: FCVARResults) -> list[Note]:
    """Return what else a reader of the estimates must know."""
    layout, found = results._layout, []
    if layout.pivots != tuple(range(results.coint_rank)):
        names = ", ".join(layout.series[i] for i in layout.pivots)
        found.append(f"The restrictions rule out the usual normalisation. Beta is set on {names}.")
    if results.coint_rank == results.k_ar_diff == 0 and not layout.equal_orders:
        found.append("Without lags or relations b plays no part, and is reported as d.")
    return [Note(METHOD, text) for text in found]


def jump_doubts(model: FCVAR, fractional: bool) -> list[Note]:
    """Warn when the jump from the zeros before the sample drives a model that has no level.

    Holding rows back removes the jump only at a whole order. At any other its tail goes on, and
    pulls d towards 1 once it carries as much information about d as the innovations do.
    """
    series, held = model._series, model.hold_back
    jumps = np.abs(series[:, 0]) / np.diff(series).std(axis=1)
    limit = np.sqrt(held * series.shape[1] * np.pi**2 / 6) if held else _LARGE_JUMP
    if model._form.case.level or jumps.max() < limit or (held and not fractional):
        return []
    text = (
        f"{model.endog_names[int(jumps.argmax())]} starts {jumps.max():.0f} typical changes from "
        "zero, and the model takes that jump for a shock, which pulls d towards 1."
    )
    return [Note(PAST, text, "Use deterministic='level', or subtract each series' first value.")]


def _collinearity_doubts(results: FCVARResults) -> list[Note]:
    """Warn of an identity that rounding hid from the check of the data."""
    values, axes = np.linalg.eigh(np.corrcoef(np.diff(results.model._series)))
    if values[0] > _COLLINEAR:
        return []
    names = ", ".join(repr(results.names[i]) for i in np.flatnonzero(np.abs(axes[:, 0]) > 0.01))
    text = (
        f"The series {names} are nearly collinear. If an identity links them, the fit describes "
        "its rounding errors."
    )
    return [Note("collinear", text, "In that case remove one of them.")]


def _start_doubts(results: FCVARResults) -> list[Note]:
    """Warn when the jump from the zeros before the sample, or a remote level, drives the fit."""
    if results.mu is None:
        return jump_doubts(results.model, not results._estimate.fixed[0] or results.d % 1 != 0)
    series = results.model._series
    misses = np.abs(np.asarray(results.mu) - series.mean(axis=1))
    outside = misses > _REMOTE_LEVEL * np.ptp(series, axis=1)
    if not outside.any() or results._estimate.unknown[-1]:
        return []
    text = (
        f"The level of {results.names[int(outside.argmax())]} is estimated far outside its values, "
        "and acts as a trend. Only the first rows determine it."
    )
    return [Note("remote_level", text, "Use hold_back=0.")]
