"""Run the Python examples of Markdown pages, each page from top to bottom in one namespace.

A page shows what an example prints, and the package's warnings, in a text block straight after it.
An image link that comes next shows the last figure that the example drew.
"""

from __future__ import annotations

import contextlib
import io
import math
import re
import sys
import textwrap
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd

import fracycle as fc

_EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n(?:\n```text\n(?P<shown>.*?)^```\n)?"
    r"(?=(?:\n!\[[^\]]*\]\((?P<image>[^)]*)\))?)",
    re.DOTALL | re.MULTILINE,
)
_WORD = re.compile(r"(\d+\.\d+(?:e[-+]\d+)?)|[^\W_]+")
# pandas' versions word these differently.
_FOOTER = re.compile(r"^(Freq|Name|dtype): .*$", re.MULTILINE)


@dataclass
class Example:
    """An example's place in its page, what it printed, its last figure, and whether it warned."""

    place: re.Match[str]
    output: str
    figure: Any
    warned: bool

    @property
    def is_current(self) -> bool:
        """Whether the page shows the output, apart from spacing and the last digit of a decimal."""
        shown, found = (
            list(_WORD.finditer(_FOOTER.sub("", text)))
            for text in (self.place["shown"] or "", self.output)
        )
        return len(shown) == len(found) and all(map(_same, shown, found))


def _same(a: re.Match[str], b: re.Match[str]) -> bool:
    if not (a[1] and b[1]):
        return a[0] == b[0]
    last = 0.0 if "e" in a[1] else 10.0 ** -len(a[1].partition(".")[2])
    return math.isclose(float(a[1]), float(b[1]), rel_tol=1e-3, abs_tol=1.5 * last)


def run(page: Path) -> list[Example]:
    """Run a page's examples."""
    namespace: dict[str, Any] = {"__name__": "__main__"}
    text, examples = page.read_text(encoding="utf-8"), []
    for place in _EXAMPLE.finditer(text):
        # Blank lines in front make a traceback name the page's own line.
        padding = "\n" * text.count("\n", 0, place.start("code"))
        with (
            contextlib.redirect_stdout(io.StringIO()) as printed,
            warnings.catch_warnings(record=True) as raised,
            pd.option_context("display.width", 100, "display.max_columns", 20),
        ):
            warnings.simplefilter("always", fc.SpecificationWarning)
            exec(compile(padding + place["code"], str(page), "exec"), namespace)
        figure = plt.gcf() if plt.get_fignums() else None
        ours = [str(w.message) for w in raised if w.category is fc.SpecificationWarning]
        output = _with_warnings(printed.getvalue(), ours)
        examples.append(Example(place, output, figure, bool(ours)))
    return examples


def _with_warnings(printed: str, raised: list[str]) -> str:
    """Put the package's warnings in front, unless a summary's notes repeat them."""
    fresh = () if "\nNotes:\n" in printed else dict.fromkeys(raised)
    lines = [textwrap.fill(f"SpecificationWarning: {text}", 78) for text in fresh]
    return "".join(f"{line.rstrip()}\n" for line in [*lines, *printed.rstrip().splitlines()])


def rewrite(page: Path, examples: list[Example]) -> None:
    """Put the examples' outputs into their page, and save the figures that it links to."""
    text = page.read_text(encoding="utf-8")
    for example in reversed(examples):
        place = example.place
        shown = f"\n```text\n{example.output}```\n" * bool(example.output)
        text = f"{text[: place.end('code')]}```\n{shown}{text[place.end() :]}"
        if place["image"]:
            example.figure.savefig(page.parent / place["image"], dpi=100)
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    plt.switch_backend("Agg")
    for name in sys.argv[1:]:
        print("".join(example.output for example in run(Path(name))), end="")
