"""A summary as one booktabs block that fills the line, continued over pages if it is long."""

from __future__ import annotations

import math
import re
from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, zip_longest
from typing import Any

from fracycle.report.latex.columns import Panel, arranged, balanced
from fracycle.report.latex.escaping import width

# The lines of \small type that a page holds under a caption, and the ems in a line. Both
# are those of a 12-point paper on A4 with margins of 25 mm.
_PAGE, _LINE = 45.0, 41.5
_SMALLER = (r"\footnotesize", r"\scriptsize", r"\tiny")
# LaTeX can hold back only so many floats.
_MOST_FLOATS = 12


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
    cells = [cell for table in tables for row in table.rows for cell in row]
    marks = (re.search(r"\\rlap\{\$\^\{(.*)\}\$\}$", cell) for cell in cells)
    hang = 0.45 * max((len(re.findall(r"\*|\\", m[1])) for m in marks if m), default=0)
    gap = max(1.0, hang + 0.4)
    panels, length = arranged(tables, gap)
    count = max((sum(panel.spans) for panel in panels), default=1)
    edge = rf"@{{\hspace{{{hang:g}em}}}}" if hang else "@{}"

    rows: list[_Row] = []
    labels = [width(row[0]) for table in tables if table.prose for row in table.rows]
    for position, table in enumerate(tables):
        if table.prose:
            rows += _facts(table.rows, min(max(labels, default=0) + 1, 12))
        for place in (i for i, panel in enumerate(panels) if panel.table == position):
            rows += _panel(panels, place, count, edge)
    rows += [
        _Row(part, 0.85 * width(part) / _LINE, note=True)
        for note in notes
        for part in _paragraphs(note)
    ]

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
