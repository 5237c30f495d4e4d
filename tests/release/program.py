"""A user's program that makes each kind of result, by the interface of each release.

Run as a script it records the package that it imports: `program.py RELEASE FOLDER` writes the
signatures, the numbers, the pickles and the saved files there.
"""

import inspect
import json
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm

import fracycle as fc
from fracycle import replication

FORMULAS = ["C(k) + k:x", "b + x:b", "b:c", "I(x - x.mean()) + c", "I(1 - b) + I(x > 0)"]
GRID = np.linspace(0, 1.5, 7)
ATTRIBUTES = [
    *("stat", "pvalue", "critical_values", "stats", "scores", "parts", "best", "best_stat"),
    *("params", "bse", "llf", "aic", "bic", "nobs", "resid", "fittedvalues", "noise_params"),
    *("d", "d_resid", "period", "root_period", "predicted_mean", "se_mean"),
    *("hqic", "nobs_effective", "ratios", "estimates", "rmse", "alpha", "beta", "sigma_u", "value"),
]


def macro_data():
    macro = sm.datasets.macrodata.load_pandas().data
    return macro.set_axis(pd.period_range("1959Q1", periods=len(macro), freq="Q"))


def first_results():
    macro = macro_data()
    y = fc.simulate(120, 0.4, seed=1)
    wave = fc.simulate(150, 0.4, [fc.Cycle(8)], seed=2)
    monthly = fc.simulate_modulated(240, 12, [0.5, 0.2], seed=3)
    formula = "np.log(unemp) ~ center(infl) + C(quarter) + trend() + step('1980Q1')"
    dated = fc.ZeroCycleModel.from_formula(formula, macro, period=24, noise=fc.AR(1))
    plain, cyclical = fc.FractionalModel(y), fc.GegenbauerModel(wave)
    seasonal = fc.MultiFactorModel(y, factors=[fc.Zero(), fc.Seasonal(4)], noise=fc.Bloomfield(1))
    pair = fc.FracCointegration.from_formula("tbilrate ~ infl", macro)
    fit, dated_fit = plain.fit(), dated.fit()
    future = pd.DataFrame({"infl": [1.0, 2.0], "quarter": [4.0, 1.0]})
    return {
        "model": dated,
        "cointegration model": pair,
        "fit": fit,
        "formula fit": dated_fit,
        "period fit": cyclical.fit(),
        "exact fit": plain.fit("mle"),
        "whittle fit": seasonal.fit("whittle"),
        "score fit": plain.fit("score", variant="robinson"),
        "appended fit": fit.append([0.5, 0.2]),
        "test": dated.test((1, 0)),
        "subset test": seasonal.test({"d_zero": 0.5}),
        "exact test": plain.test(0.5, inference="exact"),
        "published exact test": plain.test(0.5, variant="robinson", inference="exact"),
        "wild test": plain.test(0.5, inference="wild", reps=99, seed=1),
        "joint test": cyclical.joint_test(0.4, ["cycle(8)"], period=8),
        "cycle test": cyclical.cycle_test(reps=19, seed=1),
        "set": plain.confidence_set(),
        "scan": plain.scan(GRID),
        "two-way scan": dated.scan(GRID, period=[16, 24], variant="robinson"),
        "scan table": fc.scan_table({"y": plain.scan(GRID)}),
        "forecast": dated_fit.get_forecast(2, future),
        "impulse responses": fit.get_impulse_responses(4, reps=99),
        "diagnostics": fit.diagnostics(),
        "variance test": fit.test_heteroskedasticity(),
        "cointegration": pair.fit(reps=99),
        "cointegration test": pair.test("adf", reps=99, seed=1),
        "hinich-wild": fc.hinich_wild(monthly, 12),
        "frame scan": fc.hinich_wild_scan(monthly, [6, 12]),
        "hinich c": fc.hinich_c(y),
        "ahtola-tiao": fc.ahtola_tiao(wave, reps=99),
        "ar2": fc.ar2_cycle(0.55, -0.84),
        "gph": fc.gph(y),
        "local whittle": fc.local_whittle(wave, period=8),
        "exact local whittle": fc.exact_local_whittle(y),
        "monte carlo": fc.monte_carlo(40, 1, [fc.Cycle(4)], terms="c", reps=200, seed=1),
        "cointegration study": fc.monte_carlo_cointegration(50, reps=200, seed=1),
        "own study": fc.monte_carlo_statistic(
            lambda x: x.mean(axis=1), lambda rng, n: rng.normal(size=(n, 5)), reps=200, seed=1
        ),
        "selection": fc.select_order(y, max_cycles=0, max_ar=1),
        "order table": fc.order_table(pd.DataFrame({"y": y + 5}), trends=["c"]),
        "comparison": fc.compare([fit, plain.fit("css")]),
        "replication": replication.long_run_cycles.table(5),
        "summary": fc.gph(y).summary(),
        "filtered": fc.integrate(fc.difference(y, 0.3), 0.1, [fc.Nyquist()]),
        "parts": [fc.ARMA(1, 1), fc.SeasonalAR(1, 4), fc.Nyquist(), fc.Cycle(), fc.options],
    }


