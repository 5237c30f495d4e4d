import numpy as np
import pytest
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
