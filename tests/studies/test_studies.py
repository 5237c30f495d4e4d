import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import fracycle as fc


def test_monte_carlo_errors_match_the_spread_over_seeds():
    studies = [fc.monte_carlo(40, 1, reps=1000, seed=seed) for seed in range(60)]
    rates, errors = np.array([study.rejection_rate() for study in studies]).T
    quantiles = pd.concat([study.quantiles([0.9]) for study in studies])
    assert rates.std() == pytest.approx(errors.mean(), rel=0.3)
    assert quantiles["quantile"].std() == pytest.approx(quantiles["se"].mean(), rel=0.3)


@pytest.mark.parametrize(
    "truth", [{"true_d": 0.8, "shocks": "laplace"}, {"true_d": 1, "true_factors": [fc.Cycle(9)]}]
)
@pytest.mark.slow
def test_monte_carlo_draws_what_a_loop_over_models_would(truth):
    study = fc.monte_carlo(
        60, 1, terms="ct", noise=fc.AR(1), noise_params=[0.3], reps=2000, seed=1, **truth
    )
    process = {"noise": fc.AR(1), "noise_params": [0.3], "shocks": truth.get("shocks", "normal")}
    paths = fc.simulate(60, truth["true_d"], truth.get("true_factors"), size=200, seed=2, **process)
    loop = [fc.FractionalModel(y, trend="ct", noise=fc.AR(1)).test(1).stat for y in paths]
    assert stats.ks_2samp(study.stats, loop).pvalue > 0.01


def test_score_test_has_more_power_than_its_rivals():
    def power(**test):
        design = {
            "mixing": [[-1, 2], [1, -1]],
            "burn": 50,
            "reps": 4000,
            "trend": "n",
            "resid_trend": "n",
        } | test
        null = fc.monte_carlo_cointegration(76, seed=1, **design)
        return fc.monte_carlo_cointegration(76, 0.65, seed=2, **design).rejection_rate(null=null)[0]

    rivals = [
        power(method="adf", lags=4),
        *(power(method="gph", m=int(76**mu)) for mu in (0.55, 0.575, 0.6)),
    ]
    assert min(power(), power(variant="robinson")) > max(rivals) + 0.1


@pytest.mark.slow
def test_order_table_over_ragged_series():
    walk = fc.simulate(120, 1, seed=1)
    data = pd.DataFrame(
        {"zero": walk, "level": 50 + walk, "drift": walk + np.arange(120)}, range(1881, 2001)
    )
    data.loc[:1900, "level"] = np.nan
    table = fc.order_table(data)
    frame = table.to_frame().set_index(["series", "trend"])
    assert list(frame.index[frame["selected"]]) == [("zero", "c"), ("level", "c"), ("drift", "ct")]
    single, cell = fc.FractionalModel(data["level"]).fit(), frame.loc[("level", "c")]
    assert (cell["estimate"], cell["nobs"]) == (single.params["d"], 100)
    assert f"{single.params['d']:.2f} {single.confidence_set().format(2)}*" in table.as_text()
    assert list(
        fc.order_table(data, ["level"], period=6, noise=fc.AR(1), trends="c").to_frame()[
            "parameter"
        ]
    ) == ["d_zero", "d_cycle"]
    data.loc[1950, "drift"] = np.nan
    with pytest.raises(ValueError, match="'drift'.*1950"):
        fc.order_table(data)


def test_compare_says_what_the_stars_test(macro):
    fits = [
        sm.OLS.from_formula("tbilrate ~ infl", macro).fit(),
        fc.FractionalModel.from_formula("tbilrate ~ infl", macro).fit(),
    ]
    d = f"{fits[1].params['d']:.3f}"
    against_zero, against_one = fc.compare(fits), fc.compare(fits, null=1)
    assert f"{d}***" in against_zero.as_text()
    assert f"{d}***" not in against_one.as_text()
    assert "d = 1" in against_one.summary().notes[0]
    assert against_one.to_frame().query("parameter == 'd'")["pvalue"].item() == pytest.approx(
        float(fits[1].t_test("d = 1").pvalue)
    )


def test_a_cointegration_study_says_when_it_fits_no_noise():
    with pytest.warns(UserWarning, match="noise has no effect with method='adf'"):
        fc.monte_carlo_cointegration(50, method="adf", noise=fc.AR(1), reps=20, seed=1)
