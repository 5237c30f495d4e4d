import ast
from pathlib import Path

import fracycle as fc

LAYERS = [
    "process",
    "inference",
    "estimation",
    "inputs",
    "report",
    "results",
    "models",
    "stattools",
    "studies",
    "replication",
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield node.module.split(".")
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_folders_import_only_from_those_above_them():
    for path in Path(fc.__file__).parent.glob("*/*.py"):
        rank = LAYERS.index(path.parent.name)
        for parts in imports(path):
            assert parts[0] != "fracycle" or LAYERS.index(parts[1]) <= rank, (path, parts)
            assert rank > 2 or parts[0] not in ("pandas", "statsmodels", "patsy"), (path, parts)


def test_every_public_name_has_an_example():
    assert all(">>>" in getattr(fc, name).__doc__ for name in fc.__all__)
