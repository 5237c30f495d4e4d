"""The notes of a table of many series or models, each said once."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from fracycle.numerics.notes import Note


def shared_notes(
    notes: Iterable[tuple[Any, Note]], where: Callable[[list[Any]], str] = ", ".join
) -> list[Note]:
    """Return each note after `where` it applies, given pairs of a place and a note.

    Notes that differ only in a statistic are merged without it, and no advice is repeated.
    """
    groups: dict[tuple[str, str, str], dict[Any, str]] = {}
    for place, note in notes:
        groups.setdefault((note.kind, note.general, note.advice), {})[place] = note.finding
    merged, said = [], set()
    for (kind, general, advice), own in groups.items():
        finding = general if len(set(own.values())) > 1 else next(iter(own.values()))
        if finding or advice not in said:
            note = Note(kind, finding, "" if advice in said else advice)
            merged.append(note.about(where(list(own))))
        said.add(advice)
    return merged
