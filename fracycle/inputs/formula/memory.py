"""What an expression takes from whole columns of the sample, kept for other rows."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types


class Memory:
    """The single numbers, such as ``x.mean()``, and the states of transforms such as center().

    Each is filed under its place in the expression while `learning`, and is reused afterwards.
    `met_gaps` says that a transform had missing values to learn from.
    """

    def __init__(self) -> None:
        self.learning, self.met_gaps = True, False
        self.constants: dict[int, Any] = {}
        self._transforms: dict[int, Any] = {}

    def value(self, place: int, compute: Callable[[], Any]) -> Any:
        """Return a part's value, which is the sample's if it is a single number."""
        if place in self.constants:
            return self.constants[place]
        value = compute()
        if self.learning and types.is_scalar(value):
            self.constants[place] = value
        return value

    def function(self, place: int, function: Any) -> Any:
        """Return a function; one of patsy's stateful transforms passes over incomplete rows."""
        if not hasattr(function, "__patsy_stateful_transform__"):
            return function

        def transform(data: Any, *others: Any, **options: Any) -> Any:
            given = [data, *others]
            rows = [i for i, part in enumerate(given) if np.shape(part)[:1] == (len(data),)]
            present = ~np.column_stack([pd.isna(np.asarray(given[i])) for i in rows]).any(axis=1)
            if not present.all():
                self.met_gaps |= self.learning
                for i in rows:
                    given[i] = np.asarray(given[i])[present]
            if self.learning:
                state = self._transforms[place] = function.__patsy_stateful_transform__()
                state.memorize_chunk(*given, **options)
                state.memorize_finish()
            values = self._transforms[place].transform(*given, **options)
            return values if present.all() else _spread(np.asarray(values), present, data)

        return transform


def _spread(values: np.ndarray, present: Any, like: Any) -> Any:
    """Put values back among the rows that were left out, in the container that they came from."""
    out = np.full((present.size, *values.shape[1:]), np.nan)
    out[present] = values
    if not isinstance(like, pd.Series | pd.DataFrame):
        return out
    return (pd.Series if out.ndim == 1 else pd.DataFrame)(out, like.index)
