"""Values for a model's parameters, matched to them by label, and restrictions on them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import patsy

from fracycle.numerics import checks
from fracycle.numerics.checks import Array


def in_order(argument: str, values: Any, names: Sequence[str], square: bool = False) -> Any:
    """Return a dict, a Series or a frame's columns as an array in the order of `names`.

    Values without labels are left as they are. A `square` frame has its rows ordered too.
    """
    values = pd.Series(dict(values)) if isinstance(values, Mapping) else values
    if not isinstance(values, pd.Series | pd.DataFrame):
        return values
    labels = values.axes[-1]
    if labels.dtype.kind in "iu":
        return values.to_numpy()
    if len(labels) != len(names) or set(labels) != set(names):
        raise ValueError(f"{argument} must be labelled {list(names)}, and has {list(labels)}.")
    values = values[list(names)]
    return in_order(argument, values.T, names).T if square else values.to_numpy()


def param_vector(params: Any, names: Sequence[str]) -> Array:
    """Return one finite value for each of `names`."""
    values = checks.vector("params", in_order("params", params, names))
    if values.size != len(names):
        raise ValueError(f"params must list {list(names)}, and has {values.size} value(s).")
    return values


def positions(argument: str, keys: Any, names: Sequence[str]) -> Any:
    """Return the positions of parameters that are given by name or by position."""
    if isinstance(keys, str):
        return list(names).index(checks.choice(f"parameter in {argument}", keys, names))
    return [positions(argument, key, names) for key in keys] if np.ndim(keys) else keys


def restrictions(given: Any, names: Sequence[str]) -> tuple[Array, Array]:
    """Return R and q of R params = q, from any of the forms that statsmodels takes."""
    if isinstance(given, tuple) and len(given) == 2:
        given = (in_order("r_matrix", given[0], names), np.reshape(given[1], (-1, 1)))
        if given[1].size == 1:
            given = (given[0], np.resize(given[1], (len(np.atleast_2d(given[0])), 1)))
    elif not isinstance(given, Mapping):
        given = in_order("r_matrix", given, names)
    try:
        found = patsy.DesignInfo(list(names)).linear_constraint(given)
    except (patsy.PatsyError, ValueError) as error:
        # Patsy's own error stays what it is, for programs that catch it.
        hint = f"The parameters are {list(names)}, and a restriction is written as 'a = 1, b = 0'"
        if isinstance(error, patsy.PatsyError):
            raise patsy.PatsyError(f"{error.message}. {hint}", error.origin) from None
        raise ValueError(f"{error}. {hint}.") from None
    return found.coefs, found.constants[:, 0]
