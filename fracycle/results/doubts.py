"""What is doubtful about a test or a fit, in words."""

from __future__ import annotations

import numpy as np

from fracycle.estimation.space import ORDER_BOUNDS
from fracycle.inference.assumptions import Departures, departures
from fracycle.inference.autocorrelation import WARNING_LEVEL, Portmanteau, likely_remedy
from fracycle.inference.misspecification import specification_warnings
from fracycle.inference.resampling import Inference
from fracycle.inputs.sample import Sample
from fracycle.inputs.time.dates import show
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import (
    AUTOCORRELATION,
    CHANGING_VARIANCE,
    CONTRADICTED,
    FALSE_CYCLE,
    LEVEL_SHIFT,
    NO_INTERCEPT,
    NOT_IDENTIFIED,
    OMITTED_SEASONS,
    OUTLIER,
    PAST,
    WEAK_IDENTIFICATION,
    Note,
)
from fracycle.numerics.numerals import fixed, joined, significant
from fracycle.process.factors import Cycle, Seasonal
from fracycle.process.problem import Problem
from fracycle.report.cells import as_code
from fracycle.results.fitted import Fitted

# A missing intercept or a missing factor spoils the residuals, and every check of them.
_DOMINANT = (NO_INTERCEPT, FALSE_CYCLE)
# These leave autocorrelation behind, which is then no fault of the noise.
_CORRELATING = (*_DOMINANT, OMITTED_SEASONS, PAST, LEVEL_SHIFT)
# The seasons that are tried when undated residuals are correlated. Labels from here up are years.
_USUAL_SEASONS, _FIRST_YEAR = (4, 12), 600
# A p-value that clearly rejects. Under a changing variance the likelihood ratio may double, so it
# must then be as small as the square of this.
_CLEAR = 1e-3
# A third of sound models with AR noise have a mirror image that fits better, but 1% by this ratio.
_NOTABLE_GAIN = 3.0
# The t-ratio that the largest of many spurious cycles seldom passes. Beyond it none is tested.
_SEARCHED_T = 4.5
# A note lists no more coefficients than a quarterly model's intercept and dummies.
_MOST_NAMED = 4


def fit_doubts(fitted: Fitted) -> list[Note]:
    """Return the warnings that a fit deserves."""
    spec, estimate, process = fitted.spec, fitted.estimate, fitted.process
    doubts = []
    if not estimate.converged:
        text = "The optimiser did not converge, so the estimates may not be at the optimum."
        advice = "Raise maxiter, give start_params, or simplify the model."
        doubts.append(Note("not_converged", text, advice))
    bound = np.flatnonzero(estimate.on_bound[: fitted.shape.stop]).tolist()
    doubts += [_on_bound(fitted, i) for i in bound]
    if estimate.rival is not None and estimate.rival_gain > _NOTABLE_GAIN:
        doubts.append(_rival(fitted))
    doubts += [note for name in fitted.searched_orders for note in _weak_cycle(fitted, name)]
    sample, left = spec.sample, fitted.portmanteau()
    correlated = left.pvalue <= WARNING_LEVEL
    seasons = _seasons(sample) or (_USUAL_SEASONS if correlated and _is_numbered(sample) else ())
    found = fitted.departures(seasons)
    mended = found.mended(spec.problem.at(process.factors))
    omitted = specification_warnings(mended, process.d, True, process.tau)
    doubts = departure_doubts(sample, found, omitted, fitted.settings.robust) + doubts
    if correlated and not any(doubt.kind in _CORRELATING for doubt in doubts):
        doubts.insert(0, autocorrelation_doubt(left, *_cause(fitted)))
    return doubts


def autocorrelation_doubt(test: Portmanteau, cause: str, advice: str) -> Note:
    """Return the warning of autocorrelation, given a sentence on its cause and one of advice."""
    text = (
        f"Autocorrelation: some is left in the residuals{{}}, and it can pass for memory. {cause}"
    )
    return Note.measured(AUTOCORRELATION, text.strip(), shown_pvalue(test.pvalue), advice)


def seasons_doubt(pvalue: float, season: int, advice: str) -> Note:
    """Return the warning of seasonal means that the model lacks."""
    text = (
        f"Omitted seasons: the series has a pattern that repeats every {season} periods{{}}, which "
        "distorts the estimate of its memory."
    )
    return Note.measured(OMITTED_SEASONS, text, shown_pvalue(pvalue), advice)


