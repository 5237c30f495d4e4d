"""Formulas, through patsy, with no row dropped and with the same meaning on later rows."""

from __future__ import annotations

import builtins
import contextlib
import copy
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from fracycle.inputs.columns import is_categorical, numeric
from fracycle.inputs.design import Design, Evaluated
from fracycle.inputs.formula.coding import Coding, UnseenLabel
from fracycle.inputs.formula.expressions import Expression, Rewriter, split_name
from fracycle.inputs.formula.factor_values import LearnedFactor, column_kind, is_date
from fracycle.inputs.plain_values import LOST, pack_namespace, snapshot, unpack_namespace
from fracycle.inputs.terms import FOLLOWING, TERMS, Clock, Regressor
from fracycle.inputs.time.dates import NeedsOption

_BUILTINS = {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__} | {"np": np}
# What a formula holds beside its text, its variables and its basis.
_SETTINGS = ("kinds", "dropped", "missing", "notation")


def described(text: str) -> patsy.ModelDesc:
    """Return the terms of a formula, in which backticks quote a column's name."""
    try:
        return patsy.ModelDesc.from_formula(re.sub(r"`([^`]*)`", lambda m: f"Q({m[1]!r})", text))
    except patsy.PatsyError as error:
        raise ValueError(f"Cannot read the formula: {error}") from None


