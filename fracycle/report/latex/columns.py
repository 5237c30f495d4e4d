"""Fitting tables to a line: wrapping cells, folding columns, and sharing one grid."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from fracycle.report.latex.escaping import width

# Ways to narrow a table, mildest first: the ems that text is wrapped to, whether an estimate
# stands over its set, and the most ems that the grid may then take. A line of 160 mm holds 45.5
# ems of \small type in an 11-point paper, and 49 in a 10-point one.
_STAGES = ((24, False, 42.0), (13, False, 45.5), (9, True, 45.5), (5, True, 49.0))
_NARROWEST_STUB = 11
_ESTIMATE = re.compile(r"(\S*\d\S*) ((?:\$\[|\().*)")


@dataclass(frozen=True)
class Panel:
    """A table's cells, each as its lines, and how many columns of the grid each one spans.

    `table` is the position of the table that it comes from. Any header is the first row.
    """

    table: int
    title: str
    headed: bool
    rows: list[list[list[str]]]
    spans: tuple[int, ...] = ()

    @cached_property
    def widths(self) -> list[float]:
        """The width of each column, in ems."""
        columns = zip(*self.rows, strict=True)
        return [max(width(line) for cell in column for line in cell) for column in columns]


def arranged(tables: Sequence[Any], gap: float) -> tuple[list[Panel], float]:
    """Return the tables that have columns as panels on one grid, and the grid's width in ems."""
    for cap, stacked, limit in _STAGES:
        whole = [_wrapped(i, t, cap, stacked) for i, t in enumerate(tables) if not t.prose]
        panels, length = _on_one_grid(whole, gap)
        if length <= limit:
            return panels, length
    for room in (42, 34, 26, 0):
        folded = [part for panel in whole for part in _folded(panel, room, gap)]
        panels, length = _on_one_grid(folded, gap)
        if length <= limit:
            break
    return panels, length


def _wrapped(position: int, table: Any, cap: float, stacked: bool) -> Panel:
    def lines(cell: str, stub: bool) -> list[str]:
        if stub:
            first, *rest = _lines(cell, max(cap, _NARROWEST_STUB))
            return [first, *(rf"\quad {line}" for line in rest)]
        pair = _ESTIMATE.fullmatch(cell) if stacked else None
        return [pair[1], *_lines(pair[2], cap)] if pair else _lines(cell, cap)

    rows = [[lines(cell, j == 0) for j, cell in enumerate(row)] for row in table.data]
    return Panel(position, table.title, bool(table.header), rows)


def _lines(source: str, cap: float) -> list[str]:
    """Break LaTeX into lines of about `cap` ems, outside groups and mathematics."""
    if width(source) <= cap:
        return [source]
    lines = [""]
    for word in re.split(r"(?<= )(?<!\\cup\$ )|(?<=\\allowbreak\{\})", source):
        open_ = not balanced(lines[-1])
        if lines[-1] and not open_ and width(lines[-1] + word.rstrip()) > cap:
            lines.append("")
        lines[-1] += word
    return [line.rstrip() for line in lines if line]


def balanced(source: str) -> bool:
    """Say whether LaTeX ends outside every group and formula."""
    source = re.sub(r"\\.", "", source)
    return source.count("{") == source.count("}") and source.count("$") % 2 == 0


def _folded(panel: Panel, room: float, gap: float) -> Iterator[Panel]:
    """Yield a panel's columns in even shares that fit `room`, each with its rows' labels."""
    stub, *widths = (size + gap for size in panel.widths)
    for each in (-(-len(widths) // count) for count in range(1, len(widths) + 1)):
        starts = range(0, len(widths), each)
        if each == 1 or all(stub + sum(widths[i : i + each]) <= room for i in starts):
            for i in starts:
                rows = [[row[0], *row[1 + i : 1 + i + each]] for row in panel.rows]
                filled = [row for row in rows[1:] if any(map(any, row[1:]))]
                yield replace(panel, rows=[rows[0], *filled] if len(starts) > 1 else rows)
            return
    yield panel


def _on_one_grid(panels: Sequence[Panel], gap: float) -> tuple[list[Panel], float]:
    """Give each panel the spans that widen the grid least, and return the grid's width too."""
    count = max((len(panel.widths) for panel in panels), default=1)
    needs: dict[tuple[int, int], float] = {}

    def with_panel(widths: list[float], edges: tuple[int, ...]) -> dict[tuple[int, int], float]:
        own = zip(itertools.pairwise(edges), widths, strict=True)
        return needs | {span: max(size + gap, needs.get(span, 0)) for span, size in own}

    def length(spans: dict[tuple[int, int], float]) -> float:
        ends = [0.0] * (count + 1)
        for (first, last), size in sorted(spans.items(), key=lambda item: item[0][1]):
            ends[last] = max(ends[last], ends[first] + size)
        return ends[-1]

    placed, chosen = list(panels), dict[tuple[float, ...], tuple[int, ...]]()
    # Panels with the same header are measured together, and so stay in line.
    for i in sorted(range(len(panels)), key=lambda i: -len(panels[i].widths)):
        alike = [panel.widths for panel in panels if panel.rows[0][1:] == panels[i].rows[0][1:]]
        widths = [max(column) for column in zip(*alike, strict=True)]
        if tuple(widths) not in chosen:
            # Of equally narrow choices the first is taken, which keeps the columns to the right.
            inner = itertools.combinations(range(count - 1, 0, -1), len(widths) - 1)
            choices = [(0, *edges[::-1], count) for edges in itertools.islice(inner, 200)]
            lengths = [round(length(with_panel(widths, edges)), 1) for edges in choices]
            chosen[tuple(widths)] = choices[lengths.index(min(lengths))]
        best = chosen[tuple(widths)]
        needs = with_panel(widths, best)
        placed[i] = replace(panels[i], spans=tuple(b - a for a, b in itertools.pairwise(best)))
    return placed, length(needs)
