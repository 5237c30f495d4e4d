"""The paths that classes and functions had in earlier releases, which pickles and programs name.

A pickle stores a class or a function as its module and its name. Each former module is registered
here, with no file of its own, and looks its names up where they live today.
"""

from __future__ import annotations

import functools
import importlib
import importlib.machinery
import importlib.util
import sys
from types import ModuleType
from typing import Any

# From a former module to today's. A third part names something that went elsewhere than the rest,
# and a name after a colon is what it is called today.
FORMER_PATHS = {
    "cointegration.common_order": "cointegration.two_step.common_order",
    "cointegration.fcvar": "cointegration.fcvar.model",
    "cointegration.fcvar_checks.SystemChecks": "cointegration.fcvar.results:FCVARResults",
    "cointegration.fcvar_data": "cointegration.fcvar.data",
    "cointegration.fcvar_estimate": "cointegration.fcvar.estimate",
    "cointegration.fcvar_estimate.Estimate": "cointegration.fcvar.estimate:SystemEstimate",
    "cointegration.fcvar_fitted.FittedSystem": "cointegration.fcvar.results:FCVARResults",
    "cointegration.fcvar_forecasts": "cointegration.fcvar.forecasts",
    "cointegration.fcvar_forecasts.SystemForecasting": "cointegration.fcvar.results:FCVARResults",
    "cointegration.fcvar_lags": "cointegration.fcvar.lags",
    "cointegration.fcvar_likelihood": "cointegration.fcvar.likelihood",
    "cointegration.fcvar_likelihood.Likelihood": "cointegration.fcvar.likelihood:ProfileLikelihood",
    "cointegration.fcvar_params": "cointegration.fcvar.params",
    "cointegration.fcvar_paths": "cointegration.fcvar.paths",
    "cointegration.fcvar_paths.Process": "cointegration.fcvar.paths:VectorProcess",
    "cointegration.fcvar_rank": "cointegration.fcvar.rank",
    "cointegration.fcvar_rank_laws": "cointegration.fcvar.rank_laws",
    "cointegration.fcvar_responses": "cointegration.fcvar.responses",
    "cointegration.fcvar_responses.SystemResponding": "cointegration.fcvar.results:FCVARResults",
    "cointegration.fcvar_restricted": "cointegration.fcvar.restricted",
    "cointegration.fcvar_restrictions": "cointegration.fcvar.restrictions",
    "cointegration.fcvar_results": "cointegration.fcvar.results",
    "cointegration.fcvar_search": "cointegration.fcvar.search",
    "cointegration.fcvar_summary": "cointegration.fcvar.doubts",
    "cointegration.first_step": "cointegration.two_step.first_step",
    "cointegration.order_gap": "cointegration.two_step.series_orders",
    "cointegration.order_gap.GapBootstrap": "cointegration.two_step.second_step:SecondStep",
    "cointegration.residual_tests": "cointegration.two_step.residual_tests",
    "cointegration.second_step": "cointegration.two_step.second_step",
    "cointegration.series_orders": "cointegration.two_step.series_orders",
    "cointegration.triangular": "cointegration.triangular.system",
    "cointegration.triangular_results": "cointegration.triangular.results",
    "cointegration.two_step": "cointegration.model",
    "cointegration.two_step_results": "cointegration.two_step.results",
    "estimation.cointegration": "cointegration.two_step.residual_tests",
    "estimation.css_objective": "estimation.css",
    "estimation.css_objective.Squares": "estimation.css:SumOfSquares",
    "estimation.cycle_search": "inference.any_period",
    "estimation.dispatch": "estimation.estimators",
    "estimation.fitting": "estimation.estimators",
    "estimation.forecasts": "estimation.predictors",
    "estimation.hypotheses": "inference.order_tests",
    "estimation.likelihood": "estimation.mle",
    "estimation.period_sets": "inference.period_profile",
    "inference.corrected": "scores.corrected",
    "inference.exact": "inference.exact_law",
    "inference.interpolation": "scores.interpolation",
    "inference.periodic": "periodic.harmonics",
    "inference.plausible": "inference.parameter_draws",
    "inference.plausible.Plausible": "inference.parameter_draws:WeightedDraws",
    "inference.published": "scores.published",
    "inference.score": "scores.kernel",
    "inference.sets": "inference.confidence_sets",
    "inference.traps": "inference.misspecification",
    "inference.variants": "scores.variants",
    "inputs.alignment": "inputs.time.alignment",
    "inputs.calendars": "inputs.time.calendars",
    "inputs.coding": "inputs.formula.coding",
    "inputs.continuing": "inputs.extension",
    "inputs.dates": "inputs.time.dates",
    "inputs.designs": "inputs.design",
    "inputs.expressions": "inputs.formula.expressions",
    "inputs.factor_values": "inputs.formula.factor_values",
    "inputs.formulas": "inputs.formula.formula",
    "inputs.memory": "inputs.formula.memory",
    "inputs.panels": "inputs.time.panels",
    "inputs.spellings": "inputs.time.spellings",
    "inputs.state": "inputs.storage",
    "inputs.step1_frame": "inputs.frame",
    "inputs.step2_time": "inputs.time.ordering",
    "inputs.step3_columns": "inputs.columns",
    "inputs.step4_design": "inputs.design",
    "inputs.step5_sample": "inputs.sample",
    "inputs.time_choice": "inputs.time.choice",
    "inputs.time_names": "inputs.time.names",
    "inputs.time_sources": "inputs.time.sources",
    "inputs.timeline": "inputs.time.timeline",
    "inputs.variables": "inputs.formula.variables",
    "inputs.year_parts": "inputs.time.year_parts",
    "models.cointegration": "cointegration.model",
    "models.given_params": "models.factor_model",
    "models.given_params.GivenParams": "models.factor_model:FactorModel",
    "models.inference_methods": "models.factor_model",
    "models.inference_methods.Testing": "models.factor_model:FactorModel",
    "models.loading": "_loading",
    "models.testing": "models.factor_model",
    "models.testing.Testing": "models.factor_model:FactorModel",
    "process.algebra": "numerics.algebra",
    "process.batches": "numerics.batches",
    "process.checks": "numerics.checks",
    "process.minimize": "numerics.minimize",
    "process.simulation": "process.paths",
    "process.transforms": "numerics.transforms",
    "report.canvas": "report.figures.canvas",
    "report.latex": "report.latex.escaping",
    "report.latex_columns": "report.latex.columns",
    "report.latex_layout": "report.latex.layout",
    "report.result_table": "report.tables",
    "report.scan_figures": "report.figures.scans",
    "report.series_figures": "report.figures.series",
    "report.stability_figures": "report.figures.stability",
    "report.symbols": "report.latex.symbols",
    "results.cointegration": "cointegration.two_step.results",
    "results.cycle_results": "results.cycle_tests",
    "results.fit_results": "results.fits",
    "results.forecast_methods": "results.forecasting",
    "results.impulse_results": "results.impulse",
    "results.labelled_estimates": "results.estimates",
    "results.labelled_estimates.LabelledEstimates": "results.estimates:Estimates",
    "results.parameter_sets": "results.fits",
    "results.parameter_sets.ParameterSets": "results.fits:FitResults",
    "results.prediction_results": "results.predictions",
    "results.scan_results": "results.scans",
    "results.scan_tables": "results.scans",
    "results.score_results": "results.score_tests",
    "results.series_orders": "cointegration.two_step.series_orders",
    "results.solution": "results.fitted",
    "results.tables": "report.tables",
    "results.tests": "report.hypothesis",
    "results.wald_methods": "results.estimates",
    "results.wald_methods.WaldTests": "results.estimates:Estimates",
    "stability.rolling_fits": "stability.rolling",
    "stattools.ar2": "periodic.ar2",
    "stattools.filtering": "series.differences",
    "stattools.frame_scans": "periodic.frame_lengths",
    "stattools.hinich": "periodic.hinich_wild",
    "stattools.plotting": "series.overview",
    "stattools.portmanteau": "periodic.hinich_c",
    "stattools.semiparametric": "semiparametric.local_results",
    "stattools.semiparametric._exact": "semiparametric.exact_local_whittle",
    "stattools.semiparametric._gph": "semiparametric.gph",
    "stattools.semiparametric._local_whittle": "semiparametric.local_whittle",
    "stattools.semiparametric._on_sides": "semiparametric.ordinates",
    "stattools.semiparametric.exact_local_whittle": "semiparametric.exact_local_whittle",
    "stattools.semiparametric.gph": "semiparametric.gph",
    "stattools.semiparametric.local_whittle": "semiparametric.local_whittle",
    "stattools.simulating": "series.simulate",
    "stattools.simulating.simulate_modulated": "periodic.modulated",
    "stattools.unit_cycles": "periodic.ahtola_tiao",
    "studies.backtest_results": "backtesting.results",
    "studies.backtests": "backtesting.race",
    "studies.compared_columns": "results.columns",
    "studies.diebold_mariano": "backtesting.diebold_mariano",
    "studies.forecasters": "backtesting.forecasters",
    "studies.order_findings": "studies.order_table.cells",
    "studies.order_findings.Findings": "studies.order_table.cells:SeriesCells",
    "studies.order_panels": "studies.order_table.panels",
    "studies.order_tables": "studies.order_table.table",
    "studies.selection": "selection.criteria",
    "studies.simulations": "studies.monte_carlo_results",
    "studies.table_series": "studies.order_table.series",
    "studies.trend_choice": "selection.trend",
}


def register() -> None:
    """Make every former module importable."""
    for path in FORMER_PATHS:
        folder, name = path.split(".")[:2]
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
    home = FORMER_PATHS.get(f"{former}.{name}", FORMER_PATHS.get(former))
    if home is None or name.startswith("__"):
        raise AttributeError(f"module 'fracycle.{former}' has no attribute {name!r}")
    module, _, renamed = home.partition(":")
    return getattr(importlib.import_module(f"fracycle.{module}"), renamed or name)
