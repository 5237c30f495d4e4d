"""Rerun the notebooks in place, and redraw the README's figure."""

from __future__ import annotations

import os
from pathlib import Path

import examples
import matplotlib
import nbclient
import nbformat

ROOT = Path(__file__).resolve().parent.parent

if __name__ == "__main__":
    matplotlib.use("Agg")
    examples.run(ROOT / "README.md")["figure"].savefig(ROOT / "docs" / "region.png", dpi=110)
    data = Path(os.environ.get("FRACYCLE_DATA", ROOT.parent / "shared" / "data"))
    os.environ["FRACYCLE_DATA"] = str(data.resolve())
    for path in sorted((ROOT / "notebooks").glob("*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        nbclient.NotebookClient(notebook, record_timing=False).execute()
        nbformat.write(notebook, path)
