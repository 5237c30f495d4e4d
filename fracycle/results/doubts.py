"""What estimates imply, and what is doubtful about them, in words."""

from __future__ import annotations

from typing import Any

import numpy as np

from fracycle.estimation.space import ORDER_BOUNDS
from fracycle.inference import traps
from fracycle.inference.confidence_sets import ConfidenceSet
from fracycle.process.factors import pole_loadings
from fracycle.process.noise import AR
from fracycle.process.spectra import ar2_periods
from fracycle.results.solution import Fitted

_THRESHOLDS = (0.5, 1.0)
_KINDS = ("stationary", "nonstationary but mean-reverting", "neither stationary nor mean-reverting")


def persistence(memory: float) -> str:
    """Say what the memory at a pole implies."""
    detail = (
        " but not invertible (over-differenced)"
        if memory <= -0.5
        else ", antipersistent"
        if memory < 0
        else ", with short memory"
        if memory == 0
        else ", with long memory"
        if memory < 0.5
        else ", so shocks die out slowly"
        if memory < 1
        else ", so shocks are permanent"
    )
    return _KINDS[int(np.searchsorted(_THRESHOLDS, memory, side="right"))] + detail


def implication(memory: float, pieces: Any) -> str:
    """Say what an estimate of the memory implies, and what else its confidence set allows."""
    text = persistence(memory)
    kinds = np.searchsorted(_THRESHOLDS, np.reshape(pieces, (-1, 2)), side="right")
    reached = sorted({k for low, high in kinds for k in range(low, high + 1)})
    if others := [_KINDS[k] for k in reached if not text.startswith(_KINDS[k])]:
        text += f"; the confidence set also allows {' and '.join(map(repr, others))}"
    return text


def implications(fitted: Fitted, sets: dict[str, ConfidenceSet]) -> dict[str, str]:
    """Return, for each order, what its estimate implies and what else its set allows."""
    process = fitted.process
    loadings = pole_loadings(process.factors)[1]
    out = {}
    for i, name in enumerate(fitted.spec.order_names):
        own = loadings[:, i] > 0
        memory, power = (loadings[own] @ process.d).max(), loadings[own, i].max()
        ends = memory + power * (np.reshape(sets.get(name, []), (-1, 2)) - process.d[i])
        shared = abs(memory - process.d[i]) > 1e-12
        out[name] = f"memory {memory:.3f} at its pole, so " * bool(shared) + implication(
            memory, ends
        )
    if isinstance(process.noise, AR) and process.noise.p == 2:
        out["AR(2) noise"] = describe_ar2(*process.tau)
    return out


def describe_ar2(phi1: float, phi2: float) -> str:
    """Say what cycle an AR(2) has, if any."""
    found = ar2_periods(phi1, phi2)
    roots = (
        "real roots, so no cycle"
        if found.roots is None
        else f"complex roots of period {found.roots:.2f}"
    )
    peak = (
        "no interior spectral peak"
        if found.peak is None
        else f"a spectral peak at period {found.peak:.2f}"
    )
    return f"{roots}; {peak}"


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
        if fitted.settings.method == "mle" and name in spec.order_names and value > 0:
            remedy = (
                "If that is the edge of the stationary range, use method='mcss', which has none."
            )
        doubts.append(
            f"Weak identification: the estimate of {name}, {value:.4g}, is on a bound or pressed "
            f"against it, where its standard error is not valid. {remedy}"
        )
    if estimate.rival is not None:
        other = ", ".join(
            f"{n} = {v:.3f}" for n, v in zip(spec.shape_names, estimate.rival, strict=True)
        )
        doubts.append(
            f"Weak identification: a second optimum, {other}, fits slightly but not significantly "
            "better, with a noise root near the unit circle in place of a unit of memory. Read the "
            "confidence set, or pass those values as start_params to get that fit."
        )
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
    problem = spec.problem.at(process.factors)
    doubts += traps.specification_warnings(problem, process.d, estimated=True, tau=process.tau)
    return doubts
