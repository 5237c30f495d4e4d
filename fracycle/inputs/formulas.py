"""Formulas, through patsy, with no row dropped and with the time terms bound to positions."""

from __future__ import annotations

import ast
import builtins
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from fracycle.inputs.step3_columns import is_categorical
from fracycle.inputs.step4_design import Design, Evaluated
from fracycle.inputs.terms import FOLLOWING, TERMS, Clock, readable
from fracycle.inputs.variables import pack_namespace, unpack_namespace

_KEEP_MISSING = patsy.NAAction(NA_types=[])


class _Factor(patsy.EvalFactor):
    """A patsy factor that runs rewritten code and keeps the name that the user wrote."""

    def __init__(self, code: str, label: str, columns: list[str]) -> None:
        super().__init__(code)
        self.label, self.columns = label, columns

    def name(self) -> str:
        return self.label


class _Rewriter(ast.NodeTransformer):
    """Gives columns and time terms private names, so that a column may be called trend or C."""

    def __init__(self, available: Iterable[str]) -> None:
        # Python normalises identifiers, so accents must be compared in the same form.
        self.available = {unicodedata.normalize("NFKC", name): name for name in available}
        self.columns: list[str] = []
        self.categorical: set[str] = set()
        self.others: set[str] = set()
        self._seen: list[str] = []

    def factor(self, factor: patsy.EvalFactor) -> _Factor:
        self._seen = []
        try:
            tree = ast.parse(factor.code, mode="eval")
        except SyntaxError:
            raise ValueError(
                f"Cannot read {factor.code!r} in the formula. Put a name with spaces or symbols "
                f"in backticks or in Q(), as in Q({factor.code!r})."
            ) from None
        return _Factor(ast.unparse(self.visit(tree)), factor.code, self._seen)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if not isinstance(node.func, ast.Name):
            return self.generic_visit(node)
        name = node.func.id
        if name == "Q" and node.args and isinstance(node.args[0], ast.Constant):
            return self.visit_Name(ast.Name(str(node.args[0].value), ast.Load()))
        before = len(self._seen)
        node.args = [self.visit(argument) for argument in node.args]
        node.keywords = [self.visit(keyword) for keyword in node.keywords]
        if name == "C" and node.args and isinstance(node.args[0], ast.Name):
            self.categorical.update(self._seen[before : before + 1])
        if name in TERMS:
            node.func = ast.Attribute(ast.Name("_clock", ast.Load()), name, ast.Load())
        else:
            self.others.add(name)
        return node

    def visit_Name(self, node: ast.Name) -> ast.AST:
        column = self.available.get(unicodedata.normalize("NFKC", node.id))
        if column is None:
            self.others.add(node.id)
            return node
        if column not in self.columns:
            self.columns.append(column)
        self._seen.append(column)
        return ast.Name(f"_column{self.columns.index(column)}", node.ctx)


