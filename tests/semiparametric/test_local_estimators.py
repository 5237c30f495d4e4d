import numpy as np
import pytest

import fracycle as fc

X = fc.simulate(40, 0.4, seed=1)


@pytest.mark.parametrize("estimator", [fc.gph, fc.local_whittle])
@pytest.mark.parametrize(
    ("factor", "period"), [(fc.Cycle(7.3), 7.3), (fc.Seasonal(4), 4), (fc.Nyquist(), 2)]
)
@pytest.mark.sampled(2)
def test_estimators_at_other_poles(estimator, factor, period):
    fits = [
        estimator(y, 40, period=period) for y in fc.simulate(1000, 0.3, [factor], size=100, seed=6)
    ]
    assert np.mean([fit.d for fit in fits]) == pytest.approx(0.3, abs=0.04)
    assert np.std([fit.d for fit in fits]) == pytest.approx(fits[0].bse, rel=0.35)


@pytest.mark.parametrize("d", [-0.3, 0.6, 1.0, 1.8])
@pytest.mark.sampled(2)
def test_two_step_estimator_at_any_order_and_level(d):
    found = [fc.exact_local_whittle(100 + y).d for y in fc.simulate(1000, d, size=30, seed=7)]
    assert np.mean(found) == pytest.approx(d, abs=0.04)


def test_semiparametric_limits_are_named():
    with pytest.raises(ValueError, match="between 2 and 19"):
        fc.gph(X, 30)
    with pytest.warns(fc.SpecificationWarning, match="exact_local_whittle"):
        fc.local_whittle(fc.simulate(300, 1.5, seed=8))


@pytest.mark.parametrize(
    ("d", "level", "options", "words"),
    [
        (2.7, 0, {}, "between -0.5 and 2, .* above.*Difference"),
        (2.2, 0, {"trend": "ct"}, "between -0.5 and 1.75"),
        (-0.9, 0, {}, "below.*Cumulate"),
        (1.8, 0, {"mean": "mean"}, "between -0.5 and 0.75.*two-step"),
        (0.0, 0, {"mean": "first"}, "between 0.5 and 2.*two-step"),
        (0.4, 100, {"trend": "n"}, "level as zero, but it is about (99|100).*trend='c'"),
        (0.4, 100, {"trend": "n", "mean": "mean"}, "level as zero"),
    ],
)
def test_exact_local_whittle_warns_where_it_is_not_valid(d, level, options, words):
    with pytest.warns(fc.SpecificationWarning, match=words) as seen:
        result = fc.exact_local_whittle(level + fc.simulate(500, d, seed=1), **options)
    assert result.notes == [str(warning.message) for warning in seen]


@pytest.mark.parametrize(
    ("d", "options"),
    [(0, {}), (1.5, {}), (0.3, {"mean": "mean"}), (1.4, {"mean": "mean", "trend": "n"})],
)
def test_exact_local_whittle_is_quiet_and_right_within_its_range(d, options):
    result = fc.exact_local_whittle(fc.simulate(500, d, seed=1), **options)
    assert (result.notes, result.d) == ([], pytest.approx(d, abs=3 * result.bse))


@pytest.mark.parametrize("estimator", [fc.gph, fc.local_whittle])
def test_an_overdifferenced_series_warns(estimator):
    with pytest.warns(fc.SpecificationWarning, match="Below d = -0.5"):
        estimator(fc.simulate(2000, -0.9, seed=1))
