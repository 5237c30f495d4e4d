"""Running an estimator on the periodogram ordinates beside a pole."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import fft

from fracycle.estimation.near_pole import tapered_differences
from fracycle.numerics import checks
from fracycle.numerics.algebra import power
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note
from fracycle.process.factors import Cycle
from fracycle.semiparametric.local_results import (
    AT_ZERO,
    SemiparametricResult,
    bandwidth,
    detrended,
)
from fracycle.semiparametric.omitted_terms import omitted_terms

# An ordinate this far below the average is zero.
_ROUNDING = 1e-26


def near_pole(
    title: str,
    estimator: Callable[..., tuple[float, float]],
    x: Any,
    m: Any,
    exponent: float,
    period: Any,
    trend: str,
    time: Any,
    missing: str,
    check: Callable[[float], list[Note]] | None = None,
    tapered: bool = False,
) -> SemiparametricResult:
    """Run ``estimator(ordinates, offsets)`` at the pole of `period`, by default on T^`exponent`.

    `check` warns of an estimate outside the estimator's range, if that is not the usual one.
    `tapered` takes Hurvich and Chen's ordinates, which lie half a step further from zero.
    """
    sample, y = detrended(x, checks.choice("trend", trend, ("c", "ct", "ctt")), time, missing)
    nobs, pole = sample.nobs, 0.0 if period is None else Cycle(period).frequency
    if pole:
        sample.check_phase("the cycle")
    if tapered:
        # The differences are free of a linear trend, and the taper of their mean.
        y, nobs, trend = tapered_differences(y), nobs - 1, "ct"
    # Shifting the series in frequency puts the pole on the Fourier grid, wherever it lies.
    ordinates = power(fft.fft(y * np.exp(-1j * pole * np.arange(nobs))))
    if pole in (0.0, np.pi):
        most, sides = (nobs - 1 - tapered) // 2, ordinates[None, 1:]
        default = int(nobs**exponent)
    else:
        most = int(np.ceil(min(pole, np.pi - pole) * nobs / (2 * np.pi) - 1e-9)) - 1
        sides = np.array([ordinates[1:], ordinates[:0:-1]])
        # By default stay within half the distance to 0 and pi, where other poles tend to be.
        default = min(int(nobs**exponent), max(most // 2, 2))
    width = bandwidth(m, default, most)
    check_ordinates(sides[:, :width], ordinates.mean())
    omitted = omitted_terms(sample, trend, pole, width)
    where = AT_ZERO if pole == 0 else f"period {period:g}"
    at = partial(_on_sides, estimator, sides, shift=tapered / 2)
    return SemiparametricResult(title, sample, at, width, most, where, bool(check), omitted, check)


def check_ordinates(used: Array, typical: float) -> None:
    """Refuse a band that is mostly zero, up to rounding."""
    if np.mean(used <= _ROUNDING * typical) >= 0.5:
        raise ValueError(
            "The periodogram is zero near this frequency: the series is deterministic there."
        )


def _on_sides(
    estimator: Callable[..., tuple[float, float]], sides: Array, m: int, shift: float = 0.0
) -> tuple[float, float]:
    offsets = 2 * np.pi * (np.arange(1, m + 1) + shift) / (sides.shape[1] + 1)
    # Subtracting each season's mean empties the seasonal ordinates, which then say nothing.
    kept = sides[:, :m] > _ROUNDING * sides.mean()
    return estimator(sides[:, :m][kept], np.tile(offsets, (len(sides), 1))[kept])
