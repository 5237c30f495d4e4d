"""The numbers of a fitted model, arranged for the results that use them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fracycle.estimation.css import SumOfSquares
from fracycle.estimation.dispatch import Estimate
from fracycle.estimation.predictors import ExactPredictor, Predictor
from fracycle.estimation.space import Space
from fracycle.numerics.checks import Array
from fracycle.process.factors import unknown_cycles
from fracycle.process.paths import Process
from fracycle.process.problem import Problem
from fracycle.results.specification import Specification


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

    def problem(self, spec: Specification) -> Problem:
        """Return the problem with any fixed coefficients taken out of the series."""
        values, names = spec.sample.values, spec.exog_names[: len(spec.sample.values.z)]
        held = np.isin(names, list(self.fixed))
        if not held.any():
            return spec.problem
        y = values.y - np.array([self.fixed.get(name, 0.0) for name in names]) @ values.z
        return spec.centred(y, values.z[~held])

    def space(self, spec: Specification) -> Space:
        """Return the box that the bounds and the fixed values leave."""
        limits = self.bounds | {name: (value, value) for name, value in self.fixed.items()}
        ends = np.array([limits.get(name, (None, None)) for name in spec.shape_names], dtype=float)
        return Space.of(spec.problem, *ends.T)


@dataclass(frozen=True)
class Fitted:
    """A specification with a value for each of its parameters."""

    spec: Specification
    settings: Settings
    estimate: Estimate

    @property
    def beta(self) -> Array:
        """The regression coefficients."""
        return self.estimate.params[: len(self.spec.exog_names)]

    @property
    def shape(self) -> slice:
        """Where the orders, the periods and the noise lie among the parameters."""
        return slice(len(self.spec.exog_names), -1)

    @property
    def sigma2(self) -> float:
        """The innovation variance."""
        return float(self.estimate.params[-1])

    @property
    def searched_orders(self) -> list[str]:
        """The orders of the cycles whose periods were estimated."""
        pairs = zip(unknown_cycles(self.spec.factors), self.spec.period_names, strict=True)
        return [self.spec.order_names[i] for i, name in pairs if name not in self.settings.fixed]

    @cached_property
    def process(self) -> Process:
        """The fitted process of the errors."""
        empty = np.zeros(len(self.spec.shape_names))
        outline = Space(self.spec.factors, self.spec.noise, self.spec.sample.nobs, empty, empty)
        return outline.process(self.estimate.params[self.shape])

    @cached_property
    def predictor(self) -> Predictor:
        """What predicts the errors, by the convention that the estimator assumed."""
        return (ExactPredictor if self.settings.method == "mle" else Predictor)(self.process)

    def mean(self, z: Array | None = None, start: int = 0) -> Array:
        """Return beta'z in the sample, or for regressors `z` that begin at observation `start`."""
        return self.beta @ self.spec.outline.at(self.process.factors).regressors(z, start)

    @cached_property
    def errors(self) -> Array:
        """The series less its regression, x_t."""
        return self.spec.sample.values.y - self.mean()

    @cached_property
    def one_step(self) -> tuple[Array, Array]:
        """The one-step prediction errors and their variances."""
        resid, variances = self.predictor.errors(self.errors)
        return resid, variances * self.sigma2

    @property
    def standardised(self) -> Array:
        """The one-step errors in units of their standard deviations."""
        return self.one_step[0] / np.sqrt(self.one_step[1])

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood at these parameters."""
        return float(-0.5 * (np.log(2 * np.pi * self.one_step[1]) + self.standardised**2).sum())

    def on(self, spec: Specification) -> Fitted:
        """Return the same parameters on other data."""
        moved = replace(self, spec=spec)
        return replace(moved, estimate=replace(self.estimate, llf=moved.llf))

    def objective(self) -> tuple[SumOfSquares, Array]:
        """Return the sum of squares under the fit's constraints, and the estimates as its point."""
        space = self.settings.space(self.spec)
        modified = self.settings.method in ("mcss", "score")
        squares = SumOfSquares(self.settings.problem(self.spec), space, modified)
        return squares, space.coordinates(self.estimate.params[self.shape])

    def order_problem(self) -> tuple[Problem, list[str]]:
        """Return the problem in the free orders alone, at the fitted periods, and their names."""
        names, fixed = self.spec.order_names, self.settings.fixed
        held = {i: fixed[name] for i, name in enumerate(names) if name in fixed}
        problem = self.settings.problem(self.spec).at(self.process.factors).absorbing(held)
        return problem, [name for name in names if name not in fixed]
