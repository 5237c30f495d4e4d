import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fracycle as fc
from fracycle.scores import interpolation

RNG = np.random.default_rng(0)
GRID = np.linspace(0, 2, 101)
WALK = fc.simulate(129, 1.1, seed=1)
CASES = {
    "trending": (4 + 0.03 * np.arange(129) + 0.02 * WALK, "c", 6, GRID),
    "drift that dwarfs the noise": (np.arange(129) + 1e-4 * WALK, "c", 6, GRID),
    "large offset": (1e9 + WALK, "ct", 6, GRID),
    "large offset, no intercept": (1e6 + WALK, "n", 40, GRID),
    "long": (fc.simulate(3000, 1.4, seed=2), "ct", 12, GRID),
    "wide": (WALK, "ct", 7.3, np.linspace(-1.5, 3.5, 161)),
    "period two": (WALK, "ctt", 2, GRID),
    "uneven and unsorted": (WALK, "c", 6, np.r_[RNG.uniform(0, 1, 90) ** 4 * 2, 1, 1]),
}


def assert_equals_single_tests(model, scan, variant, count=25):
    points = [
        np.abs(scan.stat).argmin(),
        0,
        scan.stat.size - 1,
        *RNG.integers(scan.stat.size, size=count),
    ]
    for index in zip(*np.unravel_index(points, scan.stat.shape), strict=True):
        stat = model.test(
            [axis[i] for axis, i in zip(scan.grid.values(), index, strict=True)], variant=variant
        ).stat
        assert abs(scan.stat[index] - stat) <= 1e-7 * (1 + abs(stat))


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    ("variant", "noise"), [("corrected", None), ("robinson", None), ("robinson", fc.AR(2))]
)
@pytest.mark.sampled(7)
def test_interpolated_scans_equal_single_tests(case, variant, noise):
    y, trend, period, grid = CASES[case]
    model = fc.ZeroCycleModel(y, period=period, trend=trend, noise=noise)
    assert_equals_single_tests(
        model,
        model.scan((grid, grid[grid < 1.2] if y.size > 500 else grid), variant=variant),
        variant,
    )


@pytest.mark.parametrize("variant", ["corrected", "robinson"])
@pytest.mark.slow
def test_a_long_one_order_scan_equals_single_tests(variant):
    model = fc.FractionalModel(100 + fc.simulate(60_000, 0.9, seed=3), trend="ct")
    assert_equals_single_tests(
        model, model.scan(np.linspace(-0.5, 2.5, 601), variant=variant), variant, 6
    )


NOISES = [
    None,
    fc.AR(1),
    fc.AR(2),
    fc.SeasonalAR(1, 4),
    fc.Bloomfield(1),
    fc.Bloomfield(2),
    fc.ARMA(1, 1),
]


@pytest.mark.parametrize("noise", NOISES, ids=str)
@pytest.mark.parametrize("variant", ["corrected", "robinson", "lr", "robust"])
@settings(max_examples=3)
@given(
    seed=st.integers(0, 10**6),
    nobs=st.integers(40, 130),
    d=st.floats(0, 1.6),
    trend=st.sampled_from(["n", "c", "ct"]),
    factor=st.sampled_from([fc.Zero(), fc.Cycle(7.3), fc.Seasonal(4)]),
)
@pytest.mark.sampled(3)
def test_scans_equal_single_tests_for_every_noise_and_variant(
    noise, variant, seed, nobs, d, trend, factor
):
    y = 3 + fc.simulate(nobs, d, [factor], noise=fc.AR(1), noise_params=[0.4], seed=seed)
    model = fc.MultiFactorModel(y, factors=[factor], trend=trend, noise=noise)
    grid = np.linspace(-0.2, 1.8, 81)
    scan = model.scan(grid, variant=variant)
    for i in (np.abs(scan.stat).argmin(), seed % grid.size):
        stat = model.test(grid[i], variant=variant).stat
        assert abs(scan.stat[i] - stat) <= 1e-7 * (1 + abs(stat))


