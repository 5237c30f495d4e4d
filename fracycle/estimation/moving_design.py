"""The regressors of a model whose initial conditions follow an unknown frequency."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from fracycle.estimation.space import Space
from fracycle.numerics.algebra import orthonormalise
from fracycle.numerics.checks import Array
from fracycle.process.problem import Problem

# The numbers that are kept, 16 MB, which is enough for a search's whole grid of frequencies.
_KEPT = 2**21


class MovingDesign:
    """The regressors at each frequency tried, kept while the other parameters are searched."""

    def __init__(self, problem: Problem, space: Space) -> None:
        self._problem = replace(problem, y=np.zeros(problem.nobs), holes=())
        self._space, self._holes = space, problem.holes
        self._known: dict[bytes, tuple[Array, float]] = {}

    def regressors(self, x: Array) -> Array:
        """Return the regressors at points `x`, as one matrix if their frequencies are the same."""
        designs = [design for design, _ in self._at(x)]
        return designs[0] if all(own is designs[0] for own in designs) else np.array(designs)

    def logdet(self, x: Array) -> Array:
        """Return the log determinant of Z'Z over the periods observed."""
        return np.reshape([logdet for _, logdet in self._at(x)], x.shape[:-1])

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_known": {}}

    def _at(self, x: Array) -> list[tuple[Array, float]]:
        x = np.atleast_2d(x)
        keys = [row.tobytes() for row in x[:, self._space.frequencies]]
        if len(self._known) * self._problem.width > _KEPT:
            self._known = {key: self._known[key] for key in keys if key in self._known}
        new = {key: row for key, row in zip(keys, x, strict=True) if key not in self._known}
        if new:
            factors = self._space.moving_factors(np.array(list(new.values())))
            designs = self._problem.at(factors).columns()[:, :-1]
            lengths = orthonormalise(np.delete(designs, self._holes, axis=-1))[1]
            logdets = 2 * np.log(lengths).sum(axis=-1)
            self._known.update(zip(new, zip(designs, logdets, strict=True), strict=True))
        return [self._known[key] for key in keys]