class Formula(Design):
    """A formula, with the outside names that it uses and the data that its transforms learn from.

    Patsy's compiled design cannot be pickled, so it is rebuilt from `basis` when needed.
    """

    def __init__(self, text: str, available: Iterable[str], namespace: Mapping[str, Any]) -> None:
        if not isinstance(text, str) or "~" not in text or not text.partition("~")[0].strip():
            raise ValueError(
                f"A formula names the series and its terms, as in 'y ~ 1'; got {text!r}."
            )
        self.text = text
        self.basis: tuple[pd.DataFrame, Clock] | None = None
        try:
            description = patsy.ModelDesc.from_formula(
                re.sub(r"`([^`]*)`", lambda m: f"Q({m[1]!r})", text)
            )
        except patsy.PatsyError as error:
            raise ValueError(f"Cannot read the formula: {error}") from None
        self.follows = any(term.name() == FOLLOWING for term in description.rhs_termlist)
        rewriter = _Rewriter(available)
        self._sides = [
            [
                patsy.Term([rewriter.factor(f) for f in term.factors])
                for term in side
                if term.name() != FOLLOWING
            ]
            for side in (description.lhs_termlist, description.rhs_termlist)
        ]
        self.columns = rewriter.columns
        self.needs = [
            c for c in self.columns if any(c in _columns(term) for term in self._sides[1])
        ]
        self.categorical = rewriter.categorical
        self.responses = [c for term in self._sides[0] for c in _columns(term)]
        self.outside = rewriter.others - set(patsy.builtins.__all__)
        self.namespace = {
            name: namespace[name] for name in sorted(self.outside) if name in namespace
        }

    def unknown(self) -> list[str]:
        """Return the names that are neither columns nor found outside the data."""
        return sorted(self.outside - set(self.namespace) - set(dir(builtins)) - {"np"})

    def check_names(self, available: list[str]) -> None:
        """Refuse a formula that uses a name which is nowhere, or that models no column."""
        if unknown := self.unknown():
            hint = f" For the time term, write {unknown[0]}(...)." if unknown[0] in TERMS else ""
            if separator := next((mark for mark in ";\t" if mark in available[0]), None):
                hint = f" The file was not split into columns: pass sep={separator!r} to read_csv."
            raise ValueError(
                f"The formula uses {unknown[0]!r}, which is not among the columns "
                f"{available[:30]}.{hint}"
            )
        if not self.responses:
            raise ValueError(f"The left side of {self.text!r} names no column of the data.")

    def labels(self, frame: pd.DataFrame) -> list[str]:
        """Return the columns that hold categories."""
        names = [c for c in self.columns if c not in self.responses and frame[c].ndim == 1]
        return [c for c in names if c in self.categorical or is_categorical(frame[c])]

    def evaluate(self, frame: pd.DataFrame, clock: Clock) -> Evaluated:
        """Apply the formula to every row of a frame."""
        invalid: list[bool] = []
        basis = self._mapping(*(self.basis or (frame, clock)))
        environment = patsy.EvalEnvironment([self.namespace, {"np": np}])
        try:
            with np.errstate(divide="ignore", invalid="call", call=lambda *_: invalid.append(True)):
                infos = patsy.design_matrix_builders(
                    self._sides, lambda: iter([basis]), environment, _KEEP_MISSING
                )
                y, z = patsy.build_design_matrices(
                    infos, self._mapping(frame, clock), _KEEP_MISSING
                )
        except patsy.PatsyError as error:
            raise ValueError(self._explain(error)) from None
        if y.shape[1] != 1:
            raise ValueError(f"The left side of {self.text!r} must be one numeric series.")
        terms = [
            term
            for term, part in infos[1].term_slices.items()
            for _ in range(part.start, part.stop)
        ]
        rows = np.array(z).T
        for row, term in zip(rows, terms, strict=True):
            for name in _columns(term):
                if frame[name].dtype == "category":
                    row[frame[name].isna().to_numpy()] = np.nan
        return Evaluated(
            np.array(y)[:, 0],
            rows,
            re.sub(r"^Q\((['\"])(.*)\1\)$", r"\2", infos[0].column_names[0]),
            [readable(name) for name in infos[1].column_names],
            [term.name() for term in terms],
            [not _columns(term) for term in terms],
            bool(invalid),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return (
            _rebuilt,
            (self.text, self.columns, pack_namespace(self.namespace)),
            {"basis": self.basis},
        )

    def _mapping(self, frame: pd.DataFrame, clock: Clock) -> dict[str, Any]:
        mapping: dict[str, Any] = {"_clock": clock}
        for i, name in enumerate(self.columns):
            column = frame[name].reset_index(drop=True)
            if column.dtype == "category":
                # Patsy cannot code a missing label; `evaluate` blanks these rows again.
                column = column.fillna(column.cat.categories[0])
            mapping[f"_column{i}"] = column
        return mapping

    def _explain(self, error: patsy.PatsyError) -> str:
        cause = error.__cause__
        if isinstance(cause, NameError):
            return (
                f"The formula {self.text!r} uses {', '.join(self.unknown())}, which could not be "
                "saved with the results. Pass it to fracycle.load(path, namespace={...})."
            )
        return f"Cannot evaluate the formula {self.text!r}: {cause or error.message}"


def _rebuilt(text: str, columns: list[str], namespace: dict[str, Any]) -> Formula:
    return Formula(text, columns, unpack_namespace(namespace))


def _columns(term: patsy.Term) -> list[str]:
    return [column for factor in term.factors for column in factor.columns]
