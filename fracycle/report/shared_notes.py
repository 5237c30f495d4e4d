"""The notes of a table of many series or models, each said once."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import Any


def shared_notes(
    notes: Iterable[tuple[Any, str]], where: Callable[[list[Any]], str] = ", ".join
) -> list[str]:
    """Return each note after `where` it applies, given pairs of a place and a note.

    Notes that differ only in a statistic are merged without it, and no explanation is repeated.
    """
    groups: dict[str, dict[Any, str]] = {}
    for place, note in notes:
        groups.setdefault(re.sub(r" \([ptz] = [^)]*\)", "", note), {})[place] = note
    said: set[str] = set()
    merged = []
    for general, own in groups.items():
        text = general if len(set(own.values())) > 1 else next(iter(own.values()))
        first, *rest = re.split(r"(?<=\.) (?=[A-Z])", text)
        sentences = [first, *(sentence for sentence in rest if sentence not in said)]
        said.update(rest)
        merged.append(f"{where(list(own))}: {' '.join(sentences)}")
    return merged
