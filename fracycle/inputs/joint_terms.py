"""The deterministic terms that a joint test asks about."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from fracycle.inputs.formula.formula import Formula
from fracycle.inputs.sample import Sample, check_rank
from fracycle.inputs.terms import FOLLOWING, Clock
from fracycle.numerics.algebra import Regression
from fracycle.numerics.checks import Array


def split_terms(
    sample: Sample, z: Array, names: list[str], owners: list[str], terms: Any, period: float | None
) -> tuple[list[int], Array, list[str]]:
    """Return the rows of `z` that the null keeps, the tested regressors, and their names.

    `owners` names the term of each row of `z`. A time term that the model lacks is built, so
    that the model may be written with the tested terms or without them. `period` is what cycle()
    means.
    """
    terms = [terms] if isinstance(terms, str) else list(terms)
    if not terms or not all(isinstance(term, str) for term in terms):
        raise TypeError("terms must list formula terms or column names, such as ['cycle(6)'].")
    columns: dict[str, Array] = {}
    for term in terms:
        spellings = {_squeezed(form) for form in (term, f"Q('{term}')", f"Q('{term.strip('`')}')")}
        if term in ("1", "Intercept", "const"):
            spellings |= {"Intercept", "const"}
        rows = [i for i in range(len(z)) if spellings & {_squeezed(names[i]), _squeezed(owners[i])}]
        if not rows and period is not None and _squeezed(term) == FOLLOWING:
            term = f"cycle({period!r})"
        columns |= {names[i]: z[i] for i in rows} if rows else _built(sample, term, owners, z)
    tested = np.array(list(columns.values()))
    check_rank(tested, list(columns))
    rest = [i for i in range(len(z)) if Regression.fit(z[i], tested).ssr > 1e-18 * (z[i] @ z[i])]
    check_rank(np.vstack([z[rest], tested]), [*(names[i] for i in rest), *columns])
    return rest, tested, list(columns)


def _squeezed(term: str) -> str:
    return term.replace(" ", "").replace('"', "'")


def _built(sample: Sample, term: str, owners: list[str], z: Array) -> dict[str, Array]:
    has_constant = term != "1" and any(np.ptp(row) == 0 for row in z)
    formula = Formula(f"_y ~ {int(has_constant)} + {term}", ["_y"], {})
    if formula.unknown() or formula.follows:
        raise ValueError(
            f"{term!r} is neither among the model's terms {list(dict.fromkeys(owners))} nor a time "
            "term such as 'cycle(6)'. Add it to the model to test it."
        )
    frame = pd.DataFrame({"_y": sample.values.y})
    clock = Clock(sample.index, -sample.origin, sample.span, sample.home, sample.notation)
    built = formula.evaluate(frame, clock)
    return dict(zip(built.names[has_constant:], built.z[has_constant:], strict=True))
