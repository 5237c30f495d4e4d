"""The rows that differ in a column that is mostly dates: codes, totals and other frequencies."""

from __future__ import annotations

import collections
import contextlib
import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from fracycle.inputs.time import calendars, spellings
from fracycle.inputs.time.dates import is_dated
from fracycle.inputs.time.spellings import AmbiguousDates, UnreadableDates
from fracycle.numerics.checks import Array

# Fewer different dates than this may be evenly spaced, or valid, by chance.
FEWEST_DATES = 8


def is_steady(labels: pd.Index) -> bool:
    """Say whether there are enough different labels, and most are one usual step apart."""
    steps = np.diff(np.unique(labels.asi8 if is_dated(labels) else labels))
    enough = len(steps) + 1 >= FEWEST_DATES
    return enough and bool(np.mean(abs(steps / np.median(steps) - 1) < 0.15) > 0.7)


def among_numbers(values: Array, role: str | None) -> tuple[Array, str] | None:
    """Mark the numbers that are no dates, such as 199013, if most are, and say why if it can."""
    fractions = np.mean(values % 1 != 0) > 0.5
    for notation in calendars.codes(values if fractions else values.round(), role):
        good = notation.fits(values)
        if good.all():
            return None
        if good.mean() > 0.5 and not _failure(notation.dates, values[good]):
            dates = notation.dates(values[good])
            # A mere count passes for dates until its first year, or its first month, runs out.
            turns = dates.month if notation.unit == "day" else dates.year
            if is_steady(dates) and turns.nunique() > 1:
                invalid = values[~good & notation.shaped(values)]
                return ~good, _failure(notation.dates, invalid[:1]) if invalid.size else ""
    return None


def among_texts(texts: Sequence[str], role: str | None) -> tuple[Array, str] | None:
    """Mark the texts that are not valid dates in the commonest spelling, if most are dates."""
    forms = {text: _form(text) for text in dict.fromkeys(texts)}
    counts = collections.Counter(form for form in map(forms.get, texts) if form is not None)
    if 2 * counts.total() <= len(texts):
        return None
    usual = counts.most_common(1)[0][0]
    good = [text for text, form in forms.items() if form == usual]
    if isinstance(usual, int):
        numbers = np.array([spellings.as_number(text) for text in good])
        odd, why = among_numbers(numbers, role) or (np.zeros(len(good), bool), "")
        labels = calendars.from_numbers(numbers[~odd], role)[0]
        years = not is_dated(labels) and labels.min() >= 1000 and labels.max() <= 2500
        if not (is_dated(labels) or years and is_steady(labels)):
            return None
        invalid = {good[i]: why for i in np.flatnonzero(odd)}
    elif isinstance(usual, spellings.Spelling):
        # Among months, 2009-10 is not a fiscal year.
        good = [text for text in forms if usual.match(spellings.bare(text))]
        invalid = _invalid(usual, good)
    else:
        invalid = {}
    valid = set(good) - set(invalid)
    odd = np.array([text not in valid for text in texts])
    if not odd.any() or len(valid) < FEWEST_DATES or 2 * len(invalid) > len(good):
        return None
    return odd, next(iter(invalid.values()), "")


def named(values: pd.Index, rows: Array, odd: Array, why: str, code: str) -> UnreadableDates:
    """Return the error for the `odd` values of a column, which a user writes as `code`."""
    texts = np.array(pd.Series(values).astype(str).fillna("nan"), dtype=object)
    groups: dict[str, list[int]] = {}
    for i in np.flatnonzero(odd).tolist():
        groups.setdefault(_shape(texts[i]) if _form(texts[i]) else "", []).append(i)
    examples = [
        f"{texts[i]!r} in row {rows[i]}" + (f" and {len(more)} more" if more else "")
        for i, *more in list(groups.values())[:4]
    ]
    count = "1 row differs" if odd.sum() == 1 else f"{odd.sum()} rows differ"
    fault = f"holds dates such as {texts[~odd][0]!r}, but {count}: {'; '.join(examples)}"
    remedy = (
        "If such rows hold codes, totals or another frequency, leave them out with "
        f"data = data[{_selection(values, texts, odd, code)}]. Otherwise correct them."
    )
    try:
        spellings.from_texts([text.strip() for text in texts[~odd]])
    except AmbiguousDates as ambiguity:
        remedy += f" It also {ambiguity}"
    except UnreadableDates:
        pass
    return UnreadableDates(f"{fault} ({why})" if why else fault, remedy, mixed=True)


def _selection(values: pd.Index, texts: Array, odd: Array, code: str) -> str:
    """Return code that marks the other rows, by their contents, so that it suits any subset."""
    strangers = values[odd].unique().tolist()
    kept = "|".join(dict.fromkeys(map(_shape, texts[~odd])))
    if len(strangers) > 3 and len(kept) < 80 and not any(re.fullmatch(kept, t) for t in texts[odd]):
        return f"{code}.astype(str).str.fullmatch(r'{kept}')"
    any_year = (re.sub(r"(?<![\d.])(1[5-9]|2[01])\d\d", r"\\d{4}", _escaped(t)) for t in texts[odd])
    dropped = "|".join(dict.fromkeys(any_year))
    if len(strangers) > 3 and not any(re.fullmatch(dropped, text) for text in texts[~odd]):
        return f"~{code}.astype(str).str.fullmatch(r'{dropped}')"
    listed = ", ".join("np.nan" if pd.isna(value) else repr(value) for value in strangers)
    return f"~{code}.isin([{listed}])"


def _form(text: str) -> spellings.Spelling | str | int | None:
    """Return a text's spelling, "fiscal", the digits of its whole part, or None for no date."""
    if (number := spellings.as_number(text)) is not None:
        return len(str(int(number)))
    return "fiscal" if spellings.fiscal_year(text) is not None else spellings.spelling_of(text)


def _invalid(spelling: spellings.Spelling, texts: list[str]) -> dict[str, str]:
    """Return the texts in a spelling that are no date, each with the reason, by halving."""
    matches = [match for text in texts if (match := spelling.match(spellings.bare(text)))]
    if not (why := _failure(spelling.build, matches)):
        return {}
    if len(texts) == 1:
        return {texts[0]: why}
    half = len(texts) // 2
    return _invalid(spelling, texts[:half]) | _invalid(spelling, texts[half:])


def _failure(read: Callable[..., pd.Index], values: object) -> str:
    """Return why some values cannot be read, or "" if they can."""
    try:
        with contextlib.suppress(AmbiguousDates):
            read(values)
    except ValueError as error:
        return str(error).splitlines()[0].split(". ")[0].rstrip(".")
    return ""


def _shape(text: str) -> str:
    """Return a pattern for the texts that have digits and letters where this one has."""
    lettered = re.sub(r"[A-Za-z]+", "[A-Za-z]+", _escaped(text))
    return re.sub(r"\d+", lambda m: r"\d\d?" if len(m[0]) < 3 else rf"\d{{{len(m[0])}}}", lettered)


def _escaped(text: str) -> str:
    return re.sub(r"([.^$*+?{}\[\]\\|()'])", r"\\\1", text)
