import numpy as np
import pytest

import fracycle as fc


def share(paths, words, call):
    return np.mean([any(words in note for note in call(y).notes) for y in paths])


@pytest.mark.parametrize("noise", [None, fc.AR(1)], ids=str)
@pytest.mark.slow
def test_false_cycle_is_caught_and_true_cycles_are_left_alone(noise):
    def call(y):
        return fc.GegenbauerModel(y, period=6, noise=noise).test(1)

    assert (
        share(fc.simulate(100, 1, size=200, seed=1) + 0.2 * np.arange(100), "ZeroCycleModel", call)
        >= 0.95
    )
    assert share(fc.simulate(100, 1, [fc.Cycle(6)], size=200, seed=2), "", call) <= 0.05


@pytest.mark.parametrize("null", [0, 0.5, 1, 1.5])
@pytest.mark.slow
def test_a_wrong_null_in_a_sound_model_is_quiet(null):
    assert (
        share(
            5 + fc.simulate(100, 1, size=100, seed=3),
            "",
            lambda y: fc.FractionalModel(y).test(null),
        )
        <= 0.05
    )


@pytest.mark.slow
def test_sound_fits_are_quiet():
    paths = fc.simulate(200, (0.8, 0.3), [fc.Zero(), fc.Cycle(8)], size=60, seed=4)
    assert share(paths, "", lambda y: fc.ZeroCycleModel(y, period=8).fit()) <= 0.05
    paths = fc.simulate(
        200, 0.3, [fc.Cycle(24)], noise=fc.AR(1), noise_params=[0.5], size=60, seed=5
    )
    assert (
        share(paths, "", lambda y: fc.GegenbauerModel(y, period=24, noise=fc.AR(1)).fit()) <= 0.05
    )


@pytest.mark.parametrize("call", ["test", "scan", "fit"])
@pytest.mark.parametrize(
    ("model", "words"),
    [
        (fc.FractionalModel(50 + fc.simulate(100, 1.3, seed=1), trend="n"), "No intercept"),
        (fc.FractionalModel(np.arange(100) + fc.simulate(100, 1, seed=1)), "Omitted drift"),
        (fc.GegenbauerModel(np.arange(100) + fc.simulate(100, 1, seed=1), period=6), "False cycle"),
    ],
)
def test_warnings_reach_the_caller_and_the_summary(model, words, call):
    with pytest.warns(fc.SpecificationWarning, match=words) as record:
        result = model.test(1) if call == "test" else getattr(model, call)()
    assert record[0].filename == __file__
    assert words in str(result.summary())


@pytest.mark.slow
def test_a_period_scan_warns_of_the_false_cycle_wherever_its_best_point_is():
    for y in fc.simulate(100, 1, size=10, seed=6) + 0.3 * np.arange(100):
        with pytest.warns(fc.SpecificationWarning, match="False cycle"):
            fc.GegenbauerModel(y).scan(period=range(2, 51))


def test_traps_in_the_nelson_plosser_data(nelson_plosser):
    with pytest.warns(fc.SpecificationWarning, match="drift"):
        assert fc.FractionalModel(nelson_plosser["real_gnp"]).test(1).stat == pytest.approx(
            6.96, abs=0.005
        )
    with pytest.warns(fc.SpecificationWarning, match="intercept"):
        fc.FractionalModel(nelson_plosser["cpi"], trend="n").fit()


def test_weak_identification():
    y = fc.simulate(200, 1, seed=1)
    with pytest.warns(fc.SpecificationWarning, match="AR root"):
        fc.FractionalModel(y, noise=fc.AR(1)).test(0)
    with pytest.warns(fc.SpecificationWarning, match="on a bound"):
        assert fc.FractionalModel(y).fit(bounds={"d": (0, 0.5)}).on_bound == ["d"]
    with pytest.warns(fc.SpecificationWarning, match="period may be arbitrary"):
        fc.GegenbauerModel(fc.simulate(200, 0, seed=2)).fit()
