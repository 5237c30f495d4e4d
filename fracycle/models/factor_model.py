"""The one implementation behind the four factor models."""

from __future__ import annotations

from typing import Any

from fracycle.estimation.covariance import COV_TYPES
from fracycle.estimation.estimators import ESTIMATORS
from fracycle.inputs.sample import Sample
from fracycle.models import fit_arguments
from fracycle.models.base import SampleModel
from fracycle.models.given_params import GivenParams
from fracycle.models.inference_methods import Testing
from fracycle.numerics import checks
from fracycle.numerics.batches import working
from fracycle.process.factors import as_factors
from fracycle.process.noise import as_noise
from fracycle.process.start import INITIALIZATIONS
from fracycle.report.figures import series
from fracycle.results.doubts import fit_doubts
from fracycle.results.fits import FitResults, FitResultsWrapper
from fracycle.results.fitted import Settings
from fracycle.results.specification import Specification
from fracycle.scores.variants import Variant


class FactorModel(Testing, GivenParams, SampleModel):
    """A regression whose errors are integrated by a product of factors."""

    _plain_d = False
    _estimates_holes = True

    def _setup(self, sample: Sample, validate: bool, **options: Any) -> None:
        self.factors, self.noise = as_factors(options["factors"]), as_noise(options["noise"])
        start = checks.choice(
            "initialization", options.get("initialization", "zero"), INITIALIZATIONS
        )
        held = options.get("hold_back")
        self._spec = Specification(
            type(self).__name__,
            sample,
            self.factors,
            self.noise,
            self._plain_d,
            start,
            None if held is None else checks.integer("hold_back", held, 0),
        )
        if validate:
            self._spec.validated()
            if self._spec.periodic:
                sample.check_phase("a cycle or a season")
        self.param_names, self.notes = self._spec.param_names, self._spec.notes
        self.initialization, self.hold_back = start, self._spec.held
        self.missing = sample.design.missing.rule
        self._attach(sample, self._spec.exog_names, self.param_names)

    def _options(self) -> dict[str, Any]:
        start = {"initialization": self.initialization, "hold_back": self._spec.hold_back}
        return {"factors": self.factors, "noise": self.noise} | start

    def fit(
        self,
        method: str = "mcss",
        *,
        fixed: Any = None,
        start_params: Any = None,
        bounds: Any = None,
        cov_type: str = "nonrobust",
        maxiter: int = 200,
        variant: str = "corrected",
        trim: float = 1,
        disp: Any = False,
    ) -> Any:
        """Estimate the model, with any unknown periods.

        Parameters
        ----------
        method : {"mcss", "css", "whittle", "mle", "score"}
            Conditional sum of squares, modified for the estimated regression or plain; the
            Whittle likelihood; the exact likelihood, for stationary orders; or the orders with
            the lowest test statistic.
        fixed : dict, optional
            Values to hold, by name: any parameter but `sigma2`.
        start_params : dict or array, optional
            Starting values. A period given here replaces the global search. The coefficients
            and `sigma2` are solved for exactly, so need none.
        bounds : dict, optional
            ``(low, high)`` by name, for orders, periods and noise. By default an order lies in
            (-1, 3), or in (0, 3) if its period is unknown, and a period in (2, T / 2).
        cov_type : {"nonrobust", "robust"}
            "robust" gives sandwich standard errors, for heteroskedastic innovations, and the
            summary then has the robust score's tests and sets.
        maxiter : int
            The most iterations from each starting point.
        variant, trim
            The statistic of ``method="score"``, as in `test`.
        disp : bool
            Whether to print the outcome of the search. An integer above 0 counts as true.

        Returns
        -------
        FitResults

        Warns
        -----
        SpecificationWarning
            If an estimate is on a bound or weakly identified, the optimiser did not converge, or
            the data show a false cycle, a missing intercept or drift, a start that matters, an
            outlier or a changing variance.

        Examples
        --------
        >>> import fracycle as fc
        >>> y = fc.simulate(500, 0.4, [fc.Cycle(8)], seed=1)
        >>> round(float(fc.GegenbauerModel(y).fit().params["period"]))
        8
        """
        spec, statistic = self._spec.validated(), Variant(variant, trim)
        if not ESTIMATORS[checks.choice("method", method, ESTIMATORS)].takes_statistic:
            checks.warn_unused("unless method='score'", **statistic.given)
        held = fit_arguments.fixed_values(spec, fixed)
        settings = Settings(
            method,
            held,
            fit_arguments.bound_values(spec, bounds, held),
            checks.choice("cov_type", cov_type, COV_TYPES),
            checks.integer("maxiter", maxiter),
            statistic.name,
            float(statistic.trim),
        )
        with working("fit"):
            fitted = fit_arguments.fit_model(
                spec, settings, fit_arguments.start_values(spec, start_params, settings)
            )
            doubts = checks.warn_all(fit_doubts(fitted))
        if disp is not None and disp > 0:
            outcome = "converged" if fitted.estimate.converged else "did not converge"
            print(f"The search {outcome}, with log-likelihood {fitted.estimate.llf:.6f}.")
        return FitResultsWrapper(FitResults(self, fitted, doubts))

    def plot(self, lags: int | None = None, ax: Any = None) -> Any:
        """Draw the series, its correlogram and its periodogram, as `plot_series` does."""
        self._spec.require_data()
        return series.overview(self._sample.series, lags, ax)

    def __repr__(self) -> str:
        lines = [f"  {name}: {value}" for name, value in self._spec.facts().items()]
        return "\n".join([type(self).__name__, *lines, *(f"  Note: {note}" for note in self.notes)])
