"""Fitted results, as a statsmodels results object."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.base.wrapper import ResultsWrapper

from fracycle.estimation.dispatch import Estimate
from fracycle.inference.confidence_sets import ConfidenceSet
from fracycle.inputs import continuing
from fracycle.inputs.step5_sample import Sample
from fracycle.numerics import checks
from fracycle.report.tables import Reportable, Summary
from fracycle.results import storage
from fracycle.results.fit_summary import summarise
from fracycle.results.forecast_methods import Forecasting
from fracycle.results.impulse_results import JOINT, ImpulseResponses, components
from fracycle.results.parameter_sets import ParameterSets
from fracycle.results.residual_checks import ResidualChecks
from fracycle.results.solution import Fitted, Settings


class FitResults(Forecasting, ParameterSets, ResidualChecks, Reportable, LikelihoodModelResults):
    """The estimates of a long-memory model.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series
        For the regressors, the orders, any estimated periods, the noise and `sigma2`. A fixed
        parameter or a period has no standard error, and is NaN in the last three.
    llf, aic, bic, hqic : float
        From the unmodified Gaussian likelihood, with its constant.
    converged : bool
        Whether the optimiser reached a minimum.
    on_bound : list of str
        The parameters whose estimates are on a bound.
    notes : list of str
        The warnings that the fit raised, and what was done to the data.

    Examples
    --------
    >>> import fracycle as fc
    >>> results = fc.FractionalModel(fc.simulate(500, 0.7, seed=1)).fit()
    >>> list(results.params.index)
    ['const', 'd', 'sigma2']
    >>> bool(results.t_test("d = 1").pvalue < 0.01)
    True
    """

    def __init__(self, model: Any, fitted: Fitted, doubts: Sequence[str]) -> None:
        spec, settings, estimate = fitted.spec, fitted.settings, fitted.estimate
        names = spec.param_names
        super().__init__(
            model, pd.Series(estimate.params.copy(), names), estimate.cov.copy(), scale=1.0
        )
        self._fitted, self._doubts = fitted, list(doubts)
        self._no_error = np.isin(names, [*settings.fixed, *spec.period_names])
        self.method, self.cov_type, self.use_t = settings.method, settings.cov_type, False
        self.fixed_params = list(settings.fixed)
        self.converged = estimate.converged
        self.mle_retvals = {"converged": estimate.converged}
        self.on_bound = [name for name, flag in zip(names, estimate.on_bound, strict=True) if flag]
        self.notes = [*doubts, *spec.notes]
        self.nobs = spec.sample.nobs
        self.df_model = len(names) - len(settings.fixed)
        self.df_resid = self.nobs - self.df_model + 1
        self.aic = -2 * estimate.llf + 2 * self.df_model
        self.bic = float(-2 * estimate.llf + np.log(self.nobs) * self.df_model)
        self.hqic = float(-2 * estimate.llf + 2 * np.log(np.log(self.nobs)) * self.df_model)

    @property
    def llf(self) -> float:
        """The log-likelihood."""
        return self._fitted.estimate.llf

    @property
    def bse(self) -> pd.Series:
        """The standard errors."""
        return pd.Series(np.sqrt(np.diag(self.cov_params())), self.params.index)

    @property
    def tvalues(self) -> pd.Series:
        """The estimates divided by their standard errors."""
        return self.params / self.bse

    @property
    def pvalues(self) -> pd.Series:
        """The two-sided normal p-values for a zero parameter."""
        return 2 * special.ndtr(-self.tvalues.abs())

    @property
    def resid(self) -> Any:
        """The one-step prediction errors."""
        return self._fitted.spec.sample.wrap(self._fitted.one_step[0].copy(), "resid")

    @property
    def fittedvalues(self) -> Any:
        """The one-step predictions of the series."""
        sample = self._fitted.spec.sample
        return sample.wrap(sample.values.y - self._fitted.one_step[0], "fittedvalues")

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: Any = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        """Return the covariance matrix of the estimates, or of linear combinations of them."""
        names = self._fitted.spec.param_names
        if r_matrix is None and column is None:
            cov = np.array(super().cov_params(scale=scale, cov_p=cov_p))
            cov[self._no_error] = cov[:, self._no_error] = np.nan
            return pd.DataFrame(cov, names, names)
        if r_matrix is not None:
            asked = np.atleast_2d(r_matrix).any(axis=0) & self._no_error
            if asked.any():
                raise ValueError(
                    f"{names[int(asked.argmax())]} has no standard error, since it is fixed or is "
                    "a period, so it cannot be in a Wald test. For a period use "
                    "period_confidence_set()."
                )
        return super().cov_params(
            r_matrix=r_matrix, column=column, scale=scale, cov_p=cov_p, other=other
        )

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        """Test linear restrictions one at a time, such as ``"d = 1"``, as in statsmodels."""
        return LikelihoodModelResults.t_test(self._unlabelled(), r_matrix, cov_p, use_t)

    def wald_test(self, r_matrix: Any, *args: Any, scalar: bool = True, **options: Any) -> Any:
        """Test linear restrictions together, such as ``"d_zero = 1, d_cycle = 0"``."""
        return LikelihoodModelResults.wald_test(
            self._unlabelled(), r_matrix, *args, scalar=scalar, **options
        )

    def _unlabelled(self) -> FitResults:
        """Return a copy with `params` as the bare array that statsmodels' tests expect."""
        bare = copy.copy(self)
        bare.params = self.params.to_numpy()
        return bare

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return Wald intervals, and for a period the two ends of `period_confidence_set`."""
        reach = -special.ndtri(checks.level(alpha) / 2) * self.bse
        ends = pd.DataFrame({0: self.params - reach, 1: self.params + reach})
        for name in self._free_periods:
            pieces = self.period_confidence_set(alpha, name)
            ends.loc[name] = [
                min(pieces[0][0], self.params[name]),
                max(pieces[-1][1], self.params[name]),
            ]
        return ends

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the estimates, the tests of each order against 0 and 1, and what they imply."""
        return summarise(self, checks.level(alpha))

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return one row for each parameter."""
        ends = self.conf_int(alpha)
        columns = {
            "estimate": self.params,
            "bse": self.bse,
            "z": self.tvalues,
            "pvalue": self.pvalues,
        }
        return pd.DataFrame(columns | {"lower": ends[0], "upper": ends[1]}).rename_axis("parameter")

    def impulse_responses(
        self, steps: int = 1, *, factor: str = JOINT, cumulative: bool = False
    ) -> pd.Series:
        """Return the responses to a unit innovation at lags 0 to `steps`.

        `factor` is "joint" for the whole model, or an order's name for that factor alone.
        """
        parts = components(self._fitted.process, self._fitted.spec.order_names)
        steps = checks.integer("steps", steps, 0)
        if checks.choice("factor", factor, parts) == JOINT:
            self._fitted.spec.check_feedback(steps + 1)
        path = parts[factor].impulse_responses(steps)
        return pd.Series(np.cumsum(path) if cumulative else path, name=factor).rename_axis("lag")

    def get_impulse_responses(
        self, steps: int = 20, alpha: float = 0.05, *, reps: int = 1999, seed: Any = 0
    ) -> ImpulseResponses:
        """Return the joint and the single-factor responses, with bands from `reps` draws."""
        return ImpulseResponses(self._fitted, steps, alpha, reps, seed)

    def plot_impulse_responses(self, steps: int = 20, alpha: float = 0.05, ax: Any = None) -> Any:
        """Draw `get_impulse_responses`. Returns the figure."""
        return self.get_impulse_responses(steps, alpha).plot(ax)

    def append(self, endog: Any, exog: Any = None, refit: bool = False) -> Any:
        """Return results for the sample followed by new observations.

        Parameters
        ----------
        endog : Series, DataFrame or array
            The observations that come next. For a formula, a frame with its columns.
        exog : DataFrame or array, optional
            Their regressors.
        refit : bool
            Whether to estimate again. By default the parameters are kept.

        Returns
        -------
        FitResults
        """
        self._fitted.spec.require_data()
        return self._on(continuing.appended(self._fitted.spec.sample, endog, exog, refit), refit)

    def apply(self, endog: Any, exog: Any = None, refit: bool = False) -> Any:
        """Return results for other data, given as to `append`.

        Time terms follow the dates, and restart at t = 1 on rows that have none. With `refit`
        the results are those of a new model on these data.
        """
        self._fitted.spec.require_data()
        return self._on(continuing.replaced(self._fitted.spec.sample, endog, exog, refit), refit)

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Save the results for `fracycle.load`. A failed save leaves an earlier file whole.

        Parameters
        ----------
        fname : str, Path or binary file
            Where to write.
        remove_data : bool
            Leave the observations out of the file. The estimates then remain, but not residuals,
            score tests or forecasts. These results themselves are not changed.
        """
        if remove_data:
            self.conf_int()
        sets = [[*key, list(s), s.open_below, s.open_above] for key, s in self._period_sets.items()]
        state = {
            "kind": "fit",
            "model": self.model._saved(remove_data),
            "settings": asdict(self._fitted.settings),
            "estimate": asdict(self._fitted.estimate),
            "doubts": self._doubts,
            "period_sets": sets,
        }
        storage.write(state, fname)

    @classmethod
    def load(cls, fname: Any) -> Any:
        """Point to `fracycle.load`, which reads what `save` writes."""
        raise TypeError("Saved results are read by fracycle.load(path).")

    def remove_data(self) -> None:
        """Point to ``save(remove_data=True)``, since results are never changed in place."""
        raise TypeError(
            "Results keep their data. To store them without, use save(path, remove_data=True)."
        )

    @classmethod
    def _restore(cls, model: Any, state: dict[str, Any]) -> FitResults:
        fitted = Fitted(model._spec, Settings(**state["settings"]), Estimate(**state["estimate"]))
        results = cls(model, fitted, state["doubts"])
        for name, alpha, *pieces in state["period_sets"]:
            results._period_sets[name, alpha] = ConfidenceSet(*pieces)
        return results

    def _on(self, sample: Sample, refit: bool) -> Any:
        model = self.model._with_sample(sample, validate=refit)
        if refit:
            return model.fit(**asdict(self._fitted.settings))
        carried = (
            "The parameters and their standard errors come from another sample. The tests and "
            "confidence sets use this one."
        )
        doubts = list(dict.fromkeys([*self._doubts, carried]))
        results = FitResults(model, self._fitted.on(model._spec), doubts)
        return FitResultsWrapper(results)


class FitResultsWrapper(ResultsWrapper):
    """The wrapper that statsmodels' table makers look for. The results carry their own labels."""

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Save the results for `fracycle.load`; see `FitResults.save`."""
        self._results.save(fname, remove_data)

    load = FitResults.load

    def __repr__(self) -> str:
        return repr(self._results)

    def _repr_html_(self) -> str:
        return self._results.as_html()
