"""Tables of text, and their forms in plain text, LaTeX, HTML and CSV."""

from __future__ import annotations

import csv
import html
import io
import re
import textwrap
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, zip_longest
from typing import Any

import numpy as np
import pandas as pd

from fracycle.numerics import checks
from fracycle.numerics.notes import METHOD, Note
from fracycle.process.parameters import Parameter
from fracycle.report.cells import (
    Detail,
    Latex,
    Numeric,
    number,
    rounded,
    verbatim,
)
from fracycle.report.glossary import Glossary, given_text
from fracycle.report.latex import layout

WIDTH = 78
# Numbers, perhaps starred: a spreadsheet may take these as they are.
_NUMERIC = re.compile(r"[-+]?(\d[\d,]*\.?\d*|\.\d+|inf)([eE][-+]?\d+)?[*'†]*")
# The facts whose values are users' names.
_NAMING = ("Series", "Regressors", "Regression", "Term", "Terms")
# The widths that the cells of a wide table are wrapped to in turn, and a space where one may break.
_CAPS, _BREAK = (36, 28, 22, 17, 12), re.compile(r"(?<! U) (?![^\[(]*[\])])")
_OMITTED = Note(METHOD, "The dummies' coefficients are not shown.", "all_terms=True shows them.")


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
        columns = ([number(v, digits) for v in column.tolist()] for _, column in frame.items())
        cells = zip(*columns, strict=True)
        header = [*(str(name or "") for name in frame.index.names), *map(str, frame.columns)]
        return cls([[*stub, *row] for stub, row in zip(stubs, cells, strict=True)], header, title)

    @classmethod
    def facts(cls, pairs: dict[str, Any]) -> Table:
        """Lay out names and their values."""

        def text(name: str, value: Any) -> str:
            if name in _NAMING:
                return verbatim(value)
            return value if isinstance(value, str) else str(value)

        return cls([[f"{name}:", text(name, value)] for name, value in pairs.items()], prose=True)

    @property
    def data(self) -> list[list[str]]:
        """The header, if there is one, and the rows."""
        return [list(row) for row in ([self.header] if self.header else []) + list(self.rows)]

    def as_text(self) -> str:
        """Return the table with aligned columns."""
        data = [[re.sub(r"[^\S ]", " ", cell) for cell in row] for row in self.data]
        headed = int(bool(self.header))
        if not self.prose and _length(data) > WIDTH:
            tried = [(_wrapped(data[:headed], cap), _wrapped(data[headed:], cap)) for cap in _CAPS]
            head, body = min(tried, key=lambda own: max(_length(own[0] + own[1]), WIDTH))
            if _length(head + body) < _length(data):
                data, headed = head + body, len(head)
        widths = [max(len(row[i]) for row in data) for i in range(len(data[0]))]
        spare = max(WIDTH - _length(data), 0)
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
            lines.insert(headed, "-" * max(WIDTH, *map(len, lines)))
        return "\n".join([self.title, *lines] if self.title else lines)

    def as_html(self) -> str:
        """Return the table as HTML, with every cell escaped."""

        def line(row: Sequence[str], tag: str) -> str:
            sides = ["left" if self.prose or i == 0 else "right" for i in range(len(row))]
            cells = (
                f'<{tag} style="text-align:{s}">{html.escape(c)}</{tag}>'
                for s, c in zip(sides, row, strict=True)
            )
            return f"<tr>{''.join(cells)}</tr>"

        caption = f'<caption style="text-align:left">{html.escape(self.title)}</caption>'
        head = f"<thead>{line(self.header, 'th')}</thead>" if self.header else ""
        body = "\n".join(line(row, "td") for row in self.rows)
        return f"<table>{caption if self.title else ''}{head}<tbody>\n{body}\n</tbody></table>"

    def as_latex(self) -> str:
        """Return the table alone as LaTeX."""
        return Summary("", [self]).as_latex()

    def _written(self, write: Callable[..., str], digits: int | None) -> Table:
        """Return the table with its numbers rounded, and all its text passed through `write`."""
        rows = [
            [write(rounded(cell, digits), stub=i == 0) for i, cell in enumerate(row)]
            for row in self.rows
        ]
        return replace(self, rows=rows, header=[*map(write, self.header)], title=write(self.title))

    def _abridged(self, kept: Container[str], rows: bool) -> Table:
        """Return the table without the columns, and perhaps `rows`, of dummies not `kept`."""

        def shown(label: str) -> bool:
            return not isinstance(label, Detail) or label in kept

        left, label = [], ""
        for row in self.rows:
            # A row with no label, as of standard errors, goes with the row above it.
            label = row[0] or label
            if shown(label) or not rows:
                left.append(row)
        if columns := list(map(shown, self.header)):
            left = [list(compress(row, columns)) for row in left]
        return replace(self, rows=left, header=list(compress(self.header, columns)))

    def __str__(self) -> str:
        return self.as_text()


