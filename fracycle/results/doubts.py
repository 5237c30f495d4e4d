"""What is doubtful about a test or a fit, in words."""

from __future__ import annotations

import numpy as np

from fracycle.estimation.space import ORDER_BOUNDS
from fracycle.inference.assumptions import Departures, departures
from fracycle.inference.misspecification import specification_warnings
from fracycle.inputs.sample import Sample
from fracycle.inputs.time.dates import show
from fracycle.numerics.checks import Array
from fracycle.process.problem import Problem
from fracycle.results.fitted import Fitted

# A missing intercept or a missing factor spoils the residuals, and every check of them.
_DOMINANT = ("No intercept", "False cycle")
CHANGING_VARIANCE = "Changing variance"
LEVEL_SHIFT = "Level shift"
# A third of sound models with AR noise have a mirror image that fits better, but 1% by this ratio.
_NOTABLE_GAIN = 3.0


def fit_doubts(fitted: Fitted) -> list[str]:
    """Return the warnings that a fit deserves."""
    spec, estimate, process = fitted.spec, fitted.estimate, fitted.process
    doubts = []
    if not estimate.converged:
        doubts.append(
            "The optimiser did not converge, so the estimates may not be at the optimum. Raise "
            "maxiter, give start_params, or simplify the model."
        )
    for i in np.flatnonzero(estimate.on_bound).tolist():
        name, value = spec.param_names[i], estimate.params[i]
        remedy = (
            f"Widen bounds= (the default for an order is {ORDER_BOUNDS}), or simplify the model."
        )
        if name in fitted.searched_orders and value == 0 and name not in fitted.settings.bounds:
            remedy = "A cycle whose period is searched for has an order of 0 at least: drop it."
        if fitted.settings.estimator.stationary and name in spec.order_names and value > 0:
            remedy = (
                "If that is the edge of the stationary range, use method='mcss', which has none."
            )
        doubts.append(
            f"Weak identification: the estimate of {name}, {value:.4g}, is on a bound or pressed "
            f"against it, where its standard error is not valid. {remedy}"
        )
    if estimate.rival_gain > _NOTABLE_GAIN:
        doubts += [f"Weak identification: {text}" for text in _rival_text(fitted)]
    for name in fitted.searched_orders:
        i = spec.param_names.index(name)
        if name not in fitted.settings.fixed and estimate.params[i] < 3.5 * np.sqrt(
            estimate.cov[i, i]
        ):
            doubts.append(
                f"Weak identification: {name} = {estimate.params[i]:.3f} is near zero for a "
                "period that was searched for, so the period may be arbitrary. Use the model's "
                "cycle_test() to ask whether there is a cycle at all."
            )
    problem, robust = spec.problem.at(process.factors), fitted.settings.robust
    found = departures(fitted.judged_problem, process.d, process.tau, estimated=True)
    traps = specification_warnings(found.mended(problem), process.d, True, process.tau)
    return doubts + traps + departure_doubts(spec.sample, found, traps, robust)


def rival_notes(fitted: Fitted) -> list[str]:
    """Return the note on a second optimum that gains too little for a warning."""
    slight = fitted.estimate.rival_gain <= _NOTABLE_GAIN
    return [f"There is {text}" for text in _rival_text(fitted) if slight]


def unidentified_notes(names: list[str]) -> list[str]:
    """Return the note on regressors that vanish, if any do."""
    return [
        f"Not identified, and so NaN: {', '.join(names)}. With the first rows held back, whole "
        "differences leave nothing of such a term."
    ] * bool(names)


def _rival_text(fitted: Fitted) -> list[str]:
    """Describe the optimum that was passed over, if there is one."""
    if fitted.estimate.rival is None:
        return []
    pairs = zip(fitted.spec.shape_names, fitted.estimate.rival, strict=True)
    return [
        f"a second optimum, {', '.join(f'{name} = {value:.3f}' for name, value in pairs)}, which "
        "fits slightly better with a noise root near the unit circle in place of a unit of memory. "
        "Read the confidence set, or pass those values as start_params to get that fit."
    ]


def null_doubts(
    sample: Sample, problem: Problem, d: Array, robust: bool, estimated: bool = False
) -> list[str]:
    """Return the warnings that a test at orders `d` deserves. A `robust` one has fewer."""
    found = departures(problem, d, None, estimated=False)
    traps = specification_warnings(found.mended(problem), d, estimated)
    return traps + departure_doubts(sample, found, traps, robust)


def departure_doubts(
    sample: Sample, found: Departures, earlier: list[str], robust: bool
) -> list[str]:
    """Put what the checks found into words, unless an `earlier` warning accounts for it."""
    if any(doubt.startswith(_DOMINANT) for doubt in earlier):
        return []
    doubts = []
    if found.past is not None:
        doubts.append(
            "The start matters: the first values look like those of a series that was running "
            f"before the sample (p = {max(found.past, 1e-300):.1g}), while the model starts it "
            "from zero. Tests then reject too often, and estimates are biased. Give the model "
            "initialization='diffuse'."
        )
    if found.outlier is not None:
        date, kind = sample.index[found.outlier.position], found.outlier.kind
        doubts.append(
            f"{'Outlier' if kind == 'pulse' else 'Outlier or jump'} at {show(date)} (z = "
            f"{found.outlier.z:.3g}): one such value can decide the order. Add "
            f"{sample.term(kind, found.outlier.position)} to the formula"
            + (", or set it to NaN and use missing='estimate'" * (kind == "pulse"))
            + ". A fit's outliers() lists them all."
        )
    if found.shift is not None:
        doubts.append(
            f"{LEVEL_SHIFT}: the series seems to move to another level at "
            f"{show(sample.index[found.shift])}, and a shift passes for long memory. Test it with "
            f"fracycle.break_test(model), and model it with {sample.term('step', found.shift)}."
        )
    if found.variance is not None and not robust:
        doubts.append(
            f"{CHANGING_VARIANCE}: the innovations' variance {found.variance}, which makes tests "
            "reject too often. Use variant='robust' in tests, scans and confidence sets, and "
            "cov_type='robust' in fits."
        )
    return doubts