class Formula(Design):
    """A formula, with the outside names that it uses and the data that its transforms learn from.

    What was learned cannot be pickled, so it is learned again from `basis` when needed.

    Attributes
    ----------
    kinds : dict or None
        What the user's columns were; see `LearnedFactor`.
    dropped : sequence of str
        The names of regressors to leave out.
    """

    kinds: dict[str, str] | None = None
    dropped: Sequence[str] = ()

    def __init__(self, text: str, available: Iterable[str], namespace: Mapping[str, Any]) -> None:
        if not isinstance(text, str) or "~" not in text or not text.partition("~")[0].strip():
            raise ValueError(
                f"A formula names the series and its terms, as in 'y ~ 1'; got {text!r}."
            )
        self.text = text
        self.basis: tuple[pd.DataFrame, Clock] | None = None
        description = described(text)
        self.follows = any(term.name() == FOLLOWING for term in description.rhs_termlist)
        rewriter = Rewriter(available)
        self._sides = [
            [
                patsy.Term([rewriter.expression(factor.code) for factor in term.factors])
                for term in side
                if term.name() != FOLLOWING
            ]
            for side in (description.lhs_termlist, description.rhs_termlist)
        ]
        self._left, self._right = (
            list(dict.fromkeys(factor for term in side for factor in term.factors))
            for side in self._sides
        )
        self.columns, self.categorical = rewriter.columns, rewriter.categorical
        self.needs, self.responses = (
            [name for name in self.columns if any(name in factor.columns for factor in side)]
            for side in (self._right, self._left)
        )
        self.feedback = self._feedback()
        self.outside = rewriter.others
        self.namespace = {
            name: namespace[name]
            for name in sorted(self.outside)
            if name in namespace
            and not (name in rewriter.called and _is_accident(name, namespace[name]))
        }

    def unknown(self) -> list[str]:
        """Return the names that are neither columns nor found outside the data."""
        lost = {name for name, value in self.namespace.items() if value is LOST}
        return sorted(self.outside - {*self.namespace, *dir(builtins), *_BUILTINS} | lost)

    def check_names(self, available: list[str]) -> None:
        """Refuse a formula that uses a name which is nowhere, or that models no column."""
        if unknown := self.unknown():
            hint = f" For the time term, write {unknown[0]}(...)." if unknown[0] in TERMS else ""
            if alike := [c for c in available if c.strip().lower() == unknown[0].lower()]:
                hint = f" {alike[0]!r} differs in case or spaces: write `{alike[0]}`, or rename it."
            raise ValueError(
                f"The formula uses {unknown[0]!r}, which is not among the columns "
                f"{available[:30]}.{hint}"
            )
        if not self.responses:
            raise ValueError(f"The left side of {self.text!r} names no column of the data.")

    def take(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return the columns as floats and categories, and keep their kinds and the variables."""
        names = [c for c in self.columns if c not in self.responses and frame[c].ndim == 1]
        labels = [c for c in names if c in self.categorical or is_categorical(frame[c])]
        # Dates are no regressor by themselves, but date.dt.month or date > '2008' is.
        bare = {key.columns[0] for key in self._right if key.is_column and key.columns}
        labels += [c for c in names if is_date(frame[c]) and c not in bare]
        stored = numeric(frame, self.columns, labels)
        kinds = {name: column_kind(frame[name], stored[name]) for name in self.columns}
        self.kinds = {name: kind for name, kind in kinds.items() if kind}
        self.namespace = snapshot(self.namespace)
        return stored

    def evaluate(self, frame: pd.DataFrame, clock: Clock, future: int | None = None) -> Evaluated:
        """Apply the formula to every row of a frame, learning from it if there is no basis yet."""
        with self._running() as invalid:
            coding = self._learn(frame, clock) if self.basis is None else self._coding
            values = coding.evaluate(frame, clock, future)
        if self.dropped:
            values = values.without(self.dropped)
        return replace(values, invalid=bool(invalid))

    def regressors(self, values: Evaluated) -> list[Regressor]:
        """Return the record of each regressor, from the parsed term that it belongs to."""
        terms = {term.name(): term for term in self._sides[1]}
        scope = _BUILTINS | {k: value for k, value in self.namespace.items() if value is not LOST}
        pairs = zip(values.names, values.terms, strict=True)
        return [_regressor(name, terms[term], scope) for name, term in pairs]

    def spreads_gaps(self, frame: pd.DataFrame, clock: Clock) -> bool:
        """Say whether a transform, such as center(), meets the missing values of a column."""
        if not frame.isna().any(axis=None):
            return False
        with self._running():
            factors = self._learn(frame, clock).factors
        return super().spreads_gaps(frame, clock) or any(
            factor.memory.met_gaps and frame[key.columns].isna().any(axis=None)
            for key, factor in factors.items()
        )

    def on(self, basis: tuple[pd.DataFrame, Clock] | None) -> Formula:
        """Return the formula with other rows to learn from."""
        other = object.__new__(Formula)
        vars(other).update(vars(self), basis=basis)
        vars(other).pop("_coding", None)
        return other

    def with_dated(self, terms: Sequence[tuple[str, Any]]) -> Formula:
        """Return the formula with more time terms, to learn from any rows."""
        return self.rewritten(" + ".join([self.text, *(f"{term}({at!r})" for term, at in terms)]))

    def rewritten(self, text: str) -> Formula:
        """Return another formula on the same columns and variables, to learn from any rows."""
        other = Formula(text, self.columns, self.namespace)
        vars(other).update({name: getattr(self, name) for name in _SETTINGS})
        return other

    def tidied(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return joined rows with their labels sorted, unless the user had put them in order."""
        plain = [name for name in self.kinds or {} if frame[name].dtype == "category"]
        return frame.assign(
            **{name: frame[name].astype(object).astype("category") for name in plain}
        )

    def check_reach(self, allowed: Sequence[str], moved: bool = False) -> None:
        """Refuse a term that would not mean on other rows what it meant on the sample."""
        for key in self._right:
            with self._running():
                reach = self._coding.factors[key].reach
            if reach not in allowed:
                how = "the whole column" if reach == "whole" else "later rows"
                raise ValueError(
                    f"The term {key.label!r} depends on {how}, so it cannot be carried over to new "
                    "rows. Write it with center(x), standardize(x), trend() or x.shift(1), which "
                    "keep their meaning, or compute it beforehand as a column of the data."
                )
            if moved and key.counts:
                raise ValueError(
                    f"The term {key.label!r} counts rows, and the new data start at another date. "
                    "Write it with trend(), which follows the dates, or pass refit=True."
                )

    def response(self) -> tuple[Expression, dict[str, Any]] | None:
        """Return the left side, if it is one factor, and the sample's value of each name in it."""
        if self.basis is None or len(self._left) != 1:
            return None
        (left,), frame = self._left, self.basis[0]
        columns = {key: frame[name].copy() for key, name in left.variables.items() if name in frame}
        return left, _BUILTINS | self.namespace | columns

    def contrasts(self) -> dict[str, tuple[tuple[Any, ...], np.ndarray]]:
        """Return the levels of each categorical term, and the regressors' values at each."""
        with self._running():
            return self._coding.contrasts()

    def __reduce__(self) -> tuple[Any, ...]:
        return (
            _rebuilt,
            (self.text, self.columns, pack_namespace(self.namespace)),
            {name: getattr(self, name) for name in ("basis", *_SETTINGS)},
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> Formula:
        return self.on(copy.deepcopy(self.basis, memo))

    @cached_property
    def _coding(self) -> Coding:
        assert self.basis is not None
        return self._learn(*self.basis)

    def _learn(self, frame: pd.DataFrame, clock: Clock) -> Coding:
        scope = _BUILTINS | self.namespace
        factors = {
            key: LearnedFactor(key, scope, self.kinds, frame, clock)
            for key in dict.fromkeys(self._left + self._right)
        }
        return Coding(self._sides, factors, frame, clock)

    def _feedback(self) -> list[str]:
        """Return the response's columns, if the regressors could be built from the response.

        In ``I(y / p) ~ p`` they cannot, and p is a regressor like any other.
        """
        if not set(self.responses) <= set(self.needs):
            return []
        current = {name for key in self._right for name, lag in key.reads(lambda _: 1) if not lag}
        return [name for name in self.responses if name not in current] or self.responses

    @contextlib.contextmanager
    def _running(self) -> Iterator[list[bool]]:
        """Explain any error in the formula's code, and list the invalid operations that it met."""
        if unknown := self.unknown():
            raise ValueError(
                f"The formula {self.text!r} uses {', '.join(unknown)}, which could not be saved "
                "with the results. Pass it to fracycle.load(path, namespace={...})."
            )
        invalid: list[bool] = []
        try:
            with np.errstate(divide="ignore", invalid="call", call=lambda *_: invalid.append(True)):
                yield invalid
        except UnseenLabel:
            raise
        except Exception as error:
            cause = error.message if isinstance(error, patsy.PatsyError) else error
            kind = NeedsOption if isinstance(error, NeedsOption) else ValueError
            raise kind(f"Cannot evaluate the formula {self.text!r}: {cause}") from None


def _regressor(name: str, term: patsy.Term, scope: Mapping[str, Any]) -> Regressor:
    factors = term.factors
    if not factors:
        return Regressor.single(name, "constant", name)
    kind, details = "expression", {}
    if any(factor.columns for factor in factors):
        kind = "column"
    elif len(factors) == 1 and factors[0].time_term:
        kind = factors[0].time_term
        if field := TERMS[kind].argument:
            details[field] = factors[0].argument(scope)
    words = {factor: factor.in_words(scope) for factor in factors}
    label = ":".join(words[factor] + suffix for factor, suffix in split_name(name, term)) or name
    uses = frozenset().union(*(factor.uses for factor in factors))
    return Regressor(name, term.name(), kind, label, ":".join(words.values()), uses, **details)


def _is_accident(name: str, value: Any) -> bool:
    """Say whether a caller's variable merely shares its name with a function of patsy's."""
    return name in ("C", "I", "Q") or name in _BUILTINS and not (callable(value) or value is LOST)


def _rebuilt(text: str, columns: list[str], namespace: dict[str, Any]) -> Formula:
    return Formula(text, columns, unpack_namespace(namespace))
