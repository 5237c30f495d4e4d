import os
from pathlib import Path

import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data_folder():
    folder = Path(os.environ.get("FRACYCLE_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "nelson_plosser.csv").exists():
        pytest.skip("the papers' data are absent; name their folder in FRACYCLE_DATA")
    return folder


@pytest.fixture(scope="session")
def nelson_plosser(data_folder):
    return pd.read_csv(data_folder / "nelson_plosser.csv", index_col="year")


@pytest.fixture
def macro():
    frame = sm.datasets.macrodata.load_pandas().data
    return frame.set_axis(pd.period_range("1959Q1", periods=len(frame), freq="Q"))


@pytest.fixture
def sunspots():
    return sm.datasets.sunspots.load_pandas().data.set_index("YEAR")["SUNACTIVITY"]
