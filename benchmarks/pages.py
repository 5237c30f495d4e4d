"""Writing measured tables into the pages of the manual."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import joblib

import fracycle as fc

DOCS = Path(__file__).parent.parent / "docs"


def table(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> str:
    """Return a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def write(page: str, name: str, text: str) -> None:
    """Print a section, and put it between its markers in a page."""
    print(f"\n{name}\n{text}", flush=True)
    path, begin, end = DOCS / page, f"<!-- begin {name} -->", f"<!-- end {name} -->"
    before, _, rest = path.read_text(encoding="utf-8").partition(begin)
    if end not in rest:
        raise ValueError(f"{page} has no section marked {begin} ... {end}.")
    path.write_text(f"{before}{begin}\n{text}\n{end}{rest.partition(end)[2]}", encoding="utf-8")


def each(cell: Callable[..., Any], designs: Sequence[tuple[Any, ...]]) -> list[Any]:
    """Run ``cell(*design, seed)`` for each design on every core, each with its own seed."""
    tasks = (joblib.delayed(_quietly)(cell, *design, seed) for seed, design in enumerate(designs))
    return joblib.Parallel(n_jobs=-1)(tasks)


def main(page: str, sections: Sequence[Callable[[], str]]) -> None:
    """Write the sections that the command line names, or all of them."""
    for section in sections:
        if section.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            write(page, section.__name__, _quietly(section))


def _quietly(work: Callable[..., Any], *arguments: Any) -> Any:
    fc.options.progress = False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fc.SpecificationWarning)
        return work(*arguments)
