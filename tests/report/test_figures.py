import io
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import fracycle as fc

Y = pd.Series(
    fc.simulate(120, 0.4, [fc.Cycle(6)], seed=1),
    pd.period_range("1990Q1", periods=120, freq="Q"),
    name="US$ per $_",
)
GRID = np.linspace(-0.5, 1, 31)
FIT = fc.GegenbauerModel(Y).fit()
SYSTEM = fc.FCVAR({Y.name: Y, "$x$": Y.cumsum() + fc.simulate(120, 1, seed=2)}).fit()
FIGURES = {
    "statistic": lambda ax: fc.FractionalModel(Y).scan().plot(ax=ax),
    "region": lambda ax: fc.ZeroCycleModel(Y, period=6).scan(GRID).plot(ax=ax),
    "periods": lambda ax: fc.ZeroCycleModel(Y).scan(GRID, period=range(2, 30)).plot(ax=ax),
    "periods alone": lambda ax: FIT.model.scan(0.4, period=range(2, 30)).plot(ax=ax),
    "series": lambda ax: FIT.model.plot(ax=ax),
    "responses": lambda ax: FIT.plot_impulse_responses(ax=ax),
    "diagnostics": lambda ax: FIT.plot_diagnostics(ax=ax),
    "forecast": lambda ax: FIT.plot_forecast(8, ax=ax),
    "spectrum": lambda ax: FIT.plot_spectrum(ax=ax),
    "profile": lambda ax: FIT.plot_period_profile(ax=ax),
    "search": lambda ax: FIT.model.cycle_test(reps=99).plot(ax=ax),
    "break": lambda ax: fc.break_test(FIT.model, reps=39).plot(ax=ax),
    "breaks": lambda ax: fc.find_breaks(fc.FractionalModel(Y), max_breaks=1).plot(ax=ax),
    "rolling": lambda ax: fc.rolling(fc.ZeroCycleModel(Y, period=6), 80, step=8).plot(ax=ax),
    "backtest": lambda ax: fc.backtest({"$": FIT}, start=110, steps=3, refit=False).plot(ax=ax),
    "system forecast": lambda ax: SYSTEM.plot_forecast(8, ax=ax),
    "system responses": lambda ax: SYSTEM.plot_impulse_responses(ax=ax),
    "system residuals": lambda ax: SYSTEM.plot_diagnostics(ax=ax),
    "relations": lambda ax: SYSTEM.plot_equilibrium_errors(ax=ax),
    "roots": lambda ax: SYSTEM.plot_roots(ax=ax),
    "bandwidth": lambda ax: fc.local_whittle(Y, period=6).plot(ax=ax),
    "harmonics": lambda ax: fc.hinich_wild(Y, 12).plot(ax=ax),
    "frames": lambda ax: fc.hinich_wild_scan(Y, range(2, 12)).plot(ax=ax),
}


@pytest.mark.parametrize("name", FIGURES)
@pytest.mark.sampled(3)
def test_figures_draw_in_grey_on_the_axes_given(name):
    figure, ax = plt.subplots(figsize=(3.4, 3), dpi=50)
    assert FIGURES[name](ax) is figure
    assert plt.get_fignums() == [figure.number]
    for drawn in (figure, FIGURES[name](None)):
        file = io.BytesIO()
        drawn.savefig(file, format="png", dpi=50)
        pixels = plt.imread(io.BytesIO(file.getvalue()))[..., :3]
        assert np.ptp(pixels, axis=-1).max() < 0.01
        assert (pixels < 0.9).mean() > 0.02
    for own in drawn.axes:
        if legend := own.get_legend():
            own.set_title("The user's own title")
            drawn.draw_without_rendering()
            box = legend.get_window_extent()
            assert own.bbox.y1 - 1 <= box.y0 < box.y1 <= own.title.get_window_extent().y0 + 2
            assert 0 <= box.x0 < box.x1 <= drawn.bbox.x1
        if own.get_xlabel() in ("lag", "horizon"):
            assert all(tick == round(tick) for tick in own.get_xticks())


def test_scan_figure_shows_the_statistic():
    scan = fc.FractionalModel(Y).scan(GRID)
    assert np.array_equal(
        scan.plot().axes[0].lines[0].get_xydata(), np.column_stack([GRID, scan.stat])
    )


@pytest.mark.parametrize("factor", [fc.Zero(), fc.Cycle(7.3)], ids=["trend", "cycle"])
def test_a_nonstationary_periodogram_scatters_about_the_fitted_spectrum(factor):
    y = fc.simulate(400, 1.7, [factor], seed=1)
    figure = fc.MultiFactorModel(y, factors=[factor], trend="n").fit().plot_spectrum()
    points, curve = (line.get_xydata().T for line in figure.axes[0].lines)
    # An ordinate is the spectrum times a standard exponential, whose median is log 2.
    assert np.nanmedian(points[1] / np.interp(points[0], *curve)) == pytest.approx(0.69, abs=0.2)


@pytest.mark.parametrize("d", [0.4, GRID], ids=["curve", "region"])
def test_a_period_scan_paints_only_the_periods_scanned(d):
    figure = FIT.model.scan(d, period=[5.9, 6, 30]).plot()
    figure.canvas.draw()
    pixels, (ax,) = np.asarray(figure.canvas.buffer_rgba())[::-1, :, 0], figure.axes
    rows = slice(int(ax.bbox.y0) + 4, int(ax.bbox.y1) - 4)

    def painted(period):
        return (pixels[rows, round(ax.transData.transform((period, 0))[0])] < 250).mean()

    assert painted(6) > 0.5
    assert max(map(painted, (8, 15, 25))) < 0.05


@pytest.mark.slow
def test_matplotlib_is_imported_on_first_plot():
    script = "import sys, fracycle; sys.exit('matplotlib.pyplot' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
