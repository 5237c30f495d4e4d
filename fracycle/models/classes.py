"""The four factor models, which differ only in their factors."""

from __future__ import annotations

from typing import Any

from fracycle.models.factor_model import FactorModel
from fracycle.process.factors import Cycle, Factor, Zero


class FractionalModel(FactorModel):
    """Long memory at frequency zero: (1 - L)^d x_t = u_t, or ARFIMA with ARMA noise.

    Parameters
    ----------
    endog : Series, array or list
        The series. Missing values at either end are trimmed.
    exog : DataFrame or array, optional
        Regressors.
    trend : {"n", "c", "ct", "ctt"}, optional
        The polynomial trend. By default a constant, unless `exog` holds one.
    noise : AR, ARMA, SeasonalAR or Bloomfield, optional
        The short-memory noise. By default white.
    time : str or False, optional
        A column that holds the dates, or False to take the rows as consecutive.
    initialization : {"zero", "diffuse"}
        Whether the series starts from zero, as in the papers, or may have been running before.
    hold_back : int, optional
        The first observations, which are filtered but left out of the likelihood. By default none,
        or if diffuse, the factors' total degree plus the noise's autoregressive order.
    missing : {"raise", "estimate", "drop"}
        Whether missing values and dates in the sample are refused, estimated, or closed up with
        the dates kept, as for trading days. "none" means "raise".

    Examples
    --------
    >>> import fracycle as fc
    >>> import statsmodels.api as sm
    >>> nile = sm.datasets.nile.load_pandas().data
    >>> round(float(fc.FractionalModel.from_formula("volume ~ 1", nile).fit().params["d"]), 1)
    0.4
    """

    _plain_d = True

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        trend: str | None = None,
        noise: Any = None,
        time: Any = None,
        initialization: str = "zero",
        hold_back: int | None = None,
        missing: str = "raise",
    ) -> None:
        sample = self._read(endog, exog, trend, time, missing)
        self._setup(sample, True, [Zero()], noise, initialization, hold_back)


class _OneCycleModel(FactorModel):
    """A model whose last factor is a cycle, after those in `_leading`."""

    _leading: tuple[Factor, ...] = ()

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        period: float | None = None,
        trend: str | None = None,
        noise: Any = None,
        time: Any = None,
        initialization: str = "zero",
        hold_back: int | None = None,
        missing: str = "raise",
    ) -> None:
        sample = self._read(endog, exog, trend, time, missing)
        self._setup(sample, True, [*self._leading, Cycle(period)], noise, initialization, hold_back)

    @property
    def period(self) -> float | None:
        """The cycle's period, or None if it is unknown."""
        return getattr(self.factors[-1], "period", None)


class GegenbauerModel(_OneCycleModel):
    """Long memory at one cycle: (1 - 2 cos(2 pi / period) L + L^2)^d x_t = u_t.

    Parameters
    ----------
    endog : Series, array or list
        The series. Missing values at either end are trimmed.
    exog : DataFrame or array, optional
        Regressors.
    period : float, optional
        Observations a cycle, from 2 up. None means unknown, for `fit` to estimate.
    trend : {"n", "c", "ct", "ctt"}, optional
        The polynomial trend. By default a constant, unless `exog` holds one.
    noise : AR, ARMA, SeasonalAR or Bloomfield, optional
        The short-memory noise. By default white.
    time : str or False, optional
        A column that holds the dates, or False to take the rows as consecutive.
    initialization, hold_back, missing
        The initial conditions, and the treatment of missing values, as in `FractionalModel`.

    Examples
    --------
    >>> import fracycle as fc
    >>> y = fc.simulate(200, 1.0, [fc.Cycle(6)], seed=1)
    >>> fc.GegenbauerModel(y, period=6).test(d=0).pvalue < 0.01
    True
    """

    _plain_d = True


class ZeroCycleModel(_OneCycleModel):
    """Long memory at frequency zero and at one cycle, with orders `d_zero` and `d_cycle`.

    Parameters
    ----------
    endog : Series, array or list
        The series. Missing values at either end are trimmed.
    exog : DataFrame or array, optional
        Regressors.
    period : float, optional
        Observations a cycle, from 2 up. None means unknown, for `fit` to estimate.
    trend : {"n", "c", "ct", "ctt"}, optional
        The polynomial trend. By default a constant, unless `exog` holds one.
    noise : AR, ARMA, SeasonalAR or Bloomfield, optional
        The short-memory noise. By default white.
    time : str or False, optional
        A column that holds the dates, or False to take the rows as consecutive.
    initialization, hold_back, missing
        The initial conditions, and the treatment of missing values, as in `FractionalModel`.

    Examples
    --------
    >>> import fracycle as fc
    >>> y = fc.simulate(200, (1.0, 0.3), [fc.Zero(), fc.Cycle(6)], seed=1)
    >>> fc.ZeroCycleModel(y, period=6, trend="ct").param_names
    ['const', 'trend', 'd_zero', 'd_cycle', 'sigma2']
    """

    _leading = (Zero(),)


class MultiFactorModel(FactorModel):
    """Long memory at any set of frequencies, with one order for each factor.

    The orders are named `d_zero`, `d_nyquist`, `d_seasonal` and `d_cycle`, and are numbered where
    a kind repeats: `d_cycle_1`, `d_cycle_2`, with `period_1` and `period_2` if those are unknown.

    Parameters
    ----------
    endog : Series, array or list
        The series. Missing values at either end are trimmed.
    exog : DataFrame or array, optional
        Regressors.
    factors : list
        Of `Zero()`, `Nyquist()`, `Cycle(period)` and `Seasonal(s)`. ``Cycle()`` has an unknown
        period.
    trend : {"n", "c", "ct", "ctt"}, optional
        The polynomial trend. By default a constant, unless `exog` holds one.
    noise : AR, ARMA, SeasonalAR or Bloomfield, optional
        The short-memory noise. By default white.
    time : str or False, optional
        A column that holds the dates, or False to take the rows as consecutive.
    initialization, hold_back, missing
        The initial conditions, and the treatment of missing values, as in `FractionalModel`.

    Examples
    --------
    >>> import fracycle as fc
    >>> y = fc.simulate(200, (0.6, 0.3), [fc.Zero(), fc.Seasonal(4)], seed=1)
    >>> fc.MultiFactorModel(y, factors=[fc.Zero(), fc.Seasonal(4)]).param_names
    ['const', 'd_zero', 'd_seasonal', 'sigma2']
    """

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        factors: Any,
        trend: str | None = None,
        noise: Any = None,
        time: Any = None,
        initialization: str = "zero",
        hold_back: int | None = None,
        missing: str = "raise",
    ) -> None:
        sample = self._read(endog, exog, trend, time, missing)
        self._setup(sample, True, factors, noise, initialization, hold_back)
