"""The numbers of a fitted model, arranged for the results that use them."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from fracycle.estimation.css import SumOfSquares
from fracycle.estimation.estimators import ESTIMATORS, Estimate, Estimator
from fracycle.estimation.smoothing import Smoother
from fracycle.estimation.space import Space
from fracycle.inference.any_period import search_allowance
from fracycle.inference.assumptions import Departures, departures
from fracycle.inference.autocorrelation import Portmanteau, usual_lags
from fracycle.inference.likelihood_ratio import LikelihoodRatio
from fracycle.inference.order_tests import OrderTest, each_order
from fracycle.inference.outlier_search import innovations
from fracycle.inference.parameter_draws import POINTS, WeightedDraws, plausible
from fracycle.inference.resampling import Inference
from fracycle.inputs.sample import redundant
from fracycle.numerics.batches import working
from fracycle.numerics.checks import Array
from fracycle.process.factors import unknown_cycles
from fracycle.process.parameters import Parameter
from fracycle.process.paths import Process
from fracycle.process.problem import Problem
from fracycle.process.start import off_whole, pole_terms, unspanned
from fracycle.results.columns import Criteria
from fracycle.results.specification import Specification
from fracycle.scores.variants import Variant

# One observation tells a level to within one innovation. This many mean that it has faded out.
_VAGUE = 3.0


@dataclass(frozen=True)
class Settings:
    """The arguments of `fit`, checked, as plain values."""

    method: str = "mcss"
    fixed: dict[str, float] = field(default_factory=dict)
    bounds: dict[str, tuple[float | None, float | None]] = field(default_factory=dict)
    cov_type: str = "nonrobust"
    maxiter: int = 200
    variant: str = "corrected"
    trim: float = 1

    @property
    def estimator(self) -> Estimator:
        """The estimator that `method` names."""
        return ESTIMATORS[self.method]

    @property
    def robust(self) -> bool:
        """Whether inference allows for a changing variance."""
        return self.cov_type == "robust"

    @property
    def inverted(self) -> Variant:
        """The statistic whose confidence sets a summary prints."""
        return Variant("robust" if self.robust else "lr")

    def problem(self, spec: Specification) -> Problem:
        """Return the problem that the estimator sees.

        The exact likelihood has a stationary past, which leaves nothing to absorb or to hold back.
        """
        problem = self.free_problem(spec)
        if not self.estimator.stationary:
            return problem
        return replace(problem, diffuse=False, hold_back=0, holes=spec.sample.holes, early=())

    def coefficients(self, spec: Specification) -> tuple[Array, Array]:
        """Return the fixed coefficients, with 0 for the rest, and a mask of those estimated."""
        z, names = spec.sample.values.z, spec.exog_names[: len(spec.sample.values.z)]
        free = ~np.isin(names, list(self.fixed))
        free[free] = ~redundant(z[free])
        return np.array([self.fixed.get(name, 0.0) for name in names]), free

    def sparing(self, spec: Specification) -> Settings:
        """Return the settings with no weight on the regressors that a sample makes redundant."""
        spare = redundant(spec.sample.values.z[:, spec.sample.observed])
        fixed = dict.fromkeys(itertools.compress(spec.exog_names, spare), 0.0)
        return replace(self, fixed=fixed | self.fixed)

    def free_problem(self, spec: Specification) -> Problem:
        """Return the model's problem with any fixed coefficients taken out of the series."""
        if not set(self.fixed) & set(spec.exog_names):
            return spec.problem
        whole, (held, free) = spec.outline, self.coefficients(spec)
        known = whole.z[~free & ~redundant(whole.z)]
        return whole.on(whole.y - held @ whole.z, whole.z[free], known=known)

    def space(self, spec: Specification, problem: Problem | None = None) -> Space:
        """Return the box that the bounds and the fixed values leave.

        With a `problem` at known periods, the box has no coordinates for them.
        """
        limits = self.bounds | {name: (value, value) for name, value in self.fixed.items()}
        names = spec.shape_names if problem is None else [*spec.order_names, *spec.noise.names]
        ends = np.array([limits.get(name, (None, None)) for name in names], dtype=float)
        return Space.of(problem or self.problem(spec), *ends.T)