def second_results():
    macro, y = macro_data(), fc.simulate(120, 0.4, seed=1)
    shifted, holed, x = y + 3 * (np.arange(120) >= 70), y.copy(), fc.simulate(150, 0.9, seed=3)
    holed[[30, 31, 77]] = np.nan
    frame = pd.DataFrame({"y": 2 * x + fc.simulate(150, 0.2, seed=4), "x": x})
    formula = "np.log(unemp) ~ infl + seasonal(4) + step('1980Q1') + pulse('1975Q1')"
    options = {"initialization": "diffuse", "noise": fc.AR(1)}
    dated = fc.FractionalModel.from_formula(formula, macro, **options).fit()
    plain, moved = fc.FractionalModel(y), fc.FractionalModel(shifted)
    fit, system = plain.fit(), fc.FCVAR(frame)
    system_fit, triangular = system.fit(), fc.FracCointegration(frame["y"], frame["x"]).fit("ml")
    order_break, level_break = fc.break_test(plain, "order", reps=19), fc.break_test(moved, reps=19)
    future = pd.DataFrame({"infl": [1.0, 2.0]})
    arima = sm.tsa.ARIMA(y, order=(1, 0, 0))
    return {
        "diffuse fit": dated,
        "fit with holes": fc.FractionalModel(holed, missing="estimate").fit(),
        "closed-up fit": fc.FractionalModel(holed, missing="drop").fit(),
        "robust fit": moved.fit(cov_type="robust"),
        "constrained fit": plain.fit_constrained("d = 0.5"),
        "extended fit": fit.extend([0.5, 0.2, 0.1]),
        "ratio test": plain.test(0.5, variant="lr"),
        "robust test": plain.test(0.5, variant="robust"),
        "ratio scan": plain.scan(GRID, variant="lr"),
        "ratio set": fit.confidence_set(variant="lr"),
        "uncertain forecast": fit.get_forecast(3, estimation_error=True),
        "original scale": dated.get_forecast(2, future, original_scale=True),
        "half-life": fit.half_life(),
        "backtest": fc.backtest({"I(d)": plain, "AR": arima}, start=110, steps=2, refit=False),
        "break test": level_break,
        "order break test": order_break,
        "regime fit": order_break.results,
        "breaks": fc.find_breaks(moved, max_breaks=1),
        "order breaks": fc.find_breaks(moved, "all", max_breaks=1),
        "rolling": fc.rolling(plain, 100, step=10),
        "qu test": fc.qu_test(y, reps=99),
        "shifted local whittle": fc.local_whittle(shifted, level_shifts=True),
        "unknown orders": fc.FracCointegration(frame["y"], frame["x"], d=None).fit(reps=19),
        "triangular fit": triangular,
        "vector test": triangular.test_vector({"x": 2}),
        "fcvar": system,
        "fcvar fit": system_fit,
        "restriction test": system_fit.test_restriction("d = 1"),
        "rank test": system.rank_test(),
        "lag choice": system.select_lags(1),
        "fcvar forecast": system_fit.get_forecast(2),
        "fcvar responses": system_fit.get_impulse_responses(3),
        "whiteness": system_fit.test_whiteness(),
        "noise panels": fc.order_table({"y": y + 5}, trends="c", noise=[None, fc.AR(1)]),
        "wide comparison": fc.compare([fit, level_break, order_break, fc.gph(y), system_fit]),
        "fit summary": dated.summary(),
        "latex": fc.Latex("$d$"),
    }


