"""The choice of null distribution, and the two bootstraps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fracycle.inference.exact_law import Exact
from fracycle.inference.laws import Law, Simulated, limit_law
from fracycle.numerics import checks
from fracycle.numerics.algebra import lengthened
from fracycle.numerics.batches import replicate, root_seed
from fracycle.numerics.checks import Array
from fracycle.scores.corrected import fit_null
from fracycle.scores.kernel import Score
from fracycle.scores.robust import RobustScore

METHODS = ("asymptotic", "exact", "simulated", "wild")
DEFAULT_REPS = 1999


@dataclass(frozen=True)
class Inference:
    """How p-values are found. A bootstrap's seed is settled once, so its draws can be reused."""

    method: str = "asymptotic"
    reps: int = DEFAULT_REPS
    seed: int | None = None
    n_jobs: int | None = None

    @classmethod
    def requested(cls, method: str, reps: Any, seed: Any, n_jobs: int | None) -> Inference:
        """Check the user's arguments."""
        checks.choice("inference", method, METHODS)
        if method in ("simulated", "wild"):
            return cls(method, checks.integer("reps", reps, 19), root_seed(seed), n_jobs)
        checks.warn_unused(
            f"with inference={method!r}, which draws nothing",
            reps=reps != DEFAULT_REPS,
            seed=seed is not None,
            n_jobs=n_jobs is not None,
        )
        return cls(method)

    @property
    def resamples(self) -> bool:
        """Whether this is one of the bootstraps."""
        return self.method in ("simulated", "wild")

    def law(
        self,
        statistic: Callable[[Array], Array],
        df: int,
        y: Array,
        w: Array,
        kernel: Score,
        plain: bool,
    ) -> Law:
        """Return the null distribution of ``statistic(filtered series)``.

        `plain` says that the statistic is the kernel's own, with nothing estimated or added.
        """
        if self.resamples:
            return self.bootstrap(statistic, y, w, kernel, signed=df == 1)
        if self.method == "asymptotic":
            return limit_law(df)
        if not plain or df > 1 or kernel.noise.size or isinstance(kernel, RobustScore):
            raise ValueError(
                "inference='exact' is available for the corrected or the published score of a "
                "model with one order and white noise. Use 'asymptotic', 'simulated' or 'wild'."
            )
        return Exact(kernel, w)

    def bootstrap(
        self,
        statistic: Callable[[Array], Array],
        y: Array,
        w: Array,
        kernel: Score,
        signed: bool,
        settled: Callable[[Array], bool] | None = None,
    ) -> Simulated:
        """Draw filtered series from the fitted null. Beta is zero, as no statistic sees it."""
        noise = kernel.noise
        regression, tau = fit_null(y, w, noise, kernel.lead, kernel.steps)
        resid, wild = lengthened(regression.resid, y.size), self.method == "wild"

        def draw(rng: np.random.Generator, count: int) -> Array:
            shape = (count, 1, resid.size)
            shocks = resid * rng.choice([-1.0, 1.0], shape) if wild else rng.standard_normal(shape)
            return statistic(noise.colour(shocks, tau)[:, 0])

        width = resid.size * (1 + len(w))
        draws = replicate(draw, self.reps, width, self.seed, self.n_jobs, settled)
        return Simulated(draws, signed, "wild bootstrap" if wild else "simulated")
