"""The promises to users of each release: its calls, its numbers, its pickles and its files."""

import ast
import importlib
import io
import json
import os
import pickle
import re
import runpy
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fracycle as fc

HERE = Path(__file__).parent
program = runpy.run_path(HERE / "program.py")
# What each release holds, at least: saved files, classes in its manual, and classes in all.
COUNTS = {"005fa26": (8, 18, 100), "84a85c9": (9, 31, 150)}


@pytest.fixture(scope="module", params=program["RELEASES"])
def release(request):
    return request.param


def recorded(folder, name):
    return json.loads((folder / f"{name}.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def made(release):
    return program["RELEASES"][release]()


@pytest.fixture(scope="module")
def released(release, tmp_path_factory):
    """A folder with the release, and with what its code writes under today's dependencies."""
    folder = tmp_path_factory.mktemp("release")
    command = ["git", "archive", "--format=zip", release, "fracycle", "docs/api.md"]
    archive = subprocess.run(command, cwd=HERE.parents[1], capture_output=True)
    if archive.returncode:
        pytest.skip(f"commit {release} is absent; use a clone with its history")
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
    done = subprocess.run(
        [sys.executable, HERE / "program.py", release, folder],
        env=os.environ | {"PYTHONPATH": str(folder)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert folder in Path(done.stdout.strip()).parents
    return folder


def assert_same_numbers(result, expected, name, rows=None):
    found = program["numbers"](result, "forecast()" in expected)
    for key, values in expected.items():
        # The search stops within 5e-7 standard errors, so that much varies with SciPy's version.
        near = 5e-7 if key.endswith("[z]") else 1e-8
        if key == "critical_values" and name in ("break test", "order break test"):
            # A draw's search stops early, which moves them far less than the error of 19 draws.
            near = 0.005
        own, values = np.array(found[key][:rows]), np.array(values)
        if (name, key) == ("shifted local whittle", "by_bandwidth()"):
            # One standard error, of 6e10, was 1 over a difference that had kept only two digits.
            rough = np.abs(values) > 1e10
            assert_allclose(own[rough], values[rough], rtol=0.01)
            own, values = own[~rough], values[~rough]
        assert_allclose(own, values, rtol=1e-6, atol=near, err_msg=f"{name}: {key}")


def test_the_program_gives_the_released_numbers(release, made):
    numbers = recorded(HERE / release, "numbers")
    assert list(made) == list(numbers)
    for name, expected in numbers.items():
        if name == "whittle fit":
            # Its variance was biased under a seasonal factor, and its likelihood followed that.
            assert_allclose(made[name].params[:-1], expected["params"][:-1], rtol=1e-6)
            expected = {key: expected[key] for key in ("resid", "fittedvalues", "forecast()")}
        # The robust check of autocorrelation is a row after those that were released.
        assert_same_numbers(made[name], expected, name, 5 if name == "diagnostics" else None)


def test_every_released_call_takes_its_released_arguments(release, made):
    today, instances = program["signatures"](made), program["public_objects"](made)[1]
    for name, old in recorded(HERE / release, "signatures").items():
        if old is None:
            owner, attribute = name.split(".")
            assert attribute in dir(instances[owner]), name
            continue
        new = today[name]
        by_position = [p for p in old if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert new[: len(by_position)] == by_position, name
        defaults = {p[0]: p[2] for p in new}
        assert [p for p in old if defaults.get(p[0], "absent") != p[2]] == [], name
        required = [p for p in new if p[2] is None and not p[1].startswith("VAR")]
        assert [p for p in required if p not in old] == [], name


@pytest.mark.parametrize("state", ["fresh", pytest.param("used", marks=pytest.mark.slow)])
def test_released_pickles_open_whole(released, state):
    expected = recorded(released, "numbers")
    for name, content in pickle.loads((released / "pickles").read_bytes())[state].items():
        result = pickle.loads(content)
        assert_same_numbers(result, expected[name], name)
        assert program["use"](pickle.loads(pickle.dumps(result))) == program["use"](result)
        if hasattr(result, "plot"):
            assert result.plot().axes


def test_released_files_load(release, released):
    expected = recorded(released, "numbers")
    paths = list(released.glob("*.saved"))
    assert len(paths) == COUNTS[release][0]
    for path in paths:
        assert_same_numbers(fc.load(path), expected[path.stem], path.stem)


def test_released_formulas_forecast_the_model_that_was_fitted(released):
    future = program["formula_fits"]()[1]
    pairs = pickle.loads((released / "pickles").read_bytes())["formulas"]
    for i, (content, expected) in enumerate(pairs):
        old, file = pickle.loads(content), io.BytesIO()
        old.save(file)
        for fit in (old, fc.load(released / f"{i}.formula"), fc.load(io.BytesIO(file.getvalue()))):
            assert_allclose(fit.forecast(4, future), expected)
            assert_allclose(fit.forecast(1, future), expected[:1])


def test_the_class_paths_of_the_released_manual_import(release, released):
    text = (released / "docs" / "api.md").read_text(encoding="utf-8")
    paths = re.findall(r"autoclass:: (fracycle\.\w+\.\w+)\.(\w+)", text)
    assert len(paths) == COUNTS[release][1]
    for module, name in paths:
        found = getattr(importlib.import_module(module), name)
        assert found.__name__ == name and eval(f"{module}.{name}", {"fracycle": fc}) is found


def test_every_released_class_and_public_function_is_found_by_its_former_path(release, released):
    found = 0
    for path in released.glob("fracycle/*/*.py"):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            name = getattr(node, "name", "_")
            if name in fc.__all__ or isinstance(node, ast.ClassDef) and not name.startswith("_"):
                reference = f"cfracycle.{path.parent.name}.{path.stem}\n{name}\n.".encode()
                found += pickle.loads(reference).__name__ == name
    assert found > COUNTS[release][2]
