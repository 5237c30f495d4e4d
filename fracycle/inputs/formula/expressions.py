"""The Python expression of one factor of a formula, and what can be read off its text."""

from __future__ import annotations

import ast
import contextlib
import copy
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any

import patsy

from fracycle.inputs.terms import SQUARED_TREND, TERMS
from fracycle.inputs.time.dates import show

# A column under one of these calls has had its missing values dealt with on purpose.
_FILLERS = {
    *("fillna", "ffill", "bfill", "interpolate", "combine_first", "nan_to_num", "replace"),
    *("isna", "isnull", "notna", "notnull", "isnan", "isfinite"),
}
_COUNTERS = {"len", "size", "shape"}
_LOOPS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


class Expression(patsy.EvalFactor):
    """A factor under the name that the user wrote. Patsy is handed its values, and codes them.

    Attributes
    ----------
    tree : ast.Expression
        Its syntax, with private names for the columns.
    variables : dict
        The column behind each private name. One that starts with ``_labels`` stands in C().
    filled : set of str
        The columns whose missing values the expression replaces or asks about.
    integral : set of str
        The columns that it needs as integers, as in ``table[k]``. Elsewhere floats are safer.
    uses : frozenset of str
        The time terms in it.
    time_term : str or None
        The time term that it consists of, if it is nothing else.
    counts : bool
        Whether it counts the rows.
    program : code
        The expression, with each call and subscript on rows passed through ``_memory``.
    """

    def __init__(self, tree: ast.Expression, label: str, variables: dict[str, str]) -> None:
        super().__init__(ast.unparse(tree))
        self.label, self.variables, self.tree = label, variables, tree
        self.columns = list(dict.fromkeys(variables.values()))
        self._calls: list[Any] = [node for node in ast.walk(tree) if _time_term(node)]
        self.uses = frozenset(filter(None, map(_time_term, self._calls)))
        self.time_term, self.counts = _time_term(tree.body), bool(_COUNTERS & _words(tree))
        self.is_column = isinstance(tree.body, ast.Name)
        self.filled = {
            variables[word]
            for node in ast.walk(tree)
            if isinstance(node, ast.Call) and _word(node.func) in _FILLERS
            for word in _words(node) & set(variables)
        }
        self.integral = {
            variables[word] for node in ast.walk(tree) for word in _as_integers(node) & {*variables}
        }
        for place, node in enumerate(ast.walk(tree)):
            vars(node)["place"] = place
        remembering = _Remembering({*variables, "_clock"}).visit(copy.deepcopy(tree))
        self.program = compile(ast.fix_missing_locations(remembering), "<formula>", "eval")

    def name(self) -> str:
        """Return the factor as the user wrote it."""
        return self.label

    def memorize_passes_needed(self, state: Any, eval_env: Any) -> int:
        """Tell patsy that it has nothing to learn."""
        return 0

    def eval(self, memorize_state: Any, data: Any) -> Any:
        """Return the values that were computed for this factor."""
        return data[self]

    def argument(self, scope: Mapping[str, Any]) -> Any:
        """Return the argument of the time term that it consists of, or None if that is unknown."""
        return _argument(self.tree.body, scope)

    def in_words(self, scope: Mapping[str, Any]) -> str:
        """Return the factor as a paper shows it: a column by its name, and time terms in words."""
        if self.is_column:
            return self.columns[0]
        if self.code.replace(" ", "") == "I(_clock.trend()**2)":
            return SQUARED_TREND
        # The positions of nodes count bytes.
        text, edge = self.label.encode(), len(self.label.encode())
        for call in sorted(self._calls, key=lambda call: -call.col_offset):
            term, start, stop = _time_term(call), call.col_offset, call.end_col_offset
            if stop > edge:
                continue
            if not call.args and not call.keywords:
                words = term
            elif TERMS[term].argument == "at" and (at := _argument(call, scope)) is not None:
                # As it was typed, 1995.10 keeps the zero that makes it October.
                typed = isinstance(at, float) and re.search(rb"\((\d+\.\d+)\)", text[start:stop])
                words = f"{term} at {typed[1].decode() if typed else show(at)}"
            else:
                continue
            text, edge = text[:start] + words.encode() + text[stop:], start
        return text.decode()

    def reads(
        self, lag: Callable[[ast.expr], int], constants: Collection[int] = ()
    ) -> list[tuple[str, int]]:
        """Return each mention of a column, with the number of rows by which it is shifted.

        `lag` evaluates the argument of a shift. Parts at the places `constants` are passed over.
        """

        def walk(node: ast.AST, rows: int) -> Iterator[tuple[str, int]]:
            if vars(node).get("place") in constants or _is_about_rows(node):
                return
            if isinstance(node, ast.Name) and node.id in self.variables:
                yield self.variables[node.id], rows
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
                given = node.args + [k.value for k in node.keywords if k.arg == "periods"]
                if node.func.attr == "shift":
                    rows += lag(given[0]) if given else 1
            for child in ast.iter_child_nodes(node):
                yield from walk(child, rows)

        return list(walk(self.tree, 0))