def _cause(fitted: Fitted) -> tuple[str, str]:
    """Return the likely cause of autocorrelation, and the change to the model that removes it."""
    spec, process, given = fitted.spec, fitted.process, fitted.settings.fixed
    free = ~np.isin(spec.order_names, list(given))
    remedy = likely_remedy(fitted.judged_problem, process.d, free, spec.season)
    held = " A value in fixed= may also be wrong." if set(given) & set(spec.shape_names) else ""
    if remedy is None:
        advice = "Look at plot_diagnostics(), and try select_order with a larger max_ar and max_ma."
        return "No small change to the model removes it.", advice + held
    noise, factor = remedy.noise, remedy.factor
    change = f"noise={as_code(noise)}" if noise.size else "noise=None"
    cause = "short-run dynamics that the noise lacks"
    if noise.is_seasonal or isinstance(factor, Seasonal) or noise.ar_degree >= (spec.season or 99):
        cause = "a seasonal pattern that changes from year to year"
    elif isinstance(factor, Cycle):
        cause = f"a cycle of about {factor.period:.3g} periods"
    if factor is not None:
        factors = ", ".join(map(as_code, (*spec.factors, factor)))
        change = f"MultiFactorModel with factors=[{factors}], {change}, initialization='diffuse'"
    return f"The likely cause is {cause}.", f"Try {change}.{held}"


def shown_pvalue(pvalue: float) -> str:
    """Return a p-value as a warning shows it."""
    return f"p = {max(pvalue, 1e-300):.1g}"


def _seasons(sample: Sample) -> tuple[int, ...]:
    return (sample.season,) if sample.season else ()


def _is_numbered(sample: Sample) -> bool:
    """Say whether the rows are only counted, so that they may be months or quarters."""
    return sample.index.dtype.kind in "iu" and sample.index[0] < _FIRST_YEAR


def _on_bound(fitted: Fitted, position: int) -> Note:
    own, value = fitted.parameters[position], fitted.estimate.params[position]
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
    text = f"Weak identification: the estimate of {own.name}, " + significant(value, 4)
    text += ", is on a bound or pressed against it."
    return Note(WEAK_IDENTIFICATION, text, f"Its standard error is not valid there. {advice}")


def _weak_cycle(fitted: Fitted, name: str) -> list[Note]:
    """Warn if the test behind the summary's set for a searched cycle's order does not reject 0."""
    i, settings = fitted.spec.param_names.index(name), fitted.settings
    value, error = fitted.estimate.params[i], np.sqrt(fitted.estimate.cov[i, i])
    if name in settings.fixed or value > _SEARCHED_T * error:
        return []
    pvalue = fitted.order_tests(settings.inverted, Inference())[name].pvalue(0)
    if pvalue <= 0.05:
        return []
    text = (
        f"Weak identification: {name} = 0 is not rejected once the search for its period is "
        "allowed for{}."
    )
    advice = (
        "So the period may be arbitrary. Use the model's cycle_test() to ask whether there is a "
        "cycle at all."
    )
    return [Note.measured(WEAK_IDENTIFICATION, text, f"p = {pvalue:.2f}", advice)]


def _rival(fitted: Fitted) -> Note:
    """Describe the optimum that was passed over."""
    assert fitted.estimate.rival is not None
    pairs = zip(fitted.spec.shape_names, fitted.estimate.rival, strict=True)
    values = joined(", ", (f"{name} = " + fixed(value) for name, value in pairs))
    return Note(
        WEAK_IDENTIFICATION,
        "Weak identification: " + values + " is a second optimum, which fits better.",
        "It has a noise root near the unit circle in place of a unit of memory. Read "
        "confidence_set(variant='lr', near_unit_roots=True), which allows for it, or pass those "
        "values as start_params to get that fit.",
    )


def unidentified_notes(names: list[str]) -> list[Note]:
    """Return the note on regressors that vanish, if any do."""
    text = f"Not identified, and so NaN: {_few(names)}."
    why = "With the first rows held back, whole differences leave nothing of such a term."
    return [Note(NOT_IDENTIFIED, text, why)] if names else []


