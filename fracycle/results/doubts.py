"""What is doubtful about a test or a fit, in words."""

from __future__ import annotations

import numpy as np

from fracycle.estimation.space import ORDER_BOUNDS
from fracycle.inference.assumptions import Departures, departures
from fracycle.inference.laws import Normal
from fracycle.inference.misspecification import specification_warnings
from fracycle.inference.resampling import Inference
from fracycle.inputs.sample import Sample
from fracycle.inputs.time.dates import show
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import (
    CHANGING_VARIANCE,
    FALSE_CYCLE,
    LEVEL_SHIFT,
    NO_INTERCEPT,
    NOT_IDENTIFIED,
    PAST,
    WEAK_IDENTIFICATION,
    Note,
)
from fracycle.process.problem import Problem
from fracycle.results.fitted import Fitted

# A missing intercept or a missing factor spoils the residuals, and every check of them.
_DOMINANT = (NO_INTERCEPT, FALSE_CYCLE)
# A third of sound models with AR noise have a mirror image that fits better, but 1% by this ratio.
_NOTABLE_GAIN = 3.0
# The t-ratio that the largest of many spurious cycles seldom passes. Beyond it none is tested.
_SEARCHED_T = 4.5


def fit_doubts(fitted: Fitted) -> list[Note]:
    """Return the warnings that a fit deserves."""
    spec, estimate, process = fitted.spec, fitted.estimate, fitted.process
    doubts = []
    if not estimate.converged:
        text = "The optimiser did not converge, so the estimates may not be at the optimum."
        advice = "Raise maxiter, give start_params, or simplify the model."
        doubts.append(Note("not_converged", text, advice))
    doubts += [_on_bound(fitted, i) for i in np.flatnonzero(estimate.on_bound).tolist()]
    if estimate.rival is not None and estimate.rival_gain > _NOTABLE_GAIN:
        doubts.append(_rival(fitted, WEAK_IDENTIFICATION, "Weak identification:"))
    doubts += [note for name in fitted.searched_orders for note in _weak_cycle(fitted, name)]
    found = departures(fitted.judged_problem, process.d, process.tau, estimated=True)
    mended = found.mended(spec.problem.at(process.factors))
    omitted = specification_warnings(mended, process.d, True, process.tau)
    return doubts + omitted + departure_doubts(spec.sample, found, omitted, fitted.settings.robust)


def _on_bound(fitted: Fitted, position: int) -> Note:
    own, value = fitted.spec.parameters[position], fitted.estimate.params[position]
    advice = f"Widen bounds= (the default for an order is {ORDER_BOUNDS}), or simplify the model."
    if own.kind == "period":
        advice = (
            "A period this long cannot be told from a trend or from memory at frequency zero: drop "
            "the cycle, or give its period."
            if value > 4
            else "At the shortest period, 2, the cycle is Nyquist(): use that factor."
        )
        advice = "Widen its bounds=." if own.name in fitted.settings.bounds else advice
    elif own.kind == "noise":
        advice = "Simplify the noise, or widen any bounds= that were given for it."
    if own.name in fitted.searched_orders and value == 0 and own.name not in fitted.settings.bounds:
        advice = "A cycle whose period is searched for has an order of 0 at least: drop it."
    if fitted.settings.estimator.stationary and own.kind == "order" and value > 0:
        advice = "If that is the edge of the stationary range, use method='mcss', which has none."
    text = (
        f"Weak identification: the estimate of {own.name}, {value:.4g}, is on a bound or pressed "
        "against it, where its standard error is not valid."
    )
    return Note(WEAK_IDENTIFICATION, text, advice)


def _weak_cycle(fitted: Fitted, name: str) -> list[Note]:
    """Warn if the test behind the summary's set for a searched cycle's order does not reject 0."""
    i, settings = fitted.spec.param_names.index(name), fitted.settings
    value, error = fitted.estimate.params[i], np.sqrt(fitted.estimate.cov[i, i])
    if name in settings.fixed or value > _SEARCHED_T * error:
        return []
    pvalue = Normal().pvalue(
        fitted.order_tests(settings.inverted, Inference())[name].normal_score(0)
    )
    if pvalue <= 0.05:
        return []
    text = (
        f"Weak identification: {name} = 0 is not rejected once the search for its period is "
        "allowed for{}, so the period may be arbitrary."
    )
    advice = "Use the model's cycle_test() to ask whether there is a cycle at all."
    return [Note.measured(WEAK_IDENTIFICATION, text, f"p = {pvalue:.2f}", advice)]


