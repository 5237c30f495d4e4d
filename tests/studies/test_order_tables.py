import numpy as np
import pandas as pd
import pytest
from scipy import signal

import fracycle as fc

WIDE = pd.DataFrame(
    fc.simulate(60, 0.6, size=2, seed=1).T + 20,
    pd.Index(range(1961, 2021), name="year"),
    ["de", "fr"],
)
LONG = WIDE.reset_index().melt("year", var_name="country").sort_values("year", ascending=False)


def starred(table):
    frame = table.to_frame()
    return frame[frame["selected"]].set_index("series")["trend"].to_dict()


@pytest.mark.parametrize(
    "data", [LONG, LONG.set_index(["country", "year"])], ids=["flat", "levels"]
)
def test_long_form_gives_each_series_own_fit(data):
    with pytest.raises(ValueError, match=r"order_table\(data, by='country'\)"):
        fc.order_table(data)
    found = fc.order_table(data, by="country", trends="c").to_frame().set_index("series")
    expected = {name: fc.FractionalModel(WIDE[name]).fit().params["d"] for name in WIDE}
    assert found["estimate"].to_dict() == expected


def test_a_fault_in_one_series_of_a_panel_names_the_series():
    with pytest.raises(ValueError, match="'fr'.*1990 is absent"):
        fc.order_table(LONG.query("year != 1990 or country != 'fr'"), by="country", trends="c")


def test_autocorrelated_growth_does_not_hide_a_drift():
    changes = signal.lfilter([1], [1, -0.6], np.random.default_rng(3).normal(size=150))
    table = fc.order_table({"grows": 9 + np.cumsum(changes + 1), "wanders": 9 + np.cumsum(changes)})
    assert starred(table) == {"grows": "ct", "wanders": "c"}
    notes = " ".join(table.summary().notes)
    assert "Newey-West t-ratio for grows" in notes
    assert "under 'No terms' for grows, wanders: No intercept" in notes


def test_nelson_and_plossers_growing_series_get_a_trend(nelson_plosser):
    table = fc.order_table(nelson_plosser)
    level = {name for name, case in starred(table).items() if case != "ct"}
    assert level == {"unemployment_rate", "velocity", "bond_yield"}
    notes = " ".join(table.summary().notes)
    assert "Omitted drift" in notes
    assert "constant variance is rejected at 5% for real_gnp" in notes
