import io

import numpy as np
import pandas as pd
import pytest

import fracycle as fc

WALK = fc.simulate(120, 1, seed=1)
pytestmark = pytest.mark.filterwarnings("error::fracycle.SpecificationWarning")


@pytest.mark.parametrize("code", [-999.99, -99.99, -9999, 9999, 999.9, -32768, 1e20])
@pytest.mark.parametrize("dtype", [float, "float32"])
def test_a_code_is_named_with_its_remedy(code, dtype):
    data = pd.DataFrame({"co2": 350 + WALK, "x": WALK}, range(1901, 2021))
    data.loc[[1901, 1902], "co2"] = code
    data = data.astype(dtype)
    for build in (
        lambda: fc.FractionalModel(data["co2"]),
        lambda: fc.FractionalModel(data["x"], data["co2"]),
        lambda: fc.FractionalModel.from_formula("x ~ co2", data),
    ):
        with pytest.warns(fc.SpecificationWarning, match="'co2'.*2 times, first at 1901") as seen:
            notes = build().notes
        assert notes == [str(warning.message) for warning in seen]
    assert f"na_values=[{code:g}]" in notes[0]
    if dtype is float:
        again = pd.read_csv(io.StringIO(data.to_csv()), index_col=0, na_values=[code])
        assert fc.FractionalModel(again["co2"]).nobs == 118


@pytest.mark.parametrize(
    "values",
    [
        np.where(WALK > 0, 0, 350 + WALK),
        np.round(99 + WALK),
        np.round(np.maximum(3 * WALK, -9)),
        (WALK > 0) * 999.0,
        np.maximum(np.round(WALK, 1), 0.25),
        np.minimum(np.round(99.5 + WALK / 5, 1), 99.9),
        np.repeat([79.99, 89.99, 84.99, 99.99], 30),
        np.repeat([899, 895, 999], 40),
        np.append(np.round(abs(WALK)), 99),
    ],
)
def test_ordinary_data_raise_no_doubt(values):
    assert fc.FractionalModel(values).notes == []
