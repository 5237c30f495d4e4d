"""The package's own names and notation, and the LaTeX that a paper shows for them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

UNION = r"$\cup$"
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"
_NOISES = {"ar": r"\phi", "ar.S": r"\Phi", "ma": r"\theta", "tau": r"\tau"}
# Parameters and statistics. A relation to a number, as in "d != 1", is set along with them.
_VARIABLES: dict[str, Callable[[re.Match[str]], str]] = {
    r"d(?:_([a-z]+(?:_\d+)?))?(?:\[(\d+)\])?": lambda m: order_symbol(m[1], m[2]),
    r"(ar|ar\.S|ma|tau)\.L(\d+)": lambda m: f"{_NOISES[m[1]]}_{{{m[2]}}}",
    r"period_(\d+)": lambda m: rf"\mathrm{{period}}_{{{m[1]}}}",
    r"sigma2": lambda m: r"\sigma^2",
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
    r"\('\)": r"($'$)",
    r"(?<![^\s(])'(?=[^\s)])": "`",
    r"\b(Fractional|Gegenbauer|ZeroCycle|MultiFactor)Model\b": lambda m: (
        re.sub(r"(?<=.)(?=[A-Z])", "-", m[1]).capitalize() + " model"
    ),
    r"SeasonalAR": "seasonal AR",
    r"(?<=marked )- or \+": "$-$ or $+$",
    rf"(\(1 [-+] \S*L[^()]*\))\^({_NUMBER})": lambda m: f"${_polynomials(m[1])}^{{{m[2]}}}$",
}
# The terms that the package adds to a formula, in words.
_TERMS = {
    r"I\(trend\(\) ?\*\* ?2\)|\btrend_squared\b": "squared trend",
    r"\b(trend|cycle)\(\)": r"\1",
    r"""\b(step|ramp|pulse)\(['"]?([^()'"]+)['"]?\)""": r"\1 at \2",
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


def find_symbols(text: str) -> Iterator[Symbol]:
    """Yield every reading of a part of the text as a symbol. They may overlap."""
    if re.fullmatch(r"[-\d.()*' ]*", text) and text != "(')":
        return
    for pattern, source in _NOTATION.items():
        for match in re.finditer(pattern, text):
            yield Symbol(*match.span(), source if isinstance(source, str) else source(match))
    for pattern, math in _VARIABLES.items():
        whole = rf"(?<![\w.'-])(?<!\w[(\[])(?<!\w,)(?:{pattern})(?![\w'-]|\.\w|=[^-\d])"
        for match in re.finditer(whole, text):
            relation = re.match(rf"(?:=| (?:=|!=|<|>) ){_NUMBER}(?![\w%])", text[match.end() :])
            tail = relation[0] if relation else ""
            source = math(match) + _number(tail.replace("!=", r"\neq"))
            yield Symbol(match.start(), match.end() + len(tail), f"${source}$", match[0], tail)


def in_words(name: str) -> str:
    """Return a regressor's name, with any of the package's terms in words."""
    for pattern, words in _TERMS.items():
        name = re.sub(pattern, words, name)
    return name


def equation(text: str, chosen: Callable[[str], str | None]) -> str:
    """Return a model's equation as mathematics, with the symbols `chosen` for its orders."""
    text = _polynomials(text)
    text = re.sub(
        r"\^(d(?:_(\w+))?) ",
        lambda m: rf"^{{{chosen(m[1]) or order_symbol(m[2])}}}\allowbreak ",
        text,
    )
    return "$" + text.replace(",  ", r"$,\quad $") + "$"


def _polynomials(text: str) -> str:
    text = re.sub(r"(beta|cos|pi)(?=['(/])", r"\\\1", text.replace("/period", r"/\mathrm{period}"))
    return re.sub(r"L\^(\d+)", r"L^{\1}", text)


def order_symbol(label: str | None, regime: str | None = None) -> str:
    """Return the mathematics for the order of a factor, in a regime if one is given."""
    below = rf"_\mathrm{{{label.replace('_', ',')}}}" if label else ""
    return "d" + below + (f"^{{({regime})}}" if regime else "")


def _number(text: str) -> str:
    text = re.sub(r"e([-+]\d+)", lambda m: rf"{{\times}}10^{{{int(m[1])}}}", text)
    return text.replace("inf", r"\infty")
