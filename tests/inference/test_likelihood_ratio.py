"""The likelihood ratio, its sets, and what it says of the scores' sets."""

import dense
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import fracycle as fc

ZERO, BOTH = [fc.Zero()], [fc.Zero(), fc.Cycle(7.3)]
NOBS = 60
Z = np.vander(np.arange(1.0, NOBS + 1), 2, increasing=True)


def lowest(function, low, high):
    options = {"xatol": 1e-10}
    return optimize.minimize_scalar(function, bounds=(low, high), method="bounded", options=options)


@pytest.mark.parametrize("factor", [fc.Zero(), fc.Cycle(7.3), fc.Seasonal(4), fc.Nyquist()])
def test_the_signed_root_matches_dense_matrices(factor):
    y = fc.simulate(NOBS, 0.7, [factor], seed=1)
    best = lowest(lambda d: dense.modified_q(y, Z, [d], [factor]), 0, 1.5)
    model = fc.MultiFactorModel(y, factors=[factor], trend="ct")
    for null in (0.2, 1.0):
        root = np.sqrt(dense.modified_q(y, Z, [null], [factor]) - best.fun)
        assert model.test(null, variant="lr").stat == pytest.approx(
            np.sign(best.x - null) * root, abs=1e-7
        )


def test_several_orders_and_a_subset_match_dense_matrices():
    y = fc.simulate(NOBS, (0.7, 0.3), BOTH, seed=2)
    model = fc.MultiFactorModel(y, factors=BOTH, trend="ct")
    fit = model.fit()
    best = dense.modified_q(y, Z, fit.params[["d_zero", "d_cycle"]], BOTH)
    ratio = dense.modified_q(y, Z, [1, 0], BOTH) - best
    assert model.test((1, 0), variant="lr").stat == pytest.approx(ratio, abs=1e-7)
    profile = lowest(lambda d: dense.modified_q(y, Z, [d, 0], BOTH), 0, 1.5).fun
    stat = model.test({"d_cycle": 0}, variant="lr").stat
    assert stat == pytest.approx(np.sqrt(profile - best), abs=1e-7)


def test_ar_noise_is_profiled_with_a_stationary_determinant():
    y = fc.simulate(NOBS, 0.6, noise=fc.AR(1), noise_params=[-0.4], seed=3)
    model = fc.FractionalModel(y, trend="ct", noise=fc.AR(1))

    def q(d):
        return lowest(
            lambda phi: dense.modified_q(y, Z, [d], ZERO, phi) - np.log(1 - phi**2), -0.95, 0.95
        ).fun

    root = np.sqrt(q(1.3) - q(model.fit().params["d"]))
    assert model.test(1.3, variant="lr").stat == pytest.approx(-root, abs=1e-7)


@pytest.mark.parametrize("method", ["mcss", "css", "whittle", "mle", "score"])
@pytest.mark.sampled(2)
def test_the_summary_prints_the_set_and_it_holds_the_estimate(method):
    y = fc.simulate(80, 0.3, noise=fc.AR(1), noise_params=[0.6], burn=200, seed=4)
    results = fc.FractionalModel(y, noise=fc.AR(1)).fit(method)
    pieces = results.confidence_set(variant="lr")
    assert pieces.covers(results.params["d"])
    assert str(pieces) in str(results.summary())
    assert results.order_tests().loc["d", "lr_set"] == pieces


def test_tests_scans_and_sets_agree():
    model = fc.GegenbauerModel(fc.simulate(120, 0.4, [fc.Cycle(6)], seed=5), period=6)
    grid = np.linspace(0, 1, 11)
    scan = model.scan(grid, variant="lr")
    assert_allclose(scan.stat, [model.test(d, variant="lr").stat for d in grid], atol=1e-7)
    ((low, high),) = model.confidence_set(variant="lr")
    assert_allclose(scan.confidence_set(), [(low, high)], atol=1e-6)
    assert_allclose([model.test(end, variant="lr").pvalue for end in (low, high)], 0.05, atol=1e-6)


def test_the_sets_cover_in_a_short_sample():
    study = fc.monte_carlo(50, 0.8, terms="ct", variant="lr", reps=2000, seed=1)
    assert dense.within(study.rejection_rate()[0], 0.05, 2000)


