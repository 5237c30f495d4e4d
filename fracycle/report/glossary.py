"""Which words of a summary are a user's and which the package's, and what is shown for each."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fracycle.numerics import checks
from fracycle.numerics.notes import Note
from fracycle.process.parameters import Parameter
from fracycle.report.cells import Abridged, Latex, Verbatim, rounded
from fracycle.report.latex import symbols
from fracycle.report.latex.escaping import Equation, escape
from fracycle.report.latex.symbols import Symbol

# A name that is also an English word, such as "trend" or "a", is the word in these places.
_ARTICLE = re.compile(r"\b(?:an?|the|its|each|every|no|this|that) $", re.IGNORECASE)
_MARKED = re.compile(r"([-\d].*[\d\]])((?:\*{1,3}|†{1,3})\??|['?])")


def given_text(argument: str, value: Any) -> str:
    """Return an argument that must be text."""
    if not isinstance(value, str):
        raise TypeError(f"{argument} must be text, not {value!r}. Pass a string, or fc.Latex(...).")
    return value


class Glossary:
    """Writes the text of one summary, as LaTeX or plainly, with the names that a user chose.

    Parameters
    ----------
    mentioned : sequence of str
        Users' names that may appear anywhere. They prevail over a symbol of the same spelling.
    parameters : sequence of Parameter
        The records of any parameters that it shows, beyond those that the facts carry.
    facts : dict
        The summary's facts, which name its series and its regressors.
    names : dict or None
        The text to show for a name.
    latex : bool
        Whether to write LaTeX.
    """

    def __init__(
        self,
        mentioned: Sequence[str],
        parameters: Sequence[Parameter],
        facts: Mapping[str, str],
        names: Any,
        latex: bool,
    ) -> None:
        if not (names is None or hasattr(names, "items")):
            raise TypeError("names must be a dict, such as {'unemp': 'Unemployment'}.")
        self.given = {
            str(name): given_text(f"names[{name!r}]", text)
            for name, text in ({} if names is None else names).items()
        }
        self._shown = {name: name for name in mentioned if isinstance(name, Latex)} | self.given
        self._latex, self._seen = latex, set[str]()
        self._stubs = {*_listed(facts.get("Regressors:")), *_listed(facts.get("Regression:"))}
        self._prevailing = {*mentioned, *self._stubs}
        self._own = {*self._prevailing, *_listed(facts.get("Series:"))} - {""}
        records = [*parameters, *(p for f in facts.values() for p in getattr(f, "parameters", ()))]
        self._symbols = {own.name: own.symbol for own in records if own.symbol}
        pairs = (pair for p in records for pair in ((p.term, p.term_label), (p.name, p.label)))
        self._words = {name: words for name, words in pairs if latex and words not in ("", name)}
        self._own |= set(self._words)
        # What the user's names imply for others: a formula's left side, and a regime's order.
        self._sources: dict[str, str] = {
            own: own.names[0] for own in mentioned if isinstance(own, Abridged)
        }
        implied = {own: self.given[key] for own, key in self._sources.items() if key in self.given}
        for own in records:
            if own.regime and (key := own.regime[0]) in self.given and key not in self._own:
                self._sources[own.name] = key
                implied[own.name] = _in_regime(self.given[key], own.regime[1], latex)
        self._shown = implied | self._shown

    def literal(self, text: str) -> str:
        """Write a user's text as it stands."""
        return escape(text) if self._latex and not isinstance(text, Latex) else text

    def cell(self, text: str, stub: bool = False) -> str:
        """Write a cell or a title. A `stub` is the first cell of a row."""
        if isinstance(text, Latex) or not (self._latex or self.given):
            return text
        if isinstance(text, Equation):
            return symbols.equation(text, self._math) if self._latex else text
        if isinstance(text, Verbatim) or (stub and text in self._stubs):
            return self._name(text)
        if text not in self._own and self._renamed(text):
            return self.literal(self._shown[text])
        marked = _MARKED.fullmatch(text) if self._latex and text not in self._own else None
        if marked:
            # The marks hang after the number, so that the digits line up.
            marks = marked[2].replace("'", r"\prime").replace("†", r"\dagger ")
            return rf"{self._prose(marked[1])}\rlap{{$^{{{marks}}}$}}"
        return self._prose(text, whole=True)

    def note(self, text: str, digits: int | None) -> str:
        """Write one of the package's notes. A paper has its finding alone."""
        note = Note.of(text)
        text = rounded(note.finding, digits) if self._latex else note.text(digits)
        return self._prose(text) if self._latex or self.given else text

    def check_used(self) -> None:
        """Warn of names that look mistyped, or if none was of any use."""
        unused, free = self.given.keys() - self._seen, (self._seen | self._own) - set(self.given)
        close = {name: difflib.get_close_matches(name, free, 1, 0.85) for name in sorted(unused)}
        # Names that differ in a digit, such as m1 and m2, are a family and not a slip.
        hints = [
            f" Did you mean {found[0]!r} for {name!r}?"
            for name, found in close.items()
            if found and re.sub(r"\d", "", name) != re.sub(r"\d", "", found[0])
        ]
        if hints or (unused and len(unused) == len(self.given)):
            remedy = "".join(hints) or " Spell each as summary() prints it."
            message = f"names has {sorted(unused)}, which this table does not show.{remedy}"
            checks.warn(message, UserWarning)

    def _renamed(self, name: str) -> bool:
        self._seen |= {name, self._sources.get(name, name)}
        return name in self._shown

    def _math(self, order: str) -> str | None:
        """Return the mathematics that a user chose for an order, if any."""
        text = self._shown.get(order) if order not in self._own else None
        found = re.fullmatch(r"\$([^$]+)\$", text) if isinstance(text, Latex) else None
        return found[1] if found else None

    def _name(self, text: str) -> str:
        """Write a user's name, or a list or an expression of names."""
        if self._renamed(text):
            return self.literal(self._shown[text])
        whole = text
        if text in self._words:
            # The words for a term may hold a column's name, which the user may have replaced.
            text, known = self._words[text], {*self._shown}
        else:
            known = {*self._shown, *self._own}
        # A parameter's new name does not reach into a user's label, such as "I(d)".
        known -= {"d", *self._symbols} - {*getattr(whole, "names", ())}
        found = list(self._places(text, known))
        found = [s for s in found if self._renamed(s.name) or s.name in self._words]
        return self._assembled(text, found)

    def _prose(self, text: str, whole: bool = False) -> str:
        """Write the package's text. If `whole`, text that is all one symbol is that symbol."""
        found = list(symbols.find_symbols(text, self._symbols))
        if not (whole and any(s.name == text for s in found)):
            names = list(self._places(text, self._own, english=True))
            first = [name for name in names if name.name in self._prevailing]
            unions = [s for s in found if s.source == symbols.UNION]
            found = unions + first + found + names
        return self._assembled(text, found)

    def _assembled(self, text: str, found: list[Symbol]) -> str:
        """Write text with the readings `found`: the longest at each place, and then the first."""
        parts, done = [], 0
        for symbol in sorted(found, key=lambda symbol: (symbol.start, -symbol.end)):
            if symbol.start >= done:
                parts += [self.literal(text[done : symbol.start]), self._symbol(symbol, text)]
                done = symbol.end
        return "".join([*parts, self.literal(text[done:])])

    def _symbol(self, symbol: Symbol, text: str) -> str:
        if not symbol.source:
            return self._name(symbol.name)
        if symbol.name and symbol.name not in self._own and self._renamed(symbol.name):
            relation = self._prose(symbol.relation)
            return self.literal(self._shown[symbol.name]) + relation
        return symbol.source if self._latex else text[symbol.start : symbol.end]

    @staticmethod
    def _places(text: str, names: set[str], english: bool = False) -> Iterator[Symbol]:
        """Yield where names stand as whole words, but not as `english` words."""
        for name in filter(text.__contains__, names - {""}):
            for match in re.finditer(rf"(?<![\w.-]){re.escape(name)}(?![\w-]|\.\w)", text):
                before, after = text[: match.start()], text[match.end() :]
                word = english and name.isalpha() and _ARTICLE.search(before[-7:])
                article = english and name in ("a", "A") and re.match(r" (?!and |\()", after)
                if not (word or article):
                    yield Symbol(*match.span(), "", name)


def _in_regime(name: str, number: int, latex: bool) -> str:
    """Return the name that a user gave to an order, for that of one regime."""
    if not (latex and isinstance(name, Latex)):
        return f"{name}[{number}]"
    math = re.fullmatch(r"\$([^$]+)\$", name)
    return Latex(f"${{{math[1]}}}^{{({number})}}$" if math else f"{name}$^{{({number})}}$")


def _listed(fact: str | None) -> Sequence[str]:
    """Return the names that a fact lists, or else the fact as one name."""
    return () if fact is None else getattr(fact, "names", ()) or (fact,)
