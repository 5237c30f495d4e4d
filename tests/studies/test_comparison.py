from types import SimpleNamespace

import pandas as pd
import pytest
import statsmodels.api as sm

import fracycle as fc

DATA = pd.DataFrame(5 + fc.simulate(100, 0.6, size=2, seed=1).T, columns=["y", "d"])
MODEL = fc.FractionalModel(DATA["y"])
FIT = MODEL.fit()


def rows(table):
    return {row[0]: row[1:] for row in table.summary().tables[0].rows}


def test_semiparametric_break_and_fcvar_results_are_columns():
    local, system = fc.local_whittle(DATA["y"]), fc.FCVAR(DATA, k_ar_diff=0).fit()
    broken = fc.break_test(MODEL, "order", reps=19)
    table = fc.compare([local, broken, fc.find_breaks(MODEL, max_breaks=0), system], null=1)
    frame = table.to_frame().set_index(["model", "parameter"])
    assert frame.loc[("(1)", "d"), ["estimate", "bse"]].tolist() == [local.d, local.bse]
    assert frame.loc[("(2)", "d[2]"), "estimate"] == broken.results.params["d[2]"]
    assert frame.loc[("(4)", "d"), "pvalue"] == pytest.approx(float(system.t_test("d = 1").pvalue))
    assert set(frame.query("null == 1").index.get_level_values(1)) == {"d", "d[1]", "d[2]"}
    assert rows(table)["Breaks"] == ["", str(broken.date), "none", ""]
    assert rows(table)["Bandwidth"][0] == str(local.m)


def test_stars_never_test_anything_but_zero():
    assert rows(fc.compare([FIT]))["d"][0].endswith("***")
    against_one = fc.compare([FIT], null=1)
    assert rows(against_one)["d"][0].endswith("†††")
    assert rows(against_one)["const"][0].endswith("***")


def test_sets_replace_standard_errors():
    table = fc.compare([FIT, sm.OLS.from_formula("y ~ d", DATA).fit()], sets=True, alpha=0.1)
    assert FIT.confidence_set(0.1, variant="lr").format(3) in table.as_text()
    assert f"({FIT.bse['d']:.3f})" not in table.as_text()
    # The regressor named d has a row apart from the order.
    assert [row[0] for row in table.summary().tables[0].rows].count("d") == 2
    with pytest.warns(UserWarning, match="sets=True"):
        fc.compare([FIT], alpha=0.1)


def test_a_doubt_that_models_share_is_said_once():
    fits = [fc.FractionalModel(DATA["y"] + level, trend="n").fit() for level in (50, 90)]
    assert fc.compare(fits).as_text().count("No intercept") == 1


def test_other_objects_are_refused():
    with pytest.raises(TypeError, match="got FractionalModel"):
        fc.compare([MODEL])


def test_a_fit_by_arch_is_a_column():
    y = fc.simulate(300, 0.2, seed=1)
    garch = pytest.importorskip("arch").arch_model(y, mean="AR", lags=1).fit(disp="off")
    table = fc.compare({"ours": fc.FractionalModel(y).fit(), "GARCH": garch}, sets=True)
    frame = table.to_frame().query("model == 'GARCH'")
    assert list(frame["bse"]) == list(garch.std_err) and list(frame["parameter"])[-1] == "beta[1]"
    assert f"{garch.loglikelihood:.2f}" in table.as_text()


def test_a_fit_that_cannot_be_read_is_refused_in_words():
    with pytest.raises(TypeError, match="cannot read a SimpleNamespace"):
        fc.compare([SimpleNamespace(params=[1.0], model=None)])
