"""The fit of a model whose orders change at some dates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fracycle.estimation.covariance import leverage, unseen_share
from fracycle.estimation.estimators import Estimate, gaussian_llf
from fracycle.estimation.smoothing import Predictor, Smoother
from fracycle.estimation.space import ORDER_BOUNDS
from fracycle.inference.autocorrelation import WARNING_LEVEL
from fracycle.inference.parameter_draws import WeightedDraws
from fracycle.inputs.sample import Sample
from fracycle.inputs.time.dates import show
from fracycle.models.factor_model import FactorModel
from fracycle.numerics import checks
from fracycle.numerics.algebra import Regression
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import METHOD, WEAK_IDENTIFICATION, Note
from fracycle.process.parameters import VARIANCE, Parameter
from fracycle.report.tables import Summary, Table
from fracycle.results.columns import Column
from fracycle.results.doubts import absorbed_notes, autocorrelation_doubt
from fracycle.results.fitted import Fitted, Settings
from fracycle.results.forecasting import Forecasting
from fracycle.results.residual_checks import ResidualChecks
from fracycle.stability.regimes import Regimes

REGIME_NOTE = (
    "Each regime has its own orders, estimated by the conditional likelihood. In a short sample "
    "that puts them below the default fit's."
)
# What a file keeps although it could be worked out again, since that needs the data.
_KEPT = ("df_model", "notes", "_doubts", "_absorbed")


@dataclass(frozen=True)
class RegimeEstimate:
    """A fit by regimes, with sandwich errors, as plain values.

    `dates` are positions, `regressors` names the coefficients, and `periods` are the estimated
    ones at which the search was held.
    """

    dates: list[int]
    regressors: list[str]
    periods: list[float]
    params: Array
    cov: Array
    llf: float
    resid: Array
    fixed: dict[str, float]

    @classmethod
    def at(cls, regimes: Regimes, x: Array, regressors: list[str], plain: Fitted) -> RegimeEstimate:
        """Return the fit at a point of the search, holding what the `plain` fit held."""
        problem, held, (fit, wide) = regimes.problem, plain.settings.fixed, regimes.linearised(x)
        solved, moves = ~np.isin(regressors, list(held)), np.less(*regimes.box(x.size))
        own = fit.coefficients[len(fit.w) - solved.sum() :]
        own[: problem.offset.size] += problem.offset
        beta = np.array([held.get(name, 0.0) for name in regressors])
        beta[solved] = own
        sigma2, resid = float(fit.ssr) / problem.effective, problem.blanked(fit.resid)
        params = np.array([*beta, *x[: x.size - problem.noise.size], *regimes.tau(x), sigma2])

        free, cov = np.array([*solved, *moves, False]), np.zeros((params.size,) * 2)
        influence = _influence(fit, wide, problem.effective, unseen_share)[-free.sum() :]
        if sizes := len(regimes.terms) * len(regimes.known):
            errors = np.linalg.norm(influence, axis=1)
            rows = solved.sum() - sizes + np.arange(sizes)
            # A break's error moves quickly with the orders, so the widest nearby is taken. A few
            # rows decide it, so each row's whole leverage counts.
            points = _beside(regimes, x, errors[solved.sum() :])
            near = [(fit, wide), *map(regimes.linearised, points)]
            each = [_influence(*pair, problem.effective, leverage) for pair in near]
            widest = np.linalg.norm(each, axis=-1).max(axis=0)[-free.sum() :]
            influence[rows] *= (widest / errors)[rows, None]
        cov[np.ix_(free, free)] = influence @ influence.T
        cov[-1, -1] = np.nanvar(resid**2) / problem.effective
        holes = 2 * np.log(fit.lengths[: len(problem.holes)]).sum() / problem.effective
        llf, periods = gaussian_llf(problem.effective, sigma2, holes), [*plain.periods.values()]
        return cls(list(regimes.known), regressors, periods, params, cov, llf, resid, dict(held))


def _influence(
    fit: Regression, wide: Regression, nobs: int, share: Callable[[Regression], Array]
) -> Array:
    """Return each period's part in the error of each estimate, as in White's sandwich.

    The regressions are those of `Regimes.linearised`. `share` gives what each row's squared
    residual lacks of its variance.
    """
    variances = fit.resid**2 + fit.ssr / nobs * share(fit)
    return wide.inverse_gram @ wide.w * np.sqrt(variances)


def _beside(regimes: Regimes, x: Array, errors: Array) -> Array:
    """Return the two points whose orders are their own `errors` to either side of `x`."""
    step, box = np.zeros(x.size), regimes.box(x.size)
    step[np.less(*box)] = errors
    step[x.size - regimes.problem.noise.size :] = 0
    return np.clip([x + step, x - step], *box)


class RegimePredictor(Predictor):
    """Predictions when each period has its own regime's filter, and the last regime goes on."""

    def __init__(self, regimes: Sequence[Predictor], dates: Sequence[int]) -> None:
        super().__init__(regimes[-1].process, regimes[-1].skipped)
        self._regimes, self._dates = regimes, [0, *dates]

    def errors(self, x: Array) -> tuple[Array, Array]:
        """Return the one-step errors and their variances."""
        errors = np.empty(x.shape)
        for regime, date in zip(self._regimes, self._dates, strict=True):
            errors[..., date:] = regime.errors(x)[0][..., date:]
        return errors, np.ones(x.shape[-1])

    def forecast(self, x: Array, steps: int) -> tuple[Array, Array]:
        """Return the forecasts that follow `x`, which must reach the last regime."""
        if x.shape[-1] < self._dates[-1]:
            raise ValueError(
                "A fit whose orders break looks ahead only within its last regime. Start dynamic "
                "predictions at the last break or later, and simulate with anchor='end'."
            )
        return super().forecast(x, steps)


