"""Text that remembers its numbers, so that they can be rounded again."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np


class Numeric(str):
    """Text that remembers its numbers. It survives ``+`` and `joined`, but not an f-string."""

    parts: tuple[str | tuple[Callable[[Any, int], str], Any], ...] = ()

    def __add__(self, other: str) -> str:
        return joined("", [self, other])

    def __radd__(self, other: str) -> str:
        return joined("", [other, self])


def joined(separator: str, texts: Iterable[str]) -> str:
    """Join texts, keeping their numbers."""
    pieces = [piece for text in texts for piece in (separator, text)][1:]
    whole = Numeric("".join(pieces))
    whole.parts = tuple(
        part
        for piece in pieces
        for part in (piece.parts if isinstance(piece, Numeric) else [piece])
    )
    return whole


def filled(template: str, *texts: str) -> str:
    """Put texts in place of each ``{}``, keeping their numbers."""
    between = template.split("{}")
    return joined("", [part for pair in zip(between, [*texts, ""], strict=True) for part in pair])


def rounded(text: str, digits: int | None) -> str:
    """Write a text's numbers again, from their full values, to `digits` places."""
    if digits is None or not isinstance(text, Numeric):
        return text
    return "".join(p if isinstance(p, str) else p[0](p[1], digits) for p in text.parts)


def remembering(text: str, writer: Callable[[Any, int], str], value: Any) -> str:
    """Return the text of a value, which `writer` writes again to any number of places."""
    cell = Numeric(text)
    cell.parts = ((writer, value),)
    return cell


def fixed(value: float, digits: int = 3) -> str:
    """Write a number to `digits` places, with no minus sign on a zero. NaN is blank."""
    if np.isnan(value):
        return ""
    return remembering(f"{round(value, digits) + 0.0:.{digits}f}", fixed, value)


def significant(value: float, figures: int = 3) -> str:
    """Write a number to some significant figures, until decimal places are asked for."""
    return remembering(f"{value:.{figures}g}", fixed, value)