def test_the_bootstrap_and_the_joint_test_take_the_ratio():
    y = fc.simulate(NOBS, 0.6, seed=6)
    model = fc.FractionalModel(y)
    drawn = model.test(0.8, variant="lr", inference="simulated", reps=499, seed=1)
    assert drawn.pvalue == pytest.approx(model.test(0.8, variant="lr").pvalue, abs=0.06)
    joint = model.joint_test(0.8, ["trend()"], variant="lr")
    orders = fc.FractionalModel(y, trend="ct").test(0.8, variant="lr").stat ** 2
    (u, small, _), (_, large, _) = (dense.kept(y, z, [0.8], ZERO, 0) for z in (Z[:, :1], Z))
    terms = (NOBS - 1) * np.log(
        u @ dense.annihilator(small) @ u / (u @ dense.annihilator(large) @ u)
    )
    assert_allclose(joint.parts, [orders, terms], atol=1e-7)
    with pytest.raises(ValueError, match="inference='exact'"):
        model.test(0.8, variant="lr", inference="exact")


def test_real_gnp_loses_the_piece_that_the_likelihood_rules_out(nelson_plosser):
    model = fc.FractionalModel(nelson_plosser["real_gnp"], noise=fc.AR(1))
    assert model.test(-0.84).pvalue > 0.05
    pieces = model.confidence_set()
    assert not pieces.covers(-0.84)
    assert_allclose(pieces[-1], (1.04, 1.62), atol=0.006)
    scan = model.scan(np.linspace(-1, 2, 151), variant="lr")
    assert_allclose(scan.confidence_set(refine=False), [(0.94, 1.46)])
    assert model.scan().best["d"] > 1


def test_a_region_loses_its_ruled_out_pieces():
    y = fc.simulate(600, (1.0, 0.3), BOTH, noise=fc.AR(1), noise_params=[-0.4], seed=2)
    model = fc.MultiFactorModel(y, factors=BOTH, noise=fc.AR(1))
    scan = model.scan((np.linspace(-0.6, 1.6, 23), np.linspace(0, 0.6, 13)))
    region, passed = scan.confidence_set(), scan.to_frame().query("pvalue > 0.05")
    left_out = passed.merge(region, how="left", indicator=True).query("_merge == 'left_only'")
    assert len(left_out) and "leaves out" in str(scan.summary())
    for point in left_out[["d_zero", "d_cycle"]].to_numpy():
        assert model.test(point, variant="lr").pvalue < 1e-4
    assert_allclose(scan.best, [1.0, 0.3], atol=0.15)


@pytest.mark.slow
def test_a_searched_period_is_allowed_for():
    fits = [fc.ZeroCycleModel(y).fit() for y in fc.simulate(80, 1, size=10, seed=1)]
    assert sum(fit.tvalues["d_cycle"] > 1.96 for fit in fits) > 1
    assert sum(not fit.confidence_set(order="d_cycle").covers(0) for fit in fits) <= 1
    assert sum(fit.pvalues["d_cycle"] < 0.05 for fit in fits) <= 1
    fit = max(fits, key=lambda fit: fit.tvalues["d_cycle"] * (fit.pvalues["d_cycle"] > 0.1))
    tests = fit.order_tests().loc["d_cycle"]
    assert tests["pvalue_0"] > 0.05 and tests["lr_set"].covers(0)
    assert fit.conf_int().loc["d_cycle", 0] <= 0
    with pytest.warns(fc.SpecificationWarning, match="searched"):
        fit.t_test("d_cycle = 0")
    real = fc.ZeroCycleModel(fc.simulate(200, (1, 0.4), BOTH, seed=1)).fit()
    assert real.pvalues["d_cycle"] < 0.01
    assert not real.confidence_set(order="d_cycle", variant="lr").covers(0)


def test_a_bound_stretches_the_set_and_does_not_move_its_other_end():
    model = fc.FractionalModel(fc.simulate(200, 0.5, seed=1))
    fit = model.fit(bounds={"d": (0, 0.1)})
    assert_allclose(
        fit.confidence_set(variant="lr"), [(0.1, model.confidence_set(variant="lr")[0][1])]
    )
    assert "stretched" in str(fit.summary())


@pytest.mark.parametrize("noise", [None, fc.AR(1), fc.Bloomfield(1)])
@pytest.mark.parametrize("seed", [0, 3])
@pytest.mark.sampled(2)
def test_a_set_holds_the_values_that_single_tests_accept(noise, seed):
    y = fc.simulate(80, 0.9, noise=fc.AR(1), noise_params=[0.3], seed=seed)
    model, grid = fc.FractionalModel(y, trend="ct", noise=noise), np.linspace(-0.9, 2.9, 77)
    pieces = model.fit().confidence_set(variant="lr")
    accepted = model.scan(grid, variant="lr").pvalue > 0.05
    assert [pieces.covers(d) for d in grid] == list(accepted)
    for end in set(np.ravel(pieces)) - {-1.0, 3.0}:
        assert model.test(end, variant="lr").pvalue == pytest.approx(0.05, abs=1e-5)
