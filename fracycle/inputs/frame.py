"""Any of users' containers as a pandas frame."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inputs.misread_files import check_layout


def is_polars(data: Any) -> bool:
    """Say whether `data` is a polars object, without importing polars."""
    return type(data).__module__.partition(".")[0] == "polars"


def has_labels(data: Any) -> bool:
    """Say whether `data` is a container with names, whose results should be pandas objects."""
    return isinstance(data, pd.Series | pd.DataFrame | Mapping) or is_polars(data)


def as_frame(data: Any, name: str) -> pd.DataFrame:
    """Return any supported container as a frame. Unnamed columns are called after `name`."""
    if is_polars(data):
        data = data.collect() if hasattr(data, "collect") else data
        columns = data.get_columns() if hasattr(data, "get_columns") else [data]
        data = {
            c.name or name: c.to_numpy() if c.dtype.is_numeric() else c.to_list() for c in columns
        }
    if isinstance(data, pd.Series):
        data = data.to_frame(name if data.name is None else data.name)
    elif isinstance(data, Mapping):
        data = pd.DataFrame(dict(data))
    elif isinstance(data, np.ndarray) and data.dtype.names:
        data = pd.DataFrame(data)
    elif not isinstance(data, pd.DataFrame):
        masked = np.ma.isMaskedArray(data)
        array = np.ma.filled(data.astype(float), np.nan) if masked else np.asarray(data)
        if array.ndim not in (1, 2):
            raise TypeError(
                f"Expected a series, a frame, a list or an array with one or two axes for {name}; "
                f"got {type(data).__name__} with shape {array.shape}."
            )
        array = array.reshape(len(array), 1) if array.ndim == 1 else array
        single = array.shape[1] == 1 and name != "x"
        names = [name] if single else [f"{name}{i + 1}" for i in range(array.shape[1])]
        data = pd.DataFrame(array, columns=names, copy=False)
    if len(data) == 0:
        raise ValueError(f"Too few observations: {name} is empty.")
    frame = data.set_axis([str(column) for column in data.columns], axis=1)
    check_layout(frame)
    return frame


def distinct(names: Sequence[str], suffix: str = "exog") -> list[str]:
    """Return the names, with a suffix on any that repeats an earlier one."""
    out: list[str] = []
    for name in names:
        while name in out:
            name = f"{name}_{suffix}"
        out.append(name)
    return out


def outside_columns(frame: pd.DataFrame, variables: Mapping[str, Any]) -> dict[str, Any]:
    """Return a formula's variables of the data's length, to be sorted and trimmed with it."""
    for name, value in variables.items():
        if getattr(value, "ndim", 0) == 2 or is_polars(value) and hasattr(value, "columns"):
            raise ValueError(
                f"The formula reads the table {name!r}, whose rows cannot be kept in step with the "
                "data's. Put its columns in the data, and name them in the formula."
            )
    return {
        name: value
        if isinstance(value, pd.Series) and value.index.isin(frame.index).all()
        else np.asarray(value)
        for name, value in variables.items()
        if isinstance(value, np.ndarray | pd.Series | list) and np.shape(value) == (len(frame),)
    }
