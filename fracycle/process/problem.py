"""A model together with its data, as plain arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fracycle.numerics.algebra import Regression, stack_rows
from fracycle.numerics.checks import Array
from fracycle.process.factors import Factor, Gegenbauer
from fracycle.process.filters import apply_filter
from fracycle.process.noise import Noise


def waves(frequency: Any, time: Array) -> Array:
    """Return the cosine and sine at a frequency; at 0 and pi, the cosine alone."""
    angle = np.multiply.outer(frequency, time)
    if np.ndim(frequency) == 0 and frequency in (0.0, np.pi):
        return np.cos(angle)[None]
    return np.stack([np.cos(angle), np.sin(angle)], axis=-2)


@dataclass(frozen=True)
class Problem:
    """The regression y = beta'z + x, with the factors and the noise of x.

    Attributes
    ----------
    y : ndarray
        The series less ``offset @ z``. No statistic depends on that part, and a large level
        would otherwise cost the filters their precision.
    z : ndarray
        The regressors, one a row.
    follows : bool
        Whether a cosine and sine at the frequency of the model's cycle come after `z`.
    origin : int
        The number of periods by which the data start after those waves' t = 1.
    """

    y: Array
    z: Array
    offset: Array
    factors: tuple[Factor, ...]
    noise: Noise
    follows: bool = False
    origin: int = 0

    @classmethod
    def centred(
        cls, y: Array, z: Array, factors: Sequence[Factor], noise: Noise, follows: bool = False
    ) -> Problem:
        """Build the problem from the series as observed."""
        offset = Regression.fit(y, z).coefficients
        return cls(y - offset @ z, z, offset, tuple(factors), noise, follows)

    @property
    def nobs(self) -> int:
        """The number of observations."""
        return self.y.shape[-1]

    @property
    def width(self) -> int:
        """The most numbers that the columns of one model hold."""
        return self.nobs * (len(self.z) + 2 * self.follows + 1)

    def at(self, factors: Sequence[Factor]) -> Problem:
        """Return the same data under other factors."""
        return replace(self, factors=tuple(factors))

    def absorbing(self, orders: dict[int, float]) -> Problem:
        """Return the problem with some factors, at known orders, filtered out of the data."""
        if not orders:
            return self
        columns = apply_filter(
            self.columns(), list(orders.values()), [self.factors[i] for i in orders]
        )
        rest = [factor for i, factor in enumerate(self.factors) if i not in orders]
        return Problem.centred(columns[-1], columns[:-1], rest, self.noise)

    def head(self, nobs: int) -> Problem:
        """Return the first observations, which follow the same model, if they suffice."""
        if self.nobs <= nobs:
            return self
        z = self.z[:, :nobs]
        lengths = Regression.fit(self.y[:nobs], z).lengths
        z = z[lengths > 1e-8 * np.linalg.norm(z, axis=-1)]
        return Problem.centred(self.y[:nobs], z, self.factors, self.noise, self.follows)

    def regressors(self, z: Array | None = None, start: int = 0) -> Array:
        """Return `z`, whose first column is observation `start`, with any waves that follow."""
        z = self.z if z is None else z
        if not self.follows:
            return z
        (cycle,) = (factor for factor in self.factors if isinstance(factor, Gegenbauer))
        time = self.origin + start + np.arange(1.0, z.shape[-1] + 1)
        return stack_rows([z, waves(cycle.frequency, time)])

    def columns(self) -> Array:
        """Return the regressors and then the series, one a row."""
        return stack_rows([self.regressors(), self.y[..., None, :]])

    def filtered(self, orders: Sequence[Any] | Array) -> tuple[Array, Array]:
        """Return the series and the regressors, filtered alike."""
        columns = apply_filter(self.columns(), orders, self.factors)
        return columns[..., -1, :], columns[..., :-1, :]

    def restore(self, coefficients: Array) -> Array:
        """Turn coefficients for the centred series into those for the series as observed."""
        return coefficients + np.pad(self.offset, (0, coefficients.size - self.offset.size))