def absorbed_notes(names: list[str]) -> list[Note]:
    """Return the note on coefficients that diffuse initial conditions leave without a meaning."""
    why = (
        "Near a unit root diffuse initial conditions leave almost nothing of such a term, and its "
        "estimate is not a level of the series. The other estimates and the forecasts are not "
        "affected."
    )
    text = f"Not identified, and so not shown: {_few(names)}."
    return [Note(NOT_IDENTIFIED, text, why)] if names else []


def _few(names: list[str]) -> str:
    """List some coefficients, with only the first and the last of a long run of dummies."""
    return ", ".join(names if len(names) <= _MOST_NAMED else [*names[:2], "...", names[-1]])


def null_doubts(
    sample: Sample, problem: Problem, d: Array, robust: bool, estimated: bool = False
) -> list[Note]:
    """Return the warnings that a test at orders `d` deserves. A `robust` one has fewer."""
    found = departures(problem, d, None, False, _seasons(sample))
    omitted = specification_warnings(found.mended(problem), d, estimated)
    return departure_doubts(sample, found, omitted, robust)


def set_doubts(sample: Sample, problem: Problem, d: Array, robust: bool) -> list[Note]:
    """Return the warnings that a confidence set around the estimates `d` deserves."""
    found = departures(problem, d, None, True, _seasons(sample))
    return departure_doubts(sample, found, [], robust)


def contradicted(null: str, score: float, ratio: float, robust: bool = False) -> list[Note]:
    """Say if one of two p-values for a `null` is clearly small and the other is not."""
    clear = _CLEAR**2 if robust else _CLEAR
    if score > 0.05 and ratio < clear:
        text = f"The score test does not reject {null}, but the likelihood ratio clearly does{{}}."
        why = "A score also vanishes where the noise or another order undoes the null."
    elif ratio > 0.05 and score < clear:
        text = f"The score test rejects {null}, but the likelihood ratio does not{{}}."
        why = "The two fit the noise in different ways, and the likelihood finds the better fit."
    else:
        return []
    return [Note.measured(CONTRADICTED, text, shown_pvalue(ratio), f"{why} Rely on variant='lr'.")]


def departure_doubts(
    sample: Sample, found: Departures, earlier: list[Note], robust: bool
) -> list[Note]:
    """Add what the checks found to the `earlier` warnings, unless one of those accounts for it."""
    if any(doubt.kind in _DOMINANT for doubt in earlier):
        return earlier
    if found.seasons is not None:
        pvalue, season = found.seasons
        advice = f"Add seasonal({season}) to the formula, as in 'y ~ seasonal({season})'."
        return [seasons_doubt(pvalue, season, advice), *earlier]
    doubts = list(earlier)
    if found.past is not None:
        text = "Initial conditions: the series seems to have been running before the sample{}."
        advice = (
            "The model starts it from zero, so tests reject too often and estimates are biased. "
            "Give the model initialization='diffuse'."
        )
        doubts.append(Note.measured(PAST, text, shown_pvalue(found.past), advice))
    if outlier := found.outlier:
        what, term = "Outlier or jump", sample.term(outlier.kind, outlier.position)
        advice = f"One such value can decide the order. Add {term} to the formula"
        if outlier.kind == "pulse":
            what, advice = "Outlier", f"{advice}, or set it to NaN and use missing='estimate'"
        date = show(sample.index[outlier.position])
        text = f"{what} at {date}{{}}."
        advice += ". A fit's outliers() lists them all."
        doubts.append(Note.measured(OUTLIER, text, "z = " + significant(outlier.z), advice))
    if found.shift is not None:
        date, term = show(sample.index[found.shift]), sample.term("step", found.shift)
        text = f"Level shift: the series seems to move to another level at {date}."
        advice = (
            "A shift passes for long memory. Test it with fracycle.break_test(model), and model "
            f"it with {term}."
        )
        doubts.append(Note(LEVEL_SHIFT, text, advice))
    if found.variance is not None and not robust:
        text = f"Changing variance: the innovations' variance {found.variance}."
        advice = (
            "That makes tests reject too often. Use variant='robust' in tests, scans and "
            "confidence sets, and cov_type='robust' in fits. To model clusters, use "
            "fracycle.VolatilityModel(model)."
        )
        doubts.append(Note(CHANGING_VARIANCE, text, advice))
    return doubts
