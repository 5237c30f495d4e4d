import numpy as np
import pandas as pd
import pytest
from scipy import signal

import fracycle as fc
from fracycle.studies.order_table.cases import chosen_case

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
    assert "under 'No terms' for grows, wanders: No intercept" in notes


def test_the_star_keeps_the_intercept_in_any_units():
    y = fc.simulate(80, 0.4, seed=2)
    units = {"centred": y - y.mean(), "shifted": y + np.log(1000), "scaled": 1e6 * y}
    assert set(starred(fc.order_table(units)).values()) == {"c"}
    assert starred(fc.order_table({"y": y}, trends=["n", "ct"])) == {"y": "ct"}
    assert starred(fc.order_table({"y": y}, trends="n")) == {"y": "n"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("d", "drift", "reps", "low", "high"),
    [(1, 0, 300, 0, 0.08), (1.4, 0, 300, 0, 0.08), (1, 0.5, 60, 0.75, 1)],
)
def test_a_trend_is_seldom_false_and_is_found_if_clear(d, drift, reps, low, high):
    series = 10 + fc.simulate(100, d, size=reps, seed=7) + drift * np.arange(100)
    fits = ({c: fc.FractionalModel(y, trend=c).fit() for c in ("c", "ct")} for y in series)
    assert low <= np.mean([chosen_case(own) == "ct" for own in fits]) <= high


@pytest.mark.slow
def test_nelson_and_plossers_growing_series_get_a_trend(nelson_plosser):
    table = fc.order_table(nelson_plosser)
    level = {name for name, case in starred(table).items() if case != "ct"}
    # Prices and real wages grow too, but no faster than their memory allows without a trend.
    growing = {"gnp_deflator", "cpi", "real_wages"}
    assert level == {"unemployment_rate", "velocity", "bond_yield"} | growing
    notes = " ".join(table.summary().notes)
    assert "Omitted drift" in notes
    assert "constant variance is rejected at 5% for cpi," in notes
    assert (
        sum("variance" in note and "real_gnp," in note for note in table.summary().notes[1:]) == 1
    )


def test_formulas_take_the_cases_and_the_callers_functions():
    def halved(x):
        return x / 2

    data = WIDE.assign(de=WIDE["de"] + np.arange(60))
    formulas = ["de ~ 1", "halved(de)", "de ~ fr + step(1990)"]
    table = fc.order_table(data, formulas, trends=["n", "c", "ct", "ctt"])
    found = table.to_frame().set_index(["series", "trend"])
    plain = fc.order_table(data, "de", trends=["n", "c", "ct", "ctt"]).to_frame()
    for name in ("de", "halved(de)"):
        for column in ("estimate", "t_ratio"):
            np.testing.assert_allclose(found.loc[name, column], plain[column], rtol=1e-4)
    fit = fc.FractionalModel.from_formula("de ~ trend() + fr + step(1990)", data).fit()
    assert found.loc[(formulas[2], "ct"), "t_ratio"] == pytest.approx(fit.tvalues["trend()"])
    with pytest.raises(ValueError, match="trends="):
        fc.order_table(data, "de ~ trend()")


def test_noises_are_panels_followed_by_the_starred_coefficients():
    table = fc.order_table(
        WIDE, "de", trends="c", noise=[None, fc.AR(1)], variant="lr", semiparametric="gph"
    )
    fit = fc.FractionalModel(WIDE["de"], noise=fc.AR(1)).fit()
    row = table.to_frame().query("selected and noise == 'AR(1)'").iloc[0]
    assert row["confidence_set"] == fit.confidence_set(variant="lr")
    assert table.semiparametric["estimate"].tolist() == [fc.gph(WIDE["de"]).d] * 2
    _, second, _, last = table.summary().tables
    assert (second.title, second.header[-1]) == ("Panel B: AR(1) noise", "GPH")
    assert last.header == ["Series", "d", "Intercept", "ar.L1"]
    assert last.rows[0][2] == f"{fit.params['const']:.3f} ({fit.tvalues['const']:.2f})"
    assert len(fc.order_table(WIDE, trends="c", coefficients=False).summary().tables) == 1


def test_the_start_and_the_holes_reach_the_models_and_the_notes():
    holed, options = WIDE.drop(index=1990), {"initialization": "diffuse", "missing": "estimate"}
    table = fc.order_table(holed, ["de", "fr ~ 1"], trends="c", semiparametric=True, **options)
    expected = [fc.FractionalModel(holed[name], **options).fit().params["d"] for name in WIDE]
    assert table.to_frame()["estimate"].tolist() == pytest.approx(expected)
    notes = " ".join(table.summary().notes)
    assert all(notes.count(text) == 1 for text in ("diffuse", "de (1), fr (1)", "unbroken"))


def test_a_drift_is_starred_when_the_only_trend_is_quadratic():
    y = fc.simulate(120, 0.4, seed=1) + 0.2 * np.arange(120)
    assert starred(fc.order_table({"y": y}, trends=["c", "ctt"])) == {"y": "ctt"}