class Rewriter(ast.NodeTransformer):
    """Gives columns and time terms private names, so that a column may be called trend or C.

    Attributes
    ----------
    columns : list of str
        The columns met so far, of which those in `categorical` stood alone in C().
    others, called : set of str
        The names that are not columns, and those of them that were called.
    """

    def __init__(self, available: Iterable[str]) -> None:
        # Python normalises identifiers, so accents must be compared in the same form.
        self.available = {unicodedata.normalize("NFKC", name): name for name in available}
        self.columns: list[str] = []
        self.categorical: set[str] = set()
        self.others: set[str] = set()
        self.called: set[str] = set()
        self._variables: dict[str, str] = {}
        self._bound: set[str] = set()

    def expression(self, code: str) -> Expression:
        """Return a factor's code as an expression."""
        try:
            tree = ast.parse(code, mode="eval")
        except SyntaxError:
            raise ValueError(
                f"Cannot read {code!r} in the formula. Put a name with spaces or symbols "
                f"in backticks or in Q(), as in Q({code!r})."
            ) from None
        self._variables = {}
        return Expression(self.visit(tree), code, self._variables)

    def visit(self, node: ast.AST) -> Any:
        """Rewrite a node, leaving alone the names that a lambda or a comprehension binds."""
        outer = self._bound
        if isinstance(node, ast.Lambda):
            self._bound = outer | {a.arg for a in ast.walk(node.args) if isinstance(a, ast.arg)}
        elif isinstance(node, _LOOPS):
            # A column's name is rewritten throughout, since the loop may run over that column.
            targets = {word for loop in node.generators for word in _words(loop.target)}
            self._bound = outer | (targets - set(self.available))
        rewritten = super().visit(node)
        self._bound = outer
        return rewritten

    def visit_Call(self, node: ast.Call) -> ast.AST:
        """Resolve Q() and the time terms, and mark a column that stands alone in C()."""
        if not isinstance(node.func, ast.Name):
            return self.generic_visit(node)
        name = node.func.id
        if name == "Q" and node.args and isinstance(node.args[0], ast.Constant):
            return self.visit_Name(ast.Name(str(node.args[0].value), ast.Load()))
        node.args = [self.visit(argument) for argument in node.args]
        node.keywords = [self.visit(keyword) for keyword in node.keywords]
        first = node.args[0] if name == "C" and node.args else None
        if isinstance(first, ast.Name) and (column := self._variables.get(first.id)):
            first.id = first.id.replace("_column", "_labels")
            self._variables[first.id] = column
            self.categorical.add(column)
        if name in TERMS:
            node.func = ast.Attribute(ast.Name("_clock", ast.Load()), name, ast.Load())
        elif name not in self._bound:
            self.others.add(name)
            self.called.add(name)
        return node

    def visit_Name(self, node: ast.Name) -> ast.AST:
        """Give a column its private name."""
        if node.id in self._bound:
            return node
        column = self.available.get(unicodedata.normalize("NFKC", node.id))
        if column is None:
            self.others.add(node.id)
            return node
        if column not in self.columns:
            self.columns.append(column)
        private = f"_column{self.columns.index(column)}"
        self._variables[private] = column
        return ast.Name(private, node.ctx)


