import dense
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import fracycle as fc

BOTH = [fc.Zero(), fc.Cycle(6)]
DATA = pd.DataFrame(
    {"y": fc.simulate(120, 0.2, [fc.Cycle(6)], seed=1), "x": fc.simulate(120, 0, seed=2)}
)


def gegenbauer(formula, data=DATA, **options):
    return fc.GegenbauerModel.from_formula(formula, data, period=6, **options)


def test_joint_statistic_is_the_score_plus_the_lagrange_multiplier():
    rho, angle = dense.filter_matrix([0.3], [fc.Cycle(6)], 120), 2 * np.pi * np.arange(1, 121) / 6
    w = rho @ np.column_stack([np.ones(120), np.cos(angle), np.sin(angle)])
    multiplier = (
        sm.OLS(rho @ DATA["y"], w)
        .fit()
        .compare_lm_test(sm.OLS(rho @ DATA["y"], w[:, 0]).fit(), demean=False)
    )
    null = sm.OLS(rho @ DATA["y"], w[:, 0]).fit()
    explained = null.ssr - sm.OLS(null.resid, w).fit().ssr
    test = gegenbauer("y ~ 1 + cycle(6)").joint_test(0.3, ["cycle(6)"])
    assert test.stat == pytest.approx(
        gegenbauer("y ~ 1").test(0.3).stat ** 2 + explained / null.scale
    )
    assert test.df == 1 + multiplier[2]
    assert list(test.params.index) == ["Intercept"]


@pytest.mark.parametrize("noise", [None, fc.AR(1)], ids=str)
def test_joint_test_ignores_units_and_how_the_terms_are_named(noise):
    expected = gegenbauer("y ~ cycle(6)", noise=noise).joint_test(0, ["cycle(6)"]).stat
    for formula, term in [
        ("I(1e6 * y) ~ cycle(6)", "cycle( 6 )"),
        ("y ~ 1", "cycle(6)"),
        ("y ~ 1", "cycle()"),
        ("y ~ cycle()", "cycle(6)"),
    ]:
        assert gegenbauer(formula, noise=noise).joint_test(0, [term]).stat == pytest.approx(
            expected
        )


def test_joint_test_of_columns_and_of_unknown_terms():
    assert (
        gegenbauer("y ~ x + seasonal(4)")
        .joint_test(0, ["x", "seasonal(4)"], inference="wild", reps=99)
        .df
        == 5
    )
    assert gegenbauer("y ~ 1").joint_test(0, "1").df == 2
    with pytest.raises(ValueError, match="'x' is neither"):
        gegenbauer("y ~ 1").joint_test(0, ["x"])


@pytest.mark.slow
def test_joint_size():
    paths = fc.simulate(120, 0, size=1000, seed=3)
    rate = np.mean(
        [fc.GegenbauerModel(y, period=6).joint_test(0, ["cycle(6)"]).pvalue < 0.05 for y in paths]
    )
    assert 0.03 <= rate <= 0.07


@pytest.mark.slow
def test_subset_test_has_its_size_and_finds_a_cycle():
    def rate(d_cycle, size):
        paths = fc.simulate(100, (0.8, d_cycle), BOTH, size=size, seed=4)
        return np.mean(
            [fc.ZeroCycleModel(y, period=6).test({"d_cycle": 0}).pvalue < 0.05 for y in paths]
        )

    assert dense.within(rate(0, 500), 0.05, 500)
    assert rate(0.4, 30) > 0.9


def test_subset_test_estimates_the_free_order_and_can_be_simulated_and_inverted():
    model = fc.ZeroCycleModel(fc.simulate(150, (0.8, 0.2), BOTH, seed=5), period=6)
    test = model.test((None, 0.1))
    assert test.df == 1
    assert test.d["d_zero"] == pytest.approx(
        model.fit(fixed={"d_cycle": 0.1}).params["d_zero"], abs=1e-6
    )
    assert model.test((None, 0.1), inference="simulated", reps=999, seed=1).pvalue == pytest.approx(
        test.pvalue, abs=0.06
    )
    for end in model.confidence_set(order="d_cycle")[0]:
        assert model.test({"d_cycle": end}).pvalue == pytest.approx(0.05, abs=1e-5)


