"""What every fit of a factor model offers, whatever it assumes of the innovations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fracycle.estimation.space import ORDER_BOUNDS
from fracycle.inference.confidence_sets import ConfidenceSet
from fracycle.inference.order_tests import order_sets, wanted_orders
from fracycle.inference.resampling import Inference
from fracycle.inputs import extension
from fracycle.inputs.sample import Sample
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import NOT_IDENTIFIED, OTHER_SAMPLE, Note
from fracycle.process.factors import pole_loadings
from fracycle.process.parameters import Parameter
from fracycle.process.spectra import spectral_shape
from fracycle.report.cells import filled, fixed
from fracycle.report.figures import series
from fracycle.results.columns import Column, as_sets
from fracycle.results.doubts import absorbed_notes, unidentified_notes
from fracycle.results.fitted import Fitted
from fracycle.results.forecasting import Forecasting
from fracycle.results.impulse import JOINT, components
from fracycle.results.residual_checks import ResidualChecks
from fracycle.results.specification import START
from fracycle.scores.variants import Variant


class FactorResults(Forecasting, ResidualChecks):
    """A fitted factor model's residuals, dynamics and sets, and the same on other data.

    A subclass gives `summary` and saving, and its model a `fit` that takes `_fit_options`.
    """

    def __init__(
        self,
        model: Any,
        fitted: Fitted,
        doubts: Sequence[Note],
        earlier: tuple[int, float] = (0, 0.0),
    ) -> None:
        spec, settings, estimate = fitted.spec, fitted.settings, fitted.estimate
        names, lost = fitted.names, fitted.unidentified
        params = pd.Series(np.where(np.isin(names, lost), np.nan, estimate.params), names)
        super().__init__(model, params, estimate.cov.copy())
        self._fitted, self._doubts, self._earlier = fitted, list(doubts), earlier
        self._no_error = np.isin(names, [*settings.fixed, *spec.period_names, *lost])
        self.method, self.cov_type = settings.method, settings.cov_type
        self.fixed_params = list(settings.fixed)
        self.converged = estimate.converged
        self.mle_retvals = {"converged": estimate.converged}
        self.on_bound = [name for name, flag in zip(names, estimate.on_bound, strict=True) if flag]
        self.notes = [*doubts, *spec.notes, *unidentified_notes(lost)]
        self.notes += absorbed_notes(fitted.absorbed)
        if settings.estimator.stationary and (spec.diffuse or spec.held):
            text = (
                "The exact likelihood gives the series a stationary past, and holds nothing back. "
                "The model's own initial conditions are used only by the score tests."
            )
            self.notes = [*(note for note in self.notes if note.kind != START), Note(START, text)]
        self.nobs = spec.sample.nobs - earlier[0]
        if earlier[0]:
            text = (
                f"The likelihood and the residuals are those of the last {self.nobs} "
                f"observation(s), given the {earlier[0]} before. The tests and the figures use "
                "them all."
            )
            self.notes.append(Note("extended", text))
        unused = {*range(0 if settings.estimator.stationary else spec.held), *spec.sample.holes}
        self.nobs_effective = self.nobs - sum(row >= earlier[0] for row in unused)
        self._earlier_rows = earlier[0] - sum(row < earlier[0] for row in unused)
        self.df_model = len(names) - len(settings.fixed) + estimate.start_terms
        self.df_resid = spec.sample.nobs - len(unused) - self.df_model + 1

    @property
    def llf(self) -> float:
        """The log-likelihood."""
        return self._fitted.estimate.llf - self._earlier[1]

    @property
    def pvalues(self) -> pd.Series:
        """The two-sided normal p-values for a zero parameter, allowing for any period's search."""
        allowances = pd.Series(self._fitted.allowances, self.params.index, dtype=float).fillna(0)
        return np.minimum(super().pvalues + allowances, 1.0)

    @property
    def resid(self) -> Any:
        """The one-step prediction errors, NaN where missing or held back."""
        return self._labelled(self._fitted.one_step[0].copy(), "resid")

    @property
    def fittedvalues(self) -> Any:
        """The one-step predictions of the series."""
        sample = self._fitted.spec.sample
        values = sample.values.y - self._fitted.smoother.one_step[0]
        values[list(sample.blind)] = np.nan
        return self._labelled(values, "fittedvalues")

    def conf_int(self, alpha: float = 0.05, cols: Any = None) -> pd.DataFrame:
        """Return Wald intervals, for all the parameters or for `cols`, by name or by position.

        The lower end for the order of a cycle whose period was estimated allows for the search.
        """
        ends = super().conf_int(alpha, cols).copy()
        for name in set(self._fitted.searched_orders) & set(ends.index):
            if allowance := self._fitted.allowances.get(name, 0.0):
                reach = -special.ndtri(max(alpha - allowance, 0) / 2) * self.bse[name]
                ends.loc[name, 0] = np.minimum(
                    max(self.params[name] - reach, 0.0), ends.loc[name, 0]
                )
        return ends

    def spectrum(self, freqs: Any) -> Any:
        """Return the fitted spectral density of the errors at frequencies in radians.

        For nonstationary orders it is the pseudo-spectrum. It is infinite at a factor's frequency.
        """
        process = self._fitted.process
        shape = spectral_shape(
            checks.vector("freqs", freqs), process.d, process.factors, process.noise, process.tau
        )
        return shape * (self._fitted.sigma2 / (2 * np.pi))

    def plot_spectrum(self, ax: Any = None) -> Any:
        """Draw the fitted spectrum over the periodogram of the errors. Returns the figure.

        If the order at frequency zero is 0.5 or more, both are those of the differences.
        """
        fitted, name = self._fitted, self._fitted.spec.sample.values.endog_name
        return series.fitted_spectrum(fitted.deviations, fitted.process, fitted.sigma2, name, ax)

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
        results
            Of the same class.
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

    @property
    def _parameters(self) -> list[Parameter]:
        return self._fitted.parameters

    @property
    def _absorbed(self) -> list[str]:  # type: ignore[override]
        return self._fitted.absorbed

    def _check_tested(self, tested: Array) -> None:
        super()._check_tested(tested)
        for name in set(np.array(self._names)[tested]) & set(self._fitted.searched_orders):
            if self._fitted.allowances.get(name):
                finding = (
                    f"A Wald test of {name} ignores that its period was searched for, and finds "
                    "cycles too often."
                )
                advice = "Use pvalues, confidence_set() or the model's cycle_test()."
                checks.warn(Note("period_search", finding, advice))

    def _column(self) -> Column:
        fitted, column = self._fitted, super()._column()
        absorbed = self.params.index.isin(fitted.absorbed)

        def sets(alpha: float) -> dict[str, ConfidenceSet]:
            found = as_sets(self.conf_int(alpha)[~absorbed])
            if set(fitted.spec.order_names) - set(self.fixed_params):
                found |= self._order_sets(self._inverted, alpha)
            return found

        return replace(
            column,
            rows=column.rows[~absorbed]
            .reindex(column.rows.index)
            .assign(fixed=column.rows["fixed"]),
            sets=sets,
            doubts=[*(n for n in self.notes if n.kind == NOT_IDENTIFIED), *self._doubts],
            criteria=fitted.comparable(column.criteria),
            inverted=self._inverted.statistic.words,
            searched=fitted.searched_orders,
            legend=_shared_at_zero(fitted),
        )

    @property
    def _inverted(self) -> Variant:
        """The statistic behind the sets of a summary."""
        return self._fitted.settings.inverted

    @property
    def _free_periods(self) -> list[str]:
        return [
            name
            for name in self._fitted.spec.period_names
            if name not in self._fitted.settings.fixed
        ]

    @property
    def _bounds(self) -> tuple[float, float]:
        d = self._fitted.process.d
        return (
            min(ORDER_BOUNDS[0], np.floor(d.min() + 0.01)),
            max(ORDER_BOUNDS[1], np.ceil(d.max() - 0.01)),
        )

    @cached_property
    def _found_sets(self) -> dict[tuple[Variant, Inference, float], dict[str, ConfidenceSet]]:
        return {}

    def _order_sets(
        self,
        variant: Variant,
        alpha: float,
        order: str | None = None,
        method: Inference | None = None,
    ) -> dict[str, ConfidenceSet]:
        """Return the set of one free order or of each, computed once. Nothing may be drawn."""
        method = method or Inference()
        tests, found = (
            self._fitted.order_tests(variant, method),
            self._found_sets.setdefault((variant, method, alpha), {}),
        )
        wanted = wanted_orders(tests, order)
        if lacking := {name: tests[name] for name in wanted if name not in found}:
            sets = order_sets(lacking, alpha, None, self._bounds)
            found |= sets if len(lacking) > 1 else dict.fromkeys(lacking, sets)
        return {name: found[name] for name in wanted}

    def _labelled(self, values: np.ndarray, name: str) -> Any:
        start = self._earlier[0]
        return self._fitted.spec.sample.wrap(values[start:], name, start)

    def _on(self, sample: Sample, refit: bool, earlier: tuple[int, float] = (0, 0.0)) -> Any:
        model = self.model._with_sample(sample, validate=refit)
        if refit:
            return model.fit(**self._fit_options)
        carried = Note(
            OTHER_SAMPLE,
            "The parameters and their standard errors come from another sample. The tests and "
            "confidence sets use this one.",
        )
        doubts = list(dict.fromkeys([*self._doubts, carried]))
        return type(self)(model, self._fitted.on(model._spec), doubts, earlier)._wrapped()

    @property
    def _fit_options(self) -> dict[str, Any]:
        """The arguments of the model's `fit` that gave these results."""
        return asdict(self._fitted.settings)

    def _wrapped(self) -> Any:
        """Return the results as a user gets them."""
        return self


def _shared_at_zero(fitted: Fitted) -> str:
    """Say what the memory at frequency zero is, if it is the sum of several orders."""
    poles, loadings = pole_loadings(fitted.process.factors)
    if poles[0] > 0 or np.count_nonzero(shares := loadings[0]) < 2:
        return ""
    orders = slice(fitted.shape.start, fitted.shape.start + shares.size)
    error = np.sqrt(shares @ fitted.estimate.cov[orders, orders] @ shares)
    text = "With a seasonal factor, the memory at frequency zero is the sum of the orders: {} ({})."
    return filled(text, fixed(shares @ fitted.process.d), fixed(error))
