"""Tables of text, and their forms in plain text, LaTeX, HTML and CSV."""

from __future__ import annotations

import csv
import html
import io
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fracycle.report import latex

WIDTH = 78
# Numbers, perhaps starred: a spreadsheet may take these as they are.
_NUMERIC = re.compile(r"[-+]?(\d[\d,]*\.?\d*|\.\d+|inf)([eE][-+]?\d+)?[*']*")


def number(value: Any, digits: int = 4) -> str:
    """Write a number to `digits` places, in scientific form if that would hide it. NaN is blank."""
    if isinstance(value, str):
        return value
    if value is None or np.isnan(value):
        return ""
    if isinstance(value, int | np.integer):
        return str(value)
    if value != 0 and not 10.0 ** (1 - digits) <= abs(value) < 1e7:
        return f"{value:.{max(digits - 2, 2)}e}"
    return fixed(value, digits)


def fixed(value: float, digits: int = 3) -> str:
    """Write a number to `digits` places, with no minus sign on a zero. NaN is blank."""
    return "" if np.isnan(value) else f"{round(value, digits) + 0.0:.{digits}f}"


def probability(value: float, digits: int = 4) -> str:
    """Write a p-value, never as zero."""
    floor = 10.0**-digits
    return f"<{floor:.{digits}f}" if value < floor else fixed(value, digits)


def percent(share: float) -> str:
    """Write 0.95 as 95%."""
    return f"{100 * share:.6g}%"


