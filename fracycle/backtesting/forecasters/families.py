"""The adapter that serves a model."""

from __future__ import annotations

import sys
from typing import Any

from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.statespace.sarimax import SARIMAX

from fracycle.backtesting.forecasters.arch_mean import ArchForecaster
from fracycle.backtesting.forecasters.automatic import AutoForecaster
from fracycle.backtesting.forecasters.autoreg import AutoRegForecaster
from fracycle.backtesting.forecasters.base import Forecaster
from fracycle.backtesting.forecasters.factor import FactorForecaster
from fracycle.backtesting.forecasters.fcvar import SystemForecaster
from fracycle.backtesting.forecasters.function import FunctionForecaster
from fracycle.backtesting.forecasters.state_space import ArimaForecaster
from fracycle.backtesting.forecasters.volatility import VolatilityForecaster
from fracycle.cointegration.fcvar.model import FCVAR
from fracycle.models.factor_model import FactorModel
from fracycle.selection.auto import AutoResults
from fracycle.volatility.model import VolatilityModel


def forecaster(given: Any) -> Forecaster:
    """Wrap a function, a model, or the model of a fit, whose estimates are not used."""
    model = getattr(given, "model", given)
    results = None if model is given else given
    if isinstance(given, AutoResults):
        return AutoForecaster(given)
    if isinstance(model, FactorModel):
        return FactorForecaster(model, results)
    if isinstance(model, VolatilityModel):
        return VolatilityForecaster(model, results)
    if isinstance(model, FCVAR):
        return SystemForecaster(model, results)
    if isinstance(model, SARIMAX):
        return ArimaForecaster(model, results)
    if isinstance(model, AutoReg):
        return AutoRegForecaster(model)
    # arch is optional, and whoever holds one of its models has imported it.
    if (arch := sys.modules.get("arch.univariate.base")) and isinstance(model, arch.ARCHModel):
        return ArchForecaster(model, results)
    if callable(given) and not isinstance(given, type):
        return FunctionForecaster(given)
    raise TypeError(
        f"It is a {type(given).__name__}. backtest takes the factor models, VolatilityModel, "
        "FCVAR, the results of auto_model, statsmodels' ARIMA, SARIMAX and AutoReg, and arch's "
        "mean models. Write any other as a function f(past, steps) that returns the forecasts."
    )
