"""How long a shock takes to halve."""

from __future__ import annotations

import numpy as np

from fracycle.numerics.checks import Array
from fracycle.process.paths import Process

# The responses are worked out for this many lags at least, and beyond follow their power law.
_LAGS, _MOST_LAGS = 1024, 2**17


def half_lives(process: Process, memory: Array, slowest: float) -> Array:
    """Return the last time at which the size of each of a batch's responses falls through 1/2.

    Between two lags the size is taken to fall geometrically. `memory` is the largest at any pole,
    and `slowest` the longest period, or the longest time that a root of the noise takes to decay.
    """
    lags = int(np.clip(16 * slowest, _LAGS, _MOST_LAGS))
    sizes = np.abs(process.impulse_responses(lags - 1)).reshape(-1, lags)
    rows, last = np.arange(len(sizes)), lags - 1 - (sizes >= 0.5)[:, ::-1].argmax(axis=1)
    above, below = sizes[rows, last], sizes[rows, np.minimum(last + 1, lags - 1)]
    tail = lags - lags // 8 + sizes[:, -(lags // 8) :].argmax(axis=1)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        # Rounding leaves a trace where a response is zero.
        near = last + np.log(2 * above) / np.log(above / np.where(below < 1e-13, 0.0, below))
        far = tail * (2 * sizes[rows, tail]) ** (1 / np.maximum(1 - memory, 0))
    stays = sizes[rows, tail] >= 0.5
    return np.where((memory > 1) | stays & (memory == 1), np.inf, np.where(stays, far, near))
