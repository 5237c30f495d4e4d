"""The results of an FCVAR, as a statsmodels results object."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fracycle.cointegration.fcvar import summary
from fracycle.cointegration.fcvar.data import labelled
from fracycle.cointegration.fcvar.diagnostics import SystemChecks
from fracycle.cointegration.fcvar.estimate import SystemEstimate
from fracycle.cointegration.fcvar.fitted import FittedSystem
from fracycle.cointegration.fcvar.forecasts import SystemForecasting
from fracycle.cointegration.fcvar.responses import SystemResponding
from fracycle.cointegration.fcvar.restrictions import as_texts
from fracycle.inference.laws import ChiSquare
from fracycle.inputs.by_label import positions
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.report.cells import filled, fixed
from fracycle.report.hypothesis import HypothesisTest
from fracycle.report.tables import Summary
from fracycle.results import storage
from fracycle.results.estimates import Estimates

# A maximum whose likelihood ratio against the highest is below this is a rival.
_RIVAL = 6.0


class RestrictionTest(HypothesisTest):
    """A likelihood-ratio test, whose `results` are those of the restricted fit."""

    results: FCVARResults


class FCVARResults(SystemForecasting, SystemResponding, SystemChecks, Estimates):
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
        The maxima that the search found, with their `d`, `b`, `llf` and likelihood ratio `lr`
        against the highest; and those of the others whose ratio is below 6.
    converged : bool
        Whether the optimiser reached a maximum.
    notes : list of str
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

    _saved_as = "fcvar"

    def __init__(self, model: Any, estimate: SystemEstimate, restrictions: list[str]) -> None:
        layout = replace(model._layout, pivots=tuple(estimate.pivots))
        names, form = layout.names, layout.form
        super().__init__(
            model, pd.Series(estimate.params.copy(), names), estimate.cov.copy(), scale=1.0
        )
        self._system = FittedSystem(model, layout, estimate)
        self._no_error = estimate.fixed | estimate.unknown
        self.restrictions, self.use_t, self.cov_type = list(restrictions), False, "nonrobust"
        self.fixed_params = list(self.params.index[estimate.fixed])
        self.on_bound = list(self.params.index[estimate.on_bound])
        self.converged = estimate.converged
        self.mle_retvals = {"converged": estimate.converged}
        self.names, self.neqs, self.deterministic = (
            list(layout.series),
            form.size,
            form.deterministic,
        )
        self.k_ar_diff, self.coint_rank = form.lags, len(layout.pivots)
        self.nobs, self.nobs_effective = model.nobs, model.nobs - form.hold_back
        self.df_model = estimate.free
        self.df_resid = self.nobs_effective * self.neqs - self.df_model

        parts, series, relations = self._system.process.parts, self.names, layout.relations
        self.d, self.b = map(float, parts.orders[0])
        lagged = [f"L{i + 1}.{name}" for i in range(form.lags) for name in series]
        self.alpha = self._named(parts.alpha[0], series, relations)
        self.beta = self._named(parts.beta[0, : form.size], series, relations)
        self.gamma = self._named(parts.short[0, :, : len(lagged)], series, lagged)
        self.sigma_u = self._named(estimate.sigma, series, series)
        case = form.deterministic
        self.mu = self._named(parts.level[0], series) if case == "level" else None
        self.det_coef_coint = self._named(parts.beta[0, -1], relations) if case == "ci" else None
        self.det_coef = self._named(parts.short[0, :, -1], series) if case == "co" else None

        self.maxima = pd.DataFrame(estimate.maxima, columns=["d", "b", "llf"], copy=True)
        self.maxima["lr"] = 2 * (self.llf - self.maxima["llf"])
        self.rivals = self.maxima.iloc[1:][self.maxima["lr"].iloc[1:] < _RIVAL]
        self._doubts = summary.doubts(self)
        self.notes = [*self._doubts, *summary.remarks(self), *model.notes]

    @property
    def llf(self) -> float:
        """The log-likelihood."""
        return float(self._system.estimate.maxima[0, 2])

    @property
    def pvalues(self) -> pd.Series:
        """The two-sided normal p-values for a zero parameter."""
        return 2 * special.ndtr(-self.tvalues.abs())

    @property
    def resid(self) -> Any:
        """The one-step prediction errors, for the rows that are not held back."""
        return labelled(self.model._sample, self._system.resid, self.model.hold_back)

    @property
    def fittedvalues(self) -> Any:
        """The one-step predictions, for the rows that are not held back."""
        held = self.model.hold_back
        return labelled(self.model._sample, self.model._series[:, held:] - self._system.resid, held)

    def conf_int(self, alpha: float = 0.05, cols: Any = None) -> pd.DataFrame:
        """Return Wald intervals, for all the parameters or for `cols`, by name or by position."""
        ends = super().conf_int(alpha)
        return ends if cols is None else ends.iloc[np.ravel(positions("cols", cols, self._names))]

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
        texts = as_texts(restriction, "restriction")
        both, null = [*self.restrictions, *texts], "; ".join(texts)
        wide, narrow = (self.model._restrictions(given) for given in (self.restrictions, both))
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
        results = self.model._fit(both)
        stat = 2 * (self.llf - results.llf)
        if stat < -1e-4:
            raise ValueError(
                "The restricted fit is the higher, so the search missed this model's maximum. Try "
                "fewer lags, or deterministic='ci'."
            )
        doubts = [
            f"Under the null: {doubt}" for doubt in results._doubts if doubt not in self._doubts
        ]
        facts = self.model._facts() | {
            "Log-likelihood": filled(
                "{}, and {} under the null", fixed(self.llf), fixed(results.llf)
            ),
            "Under the null": filled("d = {}, b = {}", fixed(results.d), fixed(results.b)),
        }
        test = RestrictionTest(
            "Likelihood-ratio test in the FCVAR",
            max(stat, 0.0),
            ChiSquare(wide.free - narrow.free),
            (null, "the fitted model"),
            facts=facts,
            notes=checks.warn_all(doubts),
        )
        test.results = results
        return test

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the estimates, the residual checks and any doubts."""
        return summary.summarise(self, checks.level(alpha))

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return one row for each parameter."""
        return super().to_frame(alpha)

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Save the results for `fracycle.load`. A failed save leaves an earlier file whole.

        With `remove_data` the file keeps the estimates, but not the observations that residuals,
        tests and forecasts need.
        """
        state = {
            "kind": "fcvar",
            "model": self.model._saved(remove_data),
            "estimate": asdict(self._system.estimate),
            "restrictions": self.restrictions,
        }
        storage.write(state, fname)

    def initialize(self, model: Any, params: Any, **options: Any) -> None:
        """Set the model and the parameters, as the constructor does. They cannot be set again."""
        if hasattr(self, "_system"):
            raise TypeError("Results stay as they are. For others, use model.fit(fixed=...).")
        super().initialize(model, params, **options)

    def wald_test_terms(self, *args: Any, **options: Any) -> Any:
        """Point to `test_restriction`, since the model has no regressors to group into terms."""
        raise TypeError("An FCVAR has no terms or levels. Use test_restriction() or wald_test().")

    t_test_pairwise = wald_test_terms

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.model, self._system.estimate, self.restrictions)

    @classmethod
    def _restore(cls, model: Any, state: dict[str, Any]) -> FCVARResults:
        return cls(model, SystemEstimate(**state["estimate"]), state["restrictions"])

    @property
    def _names(self) -> list[str]:
        return self._system.layout.names

    @property
    def _values(self) -> Array:
        return self._system.estimate.params

    def _check_tested(self, tested: Array) -> None:
        if (lacking := tested & self._no_error).any():
            raise ValueError(
                f"{self._names[int(lacking.argmax())]} is fixed, on a bound or not identified, and "
                "has no standard error for a Wald test. Use test_restriction()."
            )

    def _named(self, values: Array, rows: list[str], columns: list[str] | None = None) -> Any:
        if not self.model._sample.labelled:
            return values.copy()
        if columns is None:
            return pd.Series(values, rows, copy=True)
        return pd.DataFrame(values, rows, columns, copy=True)