def _length(data: list[list[str]]) -> int:
    """Return the least width of some rows of text."""
    return sum(max(map(len, column)) + 2 for column in zip(*data, strict=True)) - 2


def _wrapped(data: list[list[str]], cap: int) -> list[list[str]]:
    """Return rows with each cell but the first broken outside brackets, to lines of about `cap`."""

    def lines(cell: str) -> list[str]:
        first, *words = _BREAK.split(cell)
        found = [first]
        for word in words:
            longer = f"{found[-1]} {word}"
            found[-1:] = [longer] if len(longer) <= cap else [found[-1], word]
        return found

    rows = (zip_longest([stub], *map(lines, cells), fillvalue="") for stub, *cells in data)
    return [list(line) for row in rows for line in row]


class Reportable:
    """Gives a result every export, from its `summary`."""

    def summary(self) -> Summary:
        """Return the summary."""
        raise NotImplementedError

    def as_text(
        self,
        *,
        caption: str | None = None,
        names: Mapping[Any, str] | None = None,
        digits: int | None = None,
        notes: bool | str | Sequence[str] = True,
        all_terms: bool | None = None,
    ) -> str:
        """Return the summary as plain text. The options are those of `as_latex`."""
        title, tables, remarks = self.summary()._written(
            False, caption, names, digits, notes, all_terms
        )
        blocks = [table.as_text() for table in tables]
        rule = "=" * max(WIDTH, *(len(line) for block in blocks for line in block.splitlines()))
        lines = [
            textwrap.fill(f"[{i}] {note}", WIDTH, subsequent_indent="    ", break_on_hyphens=False)
            for i, note in enumerate(remarks, start=1)
        ]
        parts = [title.center(len(rule)).rstrip(), rule, "\n\n".join(blocks), rule]
        return "\n".join([*parts, "Notes:", *lines] if lines else parts)

    def as_html(
        self,
        *,
        caption: str | None = None,
        names: Mapping[Any, str] | None = None,
        digits: int | None = None,
        notes: bool | str | Sequence[str] = True,
        all_terms: bool | None = None,
    ) -> str:
        """Return the summary as an HTML fragment. The options are those of `as_latex`."""
        title, tables, remarks = self.summary()._written(
            False, caption, names, digits, notes, all_terms
        )
        items = "".join(f"<li>{html.escape(note)}</li>" for note in remarks)
        listed = f'<ol style="font-size:90%">{items}</ol>\n' if items else ""
        body = "\n".join(table.as_html() for table in tables)
        # The classes keep MathJax from reading a dollar sign in a name as mathematics.
        return (
            '<div class="fracycle tex2jax_ignore '
            f'mathjax_ignore">\n<p><strong>{html.escape(title)}</strong></p>\n'
            f"{body}\n{listed}</div>"
        )

    def as_latex(
        self,
        *,
        caption: str | None = None,
        label: str | None = None,
        names: Mapping[Any, str] | None = None,
        digits: int | None = None,
        notes: bool | str | Sequence[str] = True,
        all_terms: bool | None = None,
    ) -> str:
        r"""Return the summary as LaTeX for a paper, which needs only the booktabs package.

        It is one block as wide as the line, continued on further pages if it is long. The
        package's symbols are set as mathematics, and a note keeps its finding but not its advice.

        Parameters
        ----------
        caption : str, optional
            The table's title. In LaTeX it makes a numbered ``table`` float.
        label : str, optional
            The key that ``\ref`` finds the float by.
        names : dict, optional
            The text to show for a series, a regressor, a parameter or a heading. One dict may
            serve all of a paper's tables.
        digits : int, optional
            Decimal places for the estimates and statistics, rounded from their full values. The
            p-values within notes stay as they are.
        notes : bool, str or list of str
            Whether to print the notes, or the notes to print in their place.
        all_terms : bool, optional
            Whether to show the coefficient of each seasonal dummy and each pulse. By default LaTeX
            shows only those in `names`, while text and HTML also show any that are rows.

        Notes
        -----
        Captions, names and notes are escaped, unless they are wrapped in `fracycle.Latex`.
        """
        written = self.summary()._written(True, caption, names, digits, notes, all_terms)
        return layout.blocks(*written, caption is not None or label is not None, label)

    def as_csv(self) -> str:
        """Return the summary as CSV: each table's rows, and then the notes.

        For full precision use ``to_frame().to_csv()``.
        """
        summary = self.summary()
        headed = len(summary.tables) == 1 or bool(summary.tables[0].header)
        rows: list[Sequence[str]] = [] if headed else [[summary.title]]
        for table in summary.tables:
            rows += [[table.title], *table.data] if table.title else table.data
        rows += [[note] for note in dict.fromkeys(summary.notes)]
        width = max(map(len, rows))
        return "".join(_csv_line([*row, *[""] * (width - len(row))]) for row in rows)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Earlier releases kept notes as plain text.
        notes = {
            key: list(map(Note.of, state[key])) for key in ("notes", "_doubts") if key in state
        }
        vars(self).update(state | notes)

    def _repr_html_(self) -> str:
        return self.as_html()

    def __repr__(self) -> str:
        return self.as_text()