RELEASES = {"005fa26": first_results, "84a85c9": second_results}


def formula_fits():
    """Return fits whose columns depend on how types are read, and their future regressors."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"y": fc.simulate(64, 0.4, seed=1), "x": rng.normal(size=64)})
    data = data.assign(
        k=rng.integers(1, 4, 64), b=rng.random(64) > 0.5, c=rng.choice(["p", "q"], 64)
    )
    # Its mean is the sample's, however many rows it is taken over.
    data.loc[60:, "x"] = data["x"][:60].mean() + np.array([1, -1, 2, -2])
    models = [fc.FractionalModel.from_formula(f"y ~ {terms}", data[:60]) for terms in FORMULAS]
    return [model.fit() for model in models], data[60:].drop(columns="y")


def numbers(result, forecasts=True):
    """Return what a user reads off a result, as lists of floats by name."""
    if isinstance(result, np.ndarray | fc.ConfidenceSet):
        return {"values": floats(result)}
    found = {name: getattr(result, name, None) for name in ATTRIBUTES}
    if hasattr(result, "to_frame"):
        frame = result.to_frame().select_dtypes("number")
        found |= {f"to_frame()[{name}]": column for name, column in frame.items()}
    if isinstance(result, fc.ZeroCycleModel):
        found["test()"] = result.test((1, 0)).stat
    if forecasts and hasattr(result, "forecast") and result.model.formula is None:
        found["forecast()"] = result.forecast(3)
    if hasattr(result, "by_bandwidth"):
        found["by_bandwidth()"] = result.by_bandwidth([4, 6])
    if hasattr(result, "projections"):
        found["projections()"] = [end for ends in result.projections().values() for end in ends]
    return {
        name: floats(value)
        for name, value in found.items()
        if value is not None and not callable(value)
    }


def floats(value):
    value = list(value.values()) if isinstance(value, dict) else value
    flat = np.asarray(value, dtype=float).ravel()
    return flat[:: max(flat.size // 8, 1)].tolist()


def parameters(call):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(call).parameters.values()
    ]


def public_objects(made):
    """Return the public names, and an instance of each public class, by a name for each."""
    named = {name: getattr(fc, name) for name in fc.__all__}
    named |= {f"{name}.table": getattr(replication, name).table for name in replication.__all__}
    instances = [getattr(result, "_results", result) for result in made.values()]
    return named, {
        type(result).__name__: result
        for result in instances
        if type(result).__module__.startswith("fracycle")
    }


def signatures(made):
    """Return the parameters of each call of ours, and None for each other public attribute."""
    named, instances = public_objects(made)
    found = {
        name: parameters(call)
        for name, call in named.items()
        if callable(call) and call is not fc.SpecificationWarning
    }
    for owner, instance in instances.items():
        ours = [c for c in type(instance).__mro__ if c.__module__.startswith("fracycle")]
        for name in sorted({*vars(instance), *(name for c in ours for name in vars(c))}):
            if not name.startswith("_"):
                member = getattr(type(instance), name, None)
                is_call = inspect.isfunction(member) or inspect.ismethod(member)
                found[f"{owner}.{name}"] = parameters(member) if is_call else None
    return found


def use(result):
    """Display a result, which fills its caches."""
    return [getattr(result, form)() for form in ("as_text", "as_latex") if hasattr(result, form)]


def write_lines(path, entries):
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def record(release, folder):
    made = RELEASES[release]()
    write_lines(folder / "signatures.json", signatures(made))
    pickles = {"fresh": {name: pickle.dumps(result) for name, result in made.items()}}
    write_lines(folder / "numbers.json", {name: numbers(result) for name, result in made.items()})
    for name, result in made.items():
        use(result)
        if hasattr(result, "save"):
            result.save(folder / f"{name}.saved")
    pickles["used"] = {name: pickle.dumps(result) for name, result in made.items()}
    fits, future = formula_fits()
    pickles["formulas"] = [(pickle.dumps(fit), fit.forecast(4, future)) for fit in fits]
    for i, fit in enumerate(fits):
        fit.save(folder / f"{i}.formula")
    (folder / "pickles").write_bytes(pickle.dumps(pickles))


if __name__ == "__main__":
    warnings.simplefilter("ignore", fc.SpecificationWarning)
    record(sys.argv[1], Path(sys.argv[2]))
    print(fc.__file__)
