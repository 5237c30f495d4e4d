"""The outside variables of a formula, as plain values."""

from __future__ import annotations

import importlib
import sys
import types
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

State = dict[str, Any]


def pack_namespace(namespace: Mapping[str, Any]) -> State:
    """Return the state of each variable."""
    return {name: _pack_variable(value) for name, value in namespace.items()}


def unpack_namespace(state: State) -> dict[str, Any]:
    """Return the variables that can be restored."""
    found = {name: _unpack_variable(value) for name, value in state.items()}
    return {name: value for name, value in found.items() if value is not None}


def _pack_variable(value: Any) -> State:
    """Keep a plain value as it is, and a module or an importable function by its name."""
    if isinstance(value, types.ModuleType):
        return {"module": value.__name__}
    if isinstance(value, pd.Timestamp | pd.Period):
        return {"value": str(value)}
    if callable(value):
        name = getattr(value, "__name__", "")
        module = "numpy" if isinstance(value, np.ufunc) else getattr(value, "__module__", "")
        found = getattr(sys.modules.get(module), name, None) is value
        return {"module": module, "name": name} if found else {}
    array = np.asarray(value)
    if array.dtype.kind not in "biufU":
        return {}
    return {"value": array if isinstance(value, np.ndarray) else array.tolist()}


def _unpack_variable(state: State) -> Any:
    if "module" not in state:
        return state.get("value")
    try:
        module = importlib.import_module(state["module"])
    except ImportError:
        return None
    return getattr(module, state["name"], None) if "name" in state else module