class _Remembering(ast.NodeTransformer):
    """Turns ``f(x)`` into ``_memory.value(place, lambda: _memory.function(place, f)(x))``."""

    def __init__(self, rows: set[str]) -> None:
        self.rows = rows

    def visit(self, node: ast.AST) -> Any:
        words = _words(node)
        # What runs once an element has no single value to remember.
        if isinstance(node, (ast.Lambda, *_LOOPS)) or not words & self.rows:
            return node
        self.generic_visit(node)
        if isinstance(node, ast.Call):
            node.func = _through("function", node, node.func)
        if not isinstance(node, ast.Call | ast.Subscript) or words & _COUNTERS:
            return node
        return _through(
            "value", node, ast.Lambda(ast.arguments([], [], None, [], [], None, []), node)
        )


def _through(method: str, node: ast.AST, argument: ast.expr) -> ast.Call:
    function = ast.Attribute(ast.Name("_memory", ast.Load()), method, ast.Load())
    return ast.Call(function, [ast.Constant(vars(node)["place"]), argument], [])


def _time_term(node: ast.AST) -> Any:
    """Return the name of the time term that a node calls, or None."""
    called = node.func if isinstance(node, ast.Call) else None
    timed = isinstance(called, ast.Attribute) and _word(called.value) == "_clock"
    return _word(called) if called and timed else None


def _argument(call: Any, scope: Mapping[str, Any]) -> Any:
    # The argument may read a column, or a variable that could not be saved.
    with contextlib.suppress(Exception):
        given = [*call.args, *(keyword.value for keyword in call.keywords)]
        return eval(ast.unparse(given[0]), dict(scope))
    return None


def split_name(name: str, term: patsy.Term) -> list[tuple[Expression, str]]:
    """Return the factors in patsy's name for a column of a term, each with its level or number."""
    parts: list[tuple[Expression, str]] = []
    rest = f":{name}"
    for factor in reversed(term.factors):
        starts = [i for i in range(len(rest)) if rest.startswith(f":{factor.label}", i)]
        for start in reversed(starts):
            suffix = rest[start + 1 + len(factor.label) :]
            if not suffix or suffix[0] + suffix[-1] == "[]":
                parts.insert(0, (factor, suffix))
                rest = rest[:start]
                break
    return [] if rest else parts


def _is_about_rows(node: ast.AST) -> bool:
    """Say whether a part, such as len(x) or x.index, reads none of a column's values."""
    if isinstance(node, ast.Call) and _word(node.func) == "len" and node.args:
        return isinstance(node.args[0], ast.Name)
    plain = isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name)
    return plain and _word(node) in (*_COUNTERS, "index")


def _as_integers(node: ast.AST) -> set[str]:
    """Return the names in a part that would not work, or not work alike, with floats."""
    if isinstance(node, ast.Subscript):
        return _words(node.slice)
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr | ast.BitXor):
        return {_word(node.left), _word(node.right)}
    as_text = isinstance(node, ast.Call) and any(
        getattr(part, "value", _word(part)) in ("str", "string") for part in node.args
    )
    return _words(node) if as_text else set()


def _word(node: ast.AST) -> str:
    return getattr(node, "id", getattr(node, "attr", ""))


def _words(node: ast.AST) -> set[str]:
    return {_word(part) for part in ast.walk(node)}
