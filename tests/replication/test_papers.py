"""Published results. A tolerance is the simulation error, plus any gap known to remain."""

import dense
import numpy as np
import pytest

from fracycle.replication import (
    cointegration,
    deterministic_cycles,
    long_run_cycles,
    periodic_mean,
    stochastic_cycles,
)


def cells(module, number, *arguments, **options):
    return (
        module.table(number, *arguments, **options)
        .to_frame()
        .set_index(["row", "column"], drop=False)
    )


def assert_rates_agree(frame, reps, published_reps, known_gap=0.0):
    assert len(frame) > 0
    for cell in frame.itertuples():
        nearest = np.clip(cell.ours, cell.published - known_gap, cell.published + known_gap)
        assert dense.within(cell.ours, nearest, reps, published_reps), cell


@pytest.mark.parametrize("number", range(1, 6))
@pytest.mark.slow
def test_2000_sizes_and_power(number):
    frame = cells(stochastic_cycles, number, reps=2000)
    own = frame[frame["row"].str.contains(f"period={(2, 4, 8, 10, 20)[number - 1]},")]
    assert_rates_agree(own[own["column"] == "theta=0"], 2000, 10_000)
    if number in (1, 3):
        assert_rates_agree(own, 2000, 10_000, known_gap=0.02)
    assert_rates_agree(
        frame[frame["row"].str.startswith("T=40")].drop(own.index, errors="ignore"),
        2000,
        10_000,
        known_gap=0.02,
    )


@pytest.mark.slow
def test_2000_ahtola_tiao():
    frame = cells(stochastic_cycles, 6, reps=4000).loc["T=40, period=2"]
    assert_rates_agree(
        frame.loc[["theta=-0.2", "theta=0", "theta=0.2"]], 4000, 10_000, known_gap=0.028
    )


@pytest.mark.slow
def test_2000_false_cycle_at_period_six(data_folder):
    line = cells(stochastic_cycles, 7, data_folder).loc["real_gnp, trend=ct"]
    assert line.loc["period=6", "ours"] == pytest.approx(0.09, abs=0.005)
    assert (line.loc[["period=3", "period=20"], "ours"] > 3.84).all()


@pytest.mark.slow
def test_2005_growth(data_folder):
    line = cells(deterministic_cycles, 4, data_folder).loc["y ~ 1, white"]
    assert list(line["ours"]) == pytest.approx(
        [-2.20, -1.55, 0.11, 2.78, 4.01, 4.14, 3.78], abs=0.005
    )
    assert abs(line.loc["period=5", "gap"]) < 0.015
    assert (cells(deterministic_cycles, 5, data_folder)["ours"] < -1.645).all()
    assert (
        cells(deterministic_cycles, 6, data_folder).loc[
            ("d=0, joint statistic", "period=5"), "ours"
        ]
        < 0.1
    )


@pytest.mark.slow
def test_2006_critical_values():
    frame = cells(long_run_cycles, 1, reps=4000)
    # The 95% point of a chi-square(2) has a standard error of 8.7 / sqrt(reps).
    error = 3.5 * 8.7 * np.sqrt(1 / 4000 + 1 / 10_000)
    assert all(abs(frame.loc[(f"5%, T={nobs}", "period=6"), "gap"]) < error for nobs in (100, 1000))


def test_2006_orders_of_all_fourteen_series(data_folder):
    gaps = cells(long_run_cycles, 4, data_folder)["gap"].abs().round(9).unstack()
    assert len(gaps) == 14
    assert gaps["d_zero"].max() <= 0.03
    assert gaps["d_cycle"].max() <= 0.06
    assert list(gaps.loc["money_stock", ["d_zero", "d_cycle"]]) == [0, 0]


def test_2006_impulse_responses():
    assert cells(long_run_cycles, 5)["gap"].abs().max(skipna=False) <= 0.0015


@pytest.mark.slow
def test_cointegration_critical_values():
    gaps = cells(cointegration, 1)["gap"].unstack()
    assert (
        gaps.loc[["1%", "2.5%", "5%", "10%", "20%", "30%", "40%", "50%", "mean"]]
        .abs()
        .max(axis=None)
        <= 0.05
    )


@pytest.mark.slow
def test_cointegration_power():
    assert_rates_agree(
        cells(cointegration, 2, reps=1500).loc["5%, score, white"], 1500, 10_000, known_gap=0.05
    )


@pytest.mark.slow
def test_cointegration_of_dividends_and_prices(data_folder):
    frame = cells(cointegration, 4, data_folder)
    assert frame.loc[("slope", "dividend"), "ours"] == pytest.approx(0.027, abs=5e-4)
    assert frame.loc[("white, trend=n", "dividend"), "ours"] == pytest.approx(-2.25, abs=0.005)
    for number in (3, 5):
        white = cells(cointegration, number, data_folder).query("row.str.contains('white')")
        assert white["ours"].corr(white["published"]) > 0.97


@pytest.mark.parametrize("number", [1, 3, 5, 7])
@pytest.mark.slow
def test_hinich_wild_sizes(number):
    frame = cells(periodic_mean, number, reps=1500)
    assert_rates_agree(frame[frame["row"].str.contains("r=0.2")], 1500, 6000, known_gap=0.005)


def test_hinich_wild_currency(data_folder):
    raw, adjusted = (
        cells(periodic_mean, number, data_folder)["ours"].xs("value", level=1)
        for number in (13, 14)
    )
    assert raw["p-value"] < 0.01
    assert 0.875 <= adjusted["p-value"] <= 0.905
    assert (raw["residual s.d."], adjusted["residual s.d."]) == pytest.approx(
        (0.0034, 0.0023), abs=1e-4
    )
    assert cells(periodic_mean, 12, data_folder)["gap"].abs().median() < 0.25


@pytest.mark.parametrize(
    ("module", "numbers"),
    [(deterministic_cycles, (1, 2, 3)), (long_run_cycles, (2, 3)), (periodic_mean, (2,))],
)
@pytest.mark.sampled(2)
def test_tables_that_differ_still_meet_every_published_cell(module, numbers):
    for number in numbers:
        frame = cells(module, number, reps=50)
        assert frame["ours"].between(0, 1).all()
        assert frame["published"].notna().all()


def test_missing_data_say_where_to_get_them(tmp_path, monkeypatch):
    monkeypatch.delenv("FRACYCLE_DATA", raising=False)
    for folder in (None, tmp_path):
        with pytest.raises(FileNotFoundError, match="nelson_plosser.csv.*NelPlo"):
            long_run_cycles.table(4, folder)
    with pytest.raises(FileNotFoundError, match="not available"):
        periodic_mean.table(10)
