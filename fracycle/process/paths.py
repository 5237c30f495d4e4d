"""Random shocks, and the paths that a model makes of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.process.factors import Factor
from fracycle.process.filters import apply_filter
from fracycle.process.noise import WHITE, Noise

SHOCKS = ("normal", "laplace", "uniform", "student")


@dataclass(frozen=True)
class Shocks:
    """Independent shocks with mean zero and variance one."""

    law: str = "normal"
    df: float = 5.0

    @classmethod
    def named(cls, law: str, df: float | None = None) -> Shocks:
        """Check the user's choice of distribution."""
        law = checks.choice("shocks", "normal" if law == "gaussian" else law, SHOCKS)
        if df is None:
            return cls(law)
        if law != "student":
            raise ValueError(f"df applies to shocks='student', not to {law!r}.")
        if checks.real("df", df) <= 2:
            raise ValueError("df must exceed 2, so that the shocks have a variance.")
        return cls(law, df)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        """Return an array of shocks."""
        if self.law == "laplace":
            return rng.laplace(scale=np.sqrt(0.5), size=shape)
        if self.law == "uniform":
            return rng.uniform(-np.sqrt(3), np.sqrt(3), shape)
        if self.law == "student":
            return rng.standard_t(self.df, shape) * np.sqrt(1 - 2 / self.df)
        return rng.standard_normal(shape)


@dataclass(frozen=True)
class Process:
    """The errors x_t of a model with every parameter given, zero before t = 1."""

    d: Array
    factors: Sequence[Factor]
    noise: Noise = WHITE
    tau: Any = ()

    def innovations(self, x: Array, skipped: int = 0) -> Array:
        """Filter series shaped ``(..., rows, T)``, and whiten them from value `skipped` on."""
        u = apply_filter(x, self.d, self.factors)
        return self.noise.whiten(u[..., skipped:], np.asarray(self.tau))

    def paths(self, innovations: Array) -> Array:
        """Turn innovations shaped ``(..., T)`` into the series that they drive."""
        u = self.noise.colour(innovations[..., None, :], np.asarray(self.tau))
        return np.array(apply_filter(u, -self.d, self.factors)[..., 0, :])

    def impulse_responses(self, steps: int) -> Array:
        """Return the responses to a unit innovation at lags 0 to `steps`."""
        return self.paths(np.eye(1, steps + 1)[0])


@dataclass(frozen=True)
class Generator:
    """A process with its shocks: everything needed to draw samples.

    `scale` is the shocks' standard deviation, one for all periods or one for each.
    """

    process: Process
    nobs: int
    shocks: Shocks
    scale: Array
    burn: int = 0

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return `count` paths, one a row."""
        scale = np.pad(np.broadcast_to(self.scale, self.nobs), (self.burn, 0), mode="edge")
        return self.process.paths(self.shocks.draw(rng, (count, scale.size)) * scale)[
            :, self.burn :
        ]
