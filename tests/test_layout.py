import ast
import collections
import graphlib
import re
from pathlib import Path

import fracycle as fc

LAYERS = [
    *("numerics", "process", "scores", "estimation", "inference"),
    *("inputs", "report", "results", "models"),
    *("series", "semiparametric", "periodic", "stability", "cointegration", "volatility"),
    *("selection", "backtesting", "studies", "replication"),
]
ROOT = Path(fc.__file__).parent
TREES = {
    path.relative_to(ROOT).with_suffix("").parts: ast.parse(path.read_text(encoding="utf-8"))
    for path in ROOT.glob("*/**/*.py")
    if path.stem != "__init__"
}


def imports(module):
    # What is imported only for annotations is under "if TYPE_CHECKING", and never runs.
    running = [node for node in TREES[module].body if not isinstance(node, ast.If)]
    for node in (node for top in running for node in ast.walk(top)):
        if isinstance(node, ast.ImportFrom):
            yield from ((*node.module.split("."), alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)


def own_imports(module):
    paths = (parts[1:] for parts in imports(module) if parts[0] == "fracycle")
    return {path if path in TREES else path[:-1] for path in paths}


def test_folders_import_only_from_those_above_them():
    assert any(len(module) > 2 for module in TREES)
    for module in TREES:
        rank = LAYERS.index(module[0])
        for parts in imports(module):
            assert parts[0] != "fracycle" or LAYERS.index(parts[1]) <= rank, (module, parts)
            assert rank > 4 or parts[0] not in ("pandas", "statsmodels", "patsy"), (module, parts)


def test_every_public_name_has_an_example():
    assert all(">>>" in getattr(fc, name).__doc__ for name in fc.__all__)


def test_no_files_import_each_other_in_a_loop_or_by_a_former_path():
    graph = {module: own_imports(module) for module in TREES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)


def test_no_two_sub_packages_import_each_other():
    graph = collections.defaultdict(set)
    for module in (module for module in TREES if len(module) > 2):
        used = {other[:2] for other in own_imports(module) if len(other) > 2}
        graph[module[:2]] |= used - {module[:2]}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)


def test_no_two_classes_share_a_name():
    nodes = (node for tree in TREES.values() for node in tree.body)
    names = collections.Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_tests_and_the_manual_follow_the_folders():
    here = Path(__file__).parent
    assert {module[0] for module in TREES} == set(LAYERS)
    assert {path.parent.name for path in here.glob("*/test_*.py")} == {*LAYERS, "release"}
    manual = (here.parent / "docs" / "contributing.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| `(\w+)` \|", manual, re.MULTILINE) == LAYERS
