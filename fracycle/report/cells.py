"""The text of a cell: numbers that can be rounded again, and users' own words."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from fracycle.inference.confidence_sets import ConfidenceSet
from fracycle.numerics.numerals import Numeric, filled, fixed, joined, remembering, rounded
from fracycle.process.parameters import Parameter

# Notes need these too, so they are defined in a lower layer.
__all__ = ["Numeric", "filled", "fixed", "joined", "rounded"]


class Latex(str):
    r"""Text that `as_latex` passes on as it is, in a caption, a name or a note.

    Any other text is escaped, so that it prints as it was written. The other forms show the
    source.

    Examples
    --------
    >>> import fracycle as fc
    >>> estimate = fc.gph(fc.simulate(200, 0.3, seed=1))
    >>> print(estimate.as_latex(caption=fc.Latex(r"Memory of $\pi_t$")))
    \begin{table}...
    \caption{Memory of $\pi_t$}
    ...
    """

    def __new__(cls, source: str) -> Latex:
        """Mark `source` as LaTeX."""
        return super().__new__(cls, source)


class Verbatim(str):
    """A user's words, which are never taken for one of the package's symbols.

    `names` holds the series or the regressors that the words stand for, if they are a list, and
    `parameters` the records of any coefficients among them.
    """

    names: Sequence[str] = ()
    parameters: Sequence[Parameter] = ()

    @classmethod
    def terms(cls, coefficients: Sequence[Parameter], separator: str = ", ") -> Verbatim:
        """Return the list of the terms that some coefficients belong to."""
        text = separator.join(dict.fromkeys(own.term for own in coefficients)) or "none"
        listed = cls.listing(text, [own.name for own in coefficients])
        listed.parameters = tuple(coefficients)
        return listed

    @classmethod
    def listing(cls, text: str, names: Iterable[str]) -> Verbatim:
        """Return text that stands for these names."""
        listed = cls(text)
        listed.names = tuple(names)
        return listed


class Detail(Verbatim):
    """The label of a dummy's row or column, which a paper's table leaves out."""


class Abridged(Verbatim):
    """A user's words cut short. `names` holds the whole, by which they may be renamed too."""


def verbatim(name: Any) -> str:
    """Mark a user's name as such, unless it is LaTeX."""
    return name if isinstance(name, Latex | Verbatim) else Verbatim(name)


def number(value: Any, digits: int = 4) -> str:
    """Write a number to `digits` places, in scientific form if that would hide it. NaN is blank."""
    if isinstance(value, str):
        return value
    if value is None or np.isnan(value):
        return ""
    if isinstance(value, int | np.integer):
        return str(value)
    hidden = value != 0 and not 10.0 ** (1 - digits) <= abs(value) < 1e12
    text = f"{value:.{max(digits - 2, 2)}e}" if hidden else fixed(value, digits)
    return remembering(text, coefficient, value)


def coefficient(value: float, digits: int) -> str:
    """Write a number as `number` does, but in scientific form only if no digit would show."""
    if np.isnan(value):
        return ""
    hidden = value != 0 and not 10.0 ** -max(digits, 1) / 2 < abs(value) < 1e12
    return remembering(f"{value:.2e}" if hidden else fixed(value, digits), coefficient, value)


def probability(value: float, digits: int = 4) -> str:
    """Write a p-value, never as zero, and to two places at least."""
    digits = max(digits, 2)
    floor = 10.0**-digits
    text = f"<{floor:.{digits}f}" if value < floor else fixed(value, digits)
    return remembering(text, probability, value)


def interval(pieces: ConfidenceSet, digits: int = 3) -> str:
    """Write a confidence set."""
    return remembering(pieces.format(digits), interval, pieces)


def set_legend(sets: Iterable[ConfidenceSet]) -> list[str]:
    """Return the sentences that explain the signs in these sets, if they have any."""
    sets, sentences = list(sets), []
    if any(len(own) > 1 for own in sets):
        sentences.append("U joins the separate pieces of a set.")
    if any(own.touches_edge for own in sets):
        sentences.append(
            "A sign after an end means that the set reaches the edge of the range searched."
        )
    return sentences


def percent(share: float) -> str:
    """Write 0.95 as 95%."""
    return f"{100 * share:.6g}%"


def as_code(part: Any) -> str:
    """Write a factor or a noise as a user would type it, as in ``fc.AR(2)``."""
    given = {name: value for name, value in asdict(part).items() if value is not None}
    named = [f"{name}={given.pop(name)}" for name in ("seasonal",) if name in given]
    values = (repr(list(value) if isinstance(value, tuple) else value) for value in given.values())
    return f"fc.{type(part).__name__}({', '.join([*values, *named])})"