@dataclass(frozen=True)
class Table:
    """Rows of text under an optional header. The first column holds labels.

    `prose` marks a table whose other columns are words too, and so are set flush left.
    """

    rows: Sequence[Sequence[str]]
    header: Sequence[str] = ()
    title: str = ""
    prose: bool = False

    @classmethod
    def of(cls, frame: pd.DataFrame, title: str = "", digits: int = 4) -> Table:
        """Lay out a frame, its index first."""
        stubs = [
            [str(part) for part in (key if isinstance(key, tuple) else (key,))]
            for key in frame.index
        ]
        cells = zip(
            *(
                [number(v, digits) for v in frame.iloc[:, i].tolist()]
                for i in range(frame.shape[1])
            ),
            strict=True,
        )
        header = [*(str(name or "") for name in frame.index.names), *map(str, frame.columns)]
        return cls([[*stub, *row] for stub, row in zip(stubs, cells, strict=True)], header, title)

    @classmethod
    def facts(cls, pairs: dict[str, Any]) -> Table:
        """Lay out names and their values."""
        return cls(
            [
                [f"{name}:", value if isinstance(value, str) else str(value)]
                for name, value in pairs.items()
            ],
            prose=True,
        )

    @property
    def data(self) -> list[list[str]]:
        """The header, if there is one, and the rows."""
        return [list(row) for row in ([self.header] if self.header else []) + list(self.rows)]

    def as_text(self) -> str:
        """Return the table with aligned columns."""
        data = [[re.sub(r"[^\S ]", " ", cell) for cell in row] for row in self.data]
        widths = [max(len(row[i]) for row in data) for i in range(len(data[0]))]
        spare = max(WIDTH - sum(widths) - 2 * (len(widths) - 1), 0)
        gap = " " * (2 if self.prose else 2 + min(spare // max(len(widths) - 1, 1), 8))
        lines = []
        for row in data:
            cells = [
                c.ljust(w) if self.prose or i == 0 else c.rjust(w)
                for i, (c, w) in enumerate(zip(row, widths, strict=True))
            ]
            line = gap.join(cells).rstrip()
            if self.prose and len(line) > WIDTH and len(widths) == 2:
                line = textwrap.fill(
                    line, WIDTH, subsequent_indent=" " * (widths[0] + 2), break_on_hyphens=False
                )
            lines.append(line)
        if self.header:
            lines.insert(1, "-" * max(WIDTH, *map(len, lines)))
        return "\n".join([self.title] * bool(self.title) + lines)

    def as_html(self) -> str:
        """Return the table as HTML, with every cell escaped."""

        def line(row: Sequence[str], tag: str) -> str:
            sides = ["left" if self.prose or i == 0 else "right" for i in range(len(row))]
            cells = (
                f'<{tag} style="text-align:{s}">{html.escape(c)}</{tag}>'
                for s, c in zip(sides, row, strict=True)
            )
            return f"<tr>{''.join(cells)}</tr>"

        caption = f'<caption style="text-align:left">{html.escape(self.title)}</caption>' * bool(
            self.title
        )
        head = f"<thead>{line(self.header, 'th')}</thead>" * bool(self.header)
        body = "\n".join(line(row, "td") for row in self.rows)
        return f"<table>{caption}{head}<tbody>\n{body}\n</tbody></table>"

    def as_latex(self) -> str:
        """Return the table as a booktabs tabular."""
        return latex.tabular(self.header, self.rows, self.title, self.prose)

    def __str__(self) -> str:
        return self.as_text()


@dataclass(frozen=True)
class Summary:
    """A titled set of tables with notes, which displays in Jupyter and exports as text.

    Names and notes stay text in every form: they are escaped for LaTeX and HTML, and quoted
    and kept from running as formulas in CSV.

    Examples
    --------
    >>> import fracycle as fc
    >>> summary = fc.gph(fc.simulate(200, 0.3, seed=1)).summary()
    >>> "toprule" in summary.as_latex()
    True
    """

    title: str
    tables: Sequence[Table]
    notes: Sequence[str] = field(default_factory=list)

    def as_text(self) -> str:
        """Return the summary as plain text."""
        blocks = [table.as_text() for table in self.tables]
        rule = "=" * max(WIDTH, *(len(line) for block in blocks for line in block.splitlines()))
        notes = [
            textwrap.fill(f"[{i}] {note}", WIDTH, subsequent_indent="    ", break_on_hyphens=False)
            for i, note in enumerate(self.notes, start=1)
        ]
        parts = [self.title.center(len(rule)).rstrip(), rule, "\n\n".join(blocks), rule]
        return "\n".join(parts + ["Notes:"] * bool(notes) + notes)

    def as_html(self) -> str:
        """Return the summary as an HTML fragment."""
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self.notes)
        tables = "\n".join(table.as_html() for table in self.tables)
        # The classes keep MathJax from reading a dollar sign in a name as mathematics.
        return (
            '<div class="fracycle tex2jax_ignore '
            f'mathjax_ignore">\n<p><strong>{html.escape(self.title)}</strong></p>\n'
            f"{tables}\n" + f'<ol style="font-size:90%">{notes}</ol>\n' * bool(notes) + "</div>"
        )

    def as_latex(self) -> str:
        """Return the summary as LaTeX that needs only the booktabs package."""
        return latex.block(self.title, [table.as_latex() for table in self.tables], self.notes)

    def as_csv(self) -> str:
        """Return the summary as CSV: each table's rows, and then the notes."""
        rows: list[Sequence[str]] = [] if len(self.tables) == 1 else [[self.title]]
        for table in self.tables:
            rows += [[table.title]] * bool(table.title) + table.data
        rows += [[note] for note in self.notes]
        width = max(map(len, rows))
        return "".join(_csv_line([*row, *[""] * (width - len(row))]) for row in rows)

    def _repr_html_(self) -> str:
        return self.as_html()

    def __str__(self) -> str:
        return self.as_text()

    def __repr__(self) -> str:
        return self.as_text()


def _csv_line(row: Sequence[str]) -> str:
    out = io.StringIO()
    # The writer quotes only those line breaks that are part of its own line ending.
    csv.writer(out, lineterminator="\r\n").writerow(map(_inert, row))
    return out.getvalue().removesuffix("\r\n") + "\n"


def _inert(cell: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    dangerous = cell.lstrip()[:1] in ("=", "+", "-", "@") and not _NUMERIC.fullmatch(cell)
    return f"'{cell}" if dangerous else cell


class Reportable:
    """Gives a result every export, from its `summary`."""

    def summary(self) -> Summary:
        """Return the summary."""
        raise NotImplementedError

    def to_frame(self) -> pd.DataFrame:
        """Return the numbers as a tidy frame."""
        raise NotImplementedError

    def as_text(self) -> str:
        """Return the summary as plain text."""
        return self.summary().as_text()

    def as_latex(self) -> str:
        """Return the summary as LaTeX that needs only the booktabs package."""
        return self.summary().as_latex()

    def as_html(self) -> str:
        """Return the summary as an HTML fragment."""
        return self.summary().as_html()

    def as_csv(self) -> str:
        """Return the summary as CSV. For full precision use ``to_frame().to_csv()``."""
        return self.summary().as_csv()

    def _repr_html_(self) -> str:
        return self.as_html()

    def __repr__(self) -> str:
        return self.as_text()
