"""Notes: what was found and what to do about it, kept apart until they are printed."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from fracycle.numerics.numerals import joined, rounded

# The kinds that code in another file acts on. Any other kind is named where its note is written.
GENERAL = "general"
# How a result was computed, or how to read it.
METHOD = "method"
AUTOCORRELATION = "autocorrelation"
CHANGING_VARIANCE = "changing_variance"
CONTRADICTED = "contradicted"
FALSE_CYCLE = "false_cycle"
LEVEL_SHIFT = "level_shift"
NO_INTERCEPT = "no_intercept"
NOT_IDENTIFIED = "not_identified"
OMITTED_DRIFT = "omitted_drift"
OMITTED_SEASONS = "omitted_seasons"
OTHER_SAMPLE = "other_sample"
OUTLIER = "outlier"
PAST = "past"
UNLABELLED = "unlabelled"
WEAK_IDENTIFICATION = "weak_identification"
# The kinds that say that the data reject the model, so that no verdict stands, and each in words.
FAILED_CHECKS = {
    OMITTED_SEASONS: "omitted seasons",
    NO_INTERCEPT: "a missing intercept",
    FALSE_CYCLE: "a false cycle",
    OMITTED_DRIFT: "an omitted trend",
    PAST: "unsuitable initial conditions",
    OUTLIER: "an outlier",
    LEVEL_SHIFT: "a level shift",
    AUTOCORRELATION: "autocorrelation",
    CHANGING_VARIANCE: "a changing variance",
    "not_converged": "a search that did not converge",
    "out_of_range": "an order outside the estimator's range",
    "wrong_order": "an order that the series reject",
    "unequal_orders": "unequal orders",
    "no_cointegration": "little sign of cointegration",
    "spare_lag": "a spare lag",
    "explosive": "an explosive root",
    GENERAL: "the warning in the notes",
}


class Note(str):
    """A remark on a result. As text it is its finding, followed by its advice.

    Attributes
    ----------
    kind : str
        What it is about, such as "outlier". The wording may change between releases, and the kind
        does not.
    finding : str
        What was found, in whole sentences and with no code. A paper prints this alone.
    advice : str
        Why it matters and what to run next, if anything.
    general : str
        The finding without its own statistic, for a table in which several series share it.

    Examples
    --------
    >>> import fracycle as fc
    >>> y = fc.simulate(200, 0.4, seed=1)
    >>> y[120] += 8
    >>> note = fc.FractionalModel(y).fit().notes[0]
    >>> note.kind, note.finding
    ('outlier', 'Outlier at 120 (z = ...).')
    """

    kind: str
    finding: str
    advice: str
    general: str

    def __new__(cls, kind: str, finding: str, advice: str = "", general: str = "") -> Note:
        """Join the finding and the advice. A note may be advice alone."""
        note = super().__new__(cls, f"{finding} {advice}".strip())
        note.kind, note.finding, note.advice = kind, finding, advice
        note.general = general or finding
        return note

    @classmethod
    def of(cls, text: str) -> Note:
        """Return a note as it is, and plain text, as earlier releases kept, as all finding."""
        return text if isinstance(text, Note) else cls(GENERAL, text)

    @classmethod
    def measured(cls, kind: str, finding: str, statistic: str, advice: str = "") -> Note:
        """Return a note whose statistic stands in parentheses at the finding's last ``{}``."""
        before, _, after = finding.rpartition("{}")
        return cls(kind, before + " (" + statistic + ")" + after, advice, before + after)

    def about(self, subject: str) -> Note:
        """Return the note with the series or the model that it concerns in front."""
        if not self.finding:
            return Note(self.kind, "", f"{subject}: " + self.advice)
        finding, general = (f"{subject}: " + text for text in (self.finding, self.general))
        return Note(self.kind, finding, self.advice, general)

    def text(self, digits: int | None = None) -> str:
        """Return the whole note, with its estimates and its statistics to `digits` places."""
        return rounded(joined(" ", filter(None, [self.finding, self.advice])), digits)

    @property
    def parts(self) -> tuple[str, str, str, str]:
        """The arguments that make this note."""
        return self.kind, self.finding, self.advice, self.general

    def __reduce__(self) -> tuple[Any, ...]:
        return Note, self.parts


def failed_checks(doubts: Iterable[Note]) -> str:
    """Return in words what the warnings hold against a model; nothing if they only qualify it."""
    kinds = {doubt.kind for doubt in doubts}
    *others, last = [words for kind, words in FAILED_CHECKS.items() if kind in kinds] or [""]
    return f"{', '.join(others)} and {last}" if others else last


def together(notes: Iterable[Note]) -> list[Note]:
    """Return remarks that are no doubts as one note, or none. What several share is said once."""
    # The advice comes last, so the findings that have some come next to it.
    notes = sorted(dict.fromkeys(notes), key=lambda note: bool(note.advice))
    if len(notes) < 2:
        return notes
    shared = [note.general for note in notes]
    findings = [n.general if shared.count(n.general) > 1 else n.finding for n in notes]
    texts = findings, [note.advice for note in notes]
    return [Note("remarks", *(joined(" ", filter(None, dict.fromkeys(own))) for own in texts))]


def shared_notes(
    notes: Iterable[tuple[Any, Note]], where: Callable[[list[Any]], str] = ", ".join
) -> list[Note]:
    """Return each note after `where` it applies, given pairs of a place and a note.

    Notes that differ only in a statistic are merged without it, and no advice is repeated.
    """
    groups: dict[tuple[str, str, str], dict[Any, str]] = {}
    for place, note in notes:
        groups.setdefault((note.kind, note.general, note.advice), {})[place] = note.finding
    merged, said = [], set()
    for (kind, general, advice), own in groups.items():
        finding = general if len(set(own.values())) > 1 else next(iter(own.values()))
        if finding or advice not in said:
            note = Note(kind, finding, "" if advice in said else advice)
            merged.append(note.about(where(list(own))))
        said.add(advice)
    return merged
