"""The FCVAR's rank tests, against R's FCVAR, published tables and Johansen's trace test."""

import numpy as np
import pytest
from fcvar_loops import DANISH, MACRO, residuals
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.coint_tables import c_sjt
from statsmodels.tsa.vector_ar.vecm import coint_johansen

import fracycle as fc
from fracycle.cointegration.fcvar.rank import LARGEST, RankFits, _table, limit_law, rank_regions

# The 5% points of MacKinnon and Nielsen (2014) for 1 to 3 trends, at b = 0.6, 0.8, 1 and 1.2.
PUBLISHED = {
    "n": [[3.57, 3.82, 4.13, 4.37], [9.55, 10.95, 12.33, 13.36], [17.48, 20.90, 24.28, 26.81]],
    "ci": [[6.79, 8.29, 9.16, 9.45], [14.16, 17.71, 20.25, 21.55], [23.64, 30.07, 35.19, 38.18]],
}


def test_reference_table():
    test = fc.FCVAR(MACRO).rank_test()
    assert_allclose(test.llf, [-696.237017, -670.973006, -663.364685, -662.636027], atol=2e-6)
    assert_allclose(test.stats, 2 * (test.llf[3] - test.llf[:3]))
    assert_allclose(test.pvalues, [0, 0.0847, 0.7680], atol=0.002)
    assert test.rank == 1
    assert test.notes[0].kind == "changing_variance" and "too seldom" in test.notes[1]
    assert fc.FCVAR(MACRO).rank_test(alpha=0.1).rank == 2


@pytest.mark.parametrize("case", PUBLISHED)
def test_published_critical_values(case):
    found = [[limit_law(q, b, case).quantile(0.95) for b in (0.6, 0.8, 1, 1.2)] for q in (1, 2, 3)]
    assert_allclose(found, PUBLISHED[case], rtol=0.04)


def test_whole_orders_give_johansens_test():
    model = fc.FCVAR(DANISH, deterministic="n", hold_back=2)
    test = model.rank_test(fixed={"d": 1})
    assert_allclose(test.stats, coint_johansen(DANISH, -1, 1).lr1)
    assert test.notes == []
    for q in range(1, LARGEST + 1):
        found = [limit_law(q, 1, "n").quantile(level) for level in (0.9, 0.95, 0.99)]
        assert_allclose(found, c_sjt(q, -1), rtol=0.01)


def test_the_table_is_complete_and_meets_the_chi_square():
    table = _table()
    assert table.index.levshape[:2] == (2, LARGEST)
    assert len(table) == np.prod(table.index.levshape)
    assert (table.diff(axis=1).iloc[:, 1:] > 0).all(axis=None)
    for case, df in [("n", 4), ("ci", 6)]:
        found = [limit_law(2, b, case).pvalue(9.0) for b in (0.3, 0.501)]
        assert_allclose(found, stats.chi2(df).sf(9), rtol=0.01)
    assert limit_law(2, 0.3, "level").pvalue(9.0) == pytest.approx(stats.chi2(4).sf(9))
    law = limit_law(LARGEST, 2.0, "level")
    assert law.pvalue(law.quantile(0.93)) == pytest.approx(0.07)
    assert_allclose(law.pvalue(np.array([0, 1e6])), [1, 0], atol=1e-12)


def test_a_bootstrap_draw_is_the_test_of_a_sample_with_flipped_residuals():
    data, options = (
        MACRO[["infl", "unemp"]].to_numpy()[:50],
        {"deterministic": "ci", "hold_back": 2},
    )
    model = fc.FCVAR(data, **options)
    params = model.fit().params
    fits = RankFits.of(model._form, data.T[None], rank_regions(model, []))
    drawn = fits.wild_stats(1, np.random.default_rng(5), 1)
    signs = np.random.default_rng(5).choice([-1.0, 1.0], (48, 1))
    path = data.copy()
    for t, shock in enumerate(residuals(model, params)[2:] * signs, 2):
        path[t] += shock - residuals(model, params, path[: t + 1])[t]
    assert drawn == pytest.approx(fc.FCVAR(path, **options).rank_test().stats[1], abs=1e-5)


def test_the_bootstrap_serves_where_no_limit_is_tabulated():
    test = fc.FCVAR(MACRO, deterministic="co", hold_back=2).rank_test(fixed="d = 1", reps=39)
    assert set(test.to_frame()["distribution"]) == {"wild bootstrap, 39 draws"}
    assert test.pvalues[0] == 1 / 40
    assert "a constant outside the relations" in test.notes[0]


def test_doubtful_limits_and_unused_options_are_named():
    model = fc.FCVAR(MACRO)
    with pytest.warns(fc.SpecificationWarning, match="below 0.6.*wild"):
        model.rank_test(fixed={"d": 0.4})
    with pytest.warns(UserWarning, match="reps has no effect"):
        model.rank_test(fixed={"d": 1}, reps=99)
    with pytest.raises(ValueError, match="d and b alone"):
        model.rank_test(fixed="beta[infl] = 0")
