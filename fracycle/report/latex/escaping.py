"""Text as LaTeX that pdflatex compiles with booktabs alone."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from fracycle.process.parameters import Parameter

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
_GREEK_CAPITALS = re.compile("Gamma|Delta|Theta|Lambda|Xi|Pi|Sigma|Upsilon|Phi|Psi|Omega")
# Latin letters that need a font encoding which a plain document does not load.
_NEEDS_T1 = "ĄąĘęĮįŲųÐðÞþĐđŊŋ«»"
_UNSET = "ĦħĸĿŀŉŦŧſ"
# The widths of Computer Modern's characters in ems, rounded up. Any other is half an em wide.
_WIDTHS = {
    character: size
    for size, characters in {
        0.0: "{}$^_",
        0.29: "il.,:;'`![]|",
        0.34: " ~fj-",
        0.4: "rstI()",
        0.45: "cez",
        0.56: "bdhknpquvxyJS",
        0.76: "wABCDEFHLNPRTUVXYZ",
        0.84: "mGKOQ%&#@+=<>",
        1.03: "MW—…",
    }.items()
    for character in characters
}
_WIDTHLESS = re.compile(
    r"\\rlap\{\$.*?\$\}|\\ifdefined\\Umathchar .|\\fontencoding\{T1\}"
    r"|\\(?:mathrm|text(?:it|bf|rm|sc)|emph|allowbreak|selectfont|else|fi)\b"
)
_LONGEST_WORD = 36


class Equation(str):
    """A model's equation, which the package wrote, and which LaTeX sets as mathematics."""

    parameters: Sequence[Parameter] = ()


def escape(text: str) -> str:
    """Return text that LaTeX prints as it was written, and can break if a word is very long."""

    def word(letters: str) -> str:
        parts = [letters]
        if len(letters) > _LONGEST_WORD:
            parts = [letters[i : i + 4] for i in range(0, len(letters), 4)]
        return r"\allowbreak{}".join("".join(map(_character, part)) for part in parts)

    escaped = "".join(map(word, re.split(r"(\s)", unicodedata.normalize("NFC", text))))
    escaped = escaped.replace(r" \textasciitilde{} ", r" $\sim$ ")
    return re.sub(r"-(?=-)", "-{}", re.sub(r"(?<![^\s\[(])-(?=\.?\d)", "$-$", escaped))


def width(source: str) -> float:
    """Estimate the width in ems of some LaTeX, set on one line."""
    source = _WIDTHLESS.sub("", source).replace(r"\quad", "M").replace(r"\,", "")
    source = re.sub(r"\$[^$]*\$", lambda math: math[0].replace("-", "+"), source)
    return sum(_WIDTHS.get(c, 0.5) for c in re.sub(r"\\([a-zA-Z]+|.)", "w", source))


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
        if match[1] == "CAPITAL" and _GREEK_CAPITALS.fullmatch(name.title()):
            return f"$\\{name.title()}$"
    # XeLaTeX and LuaLaTeX set any character; pdflatex shows its code instead of stopping.
    return rf"{{\ifdefined\Umathchar {character}\else[U+{ord(character):04X}]\fi}}\allowbreak{{}}"
