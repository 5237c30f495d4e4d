import ast
import graphlib
import re
from pathlib import Path

import fracycle as fc
from fracycle._former_paths import FORMER_PATHS

LAYERS = [
    *("numerics", "process", "scores", "estimation", "inference"),
    *("inputs", "report", "results", "models"),
    *(
        "series",
        "semiparametric",
        "periodic",
        "stability",
        "cointegration",
        "studies",
        "replication",
    ),
]
ROOT = Path(fc.__file__).parent
FILES = [path for path in ROOT.glob("*/*.py") if path.stem != "__init__"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_folders_import_only_from_those_above_them():
    for path in FILES:
        rank = LAYERS.index(path.parent.name)
        for parts in imports(path):
            assert parts[0] != "fracycle" or LAYERS.index(parts[1]) <= rank, (path, parts)
            assert rank > 4 or parts[0] not in ("pandas", "statsmodels", "patsy"), (path, parts)


def test_every_public_name_has_an_example():
    assert all(">>>" in getattr(fc, name).__doc__ for name in fc.__all__)


def test_no_files_import_each_other_in_a_loop():
    graph = {
        (path.parent.name, path.stem): {tuple(p[1:3]) for p in imports(path) if p[0] == "fracycle"}
        for path in FILES
    }
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)


def test_a_step_of_reading_uses_no_later_step():
    steps = sorted(ROOT.glob("inputs/step*.py"))
    assert len(steps) >= 5
    for path in steps:
        used = [p[2] for p in imports(path) if p[:2] == ["fracycle", "inputs"]]
        assert [name for name in used if name.startswith("step") and name > path.stem] == []


def test_no_two_files_share_a_name_and_none_has_a_former_path():
    assert len({path.stem for path in FILES}) == len(FILES)
    assert [path for path in FILES if f"{path.parent.name}.{path.stem}" in FORMER_PATHS] == []


def test_the_tests_and_the_manual_follow_the_folders():
    here = Path(__file__).parent
    assert {path.parent.name for path in FILES} == set(LAYERS)
    assert {path.parent.name for path in here.glob("*/test_*.py")} == {*LAYERS, "release"}
    manual = (here.parent / "docs" / "contributing.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| `(\w+)` \|", manual, re.MULTILINE) == LAYERS
