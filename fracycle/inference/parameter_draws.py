"""Draws of the orders and the noise from their estimated normal distribution."""

from __future__ import annotations

from typing import Any

import numpy as np

from fracycle.numerics import batches
from fracycle.numerics.checks import Array
from fracycle.process.paths import Process


def drawn_process(process: Process, theta: Array, cov: Array, reps: int, seed: Any) -> Process:
    """Return a batch of processes about ``theta = [orders, periods, tau]``, the periods held."""
    rng = np.random.default_rng(batches.root_seed(seed))
    draws = rng.multivariate_normal(theta, cov, reps, check_valid="ignore")
    tau = draws[:, theta.size - process.noise.size :]
    kept = process.noise.admissible(tau)
    if kept.sum() < reps / 20:
        raise ValueError(
            "Nearly every draw of the noise is nonstationary, so there are no bands. Use a "
            "simpler noise model, or impulse_responses() for the responses alone."
        )
    return Process(draws[kept, : process.d.size].T, process.factors, process.noise, tau[kept])
