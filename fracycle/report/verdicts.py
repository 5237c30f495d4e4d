"""What an order of integration or an AR(2) implies, in words."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from fracycle.numerics.notes import FAILED_CHECKS, GENERAL, Note, failed_checks, shared_notes
from fracycle.process.spectra import ar2_periods

TREND_WORDS = {
    "n": "no deterministic terms",
    "c": "an intercept",
    "ct": "a linear trend",
    "ctt": "a quadratic trend",
}
# What a table puts after an order that it cannot vouch for.
DOUBTED = "?"
_DOUBTED_LEGEND = "A question mark shows a model that fails a check, whose orders may be wrong"


def doubted_legend(
    doubts: Iterable[tuple[Any, Note]], where: Callable[..., str] = ", ".join
) -> str:
    """Say what a question mark means and which checks fail where, given places with their notes."""
    places: dict[str, dict[Any, None]] = {kind: {} for kind in FAILED_CHECKS}
    for place, note in doubts:
        places.get(note.kind, {})[place] = None
    found = [f"{FAILED_CHECKS[kind]} in {where(list(own))}" for kind, own in places.items() if own]
    return f"{_DOUBTED_LEGEND}: {'; '.join(found)}." if found else f"{_DOUBTED_LEGEND}."


def detailed(
    doubts: Iterable[tuple[Any, Note]], where: Callable[..., str] = ", ".join
) -> list[Note]:
    """Return the notes of several models. A paper skips those that `doubted_legend` sums up."""
    summed = FAILED_CHECKS.keys() - {GENERAL}
    notes = shared_notes(doubts, where)
    return [Note(note.kind, "", note.text()) if note.kind in summed else note for note in notes]


def implication(pieces: Any) -> str:
    """Say what a confidence set for the memory at a pole implies. A known order is one point."""
    ends = np.reshape(pieces, (-1, 2))
    if ends.size == 0:
        return "nothing follows, since every order is rejected"
    low, high = ends.min(), ends.max()

    def about(value: float, name: str) -> str:
        covered = ((ends[:, 0] <= value) & (value <= ends[:, 1])).any()
        return f"{name} is not rejected" if covered else f"the set lies on both sides of {name}"

    if high <= -0.5:
        return "stationary but not invertible (over-differenced)"
    if high < 0:
        return "stationary, antipersistent"
    if low == high == 0:
        return "stationary, with short memory"
    memory = ", with long memory" if low > 0 else f"; {about(0, 'short memory')}"
    if high < 0.5:
        return f"stationary{memory}"
    if low >= 1:
        return "neither stationary nor mean-reverting, so shocks are permanent"
    if low >= 0.5 and high < 1:
        return "nonstationary but mean-reverting, so shocks die out slowly"
    if low >= 0.5:
        return f"nonstationary; {about(1, 'a unit root')}, so shocks may be permanent"
    if high < 1:
        return f"mean-reverting{memory}; it may be stationary or not"
    return f"undecided: it may be stationary, and {about(1, 'a unit root')}"


def withheld(doubts: Iterable[Note]) -> str:
    """Return what stands in place of a verdict when the model fails a check."""
    return f"none, because of {failed_checks(doubts)}; see the notes"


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
