"""What an order of integration or an AR(2) implies, in words."""

from __future__ import annotations

from typing import Any

import numpy as np

from fracycle.process.spectra import ar2_periods

_THRESHOLDS = (0.5, 1.0)
_KINDS = ("stationary", "nonstationary but mean-reverting", "neither stationary nor mean-reverting")


def persistence(memory: float) -> str:
    """Say what the memory at a pole implies."""
    detail = (
        " but not invertible (over-differenced)"
        if memory <= -0.5
        else ", antipersistent"
        if memory < 0
        else ", with short memory"
        if memory == 0
        else ", with long memory"
        if memory < 0.5
        else ", so shocks die out slowly"
        if memory < 1
        else ", so shocks are permanent"
    )
    return _KINDS[int(np.searchsorted(_THRESHOLDS, memory, side="right"))] + detail


def implication(memory: float, pieces: Any) -> str:
    """Say what an estimate of the memory implies, and what else its confidence set allows."""
    text = persistence(memory)
    kinds = np.searchsorted(_THRESHOLDS, np.reshape(pieces, (-1, 2)), side="right")
    reached = sorted({k for low, high in kinds for k in range(low, high + 1)})
    if others := [_KINDS[k] for k in reached if not text.startswith(_KINDS[k])]:
        text += f"; the confidence set also allows {' and '.join(map(repr, others))}"
    return text


def describe_ar2(phi1: float, phi2: float) -> str:
    """Say what cycle an AR(2) has, if any."""
    found = ar2_periods(phi1, phi2)
    roots = (
        "real roots, so no cycle"
        if found.roots is None
        else f"complex roots of period {found.roots:.2f}"
    )
    peak = (
        "no interior spectral peak"
        if found.peak is None
        else f"a spectral peak at period {found.peak:.2f}"
    )
    return f"{roots}; {peak}"
