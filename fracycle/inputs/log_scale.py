"""A response in logarithms, powers or Box-Cox's transformation, and the way back to its series."""

from __future__ import annotations

import ast
import contextlib
import numbers
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from fracycle.inputs.formula.expressions import Expression
from fracycle.inputs.formula.formula import Formula
from fracycle.inputs.sample import Sample
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note

# Each function as a multiple of a power of its argument, where the power 0 is the logarithm.
_FUNCTIONS = {
    np.log: (0.0, 1.0),
    np.log1p: (0.0, 1.0),
    np.log2: (0.0, 1 / np.log(2)),
    np.log10: (0.0, 1 / np.log(10)),
    np.sqrt: (0.5, 1.0),
}
_BOX_COX = (special.boxcox, special.boxcox1p, stats.boxcox)
_OF_ONE_MORE = (np.log1p, special.boxcox1p)
# In standard deviations: a normal law has 1e-19 of its mass beyond the first, and 1e-9 beyond the
# second, which is the least distance from a negative power's pole at which moments are given.
_TAIL, _CLEAR_OF_POLE = 9.0, 6.0
_NODES = 120


@dataclass(frozen=True)
class OriginalScale:
    """A response r whose original, called `name`, is ``(g(rate * r + offset) - shift) / unit``.

    g is the exponential if `power` is 0, and otherwise undoes that power. Below zero, where a
    power has no inverse, it keeps the value that it has at zero.
    """

    name: str
    rate: float
    shift: float
    power: float = 0.0
    offset: float = 0.0
    unit: float = 1.0

    @classmethod
    def of(cls, sample: Sample) -> OriginalScale:
        """Read the scale from a formula's left side, refusing any that it cannot undo."""
        response = sample.design.response() if isinstance(sample.design, Formula) else None
        if response and (scale := _LeftSide(*response).scale()):
            return scale
        raise ValueError(
            "original_scale=True undoes a logarithm, a square root, a power or Box-Cox's "
            "transformation with a given lambda, such as np.log(y + 1), I(100 * np.log(y)), "
            "np.sqrt(y) or scipy.special.boxcox(y, 0.3), and the response is "
            f"{sample.values.endog_name!r}. Write one of those in the formula, or transform the "
            "ends yourself."
        )

    @property
    def law(self) -> str:
        """The law of the original if the response is normal, in words."""
        return "a normal law transformed back" if self.power else "a lognormal law"

    def undo(self, values: Any) -> Any:
        """Return values of the response on the original scale."""
        return (self._inverse(self.rate * values + self.offset) - self.shift) / self.unit

    def moments(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        """Return the original's mean and variance, if the response is normal."""
        mean, variance = self.rate * mean + self.offset, self.rate**2 * variance
        if self.power == 0:
            mean = np.exp(mean + variance / 2)
            variance = mean**2 * np.expm1(variance)
        elif self.power != 1:
            mean, variance = self._integrated(mean, np.sqrt(variance))
        return (mean - self.shift) / self.unit, variance / self.unit**2

    def _inverse(self, values: Any) -> Any:
        if self.power in (0, 1):
            return values if self.power else np.exp(values)
        with np.errstate(divide="ignore"):
            return np.maximum(values, 0) ** (1 / self.power)

    def _integrated(self, mean: Array, error: Array) -> tuple[Array, Array]:
        """Return the moments of the inverse of a power, by Gauss-Legendre quadrature."""
        median = self._inverse(mean)
        with np.errstate(all="ignore"):
            zero = np.where(error > 0, -mean / error, -np.inf)
            # A steep inverse moves the weight of the second moment out into one tail.
            reach = _TAIL + np.fmin(2 / np.abs(self.power * zero), np.sqrt(2 / abs(self.power)))
            low = np.maximum(zero + 1 if self.power < 0 else zero, -reach)
            half = np.maximum(reach - low, 0) / 2
            first, second = np.zeros((2, *mean.shape))
            if self.power > 0:
                first, second = special.ndtr(zero) * np.array([-median, median**2])
            for node, weight in zip(*special.roots_legendre(_NODES), strict=True):
                z = low + half * (1 + node)
                mass = weight * half * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
                gap = self._inverse(mean + error * z) - median
                first, second = first + mass * gap, second + mass * gap**2
            mean, variance = median + first, second - first**2
        if self.power < 0 and (unbounded := zero > -_CLEAR_OF_POLE).any():
            finding = (
                f"{unbounded.sum()} prediction(s) of {self.name} have no finite mean: the power is "
                "negative, and the response may pass the value that stands for infinity."
            )
            checks.warn(Note("infinite_mean", finding, "Read predicted_median and the intervals."))
            mean[unbounded] = variance[unbounded] = np.inf
        return mean, variance


# The name by which the pickled predictions of earlier releases know it.
LogScale = OriginalScale


@dataclass(frozen=True)
class _LeftSide:
    """A formula's left side, read as ``a * f(b * y + c) + d`` for a logarithm or a power f."""

    expression: Expression
    scope: dict[str, Any]

    def scale(self) -> OriginalScale | None:
        """Return the way back to y, or None if the left side has another form."""
        node, a, d = self._linear(self.expression.tree.body)
        if (found := self._function(node)) is None:
            return None
        argument, power, multiple, constant = found
        series, b, c = self._linear(argument)
        columns = self.expression.variables
        names = {part.id for part in ast.walk(series) if isinstance(part, ast.Name)} & {*columns}
        root = series
        while isinstance(root, ast.Call | ast.Attribute):
            root = root.func if isinstance(root, ast.Call) else root.value
        # y / p and y.interpolate() are series in their own right, and np.log(y) or y ** 2 is not.
        if not (isinstance(root, ast.Name) and root.id in columns or len(names) > 1):
            return None
        if power not in (0, 1) and np.any(self._value(argument) < 0):
            return None
        if isinstance(node, ast.Call) and self._value(node.func) in _OF_ONE_MORE:
            c += 1
        name = re.sub(r"\b_column\d+", lambda match: columns[match[0]], ast.unparse(series))
        rate = 1 / (a * multiple)
        return OriginalScale(name, rate, c, power, -rate * (d + a * constant), b)

    def _function(self, node: ast.expr) -> tuple[ast.expr, float, float, float] | None:
        """Return x, p, m and k of a node that is ``m * x ** p + k``, with p = 0 the logarithm."""
        if isinstance(node, ast.BinOp):
            left, right = self._number(node.left), self._number(node.right)
            if isinstance(node.op, ast.Pow) and right:
                return node.left, right, 1.0, 0.0
            return (node.right, -1.0, left, 0.0) if isinstance(node.op, ast.Div) and left else None
        if not isinstance(node, ast.Call) or not node.args:
            return None
        function, x = self._value(node.func), node.args[0]
        if not callable(function):
            return None
        others = [self._number(n) for n in (*node.args[1:], *(k.value for k in node.keywords))]
        if not others and isinstance(function, np.ufunc) and function in _FUNCTIONS:
            return x, *_FUNCTIONS[function], 0.0
        if len(others) != 1 or (power := others[0]) is None:
            return None
        if function in _BOX_COX:
            return (x, power, 1 / power, -1 / power) if power else (x, 0.0, 1.0, 0.0)
        return (x, power, 1.0, 0.0) if function is np.power and power else None

    def _linear(self, node: ast.expr) -> tuple[ast.expr, float, float]:
        """Return the innermost x for which a node is ``slope * x + constant``, and those two."""
        inner, slope, constant = None, 1.0, 0.0
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "I":
            inner = node.args[0]
        elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
            inner, slope = node.operand, -1.0
        elif isinstance(node, ast.BinOp):
            left, right = self._number(node.left), self._number(node.right)
            other, number = (node.left, right) if left is None else (node.right, left)
            if number is not None and isinstance(node.op, ast.Add):
                inner, constant = other, number
            elif number is not None and isinstance(node.op, ast.Sub):
                inner = other
                slope, constant = (1.0, -number) if left is None else (-1.0, number)
            elif number and isinstance(node.op, ast.Mult):
                inner, slope = other, number
            elif right and isinstance(node.op, ast.Div):
                inner, slope = node.left, 1 / right
        if inner is None:
            return node, 1.0, 0.0
        x, inner_slope, inner_constant = self._linear(inner)
        return x, slope * inner_slope, slope * inner_constant + constant

    def _number(self, node: ast.expr) -> float | None:
        """Return a part that is one number, such as 100 or the sample's ``y.min()``."""
        value = self._value(node)
        return float(value) if isinstance(value, numbers.Real) else None

    def _value(self, node: ast.expr) -> Any:
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            return eval(ast.unparse(node), dict(self.scope))
        return np.array([])
