"""When each model is estimated, and its forecasts on the race's scale."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from fracycle.backtesting.forecasters.base import Forecaster, Request, Trained, ahead
from fracycle.backtesting.target import Target, same
from fracycle.inputs.log_scale import OriginalScale
from fracycle.inputs.time.dates import show
from fracycle.numerics import batches
from fracycle.numerics.checks import Array

# Origins that all share one fit are cut into this many pieces, for the workers and the bar.
_PIECES = 8


@dataclass(frozen=True)
class Schedule:
    """A race, in which an origin is a position among the target's labels.

    Models are estimated at `every` so many origins, or with 0 only at the first.
    """

    makers: Mapping[str, Forecaster]
    target: Target
    request: Request
    every: int
    window: int | None

    def run(self, origins: range, n_jobs: int | None) -> tuple[Array, Array]:
        """Return the actual values, the forecasts and the ends, by origin, step and model.

        The second array counts each model's origins whose estimates did not converge.
        """
        with batches.one_blas_thread():
            first = {name: self._estimate(name, 0, None) for name in self.makers}
        size = self.every or -(-len(origins) // _PIECES)
        pieces = [origins[i : i + size] for i in range(0, len(origins), size)]
        label = "origins" if size == 1 else "groups of origins"
        done = batches.run(lambda piece: self._piece(first, piece), pieces, n_jobs, label)
        values, failures = zip(*done, strict=True)
        return np.concatenate(values, axis=1), np.sum(failures, axis=0)

    def _piece(self, first: Mapping[str, Trained], origins: range) -> tuple[Array, list[int]]:
        values, failures = [], []
        for name, maker in self.makers.items():
            trained = first[name]
            if not maker.holds:
                each = [(self._estimate(name, at, None), range(at, at + 1)) for at in origins]
            elif self.every and origins[0]:
                each = [(trained := self._estimate(name, origins[0], trained), origins)]
            else:
                each = [(trained, origins)]
            values.append(np.concatenate([self._forecast(name, *pair) for pair in each], axis=1))
            failures.append(0 if trained.converged else len(origins))
        return np.stack(values, axis=-1), failures

    def _estimate(self, name: str, at: int, first: Trained | None) -> Trained:
        origin = self._known(name) + at
        begin = max(origin - (self.window or origin), 0)
        with naming(name, self.target.labels[at]):
            return self.makers[name].estimate(begin, origin, first)

    def _forecast(self, name: str, trained: Trained, origins: range) -> Array:
        maker, known, steps = self.makers[name], self._known(name), self.request.steps
        own = range(known + origins.start, known + origins.stop, origins.step)
        with naming(name, self.target.labels[origins[0]]):
            mean, variance, low, high = maker.forecast(trained, own, self.request)
            actual = maker.actual(trained)[own.start :]
            if scale := self.target.scales.get(name):
                actual = self._original(actual, scale)
                # Steps beyond the sample are NaN, at which older versions of NumPy warn.
                with np.errstate(over="ignore", invalid="ignore"):
                    mean = scale.moments(mean, variance)[0]
                    low, high = np.sort(scale.undo(np.array([low, high])), axis=0)
        rows = range(0, len(own) * own.step, own.step)
        return np.array([ahead(actual, rows, steps), mean, low, high])

    def _original(self, actual: Array, scale: OriginalScale) -> Array:
        wanted = self.target.series.to_numpy()[-actual.size :]
        if not same(scale.undo(actual), wanted):
            raise ValueError(
                "Its left side takes a number from the sample, so the way back to "
                f"{self.target.series.name!r} differs between origins. Write a constant there."
            )
        return wanted

    def _known(self, name: str) -> int:
        """Return the number of a model's observations up to the first origin."""
        return len(self.makers[name].series) - len(self.target.labels) + 1


@contextmanager
def naming(name: str, origin: Any = None) -> Iterator[None]:
    """Say in an error which model it came from, and at which origin."""
    try:
        yield
    except (TypeError, ValueError) as error:
        where = "" if origin is None else f", on the data up to {show(origin)}"
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"The model {name!r}{where}: {error}") from error
