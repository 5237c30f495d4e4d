"""What is doubtful about a fit, in words."""

from __future__ import annotations

import numpy as np

from fracycle.estimation.space import ORDER_BOUNDS
from fracycle.inference import traps
from fracycle.results.solution import Fitted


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
