"""The paths that classes and functions had in earlier releases, which pickles and programs name.

A pickle stores a class or a function as its module and its name. No two classes share a name, so a
former module needs no file of its own, and finds its names wherever they live today.
"""

from __future__ import annotations

import functools
import importlib
import importlib.machinery
import importlib.util
import sys
from types import ModuleType
from typing import Any

# By folder, the released modules that a class or a pickled function has left.
FORMER_PATHS = {
    "cointegration": """
        common_order fcvar fcvar_checks fcvar_estimate fcvar_fitted fcvar_forecasts fcvar_lags
        fcvar_likelihood fcvar_params fcvar_paths fcvar_rank fcvar_rank_laws fcvar_responses
        fcvar_restricted fcvar_restrictions fcvar_results fcvar_search first_step order_gap
        residual_tests second_step series_orders triangular triangular_results two_step
        two_step_results""",
    "estimation": """
        cointegration css_objective cycle_search dispatch fitting forecasts held_logdet hypotheses
        likelihood period_sets predictors""",
    "inference": """
        corrected exact interpolation periodic plausible predictive published score sets
        variants""",
    "inputs": """
        coding designs expressions factor_values formulas memory spellings step2_time step4_design
        step5_sample time_sources""",
    "models": "cointegration given_params inference_methods loading testing",
    "numerics": "krylov",
    "periodic": "frame_lengths",
    "process": "algebra batches checks minimize simulation transforms",
    "report": "latex latex_columns latex_layout paper_grid result_table symbols",
    "results": """
        cointegration cycle_results cycle_tests fit_results forecast_methods half_life
        impulse_results labelled_estimates parameter_sets prediction_results scan_results
        scan_tables score_results series_orders solution tables tests wald_methods""",
    "scores": "noise_nodes",
    "stability": "break_results rolling_fits",
    "stattools": """
        ar2 filtering frame_scans hinich plotting portmanteau semiparametric simulating
        unit_cycles""",
    "studies": """
        backtest_results backtests compared_columns forecasters monte_carlo_results order_findings
        order_tables selection simulations table_series""",
}
# The classes that have another name today, or that were folded into another.
RENAMED = {
    "cointegration.fcvar_checks.SystemChecks": "FCVARResults",
    "cointegration.fcvar_estimate.Estimate": "SystemEstimate",
    "cointegration.fcvar_fitted.FittedSystem": "FCVARResults",
    "cointegration.fcvar_forecasts.SystemForecasting": "FCVARResults",
    "cointegration.fcvar_likelihood.Likelihood": "ProfileLikelihood",
    "cointegration.fcvar_paths.Process": "VectorProcess",
    "cointegration.fcvar_responses.SystemResponding": "FCVARResults",
    "cointegration.order_gap.GapBootstrap": "SecondStep",
    "estimation.css_objective.Squares": "SumOfSquares",
    "inference.plausible.Plausible": "WeightedDraws",
    "models.given_params.GivenParams": "FactorModel",
    "models.inference_methods.Testing": "FactorModel",
    "models.testing.Testing": "FactorModel",
    "report.paper_grid.Grid": "ScanResult",
    "results.labelled_estimates.LabelledEstimates": "Estimates",
    "results.parameter_sets.ParameterSets": "FitResults",
    "results.wald_methods.WaldTests": "Estimates",
    "studies.order_findings.Findings": "SeriesCells",
}


def register() -> None:
    """Make every former module importable."""
    for folder, names in FORMER_PATHS.items():
        for name in names.split():
            module = _module(_module(sys.modules["fracycle"], folder), name)
            vars(module)["__getattr__"] = functools.partial(_look_up, f"{folder}.{name}")


def _module(parent: ModuleType, name: str) -> ModuleType:
    """Return a submodule, making an empty one if it is gone."""
    path = f"{parent.__name__}.{name}"
    if path not in sys.modules and not importlib.util.find_spec(path):
        spec = importlib.machinery.ModuleSpec(path, None, is_package=path.count(".") == 1)
        sys.modules[path] = importlib.util.module_from_spec(spec)
        setattr(parent, name, sys.modules[path])
    return importlib.import_module(path)


def _look_up(former: str, name: str) -> Any:
    today = RENAMED.get(f"{former}.{name}", name)
    ours = (path for path in list(sys.modules) if path.startswith("fracycle."))
    named = {path: vars(sys.modules[path]).get(today) for path in ours}
    found = [own for path, own in named.items() if getattr(own, "__module__", None) == path]
    if len(found) != 1:
        raise AttributeError(f"module 'fracycle.{former}' has no attribute {name!r}")
    return found[0]
