"""Robinson's local Whittle estimator."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from fracycle.estimation.near_pole import (
    local_whittle_order,
    perturbed_order,
    shifted_order,
    tapered_order,
)
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note
from fracycle.semiparametric.local_results import BOUNDS, OUT_OF_RANGE, SemiparametricResult
from fracycle.semiparametric.ordinates import near_pole

# The orders searched for a signal. At zero it cannot be told from the noise.
_SIGNAL = (0.01, 1.5)


def local_whittle(
    x: Any,
    m: int | None = None,
    *,
    period: float | None = None,
    trend: str = "c",
    level_shifts: bool = False,
    taper: str | None = None,
    perturbed: bool = False,
    time: Any = None,
    missing: str = "raise",
) -> SemiparametricResult:
    """Estimate the order by Robinson's (1995) local Whittle likelihood.

    Parameters
    ----------
    x, period, trend, time, missing
        As in `gph`.
    m : int, optional
        The number of frequencies, on each side of a cyclical one. By default T^0.65.
    level_shifts : bool
        Whether to use Hou and Perron's (2014) estimator, whose spectrum has a part for level
        shifts and smooth trends. It takes frequency zero, and orders below 1.
    taper : {None, "hc"}
        "hc" is Hurvich and Chen's (2000) estimator, from the tapered differences. It takes
        frequency zero and orders from -0.5 to 1.5, and a linear trend does not affect it.
    perturbed : bool
        Whether to use Hurvich, Moulines and Soulier's (2005) estimator, for a long-memory signal
        seen through white noise, such as log squared returns. It takes orders from 0 to 0.75.

    Returns
    -------
    SemiparametricResult

    Examples
    --------
    >>> import fracycle as fc
    >>> round(fc.local_whittle(fc.simulate(5000, 0.3, [fc.Cycle(4)], seed=1), period=4).d, 1)
    0.3
    >>> noisy = fc.simulate(5000, 0.45, seed=1) + 3 * fc.simulate(5000, 0, seed=2)
    >>> fc.local_whittle(noisy).d < fc.local_whittle(noisy, perturbed=True).d
    True
    """
    tapered = taper is not None and bool(checks.choice("taper", taper, ("hc",)))
    asked = {"level_shifts": level_shifts, "taper": tapered, "perturbed": perturbed}
    if len(chosen := [name for name, given in asked.items() if given]) > 1:
        raise ValueError(f"{' and '.join(chosen)} are different estimators. Ask for one at a time.")
    if level_shifts and period is not None:
        raise ValueError("Level shifts disturb frequency zero only. Drop period or level_shifts.")
    if tapered and period is not None:
        raise ValueError("The taper is for frequency zero only. Drop period or taper.")
    arguments = x, m, 0.65, period, trend, time, missing
    if tapered:
        estimator = partial(tapered_order, bounds=BOUNDS)
        return near_pole("Hurvich-Chen", estimator, *arguments, _tapered_range, tapered=True)
    if perturbed:
        return near_pole("Local Whittle with noise", _perturbed, *arguments, _signal_range)
    if level_shifts:
        return near_pole("Hou-Perron", _hou_perron, *arguments)
    return near_pole("Local Whittle", _local_whittle, *arguments)


def _local_whittle(ordinates: Array, offsets: Array) -> tuple[float, float]:
    return local_whittle_order(ordinates, offsets, BOUNDS), 0.5 / np.sqrt(offsets.size)


def _hou_perron(ordinates: Array, offsets: Array) -> tuple[float, float]:
    if offsets.size < 4:
        raise ValueError(f"level_shifts=True needs m of 4 or more, not {offsets.size}.")
    return shifted_order(ordinates, offsets, BOUNDS[0])


def _perturbed(ordinates: Array, offsets: Array) -> tuple[float, float]:
    if offsets.size < 4:
        raise ValueError(f"perturbed=True needs m of 4 or more, not {offsets.size}.")
    return perturbed_order(ordinates, offsets, _SIGNAL)


def _tapered_range(d: float) -> list[Note]:
    if -0.5 < d < 1.5:
        return []
    text = "This estimator is valid for orders between -0.5 and 1.5."
    advice = "Difference the series and add 1." if d > 0 else "Cumulate the series and subtract 1."
    return [Note(OUT_OF_RANGE, text, advice)]


def _signal_range(d: float) -> list[Note]:
    if d < _SIGNAL[0] + 1e-6:
        text = (
            "The estimate is on its lower bound: no long-memory signal stands out from the noise."
        )
        return [Note(OUT_OF_RANGE, text, "Drop perturbed=True.")]
    if d > 0.75:
        text = "Above d = 0.75 this estimator is not normal, and above 1 it is not consistent."
        advice = "Raise m. If the estimate stays this high, report it without its standard error."
        return [Note(OUT_OF_RANGE, text, advice)]
    return []
