"""Run the Python examples of Markdown pages, each page from top to bottom in one namespace."""

from __future__ import annotations

import re
import sys
from pathlib import Path
from typing import Any


def run(page: Path) -> dict[str, Any]:
    """Run a page's examples, and return the names that they define."""
    namespace: dict[str, Any] = {"__name__": "__main__"}
    text = page.read_text(encoding="utf-8")
    for block in re.finditer(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        # Blank lines in front make a traceback name the page's own line.
        padding = "\n" * text.count("\n", 0, block.start(1))
        exec(compile(padding + block[1], str(page), "exec"), namespace)
    return namespace


if __name__ == "__main__":
    import matplotlib

    matplotlib.use("Agg")
    for name in sys.argv[1:]:
        run(Path(name))
