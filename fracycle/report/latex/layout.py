"""A summary as one booktabs block that fills the line, continued over pages if it is long."""

from __future__ import annotations

import itertools
import math
import re
from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, zip_longest
from typing import Any

from fracycle.report.latex.escaping import width

# The lines of \small type that a page holds under a caption, and the ems in a line. Both
# are those of a 12-point paper on A4 with margins of 25 mm.
_PAGE, _LINE = 45.0, 41.5
_SMALLER = (r"\footnotesize", r"\scriptsize", r"\tiny")
# LaTeX can hold back only so many floats.
_MOST_FLOATS = 12
# Ways to narrow a table, mildest first: the ems that text is wrapped to, whether an estimate
# stands over its set, and the most ems that the grid may then take. A line of 160 mm holds 45.5
# ems of \small type in an 11-point paper, and a 12-point paper holds 54 ems of \scriptsize.
_STAGES = ((24, False, 42.0), (13, False, 45.5), (9, True, 45.5), (5, True, 54.0))
_NARROWEST_STUB, _WIDEST_FOLDED = 11, 49.0
# The ems between a mark and the cell after it.
_CLEARANCE = 0.4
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

    @property
    def gap(self) -> float:
        """The least gap between columns at which no mark touches the next cell, in ems."""
        lines = (line for row in self.rows for line in zip_longest(*row, fillvalue=""))
        needs = [
            _hang(cell) + _CLEARANCE - (room - width(after))
            for line in lines
            for cell, after, room in zip(line, line[1:], self.widths[1:], strict=False)
        ]
        return round(max(needs, default=0.0), 2)


def arranged(tables: Sequence[Any], edge: float) -> tuple[list[Panel], float, float]:
    """Return the tables that have columns as panels on one grid, its gap, and its width in ems.

    `edge` is the room that marks take after the last column.
    """
    for cap, stacked, limit in _STAGES:
        whole = [_wrapped(i, t, cap, stacked) for i, t in enumerate(tables) if not t.prose]
        gap = max([1.0, *(panel.gap for panel in whole)])
        panels, length = _on_one_grid(whole, gap)
        if (length := length + max(edge - gap, 0)) <= limit:
            return panels, gap, length
    gap = max(1.0, edge + _CLEARANCE)
    for room in (42, 34, 26, 0):
        folded = [part for panel in whole for part in _folded(panel, room, gap)]
        panels, length = _on_one_grid(folded, gap)
        if length <= _WIDEST_FOLDED:
            break
    return panels, gap, length


def _hang(cell: str) -> float:
    """Return the ems by which a cell's marks hang beyond it."""
    marks = re.search(r"\\rlap\{\$\^\{(.*)\}\$\}$", cell)
    return 0.45 * len(re.findall(r"[*?]|\\", marks[1])) if marks else 0.0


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
    for word in re.split(r"(?<= )(?<!\\cup\$ )|(?<=\\allowbreak\{\})|(?<=[A-Z]{4})(?=\()", source):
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


@dataclass(frozen=True)
class _Row:
    """Lines that stay on one page. A new page that starts here first repeats the `heading`.

    `opens` marks the first lines of a panel.
    """

    source: str
    lines: float
    heading: _Row | None = None
    note: bool = False
    opens: bool = False


def blocks(
    title: str, tables: Sequence[Any], notes: Sequence[str], floating: bool, label: str | None
) -> str:
    """Lay out tables whose text is LaTeX already: as numbered floats, or else in place."""
    if label is not None and not (isinstance(label, str) and re.fullmatch(r"[^\\{}%#~\n]+", label)):
        raise ValueError(
            f"label={label!r} cannot be a LaTeX key. Use letters, digits and marks such as ':', "
            "'-' and '_', as in 'tab:orders'."
        )
    hang = max((_hang(cell) for table in tables for row in table.rows for cell in row), default=0)
    panels, gap, length = arranged(tables, hang)
    count = max((sum(panel.spans) for panel in panels), default=1)
    edge = rf"@{{\hspace{{{hang:g}em}}}}" if hang else "@{}"

    rows: list[_Row] = []
    labels = [width(row[0]) for table in tables if table.prose for row in table.rows]
    for position, table in enumerate(tables):
        if table.prose:
            rows += _facts(table.rows, min(max(labels, default=0) + 1, 12))
        for place in (i for i, panel in enumerate(panels) if panel.table == position):
            rows += _panel(panels, place, count, edge)
    for note in notes:
        rows += [_Row(part, 0.85 * width(part) / _LINE, note=True) for part in _paragraphs(note)]

    # The type shrinks only as far as the document's own line needs.
    shrink = "".join(rf"\ifdim{length:.1f}em>\linewidth{size}\fi" for size in _SMALLER)
    opening = [
        rf"\linespread{{1}}\small{shrink}\setlength{{\tabcolsep}}{{{gap / 2:g}em}}",
        r"\begin{tabular*}{\linewidth}{@{\extracolsep{\fill}}l" + "r" * (count - 1) + edge + "}",
    ]
    pages = list(_pages(rows))
    return "".join(
        _framed(_body(page, opening), title, floating, label, i, len(pages))
        for i, page in enumerate(pages)
    )


def _across(text: str) -> str:
    """Return a row that runs across the block without widening a column."""
    return rf"\rlap{{\parbox[t]{{\linewidth}}{{\raggedright{text}\strut}}}} \\"


