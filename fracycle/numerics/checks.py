"""The package's warnings and the checks of scalar arguments."""

from __future__ import annotations

import inspect
import numbers
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from fracycle.numerics.notes import Note

Array = np.ndarray[Any, Any]

_PACKAGE = str(Path(__file__).parent.parent / "_")[:-1]

# Warnings as (message, category), and the lists that hold each category back, innermost first.
Held = list[tuple[Note, type[Warning]]]
_HOLDERS: ContextVar[tuple[tuple[type[Warning], Held], ...]] = ContextVar("holders", default=())


class SpecificationWarning(UserWarning):
    """A doubt about the model. The summary repeats it among its notes.

    Examples
    --------
    >>> import warnings
    >>> import fracycle as fc
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", fc.SpecificationWarning)
    """

    @property
    def kind(self) -> str:
        """The kind of its note, such as "outlier" or "changing_variance"."""
        return Note.of(self.args[0] if self.args else "").kind


@contextmanager
def held_warnings(category: type[Warning] = SpecificationWarning) -> Iterator[Held]:
    """Collect the package's own warnings of a category in a list, instead of issuing them.

    Unlike ``warnings.catch_warnings``, this touches neither other threads nor the user's filters.
    """
    held: Held = []
    token = _HOLDERS.set(((category, held), *_HOLDERS.get()))
    try:
        yield held
    finally:
        _HOLDERS.reset(token)


def warn(message: str, category: type[Warning] = SpecificationWarning) -> None:
    """Issue a warning that points at the user's line, however deep the call."""
    for kind, held in _HOLDERS.get():
        if issubclass(category, kind):
            held.append((Note.of(message), category))
            return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_all(doubts: list[Note]) -> list[Note]:
    """Issue each doubt as a SpecificationWarning, and return them for the summary's notes."""
    for doubt in doubts:
        warn(doubt)
    return doubts


def warn_unused(reason: str, **given: bool) -> None:
    """Say which of the arguments that were given have no effect, and why."""
    names = [name for name, was_given in given.items() if was_given]
    if names:
        verb = "has" if len(names) == 1 else "have"
        warn(f"{' and '.join(names)} {verb} no effect {reason}.", UserWarning)


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    """Return `value` if it is one of the `allowed` options."""
    if not isinstance(value, str) or value not in allowed:
        options = ", ".join(repr(option) for option in allowed)
        raise ValueError(f"Unknown {name} {value!r}. Choose one of {options}.")
    return value


def real(name: str, value: Any, minimum: float = -np.inf) -> float:
    """Return `value` as a finite float of at least `minimum`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    number = float(value)
    if not np.isfinite(number):
        raise ValueError(f"{name} must be finite, not {number}.")
    if number < minimum:
        raise ValueError(f"{name} must be at least {minimum:g}, not {number:g}.")
    return number


def integer(name: str, value: Any, minimum: int = 1) -> int:
    """Return `value` as an int of at least `minimum`."""
    number = real(name, value, minimum)
    if not number.is_integer():
        raise ValueError(f"{name} must be a whole number, not {number:g}.")
    return value if isinstance(value, int) else int(number)


def level(alpha: Any) -> float:
    """Return a significance level, which lies strictly between 0 and 1."""
    value = real("alpha", alpha)
    if not 0 < value < 1:
        raise ValueError(f"alpha must lie between 0 and 1 (0.05 for 95%), not {value:g}.")
    return value


def vector(name: str, values: Any) -> Array:
    """Return a number or a sequence of numbers as a new, finite, non-empty 1-D array."""
    try:
        array = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number or a sequence of numbers.") from None
    if array.ndim != 1 or array.size == 0:
        raise ValueError(f"{name} must be one-dimensional and not empty; got shape {array.shape}.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must hold finite numbers only.")
    return array


def enough(nobs: int, needed: int, purpose: str) -> None:
    """Refuse a sample that is too short, saying how long it must be."""
    if nobs < needed:
        raise ValueError(
            f"Too few observations: {purpose} needs at least {needed}, and there are {nobs}. "
            "Use a longer sample or a smaller specification."
        )
