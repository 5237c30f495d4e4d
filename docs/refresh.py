"""Write the outputs and figures of the pages and notebooks that are named, or of all of them."""

from __future__ import annotations

import os
import re
import sys
import tempfile
from pathlib import Path

import examples
import matplotlib.pyplot as plt
import nbclient
import nbformat

ROOT = Path(__file__).resolve().parent.parent


def rerun(path: Path) -> None:
    """Run a notebook in place, leaving out of its warnings the temporary file that raised them."""
    notebook = nbformat.read(path, as_version=4)
    nbclient.NotebookClient(notebook, record_timing=False).execute()
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        if output.get("name") == "stderr":
            output["text"] = re.sub(r"^\S+\.py:\d+: ", "", output["text"], flags=re.MULTILINE)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    plt.switch_backend("Agg")
    os.environ.pop("MPLBACKEND", None)  # a notebook keeps its figures only under its own backend
    data = Path(os.environ.get("FRACYCLE_DATA", ROOT.parent / "shared" / "data"))
    os.environ["FRACYCLE_DATA"] = str(data.resolve())
    everything = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("notebooks/*.ipynb")]
    paths = [Path(name).resolve() for name in sys.argv[1:]] or everything
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for path in paths:
            if path.suffix == ".ipynb":
                rerun(path)
            else:
                examples.rewrite(path, examples.run(path))
                plt.close("all")
        os.chdir(ROOT)
