"""Text as LaTeX that pdflatex compiles with booktabs alone."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

_SPECIAL = {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "`": r"\textasciigrave{}",
    "\n": " ",
    "\u2212": "$-$",
    "\u2264": r"$\leq$",
    "\u2265": r"$\geq$",
} | {symbol: "\\" + symbol for symbol in "&%$#_{}"}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_GREEK_CAPITALS = (
    "Gamma",
    "Delta",
    "Theta",
    "Lambda",
    "Xi",
    "Pi",
    "Sigma",
    "Upsilon",
    "Phi",
    "Psi",
    "Omega",
)
# Latin letters that need a font encoding which a plain document does not load.
_NEEDS_T1 = "ĄąĘęĮįŲųÐðÞþĐđŊŋ«»"
_UNSET = "ĦħĸĿŀŉŦŧſ"
# A line of a plain article holds about this many characters in each size.
_SIZES = ((66, ""), (76, r"\small"), (84, r"\footnotesize"), (98, r"\scriptsize"))


class Equation(str):
    """A model's equation, which the package wrote, and which LaTeX sets as mathematics."""

    def math(self) -> str:
        """Return the equation in math mode, a line for each of its two parts."""
        text = re.sub(r"\^d_(\w+)", lambda m: rf"^{{d_\mathrm{{{m[1].replace('_', ',')}}}}}", self)
        text = re.sub(r"L\^(\d+)", r"L^{\1}", text).replace("period", r"\mathrm{period}")
        text = re.sub(r"(beta|cos|pi)", r"\\\1", text)
        return "$" + text.replace(",  ", "$,\\newline $") + "$"


def escape(text: str) -> str:
    """Return text that LaTeX prints as it was written."""
    if isinstance(text, Equation):
        return text.math()
    escaped = "".join(map(_character, unicodedata.normalize("NFC", text)))
    escaped = re.sub(r"(?<![^\s\[(])-(?=\.?\d)", "$-$", escaped).replace("--", "-{}-")
    # After a line break or a rule, a bracket or a star would be read as an option.
    return "{}" + escaped if escaped.lstrip()[:1] in ("[", "*", "(") else escaped


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if character in _NEEDS_T1:
        return rf"{{\fontencoding{{T1}}\selectfont {character}}}"
    if (ord(character) < 0x180 and character not in _UNSET) or character in "€–—‘’“”…":
        return character if character.isprintable() else " "
    if match := _GREEK.fullmatch(unicodedata.name(character, "")):
        name = match[2].lower().replace("lamda", "lambda")
        if match[1] == "SMALL" and name != "omicron":
            return f"$\\{name}$"
        if match[1] == "CAPITAL" and name.title() in _GREEK_CAPITALS:
            return f"$\\{name.title()}$"
    # XeLaTeX and LuaLaTeX set any character; pdflatex shows its code instead of stopping.
    return rf"\ifdefined\Umathchar {character}\else[U+{ord(character):04X}]\fi{{}}"


def _hanging(cell: str) -> str:
    """Escape a cell, hanging any stars or prime after its number so that the digits line up."""
    marked = re.fullmatch(r"([-\d][^*']*[\d\]])(\*{1,3}|')", cell)
    if marked is None:
        return escape(cell)
    mark = r"\prime" if marked[2] == "'" else marked[2]
    return rf"{escape(marked[1])}\rlap{{$^{{{mark}}}$}}"


def _width(cell: str) -> float:
    """Estimate a cell's width in digits. A character that pdflatex lacks takes its code's room."""
    return sum(
        9 if ord(c) > 0x2E00 else 1.5 if c.isupper() or c in "<>=+%#&mw" else 1 for c in cell
    )


def tabular(header: Sequence[str], rows: Sequence[Sequence[str]], title: str, prose: bool) -> str:
    """Return one booktabs table, in a size of type that fits the line."""
    data = [header, *rows] if header else rows
    count = len(data[0])
    widths = [max(_width(row[i]) for row in data) for i in range(count)]
    length = sum(widths) + 2 * count
    if prose and (length > _SIZES[0][0] or any(isinstance(row[-1], Equation) for row in rows)):
        columns, size = "l" * (count - 1) + r"p{0.68\linewidth}", r"\small"
    else:
        columns = "l" * count if prose else "l" + "r" * (count - 1)
        size = next((name for limit, name in _SIZES if length <= limit), r"\tiny")
    if any(row[-1].endswith("**") for row in rows):
        columns = columns.replace("r", r"r@{\hspace{1.8em}}") if not prose else columns
    size += r"\setlength{\tabcolsep}{4pt}" * bool(size)

    def line(row: Sequence[str]) -> str:
        return " & ".join([escape(row[0]), *map(_hanging, row[1:])]) + r" \\"

    lines = [rf"{{{size}\begin{{tabular}}{{{columns}}}", r"\toprule"]
    if title:
        lines += [rf"\multicolumn{{{count}}}{{l}}{{{escape(title)}}} \\", r"\midrule"]
    if header:
        lines += [line(header), r"\midrule"]
    return "\n".join([*lines, *map(line, rows), r"\bottomrule", r"\end{tabular}}"])


def block(title: str, tables: Sequence[str], notes: Sequence[str]) -> str:
    """Return a title, tables and notes, centred. It may stand alone or inside a table float."""
    parts = [rf"\textbf{{{escape(title)}}}", *tables]
    if notes:
        text = " ".join(map(escape, notes))
        parts.append(rf"\parbox{{\linewidth}}{{\footnotesize \textit{{Notes:}} {text}}}")
    return "\\begin{center}\n" + "\n\n\\medskip\n".join(parts) + "\n\\end{center}\n"