@dataclass(frozen=True)
class Fitted:
    """A specification with a value for each of its parameters."""

    spec: Specification
    settings: Settings
    estimate: Estimate
    # The most points a round from which estimation error is counted.
    points: int = field(default=POINTS, kw_only=True)

    @classmethod
    def of(
        cls,
        spec: Specification,
        settings: Settings,
        start: Array | None = None,
        tol: float = SumOfSquares.tol,
    ) -> Fitted:
        """Estimate the free parameters, and set the fixed ones among them.

        `tol` is the fall in the objective that is too small to go on for.
        """
        problem, variant = settings.problem(spec), Variant(settings.variant, settings.trim)
        found = settings.estimator.estimate(
            problem, settings.space(spec), start, settings.robust, variant, settings.maxiter, tol
        )
        names = spec.param_names
        solved = [name not in settings.fixed or name in spec.shape_names for name in names]
        place = np.eye(len(names))[:, solved]
        values = dict(zip(names, place @ found.params, strict=True)) | settings.fixed
        params = np.array(list(values.values()))
        cov, on_bound = place @ found.cov @ place.T, place @ found.on_bound > 0
        whole = replace(found, params=params, cov=cov, on_bound=on_bound)
        return cls(spec, settings, whole)

    @property
    def parameters(self) -> list[Parameter]:
        """The record of each estimate."""
        return self.spec.parameters

    @property
    def names(self) -> list[str]:
        """The name of each estimate."""
        return [own.name for own in self.parameters]

    @property
    def beta(self) -> Array:
        """The regression coefficients."""
        return self.estimate.params[: len(self.spec.exog_names)]

    @property
    def shape(self) -> slice:
        """Where the orders, the periods and the noise lie among the parameters."""
        return slice(len(self.spec.exog_names), len(self.spec.parameters) - 1)

    @property
    def sigma2(self) -> float:
        """The innovation variance."""
        return float(self.estimate.params[-1])

    @property
    def periods(self) -> dict[str, float]:
        """The periods that the model leaves unknown, by name."""
        values = dict(zip(self.names, self.estimate.params.tolist(), strict=True))
        return {name: values[name] for name in self.spec.period_names}

    @property
    def searched_orders(self) -> list[str]:
        """The orders of the cycles whose periods were estimated."""
        pairs = zip(unknown_cycles(self.spec.factors), self.spec.period_names, strict=True)
        return [self.spec.order_names[i] for i, name in pairs if name not in self.settings.fixed]

    @property
    def unidentified(self) -> list[str]:
        """The regressors that vanish at whole orders once rows are held back."""
        names, d = self.spec.exog_names, self.process.d
        if not self.spec.held or (off_whole(d, self.process.factors) == d).all():
            return []
        spreads = np.sqrt(np.diag(self.estimate.cov)[: len(names)] / self.sigma2)
        if not self.spec.has_data:
            return list(itertools.compress(names, spreads > 1e3))
        lost = self.spec.outline.at(self.process.factors).unidentified(d, spreads)
        return list(itertools.compress(names, lost))

    @cached_property
    def absorbed(self) -> list[str]:
        """The terms at a pole whose coefficients say nothing of the level or of the seasons.

        Near a unit root little of them is left in the rows kept. They count as absorbed by the
        start once a 95% interval for their size is wider than the series' range.
        """
        spec = self.spec
        if not (spec.has_data and self.problem.hold_back):
            return []
        z = spec.outline.at(self.process.factors).regressors()
        reach = np.sqrt(np.diag(self.estimate.cov)[: len(z)]) * np.abs(z).max(axis=-1, initial=0)
        vague = reach > max(np.ptp(spec.sample.values.y) / 4, _VAGUE * np.sqrt(self.sigma2))
        waves = pole_terms(self.process.factors, np.arange(1.0, spec.sample.nobs + 1))
        rows = [i for i in np.flatnonzero(vague) if not unspanned(z[i, None], waves)[0]]
        return [spec.exog_names[i] for i in rows if spec.exog_names[i] not in self.unidentified]

    @cached_property
    def process(self) -> Process:
        """The fitted process of the errors."""
        empty = np.zeros(len(self.spec.shape_names))
        outline = Space(self.spec.factors, self.spec.noise, self.spec.sample.nobs, empty, empty)
        return outline.process(self.estimate.params[self.shape])

    @cached_property
    def problem(self) -> Problem:
        """The problem that the estimator saw, at the fitted periods."""
        return self.settings.problem(self.spec).at(self.process.factors)

    @property
    def judged_problem(self) -> Problem:
        """The same for likelihood ratios and checks: a diffuse start stands for an exact one."""
        return self.problem.with_past() if self.settings.estimator.stationary else self.problem

    @property
    def open_problem(self) -> Problem:
        """The same with its estimated periods unknown again."""
        return self.judged_problem.at(self.spec.factors)

    @cached_property
    def plausible(self) -> WeightedDraws:
        """The orders, periods and noise that the fit allowed, weighted by their likelihood."""
        space = self.settings.estimator.box(self.settings.space(self.spec))
        options: dict[str, Any] = {"stationary_noise": True, "settled": tuple(self.process.factors)}
        squares = SumOfSquares(self.open_problem, space, True, **options)
        with working("parameter draws"):
            x = space.coordinates(self.estimate.params[self.shape])
            return plausible(squares, x, self.settings.estimator.stationary, self.points)

    @cached_property
    def smoother(self) -> Smoother:
        """What predicts the errors, by the convention that the estimator assumed."""
        problem = self.problem
        process = replace(self.process, d=problem.identified(self.process.d))
        x = self.spec.outline.y - self.regression()
        return Smoother(self.settings.estimator.predictor(process, problem.skipped), problem, x)

    def regression(self, z: Array | None = None, start: int = 0) -> Array:
        """Return beta'z in the sample, or for regressors `z` that begin at observation `start`."""
        return self.beta @ self.spec.outline.at(self.process.factors).regressors(z, start)

    def mean(self, z: Array | None = None, start: int = 0) -> Array:
        """Return the same with the terms of a diffuse start."""
        mean = self.regression(z, start)
        return mean + self.smoother.start_coefficients @ self.problem.start_terms(start, mean.size)

    def means(self, future: Array) -> Array:
        """Return `mean` over the sample, and then over the periods of some `future` regressors."""
        if future.shape[-1] == 0:
            return self.mean()
        return np.append(self.mean(), self.mean(future, self.spec.sample.nobs))

    @property
    def deviations(self) -> Array:
        """The series less its regression, x_t, with each hole at its expected value."""
        x = self.smoother.x.copy()
        x[list(self.spec.sample.holes)] -= self.smoother.hole_estimates[0]
        return x

    @cached_property
    def one_step(self) -> tuple[Array, Array]:
        """The one-step prediction errors and their variances, NaN in holes and rows held back."""
        resid, variances = self.smoother.one_step
        return self.problem.blanked(resid), self.problem.blanked(variances * self.sigma2)

    @property
    def standardised(self) -> Array:
        """The one-step errors that there are, in units of their standard deviations."""
        scaled = self.one_step[0] / np.sqrt(self.one_step[1])
        return scaled[~np.isnan(scaled)]

    @property
    def normal_scores(self) -> Array:
        """The same errors in a form that is standard normal if the model is right."""
        return self.standardised

    def shocks(self, rng: np.random.Generator, origin: int, shape: tuple[int, int]) -> Array:
        """Draw innovations to follow the first `origin` observations, one path a row."""
        return rng.normal(0, np.sqrt(self.sigma2), shape)

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood at these parameters."""
        return self.smoother.llf(self.sigma2)

    def refit(self, spec: Specification, fixed: dict[str, float] | None = None) -> Fitted:
        """Fit another model of the same rows with these options, starting at these periods."""
        start = [self.periods.get(name, np.nan) for name in spec.shape_names]
        settings = replace(self.settings, fixed=self.settings.fixed | (fixed or {}))
        return Fitted.of(spec, settings, np.array(start) if self.periods else None)

    def portmanteau(self, lags: Array | None = None) -> Portmanteau:
        """Return the test of the autocorrelation left, by default at the usual lags."""
        spec, problem, process = self.spec, self.problem, self.process
        space = self.settings.space(spec, problem)
        if lags is None:
            lags = usual_lags(problem.effective, int(space.smooth.sum()), spec.season)
        x = space.coordinates(np.append(process.d, process.tau))
        weights, basis = space.resized(int(lags.max()) + 1).lag_weights(x)[space.smooth], None
        if spec.has_waves:
            fit = innovations(problem, problem.identified(process.d), process.tau)
            basis = fit.basis[len(problem.holes) :]
        resid = np.nan_to_num(self.one_step[0] / np.sqrt(self.one_step[1]))
        return Portmanteau.of(resid, lags, weights, basis)

    def departures(self, seasons: Sequence[int]) -> Departures:
        """Return what the checks of the model's assumptions find, with `seasons` to look for."""
        return departures(self.judged_problem, self.process.d, self.process.tau, True, seasons)

    def on(self, spec: Specification) -> Fitted:
        """Return the same parameters on other data."""
        moved = replace(self, spec=spec)
        return replace(moved, estimate=replace(self.estimate, llf=moved.llf, minima=None))

    def objective(self) -> tuple[SumOfSquares, Array]:
        """Return the sum of squares under the fit's constraints, and the estimates as its point."""
        space = self.settings.space(self.spec)
        modified = self.settings.estimator.modified
        problem, periods = self.settings.problem(self.spec), tuple(self.process.factors)
        squares = SumOfSquares(problem, space, modified, settled=periods)
        return squares, space.coordinates(self.estimate.params[self.shape])

    def order_tests(self, variant: Variant, inference: Inference) -> dict[str, OrderTest]:
        """Return the test of each free order, at the fitted periods."""
        names, fixed = self.spec.order_names, self.settings.fixed
        if variant.is_score:
            held = {i: fixed[name] for i, name in enumerate(names) if name in fixed}
            problem = self.settings.free_problem(self.spec).at(self.process.factors).absorbing(held)
            tests = each_order(problem, [n for n in names if n not in fixed], variant, inference)
        else:
            ratio = self._ratio
            tests = {
                name: OrderTest(ratio.problem, [i], variant, inference, ratio, holding=estimate)
                for i, (name, estimate) in enumerate(zip(names, self.process.d, strict=True))
                if name not in fixed
            }
        if variant.is_score and variant == self.settings.inverted:
            estimates = dict(zip(names, self.process.d, strict=True))
            tests = {name: replace(test, holding=estimates[name]) for name, test in tests.items()}
        if variant.statistic.published:
            return tests
        return {name: self.searching(name, test) for name, test in tests.items()}

    def searching(self, name: str, test: OrderTest) -> OrderTest:
        """Return an order's test, allowing for any search for its period."""
        if name not in self.searched_orders:
            return test
        floor = min(self.settings.bounds.get(name, (None,))[0] or 0.0, 0.0)
        return replace(test, allowance=self.allowances[name], floor=floor)

    @cached_property
    def allowances(self) -> dict[str, float]:
        """For each free order whose period was searched, the chance of such a cycle in none."""
        spec, wild = self.spec, self.settings.robust
        if not spec.has_data:
            return {}
        pairs = zip(unknown_cycles(spec.factors), spec.period_names, strict=True)
        with working("period search"):
            return {
                name: search_allowance(*self.objective(), spec.shape_names.index(period), wild)
                for i, period in pairs
                if not {period, name := spec.order_names[i]} & set(self.settings.fixed)
            }

    @cached_property
    def _ratio(self) -> LikelihoodRatio:
        """The likelihood ratio, which a bound on an order may widen but not narrow."""
        problem = self.judged_problem
        box, plain = self.settings.space(self.spec, problem), Space.of(problem)
        free = (box.lower < box.upper) & (np.arange(box.lower.size) < len(problem.factors))
        lower = np.where(free, np.minimum(box.lower, plain.lower), box.lower)
        upper = np.where(free, np.maximum(box.upper, plain.upper), box.upper)
        minima, known = self.estimate.minima, None
        if minima is not None and not set(self.settings.bounds) & set(self.spec.order_names):
            known = np.array([box.coordinates(point) for point in minima])
        return LikelihoodRatio(problem, replace(box, lower=lower, upper=upper), known)

    def comparable(self, criteria: Criteria | None) -> Criteria | None:
        """Return a fit's criteria with what `compare` needs to tell whether others match them."""
        sample, names = self.spec.sample, tuple(self.spec.exog_names)
        data = sample.series.to_numpy().tobytes()
        estimator = self.settings.estimator
        return criteria and replace(criteria, estimator=estimator, regressors=names, data=data)
