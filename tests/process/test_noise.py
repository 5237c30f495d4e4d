import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import integrate, special
from statsmodels.tsa.arima_process import arma_acovf, arma_impulse_response

import fracycle as fc
from fracycle.process.noise import WHITE
from fracycle.process.spectra import autocovariances, spectral_shape

NOISES = [
    (fc.AR(2), [0.5, -0.3]),
    (fc.ARMA(1, 2), [0.4, 0.3, -0.2]),
    (fc.SeasonalAR(2, 4), [0.4, 0.2]),
    (fc.Bloomfield(2), [0.6, -0.3]),
]
IMPULSE = np.eye(1, 512)


def test_arma_signs_are_those_of_statsmodels():
    response = fc.ARMA(1, 2).colour(IMPULSE, np.array([0.4, 0.3, -0.2]))[0]
    assert_allclose(response, arma_impulse_response([1, -0.4], [1, 0.3, -0.2], 512), atol=1e-13)


@pytest.mark.parametrize(("noise", "tau"), NOISES, ids=str)
def test_filters_spectrum_and_derivatives_agree(noise, tau):
    tau, freqs = np.array(tau), np.linspace(0, np.pi, 257)
    whitener = noise.whiten(IMPULSE, tau)
    assert_allclose(noise.colour(whitener, tau), IMPULSE, atol=1e-12)
    assert_allclose(noise.whiten(IMPULSE, np.array([tau, tau]))[1], whitener, atol=1e-12)
    assert_allclose(np.abs(np.fft.rfft(whitener[0])) ** 2, noise.inverse_spectrum(tau, freqs))
    assert_allclose(noise.constrain(noise.unconstrain(tau)), tau)
    for i, step in enumerate(1e-6 * np.eye(tau.size)):
        slope = (
            np.log(
                noise.inverse_spectrum(tau - step, freqs)
                / noise.inverse_spectrum(tau + step, freqs)
            )
            / 2e-6
        )
        assert_allclose(noise.log_gradient(tau, freqs)[i], slope, atol=1e-6)
        assert_allclose(2 * np.fft.rfft(noise.score_weights(tau, 512)[i]).real, slope, atol=1e-6)


@pytest.mark.parametrize("d", [-0.4, 0.2, 0.49])
def test_autocovariances_match_hoskings_formula(d):
    k = np.arange(1, 300)
    expected = (
        special.gamma(1 - 2 * d)
        / special.gamma(1 - d) ** 2
        * np.cumprod(np.r_[1, (k - 1 + d) / (k - d)])
    )
    assert_allclose(
        autocovariances(300, np.array([d]), [fc.Zero()], WHITE, np.zeros(0)),
        expected,
        rtol=1e-8,
        atol=1e-11,
    )


def test_autocovariances_of_a_nearly_integrated_arma():
    found = autocovariances(100, np.zeros(1), [fc.Zero()], fc.ARMA(1, 1), np.array([0.995, 0.3]))
    assert_allclose(found, arma_acovf([1, -0.995], [1, 0.3], 100), rtol=1e-8)


def test_autocovariances_with_two_poles_match_quadrature():
    model = np.array([0.2, 0.25]), [fc.Zero(), fc.Cycle(7.3)], fc.AR(1), np.array([0.4])
    found = autocovariances(50, *model)
    for lag in (0, 1, 20):
        expected, _ = integrate.quad(
            lambda w, h=lag: spectral_shape(np.array([w]), *model)[0] * np.cos(h * w) / np.pi,
            0,
            np.pi,
            points=[2 * np.pi / 7.3],
            limit=400,
        )
        assert found[lag] == pytest.approx(expected, rel=1e-6)


def test_many_autocovariances_continue_a_few():
    model = np.array([0.2, 0.35]), [fc.Zero(), fc.Cycle(7.3)], fc.AR(1), np.array([0.6])
    assert_allclose(
        autocovariances(5000, *model)[:200], autocovariances(200, *model), rtol=1e-9, atol=1e-10
    )
    lags = np.arange(1, 5000)
    exact = np.cumprod((lags - 0.7) / (lags - 0.3))
    found = autocovariances(5000, np.array([0.3]), [fc.Zero()], WHITE, np.zeros(0))
    assert_allclose(found[1:] / found[0], exact, rtol=1e-9)


SEASONAL = {
    "lags": (fc.AR([1, 4, 5]), [0.6, 0.5, -0.3], {"order": ([1, 4, 5], 0, 0)}),
    "one lag": (fc.AR([4]), [0.5], {"order": ([4], 0, 0)}),
    "product": (
        fc.ARMA(1, 1, seasonal=(1, 1, 4)),
        [0.5, 0.3, 0.6, -0.2],
        {"order": (1, 0, 1), "seasonal_order": (1, 0, 1, 4)},
    ),
}


@pytest.mark.parametrize(("noise", "tau", "orders"), SEASONAL.values(), ids=SEASONAL)
@pytest.mark.sampled(2)
def test_chosen_lags_and_seasonal_noise_are_statsmodels(noise, tau, orders):
    y = fc.simulate(300, 0, noise=noise, noise_params=tau, burn=200, seed=1) + 5
    theirs = sm.tsa.ARIMA(y, **orders).fit(method_kwargs={"maxiter": 500})
    ours = fc.FractionalModel(y, noise=noise).fit("mle", fixed={"d": 0})
    assert list(ours.params.drop("d").index) == theirs.param_names
    assert 0 <= ours.llf - theirs.llf + 1e-6 < 0.01
    same = sm.tsa.ARIMA(y, **orders).filter(ours.params.drop("d").to_numpy())
    assert_allclose([ours.llf, *ours.forecast(6)], [same.llf, *same.forecast(6)], rtol=1e-6)


@pytest.mark.parametrize(("noise", "tau", "_"), SEASONAL.values(), ids=SEASONAL)
@pytest.mark.sampled(3)
def test_they_work_wherever_noise_does(noise, tau, _, tmp_path):
    y = fc.simulate(160, 0.3, noise=noise, noise_params=tau, seed=2)
    model = fc.FractionalModel(y, noise=noise, initialization="diffuse")
    for variant in ("corrected", "robinson", "lr", "robust"):
        test = model.test(0.3, variant=variant)
        assert test.pvalue > 0.01 or variant == "robinson"
        assert_allclose(model.scan([0.3, 1], variant=variant).stat[0], test.stat, atol=1e-4)
    fit = model.fit()
    fit.save(tmp_path / "fit")
    assert fc.load(tmp_path / "fit").model.noise == noise and r"\phi" in fit.as_latex()
    assert np.isfinite(fit.get_forecast(2, estimation_error=True).conf_int()).all()
    assert fc.break_test(fit, "all", reps=19).results.params.index[-2] == noise.names[-1]


def test_chosen_lags_stay_stationary_beside_a_unit_root():
    noise = fc.AR([1, 3])
    fit = fc.FractionalModel(fc.simulate(200, 1.6, seed=1), noise=noise).fit(fixed={"d": 0})
    assert 0.99 < np.abs(np.roots([1, -fit.params["ar.L1"], 0, -fit.params["ar.L3"]])).max() < 1


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: fc.AR([1, 1]), "repeats a lag"),
        (lambda: fc.AR([0, 2]), "at least 1"),
        (lambda: fc.ARMA(1, 0, seasonal=(1, 0, 0, 12)), r"must be \(P, Q, s\)"),
        (lambda: fc.ARMA(4, 0, seasonal=(1, 0, 4)), "both ordinary and seasonal"),
    ],
)
def test_impossible_lags_are_refused(make, words):
    with pytest.raises(ValueError, match=words):
        make()
