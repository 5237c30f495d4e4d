"""The outside variables of a formula: copied for the fit, and as plain values for a file."""

from __future__ import annotations

import contextlib
import copy
import importlib
import sys
import types
from collections.abc import Mapping
from typing import Any

import numpy as np

from fracycle.inputs.plain_values import State, pack_value, unpack_value

# Stands for a variable that could not be saved, so that no other of its name is taken for it.
LOST = object()


def snapshot(namespace: Mapping[str, Any]) -> dict[str, Any]:
    """Return copies that later changes to the variables do not reach, where they can be copied."""
    out = dict(namespace)
    for name, value in namespace.items():
        with contextlib.suppress(Exception):
            out[name] = copy.deepcopy(value)
    return out


def pack_namespace(namespace: Mapping[str, Any]) -> State:
    """Return the state of each variable."""
    return {name: _pack_variable(value) for name, value in namespace.items()}


def unpack_namespace(state: State) -> dict[str, Any]:
    """Return the variables, with `LOST` for any that cannot be restored."""
    return {name: _unpack_variable(value) for name, value in state.items()}


def _pack_variable(value: Any) -> State:
    """Keep a value with its type, and a module or an importable function by its name."""
    if isinstance(value, types.ModuleType):
        return {"module": value.__name__}
    with contextlib.suppress(TypeError):
        return {"value": pack_value(value)}
    name = getattr(value, "__name__", "")
    homes = ["numpy", "scipy.special"] if isinstance(value, np.ufunc) else []
    for module in [*homes, getattr(value, "__module__", "")]:
        if getattr(sys.modules.get(module), name, None) is value:
            return {"module": module, "name": name}
    return {}


def _unpack_variable(state: State) -> Any:
    if "module" not in state:
        return unpack_value(state["value"]) if state else LOST
    try:
        module = importlib.import_module(state["module"])
    except ImportError:
        return LOST
    return getattr(module, state["name"], LOST) if "name" in state else module
