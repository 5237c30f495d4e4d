"""The score that allows for a changing variance."""

import dense
import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import fracycle as fc

SIGMA = np.where(np.arange(70) < 50, 1.0, 3.0)
Z = np.vander(np.arange(1.0, 71), 2, increasing=True)


@pytest.mark.parametrize(
    "factors", [[fc.Zero()], [fc.Cycle(7.3)], [fc.Seasonal(4)], [fc.Zero(), fc.Cycle(6)]]
)
def test_the_statistic_matches_dense_matrices(factors):
    d = [0.7, 0.3][: len(factors)]
    y = fc.simulate(70, d, factors, sigma=SIGMA, seed=1)
    model = fc.MultiFactorModel(y, factors=factors, trend="ct")
    expected = dense.robust(y, Z, d, factors)
    assert model.test(d, variant="robust").stat == pytest.approx(expected, abs=1e-7)
    scan = model.scan(tuple([0.0, order] for order in d), variant="robust")
    assert scan.stat.flat[-1] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("noise", [None, fc.AR(1)])
def test_it_holds_its_size_where_the_default_does_not(noise):
    options = {"terms": "c", "noise": noise, "sigma": SIGMA, "reps": 3000, "seed": 1}
    robust, plain = (
        fc.monte_carlo(70, 0.5, [fc.Cycle(6)], variant=v, **options).rejection_rate()[0]
        for v in ("robust", "corrected")
    )
    assert dense.within(robust, 0.05, 3000)
    assert plain > 0.09


def test_the_coefficients_under_the_null_get_whites_errors():
    y = fc.simulate(70, 0, sigma=SIGMA, seed=2)
    test = fc.FractionalModel(y, trend="ct").test(0, variant="robust")
    assert_allclose(test.bse, sm.OLS(y, Z).fit(cov_type="HC2").bse)


def test_a_robust_fit_is_summarised_by_the_robust_set():
    results = fc.FractionalModel(fc.simulate(70, 0.6, sigma=SIGMA, seed=3)).fit(cov_type="robust")
    assert str(results.confidence_set(variant="robust")) in str(results.summary())