@pytest.mark.slow
def test_cycle_test_allows_for_the_search():
    paths = fc.simulate(100, 0.7, size=200, seed=6)
    tests = [fc.ZeroCycleModel(y).cycle_test(reps=19, seed=i) for i, y in enumerate(paths)]
    assert dense.within(np.mean([test.pvalue <= 0.05 for test in tests]), 0.05, 200)
    assert np.mean([test.stat > 1.645 for test in tests]) > 0.7
    found = fc.ZeroCycleModel(
        fc.simulate(300, (0.7, 0.4), BOTH, seed=7), noise=fc.AR(1)
    ).cycle_test((3, 20), reps=99)
    assert found.pvalue == 0.01
    assert found.period == pytest.approx(6, abs=0.3)


Y = DATA["y"]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fc.GegenbauerModel(Y).test(0), "period is unknown"),
        (lambda: fc.GegenbauerModel(Y).scan(), "period is unknown"),
        (lambda: fc.GegenbauerModel(Y, period=1.5), "alias of period 3"),
        (lambda: fc.GegenbauerModel(Y, period=500), "longer than the sample"),
        (lambda: fc.ZeroCycleModel(Y, period=1), "told apart"),
        (
            lambda: fc.MultiFactorModel(Y, factors=[fc.Zero(), fc.Nyquist(), fc.Seasonal(2)]),
            "told apart",
        ),
        (lambda: fc.MultiFactorModel(Y, factors=["zero"]), "factors must be"),
        (lambda: fc.FractionalModel(Y, noise="ar1"), "noise must be"),
        (lambda: fc.FractionalModel(Y, trend="t"), "Unknown trend 't'. Choose one of 'n'"),
        (lambda: fc.FractionalModel(Y).test(0, variant="x"), "Unknown variant"),
        (lambda: fc.FractionalModel(Y).test(0, alternative="less"), "Unknown alternative"),
        (lambda: fc.FractionalModel(Y).test(np.nan), "finite"),
        (lambda: fc.FractionalModel(Y).test(0, trim=100, variant="robinson"), "Lower trim"),
        (lambda: fc.FractionalModel(Y).scan(period=[4]), "exactly one cycle"),
        (
            lambda: fc.FractionalModel(np.arange(1.0, 50), trend="n").test(1, variant="robinson"),
            "constant",
        ),
        (lambda: fc.FractionalModel(Y * 1e200), "Change its units"),
        (lambda: fc.FractionalModel(Y).scan([]), "not empty"),
        (lambda: fc.FractionalModel(Y).fit("ols"), "Unknown method"),
        (lambda: fc.FractionalModel(Y).fit(fixed={"e": 1}), "Unknown parameter in fixed"),
        (lambda: fc.FractionalModel(Y).fit(fixed={"sigma2": 1}), "cannot be fixed"),
        (lambda: fc.FractionalModel(Y).fit("mle", fixed={"d": 1}), "stationary"),
        (lambda: fc.ZeroCycleModel(Y, period=6).test(1), "2 order"),
        (lambda: fc.ZeroCycleModel(Y, period=6).test((1, 0), alternative="larger"), "one order"),
        (lambda: fc.FractionalModel.from_formula("y ~ 1", DATA, trend="ct"), "formula alone"),
        (lambda: fc.FractionalModel.from_formula("y ~ 1", DATA, period=4), "period"),
        (lambda: fc.FractionalModel.from_formula("y ~ cycle()", DATA), r"cycle\(6\)"),
    ],
)
def test_bad_options_are_refused(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()
