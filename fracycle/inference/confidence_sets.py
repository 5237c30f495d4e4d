"""Confidence sets: the orders that a test does not reject."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable

import numpy as np
from scipy import special

from fracycle.numerics.checks import Array
from fracycle.numerics.minimize import roots
from fracycle.numerics.notes import Note


class ConfidenceSet(list[tuple[float, float]]):
    """A confidence set for one parameter: a list of ``(low, high)`` pieces, perhaps none.

    Attributes
    ----------
    open_below, open_above : bool
        Whether the set reaches the edge of the range that was searched, and so may go on.

    Examples
    --------
    >>> import fracycle as fc
    >>> pieces = fc.ConfidenceSet([(-0.2, 0.1), (0.7, 1.0)], open_above=True)
    >>> print(pieces)
    [-0.200, 0.100] U [0.700, 1.000+]
    >>> pieces.covers(0.4)
    False
    """

    def __init__(
        self,
        pieces: Iterable[tuple[float, float]] = (),
        open_below: bool = False,
        open_above: bool = False,
    ) -> None:
        super().__init__((float(low), float(high)) for low, high in pieces)
        self.open_below, self.open_above = bool(open_below), bool(open_above)

    @property
    def touches_edge(self) -> bool:
        """Whether the set reaches either edge of the range that was searched."""
        return self.open_below or self.open_above

    def covers(self, value: float) -> bool:
        """Say whether a value lies in one of the pieces, as ``value in pieces`` does."""
        return any(low <= value <= high for low, high in self)

    def __contains__(self, item: object) -> bool:
        if isinstance(item, numbers.Real):
            return self.covers(float(item))
        return super().__contains__(item)

    def format(self, digits: int = 3) -> str:
        """Write the pieces out. A sign after an end says that the set may go on past it."""
        ends = [[f"{round(end, digits) + 0.0:.{digits}f}" for end in piece] for piece in self]
        if not ends:
            return "empty"
        ends[0][0] += "-" if self.open_below else ""
        ends[-1][1] += "+" if self.open_above else ""
        return " U ".join(f"[{low}, {high}]" for low, high in ends)

    def remarks(self, name: str) -> list[Note]:
        """Say in words whatever makes the set other than a plain interval."""
        notes, subject = [], f"The confidence set for {name}"
        if not self:
            text = f"{subject} is empty: every value in the range searched is rejected."
            return [Note("empty_set", text, "Widen the range, or change the terms or the noise.")]
        if len(self) > 1:
            text = f"{subject} is in {len(self)} pieces, and the values between them are rejected."
            general = "Where a set is in pieces, the values between them are rejected."
            notes.append(Note("set_in_pieces", text, general=general))
        if self.touches_edge:
            text = f"{subject} touches the edge of the range searched (marked - or +)"
            general = "A set marked - or + touches the edge of the range searched."
            notes.append(Note("set_at_edge", f"{text}, and may go on beyond it.", general=general))
        return notes

    def __str__(self) -> str:
        return self.format()


def normal_limit(alpha: float) -> float:
    """Return the two-sided normal critical value, less a hair so that p = alpha rejects."""
    return float(-special.ndtri(alpha / 2)) - 1e-12


def stretched(found: ConfidenceSet, value: float) -> ConfidenceSet:
    """Return the set with its nearest piece stretched to hold a value."""
    pieces = list(found) or [(value, value)]
    i = int(np.argmin([max(low - value, value - high) for low, high in pieces]))
    pieces[i] = (min(pieces[i][0], value), max(pieces[i][1], value))
    return ConfidenceSet(pieces, found.open_below, found.open_above)


def invert(
    grid: Array,
    values: Array,
    limit: float,
    function: Callable[[Array], Array] | None = None,
    xtol: float = 1e-9,
) -> ConfidenceSet:
    """Return where a continuous function lies within `limit` of zero.

    `values` holds the function on the increasing `grid`. With `function`, which takes several
    points at once, each end is found as a root, and so is a piece that falls between two grid
    points whose signs differ. Without it, the ends are the last grid points inside.
    """
    inside = np.abs(values) <= limit
    ends = [grid[0]] if inside[0] else []
    if function is None:
        ends += [grid[i + (not inside[i])] for i in np.flatnonzero(np.diff(inside))]
    else:
        side, left = np.nonzero(np.diff([values < -limit, values > limit]))
        targets, pairs = np.where(side, limit, -limit), np.array([left, left + 1])
        gaps = values[pairs] - targets
        ends += list(roots(lambda x, rows: function(x) - targets[rows], grid[pairs], gaps, xtol))
    ends = sorted([*ends, grid[-1]] if inside[-1] else ends)
    return ConfidenceSet(zip(ends[::2], ends[1::2], strict=True), inside[0], inside[-1])