@pytest.mark.parametrize(
    ("variant", "noise"),
    [
        ("corrected", fc.AR(2)),
        ("corrected", fc.Bloomfield(1)),
        ("robinson", fc.Bloomfield(1)),
        ("lr", None),
        ("lr", fc.AR(1)),
    ],
    ids=str,
)
@pytest.mark.sampled(3)
def test_fitted_noise_is_interpolated_across_its_kinks(variant, noise, monkeypatch):
    monkeypatch.setattr(interpolation, "direct", None)
    model = fc.ZeroCycleModel(CASES["trending"][0], period=6, noise=noise)
    assert_equals_single_tests(model, model.scan(GRID[::2], variant=variant), variant, 6)


def test_interpolation_is_used_and_falls_back_when_it_fails(monkeypatch):
    model, calls, direct = fc.ZeroCycleModel(WALK, period=6), [], interpolation.direct
    monkeypatch.setattr(interpolation, "direct", lambda *args: calls.append(1) or direct(*args))
    quick = model.scan(GRID).stat
    assert not calls
    monkeypatch.setattr(interpolation, "TOLERANCE", 0.0)
    assert_allclose(model.scan(GRID).stat, quick, rtol=1e-8, atol=1e-8)
    assert calls


def test_cycle_term_follows_the_scanned_period():
    data, periods = pd.DataFrame({"y": WALK}), [2, 4, 7.3]
    scan = fc.GegenbauerModel.from_formula("y ~ cycle()", data).scan([0, 0.5], period=periods)
    for (i, d), (j, period) in itertools.product(enumerate([0, 0.5]), enumerate(periods)):
        single = fc.GegenbauerModel.from_formula(f"y ~ cycle({period})", data, period=period).test(
            d
        )
        assert scan.stat[i, j] == pytest.approx(single.stat)


def test_best_point_frame_and_region():
    scan = fc.ZeroCycleModel(WALK).scan((GRID, GRID[:30]), period=[5, 6])
    frame = scan.to_frame()
    assert scan.stat.shape == scan.pvalue.shape == (101, 30, 2)
    assert (
        scan.best.to_dict()
        == frame.loc[frame["pvalue"].idxmax(), ["d_zero", "d_cycle", "period"]].to_dict()
    )
    region = scan.confidence_set(0.1)
    assert len(region) == (frame["pvalue"] > 0.1).sum() > 0
    assert region.attrs == {"pieces": 1, "touches_edge": True}


def test_sets_that_are_empty_at_the_edge_or_between_grid_points():
    model = fc.FractionalModel(WALK)
    assert model.scan([0, 0.1, 0.2]).confidence_set() == []
    assert "empty" in str(model.scan([0, 0.1, 0.2]).summary())
    edge = model.scan(np.linspace(0, 1.05, 22))
    assert edge.confidence_set().open_above
    assert "edge" in str(edge.summary())
    assert_allclose(model.scan([0, 2]).confidence_set(), model.confidence_set(), atol=1e-7)
    (low, high), inside = (
        model.scan(GRID).confidence_set(refine=False)[0],
        GRID[model.scan(GRID).pvalue > 0.05],
    )
    assert (low, high) == (inside.min(), inside.max())


def test_separate_pieces_are_never_joined():
    model = fc.FractionalModel(
        fc.simulate(400, 0.9, noise=fc.AR(1), noise_params=[-0.1], seed=0), noise=fc.AR(1)
    )
    scan = model.scan(np.linspace(-0.5, 2, 251))
    pieces = scan.confidence_set()
    assert len(pieces) > 1
    assert model.test((pieces[0][1] + pieces[1][0]) / 2, variant="lr").pvalue < 1e-4
    assert f"{len(pieces)} pieces" in str(scan.summary())