@dataclass(frozen=True)
class RegimeFitted(Fitted):
    """The model at its last regime's parameters, with the `orders` of all that begin at `dates`."""

    orders: Array
    dates: list[int]

    @cached_property
    def smoother(self) -> Smoother:
        """What predicts the errors."""
        problem = self.problem
        processes = (replace(self.process, d=problem.identified(d)) for d in self.orders)
        regimes = [Predictor(process, problem.skipped) for process in processes]
        x = self.spec.outline.y - self.regression()
        return Smoother(RegimePredictor(regimes, self.dates), problem, x)

    @cached_property
    def plausible(self) -> WeightedDraws:
        """Refuse to draw parameters, since the likelihood that weights them has one regime."""
        raise TypeError(
            "estimation_error=True is not offered when the orders break, since it would leave out "
            "the errors of the dates. Drop it, or fit the last regime alone and use that fit."
        )


class RegimeResults(Forecasting, ResidualChecks):
    """The estimates of a model with one set of orders for each regime, by conditional likelihood.

    Forecasts take the last regime to go on.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series
        For the regressors, the orders ``d[1]``, ``d[2]``, ... of each regime, the noise and
        `sigma2`. The errors are sandwich ones, and take the dates as known.
    dates : Index
        The first label of each regime but the first.
    llf, aic, aicc, bic, hqic : float
        From the Gaussian likelihood. The criteria do not count the dates.
    resid, fittedvalues : Series or ndarray
        The innovations, and the series less them.

    Examples
    --------
    >>> import fracycle as fc
    >>> model = fc.FractionalModel(fc.simulate(100, 0.4, seed=1))
    >>> list(fc.break_test(model, "order", reps=19).results.params.index)
    ['const', 'd[1]', 'd[2]', 'sigma2']
    """

    _saved_as = "regimes"
    cov_type = "robust"
    _absorbed: Sequence[str] = ()
    _columns = {name: name for name in ("estimate", "bse", "lower", "upper")}

    def __init__(self, model: FactorModel, estimate: RegimeEstimate) -> None:
        """`model` has the terms of the breaks."""
        spec, self._estimate, self._llf = model._spec, estimate, estimate.llf
        regimes = range(1, len(estimate.dates) + 2)
        orders = [own.in_regime(i) for i in regimes for own in spec.orders]
        coefficients = [spec.coefficients[spec.exog_names.index(n)] for n in estimate.regressors]
        self._records = [*coefficients, *orders, *spec.noise.parameters, VARIANCE]
        super().__init__(model, pd.Series(estimate.params, self._names, copy=True), estimate.cov)
        self.dates, self.nobs = spec.sample.index[estimate.dates], spec.sample.nobs
        self.resid = spec.sample.wrap(estimate.resid.copy(), "resid")
        self.fittedvalues = spec.sample.wrap(spec.sample.values.y - estimate.resid, "fittedvalues")
        self.nobs_effective = self.nobs - len({*range(spec.held), *spec.sample.holes})
        self._no_error = np.diag(estimate.cov) == 0
        self.fixed_params = list(self.params.index[self._no_error])
        self._facts = spec.facts(self._fitted.process.factors)
        self._doubts = [
            Note(
                WEAK_IDENTIFICATION,
                f"Weak identification: {own.name} is on a bound of {ORDER_BOUNDS}, where its "
                "standard error is not valid.",
                "Raise margin, or simplify the noise.",
            )
            for own in orders
            if self.params[own.name] in ORDER_BOUNDS and own.name not in self.fixed_params
        ]
        if spec.has_data and (left := self._fitted.portmanteau()).pvalue <= WARNING_LEVEL:
            self._doubts.append(autocorrelation_doubt(left, "", "Try a richer noise."))
        errors = "The standard errors allow for a changing variance, but not for the search."
        self.notes = [*self._doubts, Note(METHOD, f"{REGIME_NOTE} {errors}")]
        self._absorbed = self._fitted.absorbed
        self.notes += absorbed_notes(self._absorbed)
        start = len(self._fitted.problem.start_terms(0, 1)) if spec.has_data else 0
        self.df_model = (
            int((~self._no_error).sum()) + len({*spec.period_names} - {*estimate.fixed}) + start
        )

    @property
    def llf(self) -> float:
        """The log-likelihood."""
        return self._llf

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the estimates."""
        facts = self._facts | {"New regimes from": listed(self.dates), "Fit": self._criteria()}
        table = self._table(self._rows(self.conf_int(checks.level(alpha))), alpha)
        tables = [Table.facts(facts | self._seasons_fact()), table]
        return Summary("Orders by regime", tables, self.notes, parameters=self._records)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state if "_records" in state else _from_release_0_2(state))

    @cached_property
    def _fitted(self) -> RegimeFitted:  # type: ignore[override]
        spec, estimate = self._with_model().model._spec, self._estimate
        orders = self._orders.to_numpy()
        values = [*self.params[spec.exog_names], *orders[-1], *estimate.periods]
        last = np.array([*values, *self.params[spec.noise.names], self.params.iloc[-1]])
        errors = self.bse[spec.exog_names].fillna(0).to_numpy()
        cov = np.diag(np.pad(errors, (0, last.size - errors.size)) ** 2)
        found = Estimate(last, cov, self.llf, True, np.isnan(last))
        return RegimeFitted(spec, Settings("css", estimate.fixed), found, orders, estimate.dates)

    @property
    def _orders(self) -> pd.DataFrame:
        """The orders, a row for each regime."""
        values = self.params[[own.kind == "order" for own in self._records]].to_numpy()
        names = self.model._spec.order_names
        return pd.DataFrame(values.reshape(-1, len(names)), columns=names)

    @property
    def _parameters(self) -> list[Parameter]:
        return self._records

    def _with_model(self) -> RegimeResults:
        if self.model is None:
            raise ValueError(
                "These results were pickled by fracycle 0.2, which kept their table but not their "
                "data or their covariances. Run break_test or find_breaks again for this."
            )
        return self

    def _observed(self) -> Sample:
        return super(RegimeResults, self._with_model())._observed()

    def _check_tested(self, tested: Array) -> None:
        super(RegimeResults, self._with_model())._check_tested(tested)

    def _state(self, remove_data: bool) -> dict[str, Any]:
        estimate = self._with_model()._estimate
        if remove_data:
            estimate = replace(estimate, resid=np.full(self.nobs, np.nan))
        return {"estimate": asdict(estimate), "kept": {name: vars(self)[name] for name in _KEPT}}

    @classmethod
    def _restore(cls, model: Any, state: dict[str, Any]) -> RegimeResults:
        results = cls(model, RegimeEstimate(**state["estimate"]))
        results.__dict__.update(state["kept"])
        return results

    @property
    def _series(self) -> list[str]:
        return [self._facts["Series"]]

    def _column(self) -> Column:
        column = replace(super()._column(), facts={"Breaks": listed(self.dates)})
        if self.model is None:
            return column
        return replace(column, criteria=self._fitted.comparable(column.criteria))


def listed(dates: Any) -> str:
    """Return the dates of some breaks as text."""
    return ", ".join(map(show, dates)) or "none"


def _from_release_0_2(state: dict[str, Any]) -> dict[str, Any]:
    """Return the state of a pickle that has only names, estimates and standard errors."""
    names, count = list(state["params"].index), len(state["_facts"]["Regressors"].names)
    records = [Parameter(name, "coefficient", term=name) for name in names[:count]]
    records += [Parameter(n, "order" if n.endswith("]") else "noise") for n in names[count:-1]]
    return state | {
        "model": None,
        "_records": [*records, VARIANCE],
        "_llf": state["llf"],
        "_no_error": np.zeros(len(names), dtype=bool),
        "normalized_cov_params": np.where(np.eye(len(names)), state["bse"].to_numpy() ** 2, np.nan),
        "nobs_effective": int(np.isfinite(state["resid"]).sum()),
        "df_model": len(names),
    }
