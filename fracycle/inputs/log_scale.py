"""A response in logarithms, and the way back to the series' own scale."""

from __future__ import annotations

import ast
import contextlib
import numbers
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fracycle.inputs.formula.formula import Formula
from fracycle.inputs.sample import Sample
from fracycle.numerics.checks import Array

_LOGS = {np.log: (1.0, 0.0), np.log10: (np.log(10), 0.0), np.log1p: (1.0, 1.0)}


@dataclass(frozen=True)
class LogScale:
    """A response r whose original, called `name`, is ``exp(rate * r) - shift``."""

    name: str
    rate: float
    shift: float

    @classmethod
    def of(cls, sample: Sample) -> LogScale:
        """Read the scale from a formula's left side, refusing any that is not a logarithm."""
        design, name = sample.design, sample.values.endog_name
        scale = None
        if isinstance(design, Formula):
            with contextlib.suppress(SyntaxError):
                scale = _scale(ast.parse(name, mode="eval").body, {"np": np, **design.namespace})
        if scale is None:
            raise ValueError(
                "original_scale=True undoes a formula's np.log, np.log10 or np.log1p, or a "
                "constant multiple of one such as I(100 * np.log(y)), and the response is "
                f"{name!r}. Write the logarithm in the formula, or transform the ends yourself."
            )
        return scale

    def undo(self, values: Any) -> Any:
        """Return values of the response on the original scale."""
        return np.exp(self.rate * values) - self.shift

    def moments(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        """Return the original's mean and variance, if the response is normal."""
        spread = self.rate**2 * variance
        level = np.exp(self.rate * mean + spread / 2)
        return level - self.shift, level**2 * np.expm1(spread)


def _scale(node: ast.expr, names: dict[str, Any]) -> LogScale | None:
    if isinstance(node, ast.Call) and len(node.args) == 1 and not node.keywords:
        if ast.unparse(node.func) == "I":
            return _scale(node.args[0], names)
        function = _value(node.func, names)
        if isinstance(function, np.ufunc) and function in _LOGS:
            inner = re.sub(r"^Q\(['\"](.*)['\"]\)$", r"\1", ast.unparse(node.args[0]))
            return LogScale(inner, *_LOGS[function])
    multiples: list[tuple[ast.expr, Any]] = []
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        multiples = [(node.operand, -1)]
    elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Div):
        multiples = [(node.left, _value(node.right, names))]
        if isinstance(node.op, ast.Mult):
            multiples.append((node.right, _value(node.left, names)))
    divides = isinstance(getattr(node, "op", None), ast.Div)
    for part, factor in multiples:
        if isinstance(factor, numbers.Real) and factor and (inner_scale := _scale(part, names)):
            return replace(
                inner_scale, rate=inner_scale.rate * float(factor) ** (1 if divides else -1)
            )
    return None


def _value(node: ast.expr, names: dict[str, Any]) -> Any:
    """Return a literal, a known name or an attribute of one, and None for anything else."""
    if isinstance(node, ast.Name):
        return names.get(node.id)
    if isinstance(node, ast.Attribute):
        return getattr(_value(node.value, names), node.attr, None)
    with contextlib.suppress(ValueError):
        return ast.literal_eval(node)
    return None
