"""Long memory at the zero, seasonal and cyclical frequencies.

The names in ``__all__``, and those of ``fracycle.replication``, are the public interface. The
other subpackages are internal.
"""

from fracycle._former_paths import register as _register_former_paths
from fracycle._loading import load
from fracycle.backtesting.race import backtest
from fracycle.cointegration.fcvar.model import FCVAR
from fracycle.cointegration.model import FracCointegration
from fracycle.inference.confidence_sets import ConfidenceSet
from fracycle.models.classes import (
    FractionalModel,
    GegenbauerModel,
    MultiFactorModel,
    ZeroCycleModel,
)
from fracycle.numerics.batches import options
from fracycle.numerics.checks import SpecificationWarning
from fracycle.periodic.ahtola_tiao import ahtola_tiao
from fracycle.periodic.ar2 import ar2_cycle
from fracycle.periodic.hinich_c import hinich_c
from fracycle.periodic.hinich_wild import hinich_wild, hinich_wild_scan
from fracycle.periodic.modulated import simulate_modulated
from fracycle.process.factors import Cycle, Nyquist, Seasonal, Zero
from fracycle.process.noise import AR, ARMA, Bloomfield, SeasonalAR
from fracycle.report.cells import Latex
from fracycle.results.scans import scan_table
from fracycle.selection.auto import auto_model
from fracycle.selection.criteria import select_order
from fracycle.semiparametric.exact_local_whittle import exact_local_whittle
from fracycle.semiparametric.gph import gph
from fracycle.semiparametric.local_whittle import local_whittle
from fracycle.semiparametric.spurious_memory import qu_test
from fracycle.series.differences import difference, integrate
from fracycle.series.overview import plot_series
from fracycle.series.simulate import simulate
from fracycle.stability.rolling import rolling
from fracycle.stability.several_breaks import find_breaks
from fracycle.stability.single_break import break_test
from fracycle.studies.comparison import compare
from fracycle.studies.monte_carlo import (
    monte_carlo,
    monte_carlo_cointegration,
    monte_carlo_statistic,
)
from fracycle.studies.order_table.table import order_table
from fracycle.volatility.model import VolatilityModel

_register_former_paths()

__version__ = "0.3.0"

__all__ = [
    "AR",
    "ARMA",
    "FCVAR",
    "Bloomfield",
    "ConfidenceSet",
    "Cycle",
    "FracCointegration",
    "FractionalModel",
    "GegenbauerModel",
    "Latex",
    "MultiFactorModel",
    "Nyquist",
    "Seasonal",
    "SeasonalAR",
    "SpecificationWarning",
    "VolatilityModel",
    "Zero",
    "ZeroCycleModel",
    "ahtola_tiao",
    "ar2_cycle",
    "auto_model",
    "backtest",
    "break_test",
    "compare",
    "difference",
    "exact_local_whittle",
    "find_breaks",
    "gph",
    "hinich_c",
    "hinich_wild",
    "hinich_wild_scan",
    "integrate",
    "load",
    "local_whittle",
    "monte_carlo",
    "monte_carlo_cointegration",
    "monte_carlo_statistic",
    "options",
    "order_table",
    "plot_series",
    "qu_test",
    "rolling",
    "scan_table",
    "select_order",
    "simulate",
    "simulate_modulated",
]
