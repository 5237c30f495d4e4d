import dense
import numpy as np
import pytest
from scipy import stats

import fracycle as fc
from fracycle.inference import exact_law

Y = fc.simulate(80, 0.6, seed=1)


@pytest.mark.parametrize("cut", [0.5, 3, 50, 1e4])
def test_inversion_matches_the_f_distribution_far_into_the_tail(cut):
    found = exact_law.positive_probability(np.array([1 / 3, -cut / 60]), np.array([3.0, 60.0]))
    assert found == pytest.approx(stats.f.sf(cut, 3, 60), rel=1e-8, abs=0)


@pytest.mark.parametrize("variant", ["corrected", "robinson"])
@pytest.mark.parametrize("factor", [fc.Zero(), fc.Cycle(7.3), fc.Seasonal(4)], ids=repr)
@pytest.mark.parametrize("trend", ["n", "ct"])
@pytest.mark.sampled(3)
def test_long_series_route_equals_the_eigenproblem(variant, factor, trend, monkeypatch):
    model = fc.MultiFactorModel(
        fc.simulate(600, 0.5, [factor], seed=2), factors=[factor], trend=trend
    )

    def pvalues():
        return [
            model.test(d, variant=variant, inference="exact").pvalue for d in (0.1, 0.45, 0.55, 0.9)
        ]

    quick = pvalues()
    monkeypatch.setattr(exact_law, "DENSE_UP_TO", 600)
    assert quick == pytest.approx(pvalues(), rel=1e-5, abs=0)
    assert 0 < min(quick) < 1e-12


def test_exact_nears_the_normal_in_a_long_series():
    model = fc.FractionalModel(fc.simulate(60_000, 0.3, seed=3))
    assert model.test(0.3, inference="exact").pvalue == pytest.approx(
        model.test(0.3).pvalue, abs=0.01
    )


@pytest.mark.parametrize("variant", ["corrected", "robinson"])
def test_exact_has_five_percent_in_each_tail(variant):
    model = fc.GegenbauerModel(Y[:40], period=6, trend="ct")
    low, high = model.test(1, variant=variant, inference="exact").critical_values["10%"]
    draws = fc.monte_carlo(
        40, 1, [fc.Cycle(6)], terms="ct", variant=variant, reps=40_000, seed=1
    ).stats
    assert dense.within(np.mean(draws < low), 0.05, 40_000)
    assert dense.within(np.mean(draws > high), 0.05, 40_000)


def test_simulated_agrees_with_exact_and_is_never_zero():
    model = fc.FractionalModel(Y)
    simulated = model.test(0.7, alternative="smaller", inference="simulated", reps=19_999, seed=1)
    assert dense.within(
        simulated.pvalue, model.test(0.7, alternative="smaller", inference="exact").pvalue, 19_999
    )
    assert model.test(-0.5, alternative="larger", inference="simulated", reps=99).pvalue == 0.01


@pytest.mark.parametrize(
    "factors",
    [[fc.Zero()], [fc.Cycle(4)], [fc.Cycle(20)], [fc.Zero(), fc.Cycle(6)], [fc.Seasonal(4)]],
    ids=repr,
)
@pytest.mark.sampled(2)
def test_default_size(factors):
    d = [1] * len(factors)
    for terms in ("n", "ct", "1 + cycle(6)"):
        assert (
            0.035
            <= fc.monte_carlo(40, d, factors, terms=terms, reps=6000, seed=1).rejection_rate()[0]
            <= 0.065
        )
    for noise, tau in [(fc.AR(1), [0.5]), (fc.AR(2), [0.5, -0.3]), (fc.Bloomfield(1), [0.4])]:
        study = fc.monte_carlo(
            100, d, factors, terms="c", noise=noise, noise_params=tau, reps=2000, seed=2
        )
        assert 0.025 <= study.rejection_rate()[0] <= 0.075


def rejections(paths, options, **test):
    return np.mean(
        [
            fc.FractionalModel(y, **options).test(1, **test, **({"seed": i} if test else {})).pvalue
            <= 0.05
            for i, y in enumerate(paths)
        ]
    )


@pytest.mark.slow
def test_wild_holds_its_size_when_the_variance_jumps():
    paths = fc.simulate(120, 1, sigma=np.repeat([1, 1, 1, 4], 30), size=1000, seed=1)
    assert 0.03 <= rejections(paths, {}, inference="wild", reps=39) <= 0.07
    assert rejections(paths[:400], {}) > 0.12


@pytest.mark.slow
def test_simulated_holds_its_size_with_ar_noise():
    paths = fc.simulate(100, 1, noise=fc.AR(1), noise_params=[0.5], size=1000, seed=1)
    assert 0.03 <= rejections(paths, {"noise": fc.AR(1)}, inference="simulated", reps=39) <= 0.07


def test_size_is_not_bought_with_power():
    def study(variant, true_d):
        return fc.monte_carlo(
            100, 1, [fc.Cycle(6)], terms="c", variant=variant, true_d=true_d, reps=4000, seed=1
        )

    ours = np.mean([study("corrected", d).rejection_rate()[0] for d in (0.8, 1.2)])
    assert ours > np.mean(
        [study("robinson", d).rejection_rate(null=study("robinson", 1))[0] for d in (0.8, 1.2)]
    )


@pytest.mark.parametrize("inference", ["asymptotic", "exact", "simulated", "wild"])
def test_confidence_set_ends_are_where_the_test_changes_its_mind(inference):
    model = fc.FractionalModel(Y)
    options = {"inference": inference} | (
        {"reps": 399, "seed": 5} if inference in ("simulated", "wild") else {}
    )
    ((low, high),) = model.confidence_set(0.1, **options)
    inside, outside = (
        [model.test(d, **options).pvalue for d in (low + gap, high - gap)] for gap in (5e-4, -5e-4)
    )
    assert min(inside) > 0.1 >= max(outside)


def test_unavailable_inference_names_what_is_available():
    for model, d in [
        (fc.FractionalModel(Y, noise=fc.AR(1)), 1),
        (fc.ZeroCycleModel(Y, period=6), (1, 0)),
    ]:
        with pytest.raises(ValueError, match="'simulated' or 'wild'"):
            model.test(d, inference="exact")
    with pytest.warns(UserWarning, match="seed has no effect"):
        fc.FractionalModel(Y).test(1, seed=1)
