"""Seasonal dummies and pulses take one row each in a paper, and tables stay of a paper's size."""

import shutil

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import typeset
from statsmodels.stats.oneway import anova_oneway

import fracycle as fc

M = fc.FractionalModel
MONTHS = pd.period_range("2001-01", periods=120, freq="M")
DATA = pd.DataFrame(20 + fc.simulate(120, 0.4, size=10, seed=1).T, MONTHS, list("abcefghijk"))
DATA = DATA.add(0.5 * np.cos(np.pi * np.arange(120) / 2), axis=0)
FORMULA = "a ~ seasonal(4) + b + pulse('2003-05') + pulse('2007-02')"
FIT = M.from_formula(FORMULA, DATA).fit()
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def facts(result):
    return dict(result.summary().tables[0].rows)


def test_a_paper_has_a_row_for_the_seasons_and_one_for_the_pulses():
    plain = FIT.model.fit(fixed={"d": 0})
    test = sm.OLS(DATA["a"], np.asarray(FIT.model.exog)).fit().f_test(np.eye(7)[1:4])
    assert f"F(3, 113) = {float(test.fvalue):.2f}," in facts(plain)["Seasons:"]
    assert facts(FIT)["Pulses:"] == "2003-05, 2007-02"
    for result in (FIT, fc.compare([FIT]), FIT.model.test(0.4)):
        assert "[T." not in result.as_latex() + result.as_html(all_terms=False)
        assert "pulse at" not in result.as_latex() and "\nb & " in result.as_latex()
        for whole in (result.as_latex(all_terms=True), result.as_text(), result.as_csv()):
            assert whole.count("[T.") == 3 and "not shown" not in whole


def test_a_dummy_that_is_named_fixed_or_alone_keeps_its_row():
    assert "\nStrike & " in FIT.as_latex(names={"pulse('2003-05')": "Strike"})
    held = FIT.model.fit(fixed={"seasonal(4)[T.2]": 0})
    assert held.as_latex().count("[T.") == 1 and "Seasons:" not in facts(held)
    assert "pulse at 2003-05 & " in M.from_formula("a ~ pulse('2003-05')", DATA).fit().as_latex()


def test_dummies_that_hold_the_intercept_are_tested_for_equality():
    whole = M.from_formula(FORMULA + " - 1", DATA).fit()
    assert facts(whole)["Seasons:"] == facts(FIT)["Seasons:"]


def test_a_robust_test_of_the_seasons_is_welchs():
    # Seasons that differ only by a shift have equal variances, as the correction assumes.
    y = np.repeat(np.random.default_rng(0).normal(size=10), 12) + np.tile(np.arange(12) / 9, 10)
    fit = M.from_formula("y ~ seasonal(12)", {"y": y}).fit(fixed={"d": 0}, cov_type="robust")
    welch = anova_oneway(list(y.reshape(10, 12).T), use_var="unequal")
    stat, law, _ = fit._seasons_test()
    assert stat == pytest.approx(welch.statistic) and law.df_denom == round(welch.df_denom)


def test_compare_has_each_models_own_test_and_count():
    table = fc.compare([FIT, M.from_formula("a ~ pulse('2003-05')", DATA).fit()])
    rows = {row[0]: row[1:] for row in table.summary().tables[0].rows}
    pvalue = FIT._seasons_test()[2]
    assert rows["Pulses"] == ["2", "1"] and rows["Seasons"][1] == ""
    assert f"{pvalue:.14f}" in table.as_text(digits=14)


@pytest.mark.slow
def test_every_kind_of_fit_tests_its_seasons():
    system = fc.FCVAR(DATA[["a", "b"]], k_ar_diff=0, seasons=4).fit()
    names = [name for name in system.params.index if "seasonal" in name]
    wald = system.wald_test(np.eye(system.params.size)[system.params.index.isin(names)])
    stat, law, _ = system._seasons_test()
    assert stat == pytest.approx(wald.statistic / 6 * law.df_denom / 120) and law.df_denom > 110
    walk = fc.simulate(120, 1, seed=3)
    pair = {"y": DATA["a"].to_numpy() + walk, "x": walk}
    model = fc.FracCointegration.from_formula("y ~ x + seasonal(4)", pair)
    joint = model.fit("ml")
    ratio = joint.test_vector({f"seasonal(4)[T.{i}]": 0 for i in (2, 3, 4)})
    assert (
        f"ratio test of equal means, chi-square(3) = {ratio.stat:.2f}" in facts(joint)["Seasons:"]
    )
    seasonal = M.from_formula("a ~ seasonal(4)", DATA)
    regimes = fc.break_test(seasonal, "order", reps=19).results
    assert "Welch test of equal means, F(3, " in facts(regimes)["Seasons:"]
    assert not any("[T." in fit.as_latex() for fit in (system, joint, regimes, model.fit(reps=19)))


def test_an_order_table_names_shared_terms_once_and_drops_a_case_that_repeats_another():
    table = fc.order_table(DATA, ["b ~ seasonal(4)", "c ~ seasonal(4)"], trends=["n", "c"])
    text = table.as_text(names={"b ~ seasonal(4)": "Bread", "c": "Coal"})
    assert text.count("seasonal(4)") == 1 and "Bread" in text and "Coal" in text
    assert table.summary().tables[0].header == ["Series", "T", "Intercept"]
    assert table.as_text(all_terms=True).count("[T.") == 3
    assert set(table.to_frame()["series"]) == {"b ~ seasonal(4)", "c ~ seasonal(4)"}


@needs_latex
@pytest.mark.slow
def test_ten_seasonal_series_and_five_models_each_take_one_page(tmp_path):
    ten = fc.order_table(DATA, [f"{name} ~ seasonal(12)" for name in DATA])
    noises = {"I(d)": None, "ARFIMA(1,d,0)": fc.AR(1), "ARFIMA(0,d,1)": fc.ARMA(0, 1)}
    noises |= {"ARFIMA(2,d,0)": fc.AR(2), "Bloomfield": fc.Bloomfield(1)}
    fits = {name: M.from_formula(FORMULA, DATA, noise=own).fit() for name, own in noises.items()}
    five = [fc.compare(fits, null=1, sets=sets).as_latex(caption="") for sets in (False, True)]
    parts = [ten.as_latex(caption="Orders"), *five]
    assert not any("continued" in part for part in parts)
    assert [part.count("Observations") for part in five] == [1, 1]
    assert typeset.faults("".join(parts), tmp_path) == []


@needs_latex
@pytest.mark.slow
def test_ten_seasonal_series_with_sets_in_pieces_take_one_page(tmp_path):
    walks = pd.DataFrame(fc.simulate(120, 1.0, size=10, seed=2).T, MONTHS, DATA.columns)
    walks = walks.add_prefix("price_index_") + 0.3 * np.arange(120)[:, None]
    formulas = [f"{name} ~ seasonal(12)" for name in walks]
    table = fc.order_table(walks, formulas, noise=fc.AR(1), initialization="diffuse")
    orders, coefficients = table.summary().tables
    assert any(" U " in cell and "*" in cell for row in orders.rows for cell in row)
    assert not any("[" in cell for row in coefficients.rows for cell in row)
    assert "continued" not in table.as_latex(caption="Orders")
    assert typeset.faults(table.as_latex(caption="Orders"), tmp_path) == []
