"""What a column's name says about time."""

from __future__ import annotations

import re
from typing import Any

_WORDS = {
    "year": "year yr yyyy yy fy fyear jahr année annee año ano anno",
    "half": "half halfyear semester semestre",
    "quarter": "quarter qtr q quartal trimestre",
    "month": "month mon mo mm m monat mois mes",
    "week": "week wk woche semaine semana",
    "day": "day dd",
    "hour": "hour hr",
    "minute": "minute",
    "date": "date dates datetime timestamp datum fecha ym yq yearmonth yyyymm yyyymmdd",
    "time": "time t period periode période periodo zeit season",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_QUALIFIERS = re.compile(
    "obs|observation|ref|reference|fiscal|financial|calendar|iso|decimal|dec|excel|serial|trade"
    "|trading|as|of|end|ending|ended|start|code|id|index|no|num|number|name"
)


def words(name: Any) -> list[str]:
    """Split a header into lower-case words and numbers, without any misread byte-order mark."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name).removeprefix("ï»¿"))
    return re.findall(r"[^\W\d_]+|\d+", text.lower())


def role(name: Any) -> str | None:
    """Return the part of time that a header names: "year", "month", "date", "time" and so on.

    Every word must be about time, so that "ten_year" and "time_spent" name none.
    """
    found = [_ROLES.get(word) for word in words(name) if not _QUALIFIERS.fullmatch(word)]
    if not found or None in found:
        return None
    return "date" if "date" in found or found[0] == "year" and len(found) > 1 else found[0]


def hint(name: Any) -> str | None:
    """Return a header's role, or the one that it may have, as "survey_year" and "datadate" may."""
    if (kind := role(name)) is not None:
        return kind
    if any(word.endswith(("date", "dt")) for word in words(name)):
        return "date"
    return "year" if any(_ROLES.get(word) == "year" for word in words(name)) else None
