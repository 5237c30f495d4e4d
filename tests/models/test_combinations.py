"""Every pair of options, against oracles that need no reference.

To add an option, give it a row in OPTIONS and a line in `build`.
"""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fracycle as fc

NOBS, WINDOW = 110, 90
OPTIONS = {
    "factors": {
        "zero": [fc.Zero()],
        "cycle": [fc.Cycle(8)],
        "seasonal": [fc.Seasonal(4)],
        "two": [fc.Zero(), fc.Cycle(8)],
        "shared": [fc.Zero(), fc.Seasonal(4)],
    },
    "noise": {
        "white": None,
        "ar": fc.AR(1),
        "arma": fc.ARMA(1, 1),
        "sar": fc.SeasonalAR(1, 4),
        "bloomfield": fc.Bloomfield(1),
        "lags": fc.AR([1, 3]),
        "product": fc.ARMA(1, 0, seasonal=(0, 1, 4)),
    },
    "start": {"zero": {}, "diffuse": {"initialization": "diffuse"}, "held": {"hold_back": 5}},
    "holes": {"none": [], "early": [1, 2], "gap": [19, 20, 21, 60], "late": [NOBS - 2]},
    "terms": {
        "none": "0",
        "level": "1",
        "trend": "trend() + x",
        "waves": "seasonal(4) + cycle(8)",
        "dated": "step('2002Q3') + pulse('2007Q3')",
    },
    "method": {name: name for name in ("mcss", "css", "whittle", "mle", "score")},
    "fixed": {name: name for name in ("nothing", "order", "coefficient", "noise")},
    "cov_type": {name: name for name in ("nonrobust", "robust")},
}


def covering():
    """Return cases, chosen greedily from a fixed seed, in which every two values meet."""

    def pairs(case):
        return set(itertools.combinations(case.items(), 2))

    rng, cases = np.random.default_rng(0), []
    values = [[(name, value) for value in own] for name, own in OPTIONS.items()]
    left = {p for a, b in itertools.combinations(values, 2) for p in itertools.product(a, b)}
    while left:
        drawn = [dict(own[rng.integers(len(own))] for own in values) for _ in range(200)]
        cases.append(max(drawn, key=lambda case: len(pairs(case) & left)))
        left -= pairs(cases[-1])
    return cases


def build(case, seed):
    """Return a function that makes the model on some rows, and the options of its fit."""
    chosen = {name: OPTIONS[name][value] for name, value in case.items()}
    factors, rng = chosen["factors"], np.random.default_rng(seed)
    # The series has a past, fat tails and an autoregression, which most of the models lack.
    truth = {"noise": fc.AR(1), "noise_params": [0.2], "shocks": "student", "df": 6, "burn": 50}
    y = fc.simulate(NOBS, [0.25 / len(factors)] * len(factors), factors, seed=seed, **truth)
    y[chosen["holes"]] = np.nan
    frame = pd.DataFrame(
        {"y": y + (0 if case["terms"] == "none" else 3), "x": rng.normal(size=NOBS)}
    )
    frame.index = pd.period_range("1990Q1", periods=NOBS, freq="Q")
    frame["t"] = np.arange(1.0, NOBS + 1)

    def model(rows=None):
        options = {"factors": factors, "noise": chosen["noise"], "missing": "estimate"}
        formula, data = f"y ~ {chosen['terms']}", frame
        if rows:
            # A window keeps the whole sample's trend, which matters once the intercept is fixed.
            formula, data = formula.replace("trend()", "t"), frame[rows]
        return fc.MultiFactorModel.from_formula(formula, data, **options, **chosen["start"])

    whole = model()
    names = {
        "nothing": [],
        "order": [name for name in whole.param_names if name.startswith("d_")][-1:],
        "coefficient": whole.exog_names[:1],
        "noise": whole.noise.names[:1],
    }
    fixed = dict.fromkeys(names[chosen["fixed"]], 3.0 if case["fixed"] == "coefficient" else 0.1)
    return model, {"method": chosen["method"], "fixed": fixed, "cov_type": chosen["cov_type"]}


def check(case, seed):
    make, options = build(case, seed)
    model, method = make(), options["method"]
    fit = model.fit(**options)
    order = next(name for name in model.param_names if name.startswith("d_"))

    def held(**values):
        return model.fit(**options | {"fixed": options["fixed"] | values})

    assert all(fit.params[name] == value for name, value in options["fixed"].items())
    assert np.isfinite(fit.get_forecast(2, future(model)).conf_int()).all(axis=None)
    assert fit.summary(sets=False).as_text()
    if method != "mle":
        assert_allclose(model.loglike(fit.params), fit.llf, rtol=1e-8)

    # Only these two maximise the likelihood that they report.
    if method in ("css", "mle"):
        assert held(**{order: 0.05}).llf <= fit.llf + 1e-5 or order in options["fixed"]
        assert fit.llf <= model.fit(method).llf + 1e-5
    if model.exog_names:
        far = {name: fit.params[name] for name in fit.params.index if name.startswith("d_")}
        assert held(**far, **{model.exog_names[0]: 1e3}).llf < fit.llf - 10

    rest = {name: fit.params[name] for name in model.noise.names}
    rest |= {name: 0.1 for name in model.param_names if name.startswith("d_")}
    for d in (0.0, 0.3) if method == "mle" else (0.0, 0.6, 1.0):
        below, at, above = (held(**rest | {order: d + step}).llf for step in (-1e-4, 0, 1e-4))
        assert max(abs(at - below), abs(above - at)) < 0.05, d

    windows = fc.rolling(fit, WINDOW, step=20).params
    fresh = make(slice(NOBS - WINDOW, None))
    assert_allclose(windows.iloc[-1], fresh.fit(**options).params[windows.columns], atol=2e-4)


def future(model):
    return {"x": [0.0, 1.0]} if "x" in model.exog_names else None


CASES = covering()


@pytest.mark.parametrize(
    ("case", "seed"),
    [
        pytest.param(
            case,
            100 * again + i,
            id="-".join([*case.values(), str(again)]),
            marks=[pytest.mark.slow] if again or i % 10 else [],
        )
        for again in range(2)
        for i, case in enumerate(CASES)
    ],
)
def test_options_work_together(case, seed):
    """No case deserves a refusal, so any error fails, whether ours or another library's."""
    check(case, seed)


def test_every_two_values_meet():
    for (a, first), (b, second) in itertools.combinations(OPTIONS.items(), 2):
        assert len({(case[a], case[b]) for case in CASES}) == len(first) * len(second)
