import os
import runpy
import shutil
from pathlib import Path

import nbclient
import nbformat
import pytest
import typeset

import fracycle as fc

ROOT = Path(__file__).parents[1]
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```python" in page.read_text(encoding="utf-8")
]
# Its examples start worker processes and a cluster.
SLOW = {"performance.md": pytest.mark.slow}
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
run = runpy.run_path(ROOT / "docs" / "examples.py")["run"]


@pytest.mark.parametrize(
    "page", [pytest.param(page, id=page.name, marks=SLOW.get(page.name, ())) for page in PAGES]
)
def test_a_page_shows_what_its_examples_print(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = run(page)
    assert len(examples) == page.read_text(encoding="utf-8").count("```python")
    for example in examples:
        assert example.is_current, f"Run make examples. The output is now:\n{example.output}"
    # A model may fail a check only where the page says so, and never in its last example. The
    # tables of reporting.md set rejected models beside sound ones.
    if page.name != "reporting.md":
        assert [
            e.place["code"] for e in examples if e.warned != ("# warns" in e.place["code"])
        ] == []
    assert not examples[-1].warned
    if page.name == "study.md" and shutil.which("pdflatex"):
        tables = [rf"\input{{{path.stem}}}" for path in sorted(tmp_path.glob("*.tex"))]
        assert len(tables) == 4
        assert typeset.faults("".join(tables), tmp_path) == []


def test_the_citation_and_the_changelog_name_this_version():
    assert f"\nversion: {fc.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\n## {fc.__version__}\n" in (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")


def test_reference_lists_every_public_name():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in fc.__all__ if f"fracycle.{name}" not in text] == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
@pytest.mark.slow
def test_notebooks_run_and_are_committed_with_their_output(path, request, tmp_path, monkeypatch):
    if "replication" in path.stem:
        monkeypatch.setenv(
            "FRACYCLE_DATA", os.fspath(request.getfixturevalue("data_folder").resolve())
        )
    notebook = nbformat.read(path, as_version=4)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    assert not any(
        "warnings." in cell.source for cell in notebook.cells if cell.cell_type == "code"
    )
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert any(
        "text/html" in output.get("data", {})
        for cell in notebook.cells
        for output in cell.get("outputs", [])
    )
