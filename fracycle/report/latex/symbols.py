"""The package's own names and notation, and the LaTeX that a paper shows for them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from fracycle.process.parameters import order

UNION = r"$\cup$"
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"
# The notation for variables in sentences, beside the symbols in a summary's own parameters. A
# relation to a number, as in "d != 1", is set along with them.
_VARIABLES: dict[str, Callable[[re.Match[str]], str]] = {
    r"d(?:_([a-z]+(?:_\d+)?))?": lambda m: order(m[1]).symbol,
    r"phi_?(\d)": lambda m: rf"\phi_{m[1]}",
    r"[Aa]lpha|[Bb]eta|mu|gamma|rho|epsilon": lambda m: "\\" + m[0].lower(),
    r"gamma(\d+)": lambda m: rf"\Gamma_{{{m[1]}}}",
    r"[bmnprtzRT]": lambda m: m[0],
}
_NOTATION: dict[str, str | Callable[[re.Match[str]], str]] = {
    r"(?<=\] )U(?= \[)|\bU(?= joins the)": UNION,
    r"(?<= )!=(?= )": r"$\neq$",
    r"P>\|z\|": "$p$-value",
    r"(?<![\w-])([pPtzF])(?=-(?:value|ratio|test))": lambda m: f"${m[1].replace('P', 'p')}$",
    rf"\bI\((d|{_NUMBER})\)": lambda m: f"$I({m[1]})$",
    r"chi-square\((\d+)\)": lambda m: rf"$\chi^2({m[1]})$",
    r"\bF\(\d+, \d+\)": lambda m: f"${m[0]}$",
    r"\bb = d\b": "$b = d$",
    rf"\[({_NUMBER}|-inf)(-?), ({_NUMBER}|inf)(\+?)\]": lambda m: (
        f"$[{_number(m[1])}{'^-' * len(m[2])},\\, {_number(m[3])}{'^+' * len(m[4])}]$"
    ),
    r"(?<![\w.])(?:-?\d(?:\.\d+)?e[-+]\d+|-?inf)(?!\w)": lambda m: f"${_number(m[0])}$",
    r"<(0\.\d+)": lambda m: f"${{<}}{m[1]}$",
    r"†+": lambda m: "$" + r"{\dagger}" * len(m[0]) + "$",
    r"(?<=[*†]) (?=\d+%)": "~",
    r"\('\)": r"($'$)",
    r"(?<![^\s(])'(?=[^\s)])": "`",
    r"\b(Fractional|Gegenbauer|ZeroCycle|MultiFactor)Model\b": lambda m: (
        re.sub(r"(?<=.)(?=[A-Z])", "-", m[1]).capitalize() + " model"
    ),
    r"SeasonalAR": "seasonal AR",
    r"(?<=marked )- or \+": "$-$ or $+$",
    rf"(\(1 [-+] \S*L[^()]*\))\^({_NUMBER})": lambda m: f"${_polynomials(m[1])}^{{{m[2]}}}$",
}


@dataclass(frozen=True)
class Symbol:
    """A stretch of text that LaTeX sets as `source`.

    A variable has the `name` that a user may replace, and perhaps a `relation` after it.
    """

    start: int
    end: int
    source: str
    name: str = ""
    relation: str = ""


def find_symbols(text: str, known: Mapping[str, str]) -> Iterator[Symbol]:
    """Yield every reading of a part of the text as a symbol, `known` ones first."""
    if re.fullmatch(r"[-\d.()*' ]*", text) and text != "(')":
        return
    for pattern, source in _NOTATION.items():
        for match in re.finditer(pattern, text):
            yield Symbol(*match.span(), source if isinstance(source, str) else source(match))
    own = {re.escape(name): lambda m: known[m[0]] for name in known if name in text}
    for pattern, math in (own | _VARIABLES).items():
        whole = rf"(?<![\w.'-])(?<!\w[(\[])(?<!\w,)(?:{pattern})(?![\w'-]|\.\w|=[^-\d])"
        for match in re.finditer(whole, text):
            relation = re.match(rf"(?:=| (?:=|!=|<|>) ){_NUMBER}(?![\w%])", text[match.end() :])
            tail = relation[0] if relation else ""
            source = math(match) + _number(tail.replace("!=", r"\neq"))
            yield Symbol(match.start(), match.end() + len(tail), f"${source}$", match[0], tail)


def equation(text: str, chosen: Callable[[str], str | None]) -> str:
    """Return a model's equation as mathematics, with the symbols `chosen` for its orders."""

    def exponent(match: re.Match[str]) -> str:
        return rf"^{{{chosen(match[1]) or order(match[2]).symbol}}}\allowbreak "

    text = re.sub(r"\^(d(?:_(\w+))?) ", exponent, _polynomials(text))
    return "$" + text.replace(",  ", r"$,\quad $") + "$"


def _polynomials(text: str) -> str:
    text = re.sub(r"(beta|cos|pi)(?=['(/])", r"\\\1", text.replace("/period", r"/\mathrm{period}"))
    return re.sub(r"L\^(\d+)", r"L^{\1}", text)


def _number(text: str) -> str:
    text = re.sub(r"e([-+]\d+)", lambda m: rf"{{\times}}10^{{{int(m[1])}}}", text)
    return text.replace("inf", r"\infty")
