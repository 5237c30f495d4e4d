"""From the values of a formula's factors to columns, coded by patsy as on the sample."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import patsy

from fracycle.inputs.design import Evaluated
from fracycle.inputs.formula.expressions import Expression, split_name
from fracycle.inputs.formula.factor_values import LearnedFactor, Values
from fracycle.inputs.terms import TERMS, Clock
from fracycle.inputs.time.dates import show

_KEEP_MISSING = patsy.NAAction(NA_types=[])


class Coding:
    """The columns of both sides of a formula, with the levels that the usable rows have."""

    def __init__(
        self,
        sides: list[list[patsy.Term]],
        factors: dict[Expression, LearnedFactor],
        frame: pd.DataFrame,
        clock: Clock,
    ) -> None:
        self.factors, self._sides = factors, sides
        values = {key: factor.on(frame, clock) for key, factor in factors.items()}
        usable = _complete(values)
        self._levels = {
            key: found.levels
            if found.declared or not usable.any()
            else tuple(found.levels[i] for i in np.unique(found.data[usable]))
            for key, found in values.items()
            if found.levels is not None
        }
        dummies = {key for key, factor in factors.items() if factor.is_dummy}
        self._dummies = dummies & {key for term in sides[0] for key in term.factors}
        self._infos = self._coded(values)
        # Booleans that patsy codes by one column each are numbers, and keep their plain names.
        if dummies and all(
            contrast.matrix.shape[1] == 1
            for parts in self._infos[1].term_codings.values()
            for part in parts
            for key, contrast in part.contrast_matrices.items()
            if key in dummies
        ):
            labelled = self._dummies, self._infos
            self._dummies = dummies
            self._infos = self._coded(values)
            # In b:c alone, the categorical coding also brings in the columns of c.
            if len(self._infos[1].column_names) != len(labelled[1][1].column_names):
                self._dummies, self._infos = labelled
        self._plain = {f"{key.label}[T.True]": key.label for key in dummies}

    def evaluate(self, frame: pd.DataFrame, clock: Clock, future: int | None) -> Evaluated:
        """Return the columns on every row of a frame, NaN where a factor has no value."""
        values = {
            key: Values.of(frame[key.columns[0]])
            if key in self._dummies and key.is_column
            else factor.on(frame, clock, future)
            for key, factor in self.factors.items()
        }
        needed = _complete(values)
        if future is not None:
            needed[future:] = True
        data, missing = {}, {}
        for key, found in values.items():
            data[key], missing[key] = found.data, found.missing
            if found.levels is not None:
                levels = self._levels[key]
                codes = found.codes(levels)
                if (strangers := np.flatnonzero((codes < 0) & ~found.missing & needed)).size:
                    label = found.levels[found.data[strangers[0]]]
                    raise UnseenLabel(key.label, label, show(frame.index[strangers[0]]))
                missing[key], codes = found.missing | (codes < 0), np.maximum(codes, 0)
                categories = pd.Index(levels, dtype=object, tupleize_cols=False)
                data[key] = (
                    codes if key in self._dummies else pd.Categorical.from_codes(codes, categories)
                )
        y, z = (
            np.array(m).T for m in patsy.build_design_matrices(self._infos, data, _KEEP_MISSING)
        )
        if len(y) != 1:
            raise ValueError("its left side must be one numeric series")
        left, right = (
            [term for term, part in info.term_slices.items() for _ in range(part.start, part.stop)]
            for info in self._infos
        )
        for row, term in zip([*y, *z], left + right, strict=True):
            for key in term.factors:
                row[missing[key]] = np.nan
        return Evaluated(
            y[0],
            z,
            unquoted(self._infos[0].column_names[0]),
            [
                self._plain.get(name) or _readable(name, term)
                for name, term in zip(self._infos[1].column_names, right, strict=True)
            ],
            [term.name() for term in right],
            [not any(key.columns for key in term.factors) for term in right],
        )

    def contrasts(self) -> dict[str, tuple[tuple[Any, ...], np.ndarray]]:
        """Return the levels of each term that is one categorical factor, and each level's row."""
        return {
            term.name(): (
                self._levels[key],
                np.eye(2, 1, -1)
                if key in self._dummies
                else parts[0].contrast_matrices[key].matrix,
            )
            for term, parts in self._infos[1].term_codings.items()
            if len(term.factors) == 1 and parts and (key := term.factors[0]) in self._levels
        }

    def _coded(self, values: Mapping[Expression, Values]) -> list[patsy.DesignInfo]:
        outline = {
            key: patsy.builtins.C((), found.contrast, self._levels[key])
            if key in self._levels and key not in self._dummies
            else found.data[:1]
            for key, found in values.items()
        }
        return patsy.design_matrix_builders(
            self._sides, lambda: iter([outline]), patsy.EvalEnvironment([]), _KEEP_MISSING
        )


class UnseenLabel(ValueError):
    """A label for which the model has no coefficient."""

    def __init__(self, name: str, label: Any, where: str) -> None:
        super().__init__(name, label, where)

    def __str__(self) -> str:
        name, label, where = self.args
        return (
            f"{name!r} has the label {label!r} at {where}, which the model was not fitted to. "
            "Give one of the sample's labels, or fit to data that have this one."
        )


def unquoted(name: str) -> str:
    """Return a series' name without the Q() that a formula put around it."""
    return re.sub(r"^Q\((['\"])(.*)\1\)$", r"\2", name)


def _readable(name: str, term: patsy.Term) -> str:
    """Replace patsy's column numbers by the time term's own names, such as cos and sin."""
    parts = []
    for factor, suffix in split_name(name, term):
        column = factor.time_term and suffix and TERMS[factor.time_term].column
        parts.append(factor.label + (f"[{column(int(suffix[1:-1]))}]" if column else suffix))
    return ":".join(parts) or name


def _complete(values: Mapping[Expression, Values]) -> np.ndarray:
    return ~np.any([found.missing for found in values.values()], axis=0)
