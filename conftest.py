"""Settings for every test and docstring example."""

import collections

import matplotlib.pyplot as plt
import pytest

plt.switch_backend("Agg")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Leave to `make test-slow` all but every nth case of a test that is marked `sampled(n)`."""
    seen = collections.Counter()
    for item in items:
        if mark := item.get_closest_marker("sampled"):
            if seen[item.function] % mark.args[0]:
                item.add_marker(pytest.mark.slow)
            seen[item.function] += 1


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")
