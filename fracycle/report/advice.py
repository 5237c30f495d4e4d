"""A note as a paper prints it: what was found, without the advice on what to run next."""

from __future__ import annotations

import re

from fracycle.estimation.estimators import METHODS
from fracycle.report.verdicts import TREND_WORDS

_IMPERATIVE = re.compile(
    r"(Add|Check|Consider|Cumulate|Difference|Drop|Fill|Give|Lower|Pass|Put|Raise|Read|Run|See|Set"
    r"|Simplify|Test|Try|Use|Widen) "
)
_CODE = re.compile(r"\w=\S|\w=$|\w\(\)|\w[(\[]'[a-z]|(?<![\w'])(?!d_|period_)[a-z]+_[a-z]")
_CLAUSE = re.compile(r"[:;] |, (?:and|or|so|which) ")
_OPTION = re.compile(r"\b(trend|method|mean|margin)=(?:'([\w-]+)'|([\d.]*\d))")


def findings(note: str, masked: str) -> str:
    """Return a note less its advice. In `masked`, users' names are blanked out letter by letter.

    Advice is a later sentence that gives an order or names a call, or a clause that names one.
    """
    kept = []
    for i, sentence in enumerate(re.finditer(r"\S.*?(?:\.(?= |$)|$)", masked, re.DOTALL)):
        own, text = note[slice(*sentence.span())], sentence[0]
        if i and _IMPERATIVE.match(text):
            continue
        if order := re.search(rf"[:;] (?={_IMPERATIVE.pattern.lower()})", text):
            own, text = own[: order.start()] + ".", text[: order.start()] + "."
        # An option that is stated, and not recommended, is a finding.
        stated = re.sub(rf"(^|[Ww]ith |have |and |series ){_OPTION.pattern}", _blank, text)
        if code := _CODE.search(stated):
            clauses = [m.start() for m in _CLAUSE.finditer(text, 0, code.start() + 1)]
            if clauses and not text.startswith(("If ", "To ")):
                own = own[: clauses[-1]] + "."
            elif i:
                continue
        kept.append(_options_in_words(own, text))
    return " ".join(kept)


def _blank(match: re.Match[str]) -> str:
    return "X" * len(match[0])


def _options_in_words(sentence: str, masked: str) -> str:
    for match in reversed(list(_OPTION.finditer(masked, 0, len(sentence)))):
        option, value = match[1], match[2] or match[3]
        known = {"trend": TREND_WORDS, "method": METHODS}.get(option, {})
        other = f"the {option} {value!r}" if match[2] else f"a {option} of {value}"
        words = known.get(value, other)
        words = words if match.start() else words[0].upper() + words[1:]
        sentence = sentence[: match.start()] + words + sentence[match.end() :]
    return sentence
