"""Every row of docs/published.md: its call must give the other software's figures."""

import re
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

PAGE = Path(__file__).parents[1] / "docs" / "published.md"
IMPORTS, *SECTIONS = PAGE.read_text(encoding="utf-8").split("\n## ")


def code(section):
    return "".join(re.findall(r"^```py\n(.*?)^```", section, re.DOTALL | re.MULTILINE))


def rows(section):
    """Return the call, the figures and the tolerance of each row below a table's header."""
    lines = [line for line in section.splitlines() if line.startswith("|")][2:]
    return [[cell.strip(" `") for cell in line.split("|")[2:5]] for line in lines]


@pytest.mark.parametrize("section", SECTIONS, ids=lambda section: section.partition("\n")[0])
def test_the_calls_give_the_published_figures(section, request, monkeypatch):
    if "read(" in section:
        monkeypatch.setenv("FRACYCLE_DATA", str(request.getfixturevalue("data_folder")))
    namespace = {}
    exec(code(IMPORTS) + code(section), namespace)
    assert rows(section)
    for call, figures, within in rows(section):
        expected = [float(figure) for figure in figures.split(",")]
        assert_allclose(eval(call, namespace), expected, rtol=0, atol=float(within), err_msg=call)
