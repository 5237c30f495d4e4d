import os
import runpy
from pathlib import Path

import nbclient
import nbformat
import pytest

import fracycle as fc

ROOT = Path(__file__).parents[1]
PAGES = [
    page
    for page in sorted(ROOT.glob("docs/*.md"))
    if "```python" in page.read_text(encoding="utf-8")
]
run = runpy.run_path(ROOT / "docs" / "examples.py")["run"]


def test_readme_shows_what_its_example_prints(capsys):
    summary = run(ROOT / "README.md")["model"].test(d=(1, 0)).as_text()
    assert summary in (ROOT / "README.md").read_text(encoding="utf-8")
    printed = capsys.readouterr().out
    assert all(
        title in printed
        for title in (
            "Scan of",
            "ZeroCycleModel results",
            "GegenbauerModel results",
            "Fractional cointegration",
        )
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(run(page)) > 2


def test_reference_lists_every_public_name():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in fc.__all__ if f"fracycle.{name}" not in text] == []


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_run_and_are_committed_with_their_output(path, request, tmp_path, monkeypatch):
    if "replication" in path.stem:
        monkeypatch.setenv(
            "FRACYCLE_DATA", os.fspath(request.getfixturevalue("data_folder").resolve())
        )
    notebook = nbformat.read(path, as_version=4)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert any(
        "text/html" in output.get("data", {})
        for cell in notebook.cells
        for output in cell.get("outputs", [])
    )
