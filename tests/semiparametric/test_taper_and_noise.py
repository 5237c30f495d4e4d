import pickle

import numpy as np
import pytest
from arch.data import sp500
from scipy import optimize

import fracycle as fc

X = fc.simulate(300, 0.4, seed=1)


def test_the_taper_follows_its_definition_and_ignores_a_trend():
    steps, m = np.diff(X), 30
    t, j = np.arange(1, steps.size + 1), np.arange(1, m + 1)
    taper = (1 - np.exp(2j * np.pi * (t - 0.5) / t.size)) / 2
    ordinates = np.abs(np.exp(2j * np.pi * np.outer(j, t) / t.size) @ (taper * steps)) ** 2

    def objective(d):
        return np.log(np.mean(ordinates * (j + 0.5) ** (2 * d))) - 2 * d * np.log(j + 0.5).mean()

    expected = 1 + optimize.minimize_scalar(objective).x
    result = fc.local_whittle(1e6 * (X + 0.3 * np.arange(300)), m, taper="hc")
    assert (result.d, result.notes) == (pytest.approx(expected, abs=1e-6), [])
    assert result.by_bandwidth([m])["d"].item() == result.d


def test_the_perturbed_estimate_is_free_of_scale_and_pickles():
    returns = 100 * np.diff(np.log(sp500.load()["Adj Close"]))
    x = np.log((returns - returns.mean()) ** 2)
    result = fc.local_whittle(x, 390, perturbed=True)
    assert fc.local_whittle(x, 390).d == pytest.approx(0.336, abs=5e-4)
    assert fc.local_whittle(1e-8 * x, 390, perturbed=True).d == pytest.approx(result.d, abs=1e-6)
    assert pickle.loads(pickle.dumps(result)).as_text() == result.as_text()


def test_standard_errors_approach_the_published_limits():
    y, m = fc.simulate(16384, 0.4, seed=1), 1500
    assert fc.local_whittle(y, m, taper="hc").bse == pytest.approx(np.sqrt(1.5 / 4 / m), rel=0.03)
    noisy = fc.local_whittle(y, m, perturbed=True)
    limit = (1 + 2 * noisy.d) / (4 * noisy.d * np.sqrt(m))
    assert noisy.bse == pytest.approx(limit, rel=0.1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"taper": "cosine"}, "Choose one of 'hc'"),
        ({"taper": "hc", "perturbed": True}, "taper and perturbed"),
        ({"level_shifts": True, "perturbed": True}, "level_shifts and perturbed"),
        ({"taper": "hc", "period": 4}, "frequency zero only"),
        ({"perturbed": True, "m": 3}, "4 or more"),
    ],
)
def test_options_that_do_not_combine_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        fc.local_whittle(X, **options)


@pytest.mark.parametrize(
    ("d", "options"),
    [(2.0, {"taper": "hc"}), (-0.4, {"perturbed": True}), (1.0, {"perturbed": True})],
)
def test_an_order_out_of_range_withholds_the_verdict(d, options):
    result = fc.local_whittle(fc.simulate(500, d, seed=1), **options)
    assert "out_of_range" in [note.kind for note in result.notes]
    assert "none, because" in result.as_text()
