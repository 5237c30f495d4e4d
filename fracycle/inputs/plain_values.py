"""Indexes, dates and variables as built-in values and arrays, and back with their own types."""

from __future__ import annotations

import contextlib
import copy
import datetime
import importlib
import re
import sys
import types
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries import frequencies, offsets

from fracycle.inputs.time.timeline import inferred_step

State = dict[str, Any]

_COLLECTIONS = {kind.__name__: kind for kind in (tuple, set, frozenset)}
# Stands for a variable that could not be saved, so that no other of its name is taken for it.
LOST = object()


def pack_value(value: Any) -> Any:
    """Return a value in plain form, or raise TypeError. A dict in that form names its "type"."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        return {"type": "element", "array": np.array([value])}
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, list):
        return [pack_value(item) for item in value]
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufUmM":
        return value
    kind, parts = _taken_apart(value)
    return {"type": kind, "parts": pack_value(parts)}


def unpack_value(state: Any) -> Any:
    """Undo `pack_value`."""
    if isinstance(state, list):
        return [unpack_value(item) for item in state]
    if not isinstance(state, dict):
        return state
    if state["type"] == "element":
        return state["array"][0]
    parts = unpack_value(state["parts"])
    if state["type"] in _COLLECTIONS:
        return _COLLECTIONS[state["type"]](parts)
    return _MAKERS[state["type"]](*parts)


def pack_index(index: pd.Index) -> State:
    """Return the state of an index of numbers, periods or timestamps."""
    state: State = {"name": None if index.name is None else str(index.name)}
    if isinstance(index, pd.RangeIndex):
        ends = [int(index.start), int(index.stop), int(index.step)]
        return state | {"kind": "range", "range": ends}
    if isinstance(index, pd.PeriodIndex):
        return state | {"kind": "period", "ordinals": np.array(index.asi8), "freq": index.freqstr}
    if not isinstance(index, pd.DatetimeIndex):
        return state | {"kind": "number", "values": np.array(index)}
    naive = index if index.tz is None else index.tz_convert(None)
    state |= {"kind": "datetime", "values": np.array(naive), "freq": index.freqstr}
    state["tz"] = _zone_name(index.tz)
    with contextlib.suppress(TypeError):
        state["offset"] = pack_value(index.freq)
    return state


def unpack_index(state: State) -> pd.Index:
    """Undo `pack_index`."""
    name = state["name"]
    if state["kind"] == "range":
        return pd.RangeIndex(*state["range"], name=name)
    if state["kind"] == "number":
        return pd.Index(state["values"], name=name)
    if state["kind"] == "period":
        return _periods(state["ordinals"], state["freq"]).rename(name)
    index = _in_zone(pd.DatetimeIndex(state["values"], name=name), state["tz"])
    if state.get("offset") is not None:
        with contextlib.suppress(ValueError):
            return pd.DatetimeIndex(index, freq=unpack_value(state["offset"]))
    if "calendar" in state:
        weekmask, holidays = state["calendar"]
        return pd.DatetimeIndex(
            index, freq=offsets.CustomBusinessDay(weekmask=weekmask, holidays=holidays)
        )
    # Pandas renames its frequencies between versions, so the dates themselves come first.
    if state["freq"] is not None and inferred_step(index) is None:
        with contextlib.suppress(ValueError):
            return pd.DatetimeIndex(index, freq=frequencies.to_offset(state["freq"]))
    return index


def _taken_apart(value: Any) -> tuple[str, list[Any]]:
    """Return the name of a value's type, and the arguments of its entry in `_MAKERS`."""
    if type(value) in _COLLECTIONS.values():
        return type(value).__name__, list(value)
    if type(value) is dict:
        return "dict", [list(pair) for pair in value.items()]
    if isinstance(value, range | slice):
        return type(value).__name__, [value.start, value.stop, value.step]
    if isinstance(value, pd.Period):
        return "period", [value.ordinal, value.freqstr]
    if isinstance(value, datetime.datetime) and value is not pd.NaT:
        return "timestamp", [pd.Timestamp(value).to_datetime64(), _zone_name(value.tzinfo)]
    if type(value) in (datetime.date, datetime.time):
        return type(value).__name__, [value.isoformat()]
    if isinstance(value, datetime.timedelta):
        return "timedelta", [pd.Timedelta(value).to_timedelta64()]
    if isinstance(value, pd.Interval):
        return "interval", [value.left, value.right, value.closed]
    if isinstance(value, pd.Series):
        return "series", [value.tolist(), value.index]
    if isinstance(value, pd.Index):
        return "index", [value.tolist()]
    if isinstance(value, np.ndarray) and value.ndim == 1:
        return "objects", [value.tolist()]
    if getattr(offsets, type(value).__name__, None) is type(value):
        options = dict(value.kwds)
        if (calendar := options.pop("calendar", None)) is not None:
            days = "".join(str(int(day)) for day in calendar.weekmask)
            options |= {"weekmask": days, "holidays": list(calendar.holidays.astype(str))}
        return "offset", [type(value).__name__, value.n, value.normalize, options]
    raise TypeError(f"A {type(value).__name__} cannot be saved.")


_MAKERS: dict[str, Any] = {
    "dict": lambda *pairs: dict(pairs),
    "range": range,
    "slice": slice,
    "period": lambda ordinal, freq: _periods(np.array([ordinal], np.int64), freq)[0],
    "timestamp": lambda instant, zone: _in_zone(pd.Timestamp(instant), zone),
    "date": datetime.date.fromisoformat,
    "time": datetime.time.fromisoformat,
    "timedelta": pd.Timedelta,
    "interval": pd.Interval,
    "series": pd.Series,
    "index": pd.Index,
    "objects": lambda items: pd.Series(items, dtype=object).to_numpy(),
    "offset": lambda name, n, normalize, options: getattr(offsets, name)(n, normalize, **options),
}


def _periods(ordinals: np.ndarray, freq: str) -> pd.PeriodIndex:
    """Return periods, given their frequency's name in any version of pandas."""
    renamed = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}
    freq = re.sub(r"^(\d*)([A-Z])\b", lambda m: m[1] + renamed.get(m[2], m[2]), freq)
    return pd.PeriodIndex(pd.arrays.PeriodArray(ordinals, dtype=pd.PeriodDtype(freq)))


def _zone_name(zone: datetime.tzinfo | None) -> str | None:
    """Return the text from which `_in_zone` finds the zone, or else its fixed offset."""
    if zone is None:
        return None
    offset = zone.utcoffset(None)
    with contextlib.suppress(LookupError, ValueError, TypeError):
        found = _in_zone(pd.Timestamp("2000-01-01"), str(zone)).tzinfo
        if offset is None or found.utcoffset(None) == offset:
            return str(zone)
    if offset is None:
        raise TypeError(
            f"The time zone {zone} has no name to save it by. Convert the dates to a named one, as "
            "in tz_convert('Europe/London')."
        )
    return str(datetime.timezone(offset))


def _in_zone(instants: Any, zone: str | None) -> Any:
    """Return naive times in UTC as the times of a zone. Dateutil's zones go by a file's path."""
    if zone is None:
        return instants
    zone = re.sub(r"^tzfile\('(?:.*zoneinfo[^/]*/)?(.*)'\)$", r"dateutil/\1", zone)
    return instants.tz_localize("UTC").tz_convert("UTC" if zone == "tzutc()" else zone)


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
