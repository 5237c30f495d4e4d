import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from statsmodels.tsa.ar_model import AutoReg

import fracycle as fc

X = fc.simulate(40, 0.4, seed=1)


def test_ar2_periods():
    freqs, gain = signal.freqz([1], [1, -0.55, 0.84], 100_000)
    cycle, flat = fc.ar2_cycle(0.55, -0.84), fc.ar2_cycle(0.278, -0.072)
    assert cycle.peak_period == pytest.approx(2 * np.pi / freqs[np.abs(gain).argmax()], abs=1e-3)
    assert cycle.root_period == pytest.approx(
        2 * np.pi / np.angle(np.roots([1, -0.55, 0.84])).max()
    )
    assert (round(flat.root_period, 2), flat.peak_period) == (6.12, None)
    assert fc.ar2_cycle(0.5, 0.2).root_period is None


@pytest.mark.slow
def test_ahtola_tiao_statistic_quantiles_and_size():
    y = fc.simulate(1000, 1, [fc.Cycle(6)], seed=1)
    test = fc.ahtola_tiao(y)
    assert test.stat == pytest.approx(1000 * (AutoReg(y, 2, trend="n").fit().params[1] + 1))
    assert test.critical_values["10%"] == pytest.approx((-2.04, 8.34), rel=0.06)
    paths = fc.simulate(100, 1, [fc.Cycle(8)], size=1000, seed=2)
    assert (
        0.03
        <= np.mean([fc.ahtola_tiao(x, reps=39, seed=i).pvalue <= 0.05 for i, x in enumerate(paths)])
        <= 0.07
    )


@pytest.mark.parametrize("frame", [5, 8])
def test_hinich_wild_is_the_analysis_of_variance(frame):
    y = fc.simulate(120, 0, seed=3)
    test = fc.hinich_wild(y, frame, ar_order=0)
    assert (test.stat, test.pvalue) == pytest.approx(tuple(stats.f_oneway(*y.reshape(-1, frame).T)))
    published = fc.hinich_wild(y, frame, ar_order=0, variant="published")
    means = stats.zscore(y, ddof=1).reshape(-1, frame).mean(axis=0)
    assert (published.stat, published.df) == pytest.approx((120 / frame * means @ means, frame - 1))
    assert published.harmonics["contribution"].sum() == pytest.approx(published.stat)


@pytest.mark.parametrize(
    ("phi", "options"), [([], {}), ([0.7], {}), ([], {"prewhiten": "spectral"})]
)
@pytest.mark.slow
def test_hinich_wild_size(phi, options):
    paths = fc.simulate(100, 0, noise=fc.AR(len(phi)), noise_params=phi, size=1000, seed=4)
    assert 0.03 <= np.mean([fc.hinich_wild(y, 10, **options).pvalue < 0.05 for y in paths]) <= 0.07


def test_hinich_wild_bands_modulation_and_preparation():
    y = fc.simulate_modulated(600, 12, [1.0], harmonics=[3], amplitude_sd=1, seed=5)
    assert (
        fc.hinich_wild(y, 12, band=(3.5, 4.5)).pvalue
        < 1e-6
        < 0.01
        < fc.hinich_wild(y, 12, band=(6, 12)).pvalue
    )
    assert fc.hinich_wild(y, 12, ar_order=0).harmonics["modulation"].idxmax() == 3
    assert fc.hinich_wild(np.cumsum(y), 12, diff=1).stat == pytest.approx(
        fc.hinich_wild(y[1:], 12).stat
    )
    assert fc.hinich_wild(y + np.arange(600), 12, trend="ct").stat == pytest.approx(
        fc.hinich_wild(y, 12, trend="ct").stat
    )
    with pytest.warns(fc.SpecificationWarning, match="Only 9 frames"):
        fc.hinich_wild(y[:110], 12)
    with pytest.raises(ValueError, match="at least 24"):
        fc.hinich_wild(y[:20], 12)


def test_hinich_c():
    z = stats.zscore(X)
    assert fc.hinich_c(X, 3).stat == pytest.approx(
        sum((z[r:] @ z[:-r]) ** 2 / (40 - r) for r in (1, 2, 3))
    )


def test_a_wandering_series_is_sent_to_its_differences():
    y = fc.simulate(360, 1, seed=1) + np.cos(np.pi * np.arange(360) / 6)
    for call, frames in ((fc.hinich_wild, 12), (fc.hinich_wild_scan, [6, 12])):
        with pytest.warns(fc.SpecificationWarning, match="diff=1") as seen:
            assert call(y, frames).notes == [str(warning.message) for warning in seen]
        differenced = call(y, frames, diff=1)
        assert (len(seen), differenced.notes) == (1, [])
        assert differenced.pvalue < 0.01
    assert fc.hinich_wild(fc.simulate(360, 0.3, seed=1), 12).notes == []


def test_currency_in_levels_warns_and_its_growth_is_seasonal(data_folder):
    y = np.log(pd.read_csv(data_folder / "us_currency.csv")["currency_nsa"])
    with pytest.warns(fc.SpecificationWarning, match="diff=1"):
        fc.hinich_wild(y, 12)
    assert fc.hinich_wild(y, 12, diff=1).pvalue < 0.001
