"""The results of an FCVAR, as a statsmodels results object."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fracycle.cointegration.fcvar import diagnostics, doubts, figures
from fracycle.cointegration.fcvar.data import labelled, new_observations
from fracycle.cointegration.fcvar.estimate import SystemEstimate, order_set
from fracycle.cointegration.fcvar.forecasts import SystemForecast
from fracycle.cointegration.fcvar.paths import VectorProcess
from fracycle.cointegration.fcvar.responses import SystemResponses
from fracycle.cointegration.fcvar.restrictions import as_texts
from fracycle.cointegration.fcvar.summary import summarise
from fracycle.inference.confidence_sets import ConfidenceSet, normal_limit
from fracycle.inference.laws import ChiSquare
from fracycle.inputs import extension
from fracycle.inputs.sample import restored_note
from fracycle.numerics import batches, checks
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import OTHER_SAMPLE, Note
from fracycle.process.parameters import Parameter
from fracycle.report.cells import filled, fixed
from fracycle.report.hypothesis import HypothesisTest
from fracycle.report.tables import ResultTable, Summary
from fracycle.results.columns import Column
from fracycle.results.dummies import dummy_of
from fracycle.results.estimates import Estimates
from fracycle.results.residual_checks import advised_checks

if TYPE_CHECKING:
    from fracycle.cointegration.fcvar.model import FCVAR

# A maximum is a rival if its likelihood ratio against the highest is below the 5% point of
# chi-square(2), for the two orders.
_RIVAL = 6.0
_CARRIED = Note(
    OTHER_SAMPLE,
    "The parameters and their standard errors come from another sample. The likelihood ratios "
    "and the residual checks use this one.",
)


class RestrictionTest(HypothesisTest):
    """A likelihood-ratio test, whose `results` are those of the restricted fit."""

    results: FCVARResults


class FCVARResults(Estimates):
    """The estimates of a fractionally cointegrated VAR of p series, rank r and k lags.

    Matrices and series are pandas objects if the data had names, and arrays otherwise.

    Attributes
    ----------
    d, b : float
        The series' order, and how far below it the relations' lies.
    alpha, beta : DataFrame or ndarray
        The loadings and the relations, p by r. The first r rows of beta are the identity.
    gamma : DataFrame or ndarray
        The lags' matrices side by side, p by p k, with an equation in each row.
    mu, det_coef_coint, det_coef : Series, ndarray or None
        The constants of ``"level"``, ``"ci"`` and ``"co"``. Each is None in the other cases.
    exog_coefs : DataFrame or ndarray
        The coefficients of the regressors and seasonal dummies, with an equation in each row.
    sigma_u : DataFrame or ndarray
        The covariance of the innovations.
    params, bse, tvalues, pvalues : Series
        For d, b unless it equals d, and the entries of the matrices, such as ``beta[infl,ec1]``.
        The last three are NaN for a parameter that is fixed, on a bound or not identified.
    llf, aic, bic, hqic : float
        The criteria count the `df_model` free parameters, which leave out `sigma_u`.
    nobs, nobs_effective : int
        The rows of the sample, and those of them that are not held back.
    maxima, rivals : DataFrame
        The maxima that the search found, with their `d`, `b`, `llf`, likelihood ratio `lr`
        against this fit, which is first, and smallest `root`, which is above one if they are
        `stable`; and those of the others whose ratio is below 6.
    converged : bool
        Whether the optimiser reached a maximum.
    notes : list of Note
        The warnings that the fit raised, and what was done to the data.

    Examples
    --------
    >>> import fracycle as fc
    >>> x = fc.simulate(300, 0.8, seed=1)
    >>> results = fc.FCVAR({"y": x + fc.simulate(300, 0.0, seed=2), "x": x}).fit()
    >>> results.beta.round(1)
       ec1
    y  1.0
    x -1.0
    >>> results.forecast(4).shape
    (4, 2)
    """

    model: FCVAR
    _saved_as, _other_test = "fcvar", "Use test_restriction()."

    def __init__(
        self,
        model: FCVAR,
        estimate: SystemEstimate,
        restrictions: list[str],
        known_doubts: Sequence[Any] | None = None,
    ) -> None:
        model = model._normalised(tuple(estimate.pivots))
        layout = model._layout
        names, form = layout.names, layout.form
        super().__init__(model, pd.Series(estimate.params.copy(), names), estimate.cov.copy())
        self._layout, self._estimate = layout, estimate
        self._no_error = estimate.fixed | estimate.unknown
        self.restrictions = list(restrictions)
        self.fixed_params = list(self.params.index[estimate.fixed])
        self.on_bound = list(self.params.index[estimate.on_bound])
        self.converged = estimate.converged
        self.mle_retvals = {"converged": estimate.converged}
        self.names, self.neqs = list(layout.series), form.size
        self.deterministic = model.deterministic
        self.k_ar_diff, self.coint_rank = form.lags, len(layout.pivots)
        self.nobs, self.nobs_effective = model.nobs, model.nobs - form.hold_back
        self.df_model = estimate.free
        self.df_resid = self.nobs_effective * self.neqs - self.df_model

        parts, series, relations = self._process.parts, self.names, layout.relations
        self.d, self.b = map(float, parts.orders[0])
        lagged = [f"L{i + 1}.{name}" for i in range(form.lags) for name in series]
        self.alpha = self._named(parts.alpha[0], series, relations)
        self.beta = self._named(parts.beta[0, : form.size], series, relations)
        self.gamma = self._named(parts.short[0, :, : len(lagged)], series, lagged)
        self.sigma_u = self._named(estimate.sigma, series, series)
        case = form.case
        self.mu = self._named(parts.level[0], series) if case.level else None
        self.det_coef_coint = self._named(parts.beta[0, -1], relations) if case.inside else None
        rest = parts.short[0, :, len(lagged) :]
        self.det_coef = self._named(rest[:, 0], series) if case.outside else None
        self.exog_coefs = self._named(rest[:, int(case.outside) :], series, list(form.terms))

        self.maxima = pd.DataFrame(estimate.maxima, columns=["d", "b", "llf"], copy=True)
        self.maxima["lr"] = 2 * (self.llf - self.maxima["llf"])
        # Earlier releases kept no roots of the other maxima.
        self.maxima["root"] = np.nan if estimate.roots is None else estimate.roots
        self.maxima.loc[0, "root"] = self._process.smallest_root()
        self.maxima["stable"] = (self.maxima["root"] > 1).where(self.maxima["root"].notna())
        self.rivals = self.maxima.iloc[1:][self.maxima["lr"].iloc[1:] < _RIVAL]
        if known_doubts is not None:
            self._doubts = list(map(restored_note, known_doubts))

    @cached_property
    def notes(self) -> list[Note]:
        """The warnings that the fit raised, and what was done to the data."""
        return [*self._doubts, *doubts.remarks(self), *self.model.notes]

    @property
    def llf(self) -> float:
        """The log-likelihood."""
        return float(self._estimate.maxima[0, 2])

    @property
    def resid(self) -> Any:
        """The one-step prediction errors, for the rows that are not held back."""
        return labelled(self.model._data.view, self._resid, self.model.hold_back)

    @property
    def fittedvalues(self) -> Any:
        """The one-step predictions, for the rows that are not held back."""
        held = self.model.hold_back
        return labelled(self.model._data.view, self.model._series[:, held:] - self._resid, held)

    def test_restriction(self, restriction: Any) -> RestrictionTest:
        """Test linear restrictions on d, b, alpha and beta, by the likelihood ratio.

        Parameters
        ----------
        restriction : str, list of str or dict
            Equations separated by commas, such as ``"d = 1, beta[infl] = -1"``. ``beta[x]`` and
            ``alpha[x]`` stand for the whole row of the series x: ``"beta[x] = 0"`` leaves it out
            of every relation, and ``"alpha[x] = 0"`` says that it does not adjust.
            ``beta[x,ec2]`` is one entry, with beta's first rows the identity. Any restrictions of
            this fit hold under both hypotheses.

        Returns
        -------
        HypothesisTest
            With `stat`, `df`, `pvalue`, and the restricted fit as `results`.

        Examples
        --------
        >>> import fracycle as fc
        >>> x = fc.simulate(300, 0.8, seed=1)
        >>> results = fc.FCVAR({"y": x + fc.simulate(300, 0.0, seed=2), "x": x}).fit()
        >>> test = results.test_restriction("beta[x] = -1, alpha[x] = 0")
        >>> test.df, test.pvalue > 0.05
        (2, True)
        """
        if self._maximum is not self:
            return self._maximum.test_restriction(restriction)
        texts, bounds = as_texts(restriction, "restriction"), self._estimate.bounds
        both, null = [*self.restrictions, *texts], "; ".join(texts)
        wide, narrow = (
            self.model._restrictions(given, bounds) for given in (self.restrictions, both)
        )
        if narrow.free == wide.free:
            raise ValueError(
                f"{null!r} holds in this fit already, so there is nothing to test. The first rows "
                "of beta are the identity, and b = d unless equal_orders=False."
            )
        if wide.by_entry and narrow.layout != wide.layout:
            raise ValueError(
                f"{null!r} changes how beta is normalised, and with it the meaning of this fit's "
                "own restrictions. Put other series first."
            )
        start = None if self._estimate.start is None else np.array([self.d, self.b])
        results = self.model._fit(both, bounds, start)
        stat = 2 * (self.llf - results.llf)
        if stat < -1e-4:
            raise ValueError(
                "The restricted fit is the higher, so this fit is not the highest maximum. Leave "
                "out any start_params, or try fewer lags or deterministic='ci'."
            )
        new = [
            note.about("Under the null")
            for note in doubts.fit_doubts(results)
            if note not in self._doubts
        ]
        facts, heights = self.model._facts(), (fixed(self.llf), fixed(results.llf))
        facts["Log-likelihood"] = filled("{}, and {} under the null", *heights)
        facts["Under the null"] = filled("d = {}, b = {}", fixed(results.d), fixed(results.b))
        title, law = "Likelihood-ratio test in the FCVAR", ChiSquare(wide.free - narrow.free)
        hypotheses, notes = (null, "the fitted model"), [*self._doubts, *checks.warn_all(new)]
        test = RestrictionTest(title, max(stat, 0.0), law, hypotheses, facts=facts, notes=notes)
        test.results = results
        return test

    def confidence_set(self, alpha: float = 0.05, order: str = "d") -> ConfidenceSet:
        """Return the values of an `order`, "d" or "b", that the likelihood ratio does not reject.

        Everything else is estimated again at each value. The set has a piece around each rival
        maximum that fits well enough, which a Wald interval leaves out.

        Examples
        --------
        >>> import fracycle as fc
        >>> x = fc.simulate(300, 0.8, seed=3)
        >>> data = {"y": x + fc.simulate(300, 0.0, seed=2), "x": x}
        >>> 0.8 in fc.FCVAR(data, k_ar_diff=0).fit().confidence_set()
        True
        """
        position, fit = "db".index(checks.choice("order", order, ("d", "b"))), self._maximum
        free = self.model._restrictions(self.restrictions, self._estimate.bounds)
        if not free.region.directions[:, position].any():
            raise ValueError(f"{order} was fixed, so it has no confidence set. Fit with it free.")
        limit = normal_limit(checks.level(alpha))
        with batches.working("likelihood ratios"):
            return order_set(self.model._series, free, fit._estimate.maxima, position, limit)

    def append(self, endog: Any, exog: Any = None, refit: bool = False) -> FCVARResults:
        """Return results for the sample followed by new observations.

        Parameters
        ----------
        endog : DataFrame, dict or array
            The rows that come next. For a formula, a frame with its columns.
        exog : DataFrame or array, optional
            Their regressors.
        refit : bool
            Whether to estimate again. By default the parameters are kept.

        Returns
        -------
        FCVARResults

        Examples
        --------
        >>> import fracycle as fc
        >>> x = fc.simulate(100, 0.8, size=2, seed=1).T
        >>> fc.FCVAR(x[:90], k_ar_diff=0).fit().append(x[90:]).nobs
        100
        """
        return self._on(extension.appended, endog, exog, refit)

    def apply(self, endog: Any, exog: Any = None, refit: bool = False) -> FCVARResults:
        """Return results for other data, given as to `append`. Time terms follow the dates."""
        return self._on(extension.replaced, endog, exog, refit)

    def get_forecast(
        self,
        steps: Any = 1,
        exog: Any = None,
        *,
        estimation_error: bool = False,
        original_scale: bool = False,
    ) -> SystemForecast:
        """Forecast every series, with intervals.

        Parameters
        ----------
        steps : int or date
            The number of periods, or the last date to forecast.
        exog : DataFrame, dict or array, optional
            The regressors' future values. Seasons and other time terms need none.
        estimation_error : bool
            Whether the intervals count the uncertainty of the estimates, by the delta method.
        original_scale : bool
            Whether to undo the logarithms or powers in the formula's series.

        Returns
        -------
        SystemForecast
        """
        data, series = self.model._data, self.model._series
        if exog is not None:
            data = replace(
                data, sample=replace(data.sample, ahead=extension.dated_by(data.alone, exog).ahead)
            )
        sample, steps = data.view, data.sample.horizon(steps)
        scales = data.original_scales() if original_scale else ()
        batches.check_size(steps * len(series) ** 2, f"{steps:,} forecasts", "Lower steps")

        form = replace(self._layout.form, exog=data.rows(steps, exog))

        def ahead(process: VectorProcess) -> Array:
            shocks = np.zeros((1, len(series), steps))
            return replace(process, form=form).continued(series[None], shocks)

        mean = self._finite(ahead)[0]
        responses = self._finite(lambda process: process.responses(steps - 1))[0] @ self._root
        variance = (responses**2).sum(axis=-1).cumsum(axis=0).T
        if estimation_error:
            variance += self._variance(ahead, sample.nobs + steps)
        return SystemForecast(sample, mean, variance, bool(estimation_error), scales)

    def forecast(self, steps: Any = 1, exog: Any = None, *, original_scale: bool = False) -> Any:
        """Return the point forecasts of `get_forecast`."""
        return self.get_forecast(steps, exog, original_scale=original_scale).predicted_mean

    def predict(self, steps: Any = 5, alpha: float | None = None, exog_fc: Any = None) -> Any:
        """Forecast as ``VECM``'s results do: with `alpha`, also the lower and the upper ends.

        `exog_fc` holds any future regressors. The predictions inside the sample are `fittedvalues`.
        """
        found = self.get_forecast(steps, exog_fc)
        if alpha is None:
            return found.predicted_mean
        return found.predicted_mean, *map(found._columns, found._ends(alpha))

    def plot_forecast(
        self,
        steps: Any = 12,
        ax: Any = None,
        *,
        exog: Any = None,
        original_scale: bool = False,
        **options: Any,
    ) -> Any:
        """Draw fan charts, with the options of `SystemForecast.plot`. Returns the figure."""
        return self.get_forecast(steps, exog, original_scale=original_scale).plot(ax, **options)

    def simulate(
        self,
        nsimulations: int | None = None,
        *,
        anchor: str = "start",
        repetitions: int | None = None,
        seed: Any = None,
        exog: Any = None,
    ) -> Any:
        """Draw Gaussian paths of the series from the fitted model.

        Parameters
        ----------
        nsimulations : int, optional
            The length of each path; by default that of the sample.
        anchor : {"start", "end"}
            Whether paths are new histories, which begin with any rows held back, or continue the
            sample.
        repetitions : int, optional
            The number of paths. A frame then has a column for each series and path, and an array
            is indexed by period, series and path.
        seed : int or Generator, optional
            Makes the draws repeatable.
        exog : DataFrame, dict or array, optional
            The regressors in any periods after the sample.

        Returns
        -------
        DataFrame or ndarray
        """
        model = self.model
        start = model.nobs if checks.choice("anchor", anchor, ("start", "end")) == "end" else 0
        length = checks.integer(
            "nsimulations", model.nobs if nsimulations is None else nsimulations
        )
        count = checks.integer("repetitions", 1 if repetitions is None else repetitions)
        what = f"{count:,} paths of {length:,}"
        batches.check_size(count * (start + length) * model.neqs, what, "Lower repetitions")
        origin = max(start, min(model.hold_back, length))
        history = model._series[None, :, :origin] if origin else np.zeros((1, model.neqs, 0))
        rng = np.random.default_rng(batches.root_seed(seed))
        shocks = self._root @ rng.standard_normal((count, model.neqs, start + length - origin))
        form = self._layout.form
        if form.terms or exog is not None:
            self._observed()
            form = replace(form, exog=model._data.rows(max(start + length - model.nobs, 0), exog))
        paths = self._finite(lambda p: replace(p, form=form).with_history(history, shocks))
        paths = paths[..., start:]
        if repetitions is None:
            return labelled(model._data.view, paths[0], start)
        if not model._sample.labelled:
            return paths.T
        columns = pd.MultiIndex.from_product([model.endog_names, range(count)])
        return pd.DataFrame(
            paths.T.reshape(length, -1), model._sample.labels(start, length), columns
        )

    def impulse_responses(
        self,
        steps: int = 10,
        impulse: str | int | None = None,
        *,
        orthogonalized: bool = False,
        cumulative: bool = False,
    ) -> Any:
        """Return the responses of the series at lags 0 to `steps`.

        Parameters
        ----------
        steps : int
            The last lag.
        impulse : str or int, optional
            The series that is shocked, by label or else by position. By default each in turn.
        orthogonalized : bool
            Whether shocks are uncorrelated and of one standard deviation, by the Cholesky factor
            in the order of the series. By default they are unit innovations.
        cumulative : bool
            Whether to add the responses up over the lags.

        Returns
        -------
        ndarray or DataFrame
            An array indexed by lag, series and impulse; for one `impulse`, a frame of lags by
            series.
        """
        names, steps = self.names, checks.integer("steps", steps, 0)
        batches.check_size(steps * len(names) ** 2, f"{steps:,} responses", "Lower steps")
        paths = self._finite(lambda p: self._paths(p, steps, orthogonalized, cumulative))[0]
        if impulse is None:
            return paths
        if (
            str(impulse) not in names
            and isinstance(impulse, int | np.integer)
            and 0 <= impulse < len(names)
        ):
            impulse = names[impulse]
        column = names.index(checks.choice("impulse", str(impulse), names))
        return pd.DataFrame(paths[..., column], columns=names).rename_axis("lag")

    def get_impulse_responses(
        self,
        steps: int = 20,
        alpha: float = 0.05,
        *,
        orthogonalized: bool = False,
        cumulative: bool = False,
    ) -> SystemResponses:
        """Return `impulse_responses` with bands of level 1 - `alpha`, a table and a figure."""
        alpha = checks.level(alpha)
        paths = self.impulse_responses(steps, orthogonalized=orthogonalized, cumulative=cumulative)
        last = len(paths) - 1
        variance = self._variance(lambda p: self._paths(p, last, orthogonalized, cumulative), last)
        shock = "a unit innovation"
        if orthogonalized:
            # The Cholesky factor's own error, which is independent of the coefficients'.
            later = (paths**2)[..., ::-1].cumsum(axis=-1)[..., ::-1]
            variance += (later - paths**2 / 2) / self.nobs_effective
            shock = "an orthogonal shock of one standard deviation"
        kind = f"The responses are to {shock}{', and are cumulated' if cumulative else ''}."
        return SystemResponses(list(self._layout.series), paths, np.sqrt(variance), alpha, kind)

    def plot_impulse_responses(
        self, steps: int = 20, alpha: float = 0.05, ax: Any = None, **options: Any
    ) -> Any:
        """Draw `get_impulse_responses`, with its options. Returns the figure."""
        return self.get_impulse_responses(steps, alpha, **options).plot(ax)

    @property
    def roots(self) -> Array:
        """The roots in u = 1 - (1 - z)^b, nearest zero first, apart from the p - r unit roots."""
        return self._process.roots()

    @property
    def is_stable(self) -> bool:
        """Whether all `roots` lie outside the image of the unit disk, as the theory assumes."""
        return self._process.smallest_root() > 1

    @property
    def equilibrium_errors(self) -> Any:
        """The relations at each date, about any level and with any constant inside them."""
        return labelled(self.model._data.view, self._relations(), 0, self._layout.relations)

    def test_whiteness(
        self, nlags: int | None = None, adjusted: bool = False, *, robust: bool = False
    ) -> HypothesisTest:
        """Test the residuals' auto- and cross-correlations, by the portmanteau statistic.

        Parameters
        ----------
        nlags : int, optional
            The last lag. By default `k_ar_diff` plus 10, or plus a fifth of a short sample.
        adjusted : bool
            Whether to weight the lags as Ljung and Box do.
        robust : bool
            Whether to allow for a changing variance, as the summary and the warnings do. By
            default this form also covers the lags of one and two years, if the dates have seasons.

        Returns
        -------
        HypothesisTest
        """
        return diagnostics.whiteness(self, nlags, adjusted, robust)

    def test_normality(self) -> HypothesisTest:
        """Test the skewness and the kurtosis of the orthogonalised residuals, as ``VECM`` does."""
        return diagnostics.normality(self._resid)

    def test_heteroskedasticity(self) -> HypothesisTest:
        """Test each orthogonalised residual for ARCH(1), and add up the statistics."""
        return diagnostics.clustering(self._resid)

    def diagnostics(self) -> ResultTable:
        """Return the residual checks as one table, with advice on any that fails at 5%."""
        advised = [
            (self.test_whiteness(), "It assumes a constant variance: read the robust test."),
            (self.test_normality(), "Forecast intervals assume normality."),
            (self.test_heteroskedasticity(), "Use inference='wild' in rank_test()."),
            (self.test_whiteness(robust=True), "See select_lags()."),
        ]
        return advised_checks(advised)

    def plot_diagnostics(self, lags: int | None = None, ax: Any = None) -> Any:
        """Draw each series' standardised residuals and their correlogram. Returns the figure."""
        return figures.residuals(self, lags, ax)

    def plot_equilibrium_errors(self, ax: Any = None) -> Any:
        """Draw each relation over time. Returns the figure."""
        return figures.equilibrium_errors(self, ax)

    def plot_roots(self, ax: Any = None) -> Any:
        """Draw the roots, and the region that they must lie outside. Returns the figure.

        Remote roots, which would shrink the region to a dot, are only counted in the legend.
        """
        return figures.roots(self, ax)

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the estimates, the residual checks and any doubts."""
        return summarise(self, alpha)

    def wald_test_terms(self, *args: Any, **options: Any) -> Any:
        """Point to `test_restriction`, since a term has coefficients in every equation."""
        raise TypeError("An FCVAR is not tested by term. Use test_restriction() or wald_test().")

    t_test_pairwise = wald_test_terms

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.model, self._estimate, self.restrictions, self._doubts)

    @classmethod
    def _restore(cls, model: FCVAR, state: dict[str, Any]) -> FCVARResults:
        return cls(
            model, SystemEstimate(**state["estimate"]), state["restrictions"], state.get("doubts")
        )

    def _state(self, remove_data: bool) -> dict[str, Any]:
        state = {"estimate": asdict(self._estimate), "restrictions": self.restrictions}
        return state | {"doubts": [note.parts for note in self._doubts]}

    @cached_property
    def _doubts(self) -> list[Note]:  # type: ignore[override]
        steps = (doubts.residual_doubts, doubts.spare_lag_doubts) if self.model._has_data else ()
        return [doubt for check in (*steps, doubts.fit_doubts) for doubt in check(self)]

    @cached_property
    def _maximum(self) -> FCVARResults:
        """The fit that likelihood ratios start from: this one, or one on its new sample."""
        if all(doubt.kind != OTHER_SAMPLE for doubt in self._doubts):
            return self
        model = self.model._with_sample(self.model._sample, True)
        return model._fit(self.restrictions, self._estimate.bounds, self._estimate.start)

    def _on(self, read: Callable[..., Any], endog: Any, exog: Any, refit: bool) -> FCVARResults:
        """Return the results on the sample that `read` makes of the model's and some new data."""
        rows, found = new_observations(self.model._data, endog, exog), self._estimate
        model = self.model._with_sample(read(self._observed(), *rows, refit), refit)
        if refit:
            results = model._fit(self.restrictions, found.bounds, found.start)
            checks.warn_all(results._doubts)
            return results
        checks.enough(model.nobs, model.hold_back + 1, f"hold_back={model.hold_back}")
        white = np.linalg.solve(self._root, model._residuals(self.params))
        llf = -(np.sum(white**2) + white.shape[1] * np.linalg.slogdet(2 * np.pi * found.sigma)[1])
        found = replace(found, maxima=np.array([[self.d, self.b, llf / 2]]), roots=None)
        notes = list(dict.fromkeys([*self._doubts, _CARRIED]))
        return FCVARResults(model, found, self.restrictions, notes)

    @cached_property
    def _parameters(self) -> list[Parameter]:
        dummies = {record.name: dummy_of(record) for record in self.model._data.regressors}
        return self._layout.with_dummies(dummies)

    @property
    def _dimensions(self) -> dict[str, str]:
        return {"Rank": str(self.coint_rank), "Lags": str(self.k_ar_diff)}

    def _column(self) -> Column:
        return replace(super()._column(), facts=self._dimensions)

    @cached_property
    def _process(self) -> VectorProcess:
        """The process at the estimates."""
        return self._at(self._estimate.params[None])

    @cached_property
    def _resid(self) -> Array:
        """The innovations, ``(p, T)``, after the rows held back."""
        return self._process.residuals(self.model._series[None])[0]

    @property
    def _root(self) -> Array:
        """The lower Cholesky factor of the innovations' covariance."""
        return np.linalg.cholesky(self._estimate.sigma)

    def _finite(self, function: Callable[[VectorProcess], Array]) -> Array:
        """Return paths of the process, refusing those that leave floating point's range."""
        with np.errstate(over="ignore", invalid="ignore"):
            paths = function(self._process)
        if not np.abs(paths).max() < 1e150:
            raise ValueError("The fitted model is explosive, and overflows. Ask for fewer steps.")
        return paths

    def _variance(self, function: Callable[[VectorProcess], Array], nobs: int) -> Array:
        """Return the variance that the estimates give a function, by the delta method.

        `function` gives an array for each model of a batch, from paths of `nobs` periods.
        """
        params, cov = self._estimate.params, self._estimate.cov
        errors = np.sqrt(np.diag(cov))
        if not (free := errors > 0).any():
            return np.zeros_like(function(self._process)[0])
        steps, slopes = 1e-4 * np.diag(errors)[free], []
        for part in batches.chunks(len(steps), nobs * self._layout.form.size):
            values = function(self._at(params + np.vstack([steps[part], -steps[part]])))
            slopes.append(np.subtract(*np.split(values, 2)) / 2e-4)
        slope = np.concatenate(slopes)
        correlation = cov[np.ix_(free, free)] / np.outer(errors[free], errors[free])
        return (slope * np.tensordot(correlation, slope, 1)).sum(axis=0).clip(0)

    def _at(self, params: Array) -> VectorProcess:
        return VectorProcess(self._layout.form, self._layout.split(params))

    def _named(self, values: Array, rows: list[str], columns: list[str] | None = None) -> Any:
        if not self.model._sample.labelled:
            return values.copy()
        if columns is None:
            return pd.Series(values, rows, copy=True)
        return pd.DataFrame(values, rows, columns, copy=True)

    def _paths(
        self, process: VectorProcess, steps: int, orthogonal: bool, cumulative: bool
    ) -> Array:
        paths = process.responses(steps)
        paths = paths @ self._root if orthogonal else paths
        return paths.cumsum(axis=1) if cumulative else paths

    def _relations(self) -> Array:
        parts, series = self._process.parts, self.model._series
        rows = np.vstack([series - parts.level.T, np.ones(series.shape[1])])
        return parts.beta[0].T @ rows[: parts.beta.shape[1]]
