"""Breaks together with holes, margins, starts and the options of a fit."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import fracycle as fc

M, DIFFUSE = fc.FractionalModel, {"initialization": "diffuse"}


def shifted(nobs, d, at, size, seed=1):
    return fc.simulate(nobs, d, seed=seed) + size * (np.arange(nobs) >= at)


@pytest.mark.parametrize("options", [{}, DIFFUSE], ids=str)
def test_a_breaks_size_has_its_error_when_the_orders_break_too(options):
    y = shifted(200, 1, 100, 15, seed=0)
    found = fc.find_breaks(M(y, **options), "all", max_breaks=1).results.bse["step(100)"]
    known = M.from_formula("y ~ step(100)", {"y": y}, **options).fit().bse["step(100)"]
    assert_allclose(found, known, rtol=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "orders"),
    [("level", (d, d)) for d in (0.4, 1)] + [("all", (a, b)) for a in (0.4, 1) for b in (0.4, 1)],
    ids=str,
)
def test_intervals_for_a_breaks_size_cover(kind, orders):
    rng, lags, covered = (
        np.random.default_rng([len(kind), *np.int_(10 * np.array(orders))]),
        np.arange(200),
        [],
    )
    weights = [special.binom(d, lags) * (-1.0) ** lags for d in orders]
    for _ in range(500):
        x = rng.normal(size=200)
        for t in lags:
            x[t] -= weights[int(t >= 100)][1 : t + 1] @ x[:t][::-1]
        found = fc.find_breaks(M(x + 15 * (lags >= 100)), kind, max_breaks=1)
        ends = found.results.conf_int().reindex(["step(100)"]).to_numpy()[0]
        covered.append(ends[0] <= 15 <= ends[1])
    print(kind, orders, np.mean(covered))
    assert 0.90 <= np.mean(covered) <= 0.98


@pytest.mark.parametrize("kind", ["level", "all"])
@pytest.mark.sampled(2)
def test_the_dates_set_holds_the_gap_that_hides_the_break(kind):
    y = shifted(120, 0.1, 60, 6)
    y[58:62] = np.nan
    test = fc.break_test(M(y, missing="estimate"), kind, reps=39)
    assert test.date == 62 and {58, 59, 60, 61, 62} <= set(test.date_set)
    assert 56 not in test.date_set and "58 to 6" in test.as_text()


@pytest.mark.parametrize("at", [6, 105, 110])
@pytest.mark.parametrize("search", ["break_test", "find_breaks"])
@pytest.mark.sampled(2)
def test_a_break_inside_the_margin_is_named_and_the_remedy_finds_it(at, search):
    model, options = M(shifted(120, 0.0, at, 4)), {"reps": 39} if search == "break_test" else {}
    with pytest.warns(fc.SpecificationWarning, match=f"Margin: a break at {at} fits"):
        note = getattr(fc, search)(model, **options).notes[0]
    margin = float(re.search(r"margin=([\d.]+\d)", note.advice)[1])
    mended = getattr(fc, search)(model, margin=margin, **options)
    assert mended.term == f"step({at})" and "margin" not in [n.kind for n in mended.notes]


def test_a_break_too_near_another_is_named():
    y = shifted(200, 0.0, 90, 5) - 9 * (np.arange(200) >= 100)
    with pytest.warns(fc.SpecificationWarning, match="Margin: a break at 90"):
        fc.find_breaks(M(y), max_breaks=2)
    assert fc.find_breaks(M(y), margin=0.05).term == "step(90) + step(100)"


@pytest.mark.slow
def test_both_searches_find_the_same_date():
    for seed in range(4):
        model = M(shifted(100, 0.6, 50, 1.5, seed), noise=fc.AR(1), **DIFFUSE)
        table = fc.find_breaks(model, max_breaks=1).table
        assert table.loc[1, "dates"] == [fc.break_test(model, reps=19).date]


@pytest.mark.parametrize("options", [{}, DIFFUSE], ids=str)
def test_the_level_of_a_series_that_wanders_is_the_one_it_had_reached(options):
    y = shifted(150, 1, 80, 12, seed=5) + 0.2 * np.arange(150)
    test = fc.break_test(M(y, **options), reps=19)
    assert_allclose(test.estimates.loc["level"], y[79:81], atol=1)
    assert [len(line.get_ydata()) for line in test.plot().axes[0].lines] == [150, 2]


def test_a_fits_fixed_values_and_method_carry_over():
    y = shifted(120, 0.0, 70, 1.5)
    test = fc.break_test(M(y).fit("css", fixed={"d": 0}), reps=39)
    sums = {k: y[:k].var() * k + y[k:].var() * (120 - k) for k in range(18, 103)}
    assert test.date == min(sums, key=sums.get)
    assert_allclose(test.stat, 120 * np.log(120 * y.var() / min(sums.values())))
    assert (test.results.method, test.results.params["d"]) == ("css", 0)
    assert fc.find_breaks(M(y).fit("mle")).results.method == "mle"
    assert "wild" in fc.break_test(M(y).fit(cov_type="robust"), reps=19).as_text()


def test_fixed_values_hold_in_every_regime():
    model = fc.ZeroCycleModel(shifted(120, 0.3, 70, 5) + 2, period=8, noise=fc.AR(2))
    fixed = {"const": 2, "d_cycle": 0, "ar.L2": 0}
    held = fc.break_test(model.fit(fixed=fixed), "all", reps=19).results
    plain = M(shifted(120, 0.3, 70, 5), trend="n", noise=fc.AR(1))
    same = fc.break_test(plain, "all", reps=19).results
    assert held.fixed_params == ["const", "d_cycle[1]", "d_cycle[2]", "ar.L2"]
    assert_allclose(held.to_frame().dropna(), same.to_frame(), atol=2e-3)
    assert_allclose([held.aic, *held.forecast(2)], [same.aic, *same.forecast(2) + 2], atol=5e-3)


def test_options_that_cannot_carry_over_are_refused():
    model = M(fc.simulate(100, 0.3, seed=1))
    with pytest.raises(ValueError, match="none can break"):
        fc.break_test(model.fit(fixed={"d": 0}), "order")
    with pytest.raises(ValueError, match="method='whittle'"):
        fc.find_breaks(model.fit("whittle"), "all")


@pytest.mark.slow
def test_a_default_bootstrap_stops_once_it_is_settled():
    clear, none = M(shifted(60, 0.0, 30, 4)), M(shifted(60, 0.0, 30, 0))
    assert fc.break_test(clear).pvalue == 1 / 500
    assert fc.break_test(clear, reps=999).pvalue == 1 / 1000
    early, full = fc.break_test(none), fc.break_test(none, reps=999)
    assert "199 draws" in early.as_text() and "999 draws" in full.as_text()
    assert full.pvalue > 0.2 and early.pvalue == pytest.approx(full.pvalue, abs=0.1)
