"""The fractionally cointegrated vector autoregression."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.model import Model

from fracycle.cointegration.fcvar import data as fcvar_data
from fracycle.cointegration.fcvar.estimate import estimate, typical_step
from fracycle.cointegration.fcvar.lags import CRITERIA, LagChoice
from fracycle.cointegration.fcvar.likelihood import CASES, Form, whitening
from fracycle.cointegration.fcvar.params import Layout
from fracycle.cointegration.fcvar.paths import VectorProcess
from fracycle.cointegration.fcvar.rank import REPS, RankTest
from fracycle.cointegration.fcvar.restrictions import Bounds, Restrictions, as_bounds, as_texts
from fracycle.cointegration.fcvar.results import FCVARResults
from fracycle.cointegration.fcvar.search import BOX
from fracycle.cointegration.fcvar.system_sample import SystemSample
from fracycle.cointegration.joint_likelihood import loglike
from fracycle.inputs.by_label import param_vector
from fracycle.inputs.holes import Missing
from fracycle.inputs.sample import Sample
from fracycle.models.base import SampleModel, caller_namespace
from fracycle.numerics import checks
from fracycle.numerics.batches import working
from fracycle.numerics.checks import Array
from fracycle.report.cells import Verbatim
from fracycle.results.specification import NO_DATA


class FCVAR(SampleModel):
    r"""Series of order d, of which some combinations have the lower order d - b.

    With :math:`\Delta = 1 - L` and :math:`L_b = 1 - \Delta^b`, and X zero before the sample,

    .. math:: \Delta^d X_t = \alpha \beta' \Delta^{d-b} L_b X_t
        + \sum_{i=1}^k \Gamma_i \Delta^d L_b^i X_t + \Phi z_t + e_t .

    At d = b = 1 this is statsmodels' ``VECM``.

    Parameters
    ----------
    endog : DataFrame, dict or array
        Two or more series, one a column.
    exog : DataFrame, Series or array, optional
        The regressors z, such as dummies. They enter each equation as they stand.
    seasons : int
        The periods in a year, for centred seasonal dummies among the regressors.
    k_ar_diff : int
        The number of lags k.
    coint_rank : int
        The number of relations, from 0 to the number of series.
    deterministic : {"level", "ci", "co", "n"}
        An estimated level that is taken from each series, a constant inside the relations, a
        constant outside them, or none.
    equal_orders : bool
        Whether b = d, so that the relations have short memory.
    hold_back : int
        The first rows, which are filtered but left out of the likelihood.
    time : str or False, optional
        A column that holds the dates, or False to take the rows as consecutive.
    missing : {"raise", "drop"}
        Whether missing values and dates are refused, or closed up as for trading days.

    References
    ----------
    Johansen, S. and Nielsen, M. O. (2012). Likelihood inference for a fractionally cointegrated
    vector autoregressive model. Econometrica 80, 2667-2732.

    Examples
    --------
    >>> import fracycle as fc
    >>> x = fc.simulate(300, 0.8, seed=3)
    >>> data = {"y": 2 * x + fc.simulate(300, 0.0, seed=2), "x": x}
    >>> results = fc.FCVAR(data, k_ar_diff=0).fit()
    >>> round(results.d, 1), round(float(results.params["beta[x,ec1]"]), 1)
    (0.8, -2.0)
    """

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        seasons: int = 0,
        k_ar_diff: int = 1,
        coint_rank: int = 1,
        deterministic: str = "level",
        equal_orders: bool = True,
        hold_back: int = 0,
        time: Any = None,
        missing: str = "raise",
    ) -> None:
        if not isinstance(endog, SystemSample):
            endog = fcvar_data.from_columns(endog, exog, time, Missing.requested(missing))
        form = {"k_ar_diff": k_ar_diff, "deterministic": deterministic, "hold_back": hold_back}
        form |= {"series": endog.series, "seasons": seasons, "equal_orders": equal_orders}
        self._setup(endog.sample, True, coint_rank=coint_rank, **form)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        drop_cols: Any = None,
        *,
        eval_env: Any = 0,
        **options: Any,
    ) -> FCVAR:
        """Build the model from a list of series and a data frame.

        Parameters
        ----------
        formula : str
            The series joined by ``+``, such as ``"np.log(gdp) + rate"``. Any regressors follow a
            ``~``, as in ``"y1 + y2 ~ seasonal(4) + pulse('1980Q1')"``. Seasonal dummies are
            centred, and the constant is left to `deterministic`.
        data : DataFrame, polars frame or dict
            The columns. Missing values at either end are trimmed.
        subset : array_like or slice, optional
            The rows to use, as in ``data.loc[subset]``.
        drop_cols : None
            Refused. Shorten the formula instead.
        eval_env : int, dict or patsy.EvalEnvironment
            Where other names in the formula are found, or how many calls up to look for them.
        **options
            The class's keyword options.

        Returns
        -------
        FCVAR

        Examples
        --------
        >>> import fracycle as fc
        >>> data = dict(zip("abc", fc.simulate(100, 1.0, size=3, seed=1)))
        >>> fc.FCVAR.from_formula("c + I(100 * a)", data).endog_names
        ['c', 'I(100 * a)']
        """
        if drop_cols is not None or "exog" in options:
            raise TypeError(
                "The formula alone names an FCVAR's regressors. Drop drop_cols= and exog=, and "
                "write those wanted after a '~'."
            )
        known = list(inspect.signature(cls).parameters)[2:]
        for name in options:
            checks.choice("option", name, known)
        time, missing = options.pop("time", None), options.pop("missing", "raise")
        holes, namespace = Missing.requested(missing), caller_namespace(eval_env)
        model = cls(fcvar_data.from_terms(formula, data, namespace, time, subset, holes), **options)
        model.formula = formula
        return model

    def fit(
        self, fixed: Any = None, *, bounds: Any = None, start_params: Any = None
    ) -> FCVARResults:
        """Maximise the likelihood, over all d and b from 0.01 to 2.

        Parameters
        ----------
        fixed : dict, str or list of str, optional
            Values to hold, such as ``{"d": 1, "b": 1}``, or any restrictions that
            `FCVARResults.test_restriction` takes.
        bounds : dict, optional
            A narrower range for an order, such as ``{"d": (0.5, None)}``.
        start_params : dict, Series or array, optional
            Take the maximum that lies uphill of these orders, and not the highest. Give
            ``{"d": 0.7}``, a row of a fit's `maxima`, or all the parameters; the others follow
            from the orders.

        Returns
        -------
        FCVARResults

        Warns
        -----
        SpecificationWarning
            If the residuals have seasons, autocorrelation or a changing variance, fewer lags fit
            as well at another d, another maximum is nearly as high,
            an order is on a bound, a parameter is not identified, or the roots
            break the model's condition.
        """
        texts, box = [] if fixed is None else as_texts(fixed, "fixed"), as_bounds(bounds)
        start = None if start_params is None else self._start(start_params, box)
        unused = {"bounds": bool(bounds), "start_params": start is not None}
        if not self._restrictions(texts, box).region.size:
            checks.warn_unused("once the orders are fixed", **unused)
        results = self._fit(texts, box, start)
        checks.warn_all(results._doubts)
        return results

    def rank_test(
        self,
        *,
        inference: str = "asymptotic",
        alpha: float = 0.05,
        fixed: Any = None,
        reps: int = REPS,
        seed: Any = 0,
        n_jobs: int | None = None,
    ) -> RankTest:
        """Test each rank against full rank, by the likelihood ratio. `coint_rank` plays no part.

        Parameters
        ----------
        inference : {"asymptotic", "wild"}
            The asymptotic law at the estimate of b, or a wild bootstrap. The bootstrap also serves
            where no limit is tabulated, as with ``deterministic="co"``.
        alpha : float
            The level at which the rank is chosen.
        fixed : dict, str or list of str, optional
            Restrictions on d and b, as in `fit`. ``{"d": 1, "b": 1}`` gives Johansen's trace test.
        reps : int
            The bootstrap's draws for each rank.
        seed : int or Generator
            Fixed by default, so that the table is the same each time.
        n_jobs : int, optional
            Workers for the draws, as in joblib. The numbers do not depend on it.

        Returns
        -------
        RankTest
        """
        texts = [] if fixed is None else as_texts(fixed, "fixed")
        with working("FCVAR"):
            return RankTest(self, texts, inference, checks.level(alpha), reps, seed, n_jobs)

    def select_lags(self, max_lags: int, *, criterion: str = "bic") -> LagChoice:
        """Fit 0 to `max_lags` lags at full rank, on the same rows.

        Parameters
        ----------
        max_lags : int
            The largest `k_ar_diff` to try.
        criterion : {"bic", "aic", "hqic"}
            What the choice minimises.

        Returns
        -------
        LagChoice
        """
        checks.choice("criterion", criterion, CRITERIA)
        longest = replace(self._form, lags=checks.integer("max_lags", max_lags, 0))
        fcvar_data.check_series(self._data.view, longest)
        models = (self._with(k_ar_diff=k, coint_rank=self.neqs) for k in range(longest.lags + 1))
        fits = [model._fit([]) for model in models]
        return LagChoice(fits, criterion)

    def loglike(self, params: Any) -> float:
        """Return the log-likelihood at `params`, with the best covariance of the innovations."""
        resid = self._residuals(params)
        return float(loglike(whitening(resid.T)[0], resid.shape[1], np.ones(self.neqs)))

    def predict(self, params: Any) -> Any:
        """Return the one-step predictions at `params`, for the rows that are not held back."""
        values = self._series[:, self.hold_back :] - self._residuals(params)
        return fcvar_data.labelled(self._data.view, values, self.hold_back)

    def _setup(self, sample: Sample, validate: bool, **options: Any) -> None:
        self.seasons = checks.integer("seasons", options.get("seasons", 0), 0)
        if self.seasons == 1:
            raise ValueError(
                "seasons is the number of periods in a year: 2 or more, or 0 for none."
            )
        self._data = data = SystemSample(sample, options.get("series"), self.seasons)
        names = fcvar_data.series_names(data.view)
        self.k_ar_diff, self.coint_rank, self.hold_back = (
            checks.integer(name, options[name], 0)
            for name in ("k_ar_diff", "coint_rank", "hold_back")
        )
        self.deterministic = checks.choice("deterministic", options["deterministic"], CASES)
        if not isinstance(options["equal_orders"], bool | np.bool_):
            raise TypeError(f"equal_orders must be True or False, not {options['equal_orders']!r}.")
        self.equal_orders, self.neqs = bool(options["equal_orders"]), len(names)
        if self.coint_rank > self.neqs:
            raise ValueError(
                f"coint_rank={self.coint_rank} is more than the {self.neqs} series. Give a rank "
                f"from 0 to {self.neqs}; rank_test() chooses one."
            )
        self._sample, self._values = sample, fcvar_data.series_values(data.view)
        terms = tuple(record.name for record in data.regressors)
        exog = data.rows() if terms and self._has_data else None
        case = CASES[self.deterministic]
        self._form = Form(self.neqs, self.k_ar_diff, case, self.hold_back, terms, exog)
        self.notes = list(sample.notes)
        if validate:
            fcvar_data.check_series(data.view, self._form)
            if any(record.period for record in data.regressors):
                self.notes += sample.check_phase("the seasons")
        self._values.flags.writeable = False
        pivots = tuple(range(self.coint_rank))
        self._layout = Layout(self._form, tuple(names), pivots, self.equal_orders)
        Model.__init__(self, self._values.T, None if exog is None else exog.T, hasconst=False)
        self.data.xnames = list(terms) or None
        self.data.ynames, self.data.param_names = names, self._layout.names
        self.nobs = sample.nobs
        self.formula = options.get("formula")

    def _options(self) -> dict[str, Any]:
        names = "k_ar_diff", "coint_rank", "deterministic", "equal_orders", "hold_back", "formula"
        options = {name: getattr(self, name) for name in names}
        return options | {"series": self._data.series, "seasons": self.seasons}

    def _with(self, **changes: Any) -> FCVAR:
        """Return the model with other options, on the same sample."""
        model = object.__new__(type(self))
        model._setup(self._sample, False, **self._options() | changes)
        return model

    def _normalised(self, pivots: tuple[int, ...]) -> FCVAR:
        """Return the model whose parameters have these rows of beta as the identity."""
        if pivots == self._layout.pivots:
            return self
        model = self._with()
        model._layout = replace(self._layout, pivots=pivots)
        model.data.param_names = model._layout.names
        return model

    @property
    def _has_data(self) -> bool:
        return not np.isnan(self._values[0, 0])

    @property
    def _series(self) -> Array:
        if not self._has_data:
            raise ValueError(NO_DATA)
        return self._values

    def _facts(self) -> dict[str, str]:
        held = f", {self.hold_back} held back" if self.hold_back else ""
        facts = {
            "Series": Verbatim.listing(", ".join(self.endog_names), self.endog_names),
            "Sample": self._sample.facts()["Sample"] + held,
            "Deterministic": self._form.case.words,
            "Orders": "b = d" if self.equal_orders else "d and b apart",
        }
        if terms := list(dict.fromkeys(record.term_label for record in self._data.regressors)):
            facts["Regressors"] = Verbatim.listing(", ".join(terms), terms)
        return facts

    def _restrictions(self, texts: list[str], bounds: Bounds = (BOX, BOX)) -> Restrictions:
        return Restrictions.read(texts, self._layout, typical_step(self._series), bounds)

    def _fit(
        self, texts: list[str], bounds: Bounds = (BOX, BOX), start: Array | None = None
    ) -> FCVARResults:
        with working("FCVAR"):
            found = estimate(self._form, self._series, self._restrictions(texts, bounds), start)
        return FCVARResults(self, replace(found, bounds=bounds), texts)

    def _start(self, given: Any, bounds: Bounds) -> Array:
        """Return the d and b of `start_params`, with NaN for one that it lacks."""
        names = self._layout.names
        if not isinstance(given, Mapping | pd.Series):
            given = dict(zip(names, param_vector(given, names), strict=True))
        if (
            not {"d", "b"} & set(given.keys())
            or not isinstance(given, pd.Series)
            and set(given) - {"b", *names}
        ):
            raise ValueError(
                f"start_params must give d or b, as in {{'d': 0.7}}, not {list(given.keys())}."
            )
        start = np.full(2, np.nan)
        for i, (name, (low, high)) in enumerate(zip("db", bounds, strict=True)):
            if name in given:
                start[i] = checks.real(f"The start of {name}", given[name])
                if not low <= start[i] <= high:
                    raise ValueError(f"The start of {name} must lie from {low:g} to {high:g}.")
        return start

    def _residuals(self, params: Any) -> Array:
        layout = self._layout
        if isinstance(params, Mapping | pd.Series) and self.coint_rank:
            # The rows of beta that a restricted fit has set to the identity are not among them.
            absent = [f"beta[{name},ec1]" not in params for name in layout.series]
            if sum(absent) == self.coint_rank:
                layout = replace(layout, pivots=tuple(np.flatnonzero(absent).tolist()))
        parts = layout.split(param_vector(params, layout.names)[None])
        return VectorProcess(self._form, parts).residuals(self._series[None])[0]