def rival_notes(fitted: Fitted) -> list[Note]:
    """Return the note on a second optimum that gains too little for a warning."""
    if fitted.estimate.rival is None or fitted.estimate.rival_gain > _NOTABLE_GAIN:
        return []
    return [_rival(fitted, "second_optimum", "There is")]


def _rival(fitted: Fitted, kind: str, opening: str) -> Note:
    """Describe the optimum that was passed over."""
    assert fitted.estimate.rival is not None
    pairs = zip(fitted.spec.shape_names, fitted.estimate.rival, strict=True)
    return Note(
        kind,
        f"{opening} a second optimum, {', '.join(f'{n} = {value:.3f}' for n, value in pairs)}, "
        "which fits slightly better with a noise root near the unit circle in place of a unit of "
        "memory.",
        "Read the confidence set, or pass those values as start_params to get that fit.",
    )


def unidentified_notes(names: list[str]) -> list[Note]:
    """Return the note on regressors that vanish, if any do."""
    text = (
        f"Not identified, and so NaN: {', '.join(names)}. With the first rows held back, whole "
        "differences leave nothing of such a term."
    )
    return [Note(NOT_IDENTIFIED, text)] if names else []


def absorbed_notes(names: list[str]) -> list[Note]:
    """Return the note on coefficients that the diffuse start has left without a meaning."""
    text = (
        f"Not identified, and so not shown: {', '.join(names)}. Near a unit root the diffuse start "
        "leaves almost nothing of such a term, and its estimate is not a level of the series. The "
        "other estimates and the forecasts are not affected."
    )
    return [Note(NOT_IDENTIFIED, text)] if names else []


def null_doubts(
    sample: Sample, problem: Problem, d: Array, robust: bool, estimated: bool = False
) -> list[Note]:
    """Return the warnings that a test at orders `d` deserves. A `robust` one has fewer."""
    found = departures(problem, d, None, estimated=False)
    omitted = specification_warnings(found.mended(problem), d, estimated)
    return omitted + departure_doubts(sample, found, omitted, robust)


def departure_doubts(
    sample: Sample, found: Departures, earlier: list[Note], robust: bool
) -> list[Note]:
    """Put what the checks found into words, unless an `earlier` warning accounts for it."""
    if any(doubt.kind in _DOMINANT for doubt in earlier):
        return []
    doubts = []
    if found.past is not None:
        text = (
            "The start matters: the first values look like those of a series that was running "
            "before the sample{}, while the model starts it from zero. Tests then reject too "
            "often, and estimates are biased."
        )
        advice = "Give the model initialization='diffuse'."
        doubts.append(Note.measured(PAST, text, f"p = {max(found.past, 1e-300):.1g}", advice))
    if outlier := found.outlier:
        what, term = "Outlier or jump", sample.term(outlier.kind, outlier.position)
        advice = f"Add {term} to the formula"
        if outlier.kind == "pulse":
            what, advice = "Outlier", f"{advice}, or set it to NaN and use missing='estimate'"
        date = show(sample.index[outlier.position])
        text = f"{what} at {date}{{}}: one such value can decide the order."
        advice += ". A fit's outliers() lists them all."
        doubts.append(Note.measured("outlier", text, f"z = {outlier.z:.3g}", advice))
    if found.shift is not None:
        text = (
            "Level shift: the series seems to move to another level at "
            f"{show(sample.index[found.shift])}, and a shift passes for long memory."
        )
        term = sample.term("step", found.shift)
        advice = f"Test it with fracycle.break_test(model), and model it with {term}."
        doubts.append(Note(LEVEL_SHIFT, text, advice))
    if found.variance is not None and not robust:
        text = (
            f"Changing variance: the innovations' variance {found.variance}, which makes tests "
            "reject too often."
        )
        advice = (
            "Use variant='robust' in tests, scans and confidence sets, and cov_type='robust' in "
            "fits."
        )
        doubts.append(Note(CHANGING_VARIANCE, text, advice))
    return doubts