@dataclass(frozen=True, repr=False)
class Summary(Reportable):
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
    # Users' names that the title or the notes may mention, beyond those among the facts.
    names: Sequence[str] = ()
    # The records of the parameters that it shows, beyond those that the facts carry.
    parameters: Sequence[Parameter] = ()

    def summary(self) -> Summary:
        """Return the summary itself."""
        return self

    def _written(
        self, latex: bool, caption: Any, names: Any, digits: Any, notes: Any, all_terms: Any
    ) -> tuple[str, list[Table], list[str]]:
        """Return the title, the tables and the notes as the options of an export ask."""
        digits = None if digits is None else checks.integer("digits", digits, 0)
        if digits is not None:
            cells = (cell for table in self.tables for row in table.rows for cell in row)
            plain = not any(isinstance(cell, Numeric) for cell in cells)
            checks.warn_unused("on a table that holds only text; make it again", digits=plain)
        facts = {row[0]: row[-1] for table in self.tables if table.prose for row in table.rows}
        glossary = Glossary(self.names, self.parameters, facts, names, latex)
        if not (all_terms is None or isinstance(all_terms, bool | np.bool_)):
            raise TypeError(f"all_terms must be True or False, not {all_terms!r}.")
        rows = latex or all_terms is not None
        shown = [t if all_terms else t._abridged(glossary.given, rows) for t in self.tables]
        pairs = list(zip(shown, self.tables, strict=True))
        omitted = [_OMITTED] if any(new.data != old.data for new, old in pairs) else []
        tables = [
            new._written(glossary.cell, digits) for new, old in pairs if new.rows or not old.rows
        ]
        title = glossary.cell(self.title)
        own = {note: glossary.note(note, digits) for note in [*self.notes, *omitted]}
        glossary.check_used()
        if caption is not None:
            title = glossary.literal(given_text("caption", caption))
        if isinstance(notes, bool | np.bool_) or notes is None:
            notes = [*self.notes, *omitted] if notes else []
        remarks = []
        for note in notes if isinstance(notes, list | tuple) else [notes]:
            ours = given_text("notes", note) in own and not isinstance(note, Latex)
            remarks.append(own[note] if ours else glossary.literal(note))
        return title, tables, list(filter(None, dict.fromkeys(remarks)))


def _csv_line(row: Sequence[str]) -> str:
    out = io.StringIO()
    # The writer quotes only those line breaks that are part of its own line ending.
    csv.writer(out, lineterminator="\r\n").writerow(map(_inert, row))
    return out.getvalue().removesuffix("\r\n") + "\n"


def _inert(cell: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    dangerous = cell.lstrip()[:1] in ("=", "+", "-", "@") and not _NUMERIC.fullmatch(cell)
    return f"'{cell}" if dangerous else cell


class ResultTable(Reportable):
    """A table for a paper, with every export, and with `to_frame` for its numbers.

    Examples
    --------
    >>> import fracycle as fc
    >>> table = fc.FractionalModel(fc.simulate(100, 1.0, seed=1)).scan([0.5, 1, 1.5]).table()
    >>> table.to_frame().shape
    (3, 4)
    """

    def __init__(self, summary: Summary, frame: pd.DataFrame) -> None:
        self._summary, self._frame = summary, frame

    def summary(self) -> Summary:
        """Return the table as it is printed."""
        return self._summary

    def to_frame(self) -> pd.DataFrame:
        """Return the numbers as a tidy frame."""
        return self._frame.copy()
