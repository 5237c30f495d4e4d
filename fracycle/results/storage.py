"""The file format of saved results: a versioned pickle of nothing but built-in values."""

from __future__ import annotations

import os
import pickle
import shutil
import uuid
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from fracycle.numerics.notes import Note
from fracycle.process.factors import Factor
from fracycle.process.noise import WHITE, Noise

FORMAT = "fracycle"
VERSION = 3


def write(state: dict[str, Any], target: Any) -> None:
    """Save a state. The new file takes the old one's place only once it is complete."""
    payload = pickle.dumps(
        {"format": FORMAT, "version": VERSION, "state": _plain(state)}, protocol=4
    )
    if hasattr(target, "write"):
        target.write(payload)
        return
    path = Path(target).expanduser().resolve()
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {str(target)!r}: its folder does not exist.")
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with open(draft, "xb") as handle:
            handle.write(payload)
            handle.flush()
            os.fsync(handle.fileno())
        if path.is_file():
            shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def read(source: Any) -> dict[str, Any]:
    """Return the state that `write` saved."""
    if not hasattr(source, "read"):
        with open(Path(source).expanduser(), "rb") as handle:
            return read(handle)
    name = repr(getattr(source, "name", "The file"))
    try:
        saved = _BuiltinsOnly(source).load()
    except (
        pickle.UnpicklingError,
        EOFError,
        ValueError,
        IndexError,
        KeyError,
        OverflowError,
        MemoryError,
    ):
        saved = None
    if not isinstance(saved, dict) or saved.get("format") != FORMAT:
        raise ValueError(f"{name} was not written by results.save(), or is damaged.")
    if saved["version"] > VERSION:
        raise ValueError(
            f"{name} has format version {saved['version']}, and this release reads up to "
            f"{VERSION}. Upgrade fracycle."
        )
    return _rich(saved["state"])


class _BuiltinsOnly(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        raise pickle.UnpicklingError(f"{module}.{name} is not a plain value")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"__array__": value.dtype.str, "shape": list(value.shape), "bytes": value.tobytes()}
    if isinstance(value, Note):
        return {"__note__": list(map(str, value.parts))}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if value is None or type(value) in (bool, int, float, str):
        return value
    raise TypeError(f"A {type(value).__name__} cannot be saved.")


def _rich(value: Any) -> Any:
    if isinstance(value, list):
        return [_rich(item) for item in value]
    if not isinstance(value, dict):
        return value
    if set(value) == {"__array__", "shape", "bytes"}:
        return np.frombuffer(value["bytes"], value["__array__"]).reshape(value["shape"]).copy()
    if set(value) == {"__note__"}:
        return Note(*value["__note__"])
    return {key: _rich(item) for key, item in value.items()}


def family(*bases: type) -> list[Any]:
    """Return some classes with all that extend them, among which a saved name is looked up."""
    classes = list(bases)
    for known in classes:
        classes += known.__subclasses__()
    return classes


def is_ours(known: type) -> bool:
    """Say whether a class is the package's own, and not a user's."""
    return known.__module__.startswith("fracycle.")


def pack_part(part: Any) -> list[Any]:
    """Return a factor or a noise model as its class name and its fields."""
    return ["White", {}] if type(part) is Noise else [type(part).__name__, asdict(part)]


def unpack_part(state: list[Any]) -> Any:
    """Undo `pack_part`."""
    name, fields = state
    if name == "White":
        return WHITE
    found = next((known for known in family(Factor, Noise) if known.__name__ == name), None)
    if found is None:
        raise ValueError(
            f"The results use a factor or a noise of the class {name}, which is not defined here. "
            "Import or define it before loading them."
        )
    return found(**fields)
