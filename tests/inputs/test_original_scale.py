"""Forecasts on the series' own scale, against the inverse written out and integrated."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import fracycle as fc
from fracycle.inputs.log_scale import OriginalScale

DATA = pd.DataFrame({"y": fc.simulate(80, 0.4, seed=1) + 20, "p": np.linspace(1, 2, 80)})
NAMES = {"scipy": scipy, "lam": -0.3, "boxcox": special.boxcox}
INVERSES = {
    "np.log(y + 1)": lambda r: np.exp(r) - 1,
    "np.log1p(y / 10)": lambda r: 10 * np.expm1(r),
    "I(100 * np.log2(2 * y - 5) + 3)": lambda r: (2 ** ((r - 3) / 100) + 5) / 2,
    "np.log(y - y.min() + 1)": lambda r: np.exp(r) + DATA.y.min() - 1,
    "np.log(30 - y)": lambda r: 30 - np.exp(r),
    "np.sqrt(y)": lambda r: r**2,
    "np.sqrt(y + 0.375)": lambda r: r**2 - 0.375,
    "I(y ** (1 / 3))": lambda r: r**3,
    "np.power(y, 0.25)": lambda r: r**4,
    "I(1 / y)": lambda r: 1 / r,
    "boxcox(y, 0.3)": lambda r: special.inv_boxcox(r, 0.3),
    "boxcox(y, 0)": np.exp,
    "boxcox(y, 1)": lambda r: r + 1,
    "boxcox(y, 0.001)": lambda r: special.inv_boxcox(r, 0.001),
    "scipy.special.boxcox1p(y, 1.5)": lambda r: special.inv_boxcox1p(r, 1.5),
    "scipy.stats.boxcox(y, lmbda=lam)": lambda r: special.inv_boxcox(r, -0.3),
    "I((y ** lam - 1) / lam)": lambda r: special.inv_boxcox(r, -0.3),
}


def fitted(left):
    model = fc.FractionalModel.from_formula(f"{left} ~ 1", DATA, eval_env=NAMES)
    return model.fit(fixed={"d": 0.4})


def moments(inverse, mean, error, low=-7):
    def expect(f):
        return integrate.quad(lambda z: f(mean + error * z) * np.exp(-z * z / 2), low, 7)[0]

    first = expect(inverse) / np.sqrt(2 * np.pi)
    return first, expect(lambda r: (inverse(r) - first) ** 2) / np.sqrt(2 * np.pi)


@pytest.mark.filterwarnings("ignore::fracycle.SpecificationWarning")
@pytest.mark.parametrize("left", INVERSES)
def test_a_forecast_is_that_of_the_series(left):
    fit, inverse = fitted(left), INVERSES[left]
    plain, back = fit.get_forecast(2), fit.get_forecast(2, original_scale=True)
    assert list(back.conf_int()) == ["lower y", "upper y"]
    assert_allclose(back.predicted_median, inverse(plain.predicted_mean))
    assert_allclose(back.conf_int(), np.sort(inverse(plain.conf_int().to_numpy())))
    expected = moments(inverse, plain.predicted_mean.iloc[1], plain.se_mean.iloc[1])
    assert_allclose([back.predicted_mean.iloc[1], back.var_pred_mean.iloc[1]], expected, 1e-5)


@pytest.mark.parametrize(
    "left",
    [
        *(
            "y",
            "I(2 * y)",
            "np.log(y).diff()",
            "np.arcsinh(y)",
            "np.log(np.log(y))",
            "np.log(y / (30 - y))",
        ),
        *("np.log(y):p", "I((y - 20) ** 2)", "scipy.stats.boxcox(y)[0]", "I(np.log(y) / p)"),
    ],
)
def test_any_other_response_is_refused_by_name(left):
    model = fc.FractionalModel.from_formula(f"{left} ~ 1", DATA, eval_env=NAMES)
    with pytest.raises(ValueError, match="original_scale=True undoes") as caught:
        OriginalScale.of(model._sample)
    assert repr(model.endog_names) in str(caught.value)


@pytest.mark.parametrize("series", ["y / p", "y.interpolate()"])
def test_a_ratio_or_a_filled_column_is_a_series(series):
    forecast = fitted(f"np.log({series})").get_forecast(original_scale=True)
    assert list(forecast.conf_int()) == [f"lower {series}", f"upper {series}"]


def test_a_square_root_below_zero_stands_for_zero():
    scale, means = OriginalScale("y", 1.0, 0.0, 0.5), np.array([0.5, -1.0, 3.0])
    mean, variance = scale.moments(means, np.array([1.0, 1.0, 0.0]))
    m = means[:2]
    assert_allclose(mean[:2], (m**2 + 1) * stats.norm.cdf(m) + m * stats.norm.pdf(m))
    assert_allclose(variance[0], moments(lambda r: max(r, 0) ** 2, 0.5, 1.0)[1], 1e-6)
    assert (mean[2], variance[2], scale.undo(-1.0)) == (9, 0, 0)


def test_a_negative_power_near_its_pole_has_no_mean():
    with pytest.warns(fc.SpecificationWarning, match="no finite mean.*predicted_median"):
        mean, _ = OriginalScale("y", 1.0, 0.0, -1.0).moments(np.ones(2), np.array([1e-6, 0.25]))
    assert_allclose(mean, [1, np.inf], 1e-5)


def test_a_scale_that_an_earlier_release_pickled_is_a_logarithm():
    scale = object.__new__(pickle.loads(b"cfracycle.inputs.log_scale\nLogScale\n."))
    vars(scale).update(name="y", rate=0.01, shift=1.0)
    assert scale.undo(100.0) == pytest.approx(np.e - 1)