def _facts(pairs: Sequence[Sequence[str]], indent: float) -> Iterator[_Row]:
    for i, (name, *values) in enumerate(pairs):
        text = " ".join(values)
        name = rf"\makebox[{indent:.1f}em][l]{{{name}}}" if width(name) < indent else f"{name} "
        source = _across(rf"\hangindent{indent:.1f}em\relax {name}{text}")
        lines = math.ceil((width(text) + 0.1) / (_LINE - indent))
        yield _Row(source, lines) if i else _Row("\\midrule\n" + source, lines + 0.5)


def _panel(panels: list[Panel], place: int, count: int, edge: str) -> Iterator[_Row]:
    """Yield the rows of the panel at `place`. Titled panels with the same header share it."""
    panel = panels[place]

    def one_line(texts: Sequence[str]) -> str:
        cells, end = [], 0
        for text, span in zip(texts, panel.spans, strict=True):
            side = "@{}l" if end == 0 else "r" + edge if end + span == count else "r"
            end += span
            cells.append(text if span == 1 else rf"\multicolumn{{{span}}}{{{side}}}{{{text}}}")
        # After a line break or a rule, a bracket or a star would be read as an option.
        guard = "{}" if cells[0].lstrip()[:1] in ("[", "*", "(") else ""
        return guard + " & ".join(cells) + r" \\"

    def line(row: list[list[str]], header: bool = False) -> _Row:
        height = max(map(len, row))
        padded = [[""] * (height - len(cell)) + cell for cell in row] if header else row
        return _Row("\n".join(map(one_line, zip_longest(*padded, fillvalue=""))), height)

    def shares(other: int) -> bool:
        same = 0 <= other < len(panels) and panels[other].rows[0] == panel.rows[0]
        return same and panel.headed and bool(panel.title and panels[other].title)

    rule = _Row(r"\midrule", 0.5)
    header = [line(panel.rows[0], True), rule] if panel.headed else []
    title = [_Row(_across(rf"\itshape {panel.title}"), 1)] if panel.title else []
    heading = header + title if shares(place - 1) or shares(place + 1) else title + header
    first = [_Row(r"\addlinespace", 0.5), *title] if shares(place - 1) else [rule, *heading]

    # A row with no label, as of standard errors, stays with the row above it.
    groups: list[list[_Row]] = []
    for row in panel.rows[panel.headed :]:
        if any(row[0]) or not groups or len(groups[-1]) > 3:
            groups.append([])
        groups[-1].append(line(row))
    for i, group in enumerate(groups or [[]]):
        if i == 0:
            again = _together(header) if shares(place - 1) else None
            yield replace(_together(first + group, again), opens=True)
        else:
            yield _together(group, _together(heading))


def _together(rows: list[_Row], heading: _Row | None = None) -> _Row:
    return _Row("\n".join(row.source for row in rows), sum(row.lines for row in rows), heading)


def _paragraphs(note: str) -> list[str]:
    """Return a note, cut after a comma wherever it has run for a quarter of a page."""
    parts = [""]
    for piece in re.split(r"(?<=,) ", note):
        if len(parts[-1]) > 1000 and balanced(parts[-1]):
            parts.append("")
        parts[-1] = f"{parts[-1]} {piece}".lstrip()
    return parts


def _pages(rows: list[_Row]) -> Iterator[list[_Row]]:
    """Fill each page, ending between panels where that is near, and leaving rows for the notes."""
    start = 0
    while start < len(rows):
        repeated = rows[start].heading
        page = [repeated] if repeated and repeated.source else []
        used = list(accumulate(row.lines for row in [*page, *rows[start:]]))[len(page) :]
        end = start + max(bisect(used, _PAGE), 1)
        if end < len(rows):
            near = range(end, start + bisect(used, _PAGE / 2), -1)
            between = [i for i in near if rows[i].opens]
            within = [i for i in near if not any(row.note for row in rows[i : i + 3])]
            end = (between or within or [end])[0]
        yield page + rows[start:end]
        start = end


def _body(page: list[_Row], opening: list[str]) -> list[str]:
    rows = "\n".join(row.source for row in page if not row.note).removeprefix("\\midrule\n")
    lines = [*opening, r"\toprule", rows, r"\bottomrule", r"\end{tabular*}\par"] if rows else []
    if notes := "\n".join(row.source for row in page if row.note):
        style = r"\linespread{1}\footnotesize\sloppy"
        lines += [rf"\smallskip\parbox{{\linewidth}}{{{style}\textit{{Notes:}} {notes}\par}}"]
    return lines


def _framed(
    body: list[str], title: str, floating: bool, label: str | None, page: int, pages: int
) -> str:
    """Return one page of the block under its title."""
    if not floating:
        heading = rf"\textbf{{{title}}}{' (continued)' if page else ''}\par\medskip"
        lines = [r"\begin{center}\begin{minipage}{\linewidth}\centering"]
        lines += [heading] if title else []
        return "\n".join([*lines, *body, r"\end{minipage}\end{center}", ""])
    if page:
        heading = r"\tablename~\thetable{} (continued)\par"
    else:
        heading = rf"\caption{{{title}}}" + (f"\n\\label{{{label}}}" if label else "")
    lines = [r"\begin{table}[!htbp]", r"\centering", heading, r"\smallskip", *body, r"\end{table}"]
    flush = page % _MOST_FLOATS == _MOST_FLOATS - 1 and page < pages - 1
    return "\n".join([*lines, r"\clearpage", ""] if flush else [*lines, ""])
