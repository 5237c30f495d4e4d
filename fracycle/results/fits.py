"""Fitted results, as a statsmodels results object."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.base.wrapper import ResultsWrapper
from statsmodels.iolib import summary2

from fracycle.estimation.estimators import Estimate
from fracycle.inference.confidence_sets import ConfidenceSet
from fracycle.inputs import extension
from fracycle.inputs.by_label import positions
from fracycle.inputs.sample import Sample
from fracycle.numerics import checks
from fracycle.report.tables import Reportable, Summary
from fracycle.results import storage
from fracycle.results.doubts import rival_notes, unidentified_notes
from fracycle.results.fit_summary import summarise
from fracycle.results.fitted import Fitted, Settings
from fracycle.results.forecasting import Forecasting
from fracycle.results.half_life import HalfLife
from fracycle.results.impulse import JOINT, ImpulseResponses, components
from fracycle.results.parameter_sets import ParameterSets
from fracycle.results.residual_checks import ResidualChecks
from fracycle.results.wald_methods import WaldTests


class FitResults(Forecasting, ParameterSets, ResidualChecks, Reportable, WaldTests):
    """The estimates of a long-memory model.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series
        For the regressors, the orders, any estimated periods, the noise and `sigma2`. A fixed
        parameter or a period has no standard error, and is NaN in the last three.
    llf, aic, aicc, bic, hqic : float
        From the unmodified Gaussian likelihood, with its constant. The criteria count the terms
        of a diffuse start among the parameters.
    nobs, nobs_effective : int
        The periods in the sample, and those of them that are neither holes nor held back.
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

    def __init__(
        self,
        model: Any,
        fitted: Fitted,
        doubts: Sequence[str],
        earlier: tuple[int, float] = (0, 0.0),
    ) -> None:
        spec, settings, estimate = fitted.spec, fitted.settings, fitted.estimate
        names, lost = spec.param_names, fitted.unidentified
        super().__init__(
            model,
            pd.Series(np.where(np.isin(names, lost), np.nan, estimate.params), names),
            estimate.cov.copy(),
            scale=1.0,
        )
        self._fitted, self._doubts, self._earlier = fitted, list(doubts), earlier
        self._no_error = np.isin(names, [*settings.fixed, *spec.period_names, *lost])
        self.method, self.cov_type, self.use_t = settings.method, settings.cov_type, False
        self.fixed_params = list(settings.fixed)
        self.converged = estimate.converged
        self.mle_retvals = {"converged": estimate.converged}
        self.on_bound = [name for name, flag in zip(names, estimate.on_bound, strict=True) if flag]
        self.notes = [*doubts, *rival_notes(fitted), *spec.notes, *unidentified_notes(lost)]
        if settings.estimator.stationary and (spec.diffuse or spec.held):
            self.notes = [note for note in self.notes if note not in spec.start_notes]
            self.notes.append(
                "The exact likelihood gives the series a stationary past, and holds nothing back. "
                "The model's own start is used only by the score tests."
            )
        if earlier[0]:
            self.notes.append(
                f"The likelihood and the residuals are those of the last "
                f"{spec.sample.nobs - earlier[0]} observation(s), given the {earlier[0]} before. "
                "The tests and the figures use them all."
            )
        self.nobs = spec.sample.nobs - earlier[0]
        held = 0 if settings.estimator.stationary else spec.held
        unused = {*range(held), *spec.sample.holes}
        self.nobs_effective = self.nobs - sum(row >= earlier[0] for row in unused)
        self.df_model = len(names) - len(settings.fixed) + estimate.start_terms
        self.df_resid = spec.sample.nobs - len(unused) - self.df_model + 1
        self.aic = -2 * self.llf + 2 * self.df_model
        self.bic = float(-2 * self.llf + np.log(self.nobs_effective) * self.df_model)
        with np.errstate(divide="ignore"):
            self.hqic = float(
                -2 * self.llf + 2 * np.log(np.log(self.nobs_effective)) * self.df_model
            )

    def initialize(self, model: Any, params: Any, **options: Any) -> None:
        """Set the model and the parameters, as the constructor does. They cannot be set again."""
        if hasattr(self, "_fitted"):
            raise TypeError(
                "Results are never changed in place. For other parameters use "
                "model.fit(fixed=...) or model.predict(params), and for other data apply()."
            )
        super().initialize(model, params, **options)

    @property
    def llf(self) -> float:
        """The log-likelihood."""
        return self._fitted.estimate.llf - self._earlier[1]

    @property
    def aicc(self) -> float:
        """Akaike's criterion with the correction for small samples; infinite in too small a one."""
        spare = self.nobs_effective - self.df_model - 1
        return self.aic + 2 * self.df_model * (self.df_model + 1) / spare if spare > 0 else np.inf

    @property
    def pvalues(self) -> pd.Series:
        """The two-sided normal p-values for a zero parameter, allowing for any period's search."""
        allowances = pd.Series(self._fitted.allowances, self.params.index, dtype=float).fillna(0)
        return np.minimum(2 * special.ndtr(-self.tvalues.abs()) + allowances, 1.0)

    @property
    def resid(self) -> Any:
        """The one-step prediction errors, NaN in holes and in rows held back."""
        return self._labelled(self._fitted.one_step[0].copy(), "resid")

    @property
    def fittedvalues(self) -> Any:
        """The one-step predictions of the series."""
        sample = self._fitted.spec.sample
        values = sample.values.y - self._fitted.smoother.one_step[0]
        values[list(sample.blind)] = np.nan
        return self._labelled(values, "fittedvalues")

    def conf_int(self, alpha: float = 0.05, cols: Any = None) -> pd.DataFrame:
        """Return Wald intervals, and for a period the two ends of `period_confidence_set`.

        The lower end for that cycle's order allows for the search. `cols` chooses among the
        parameters, by name or by position.
        """
        ends = self._wald_intervals(alpha)
        rows = slice(None) if cols is None else np.ravel(positions("cols", cols, list(ends.index)))
        for name in set(self._free_periods) & set(ends.index[rows]):
            pieces = self.period_confidence_set(alpha, name)
            ends.loc[name] = [
                min(pieces[0][0], self.params[name]),
                max(pieces[-1][1], self.params[name]),
            ]
        for name in set(self._fitted.searched_orders) & set(ends.index[rows]):
            if allowance := self._fitted.allowances.get(name, 0.0):
                reach = -special.ndtri(max(alpha - allowance, 0) / 2) * self.bse[name]
                ends.loc[name, 0] = min(max(self.params[name] - reach, 0.0), ends.loc[name, 0])
        return ends.iloc[rows]

    def summary(self, alpha: float = 0.05, *, sets: bool = True) -> Summary:
        """Return the estimates, each order's set and tests against 0 and 1, and what they imply.

        With ``sets=False`` the sets and the tests beside them are skipped, which is much quicker,
        and the verdicts follow the Wald intervals.
        """
        return summarise(self, checks.level(alpha), sets)

    def summary2(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        float_format: str = "%.4f",
    ) -> summary2.Summary:
        """Return the estimates as statsmodels' second kind of summary, whose tables are frames.

        `yname` and `xname` rename the series and the parameters. The tests of the orders are in
        `summary`.
        """
        spec, out = self._fitted.spec, summary2.Summary()
        facts = spec.facts(tuple(self._fitted.process.factors)) | (
            {"Series": yname} if yname else {}
        )
        criteria = {"Log-Likelihood": self.llf, "AIC": self.aic, "BIC": self.bic}
        facts |= {"Method": self.method} | {k: float_format % v for k, v in criteria.items()}
        out.add_dict({f"{name}:": str(fact) for name, fact in facts.items()}, ncols=1)
        table = summary2.summary_params(self, xname=xname, alpha=alpha, use_t=False)
        out.add_df(table, float_format=float_format)
        out.add_title(title or f"{spec.kind} results")
        for note in self.notes:
            out.add_text(note)
        return out

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return one row for each parameter."""
        return self._frame(alpha)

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

    def half_life(self, alpha: float = 0.05) -> HalfLife:
        """Return the time that a shock takes to halve for good, with its interval."""
        return HalfLife(self._fitted, alpha)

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
        longer = extension.appended(self._fitted.spec.sample, endog, exog, refit)
        return self._on(longer, refit, self._earlier)

    def extend(self, endog: Any, exog: Any = None) -> Any:
        """Return results for new observations alone, given the sample and its parameters.

        The arguments are those of `append`, and so are the forecasts. `nobs`, `llf`, `resid`,
        `fittedvalues` and `predict` cover only the new observations, as in statsmodels.

        Examples
        --------
        >>> import fracycle as fc
        >>> y = fc.simulate(100, 0.4, seed=1)
        >>> fc.FractionalModel(y[:90]).fit().extend(y[90:]).resid.shape
        (10,)
        """
        spec = self._fitted.spec
        spec.require_data()
        longer = extension.appended(spec.sample, endog, exog)
        return self._on(longer, False, (spec.sample.nobs, self._fitted.on(spec).estimate.llf))

    def apply(self, endog: Any, exog: Any = None, refit: bool = False) -> Any:
        """Return results for other data, given as to `append`.

        Time terms follow the dates, and restart at t = 1 on rows that have none. With `refit`
        the results are those of a new model on these data.
        """
        self._fitted.spec.require_data()
        return self._on(extension.replaced(self._fitted.spec.sample, endog, exog, refit), refit)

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
            "earlier": self._earlier,
            "allowances": vars(self._fitted).get("allowances"),
        }
        storage.write(state, fname)

    @classmethod
    def _restore(cls, model: Any, state: dict[str, Any]) -> FitResults:
        fitted = Fitted(model._spec, Settings(**state["settings"]), Estimate(**state["estimate"]))
        if state.get("allowances") is not None:
            vars(fitted)["allowances"] = state["allowances"]
        results = cls(model, fitted, state["doubts"], tuple(state.get("earlier", (0, 0.0))))
        for name, alpha, *pieces in state["period_sets"]:
            results._period_sets[name, alpha] = ConfidenceSet(*pieces)
        return results

    def _labelled(self, values: np.ndarray, name: str) -> Any:
        start = self._earlier[0]
        return self._fitted.spec.sample.wrap(values[start:], name, start)

    def _on(self, sample: Sample, refit: bool, earlier: tuple[int, float] = (0, 0.0)) -> Any:
        model = self.model._with_sample(sample, validate=refit)
        if refit:
            return model.fit(**asdict(self._fitted.settings))
        carried = (
            "The parameters and their standard errors come from another sample. The tests and "
            "confidence sets use this one."
        )
        doubts = list(dict.fromkeys([*self._doubts, carried]))
        results = FitResults(model, self._fitted.on(model._spec), doubts, earlier)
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
