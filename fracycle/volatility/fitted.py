"""The numbers of a factor model that was fitted together with its variance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fracycle.estimation.estimators import Estimate
from fracycle.estimation.space import ORDER_BOUNDS
from fracycle.inference.assumptions import Departures, past_in_a_storm, shift_limit
from fracycle.inference.order_tests import OrderTest
from fracycle.inference.outlier_search import innovations
from fracycle.inference.resampling import Inference
from fracycle.numerics import checks
from fracycle.numerics.algebra import lengthened
from fracycle.numerics.checks import Array
from fracycle.process.parameters import Parameter
from fracycle.results.fitted import Fitted, Settings
from fracycle.results.specification import Specification
from fracycle.scores.variants import Variant
from fracycle.volatility.likelihood import JointLikelihood, Peak
from fracycle.volatility.profile import OrderProfile, ProfileTest
from fracycle.volatility.shocks import ShockModel

# The observations that each parameter of the variance or the distribution needs, at the least.
_ROWS_EACH = 10
# Maxima whose orders are this close are one.
_SAME_PEAK = 0.01


@dataclass(frozen=True)
class JointFitted(Fitted):
    """A fit whose parameters end with those of its innovations' `law`, in place of sigma2.

    Attributes
    ----------
    level : float
        The variance at which the recursion starts: the innovations' mean square in the sample.
    others : ndarray
        The parameters at any other maxima, one a row.
    """

    law: ShockModel
    level: float
    others: Array

    @classmethod
    def jointly(
        cls,
        spec: Specification,
        settings: Settings,
        law: ShockModel,
        start: dict[str, float] | None = None,
    ) -> JointFitted:
        """Maximise the likelihood, from each minimum of a fit with a constant variance."""
        check_sample(spec, law)
        given, names = start or {}, [own.name for own in joint_parameters(spec, law)]
        mean = {name: value for name, value in settings.fixed.items() if name in spec.param_names}
        guess = np.array([(given | mean).get(name, np.nan) for name in spec.shape_names])
        plain = replace(settings, method="mcss", fixed=mean, cov_type="nonrobust")
        pilot = Fitted.of(spec, plain, guess if set(given) & set(spec.shape_names) else None, 1e-9)
        shapes = pilot.estimate.minima
        shapes = pilot.estimate.params[None, pilot.shape] if shapes is None else shapes
        likelihood, solved = _likelihood(spec, settings, law, shapes[0])
        space, peaks = likelihood.space, []
        for shape in shapes[_distinct(shapes)]:
            x = likelihood.start(space.coordinates(shape))
            if given:
                own = np.array([given.get(name, np.nan) for name in names])[solved]
                x = likelihood.coordinates(np.where(np.isnan(own), likelihood.natural(x), own))
            peaks.append(likelihood.maximise(x, settings.maxiter))
        peaks.sort(key=lambda peak: space.handicap(peak.x[likelihood.shape]) - 2 * peak.value)
        peaks = [peaks[i] for i in _distinct(np.array([p.x[likelihood.shape] for p in peaks]))]
        best, highest = peaks[0], max(peaks, key=lambda peak: peak.value)
        if not likelihood.admissible(best.x):
            raise ValueError(
                f"No variance of the form {law.facts()['Variance']} was found that is positive and "
                "stable with the values in fixed=. Hold fewer of its parameters, or other values."
            )
        place = np.eye(len(names))[:, solved]
        params = np.array([place @ likelihood.natural(peak.x) for peak in peaks])
        for name, value in settings.fixed.items():
            params[:, names.index(name)] = value
        resid = likelihood.resid(best.x)
        estimate = Estimate(
            params[0],
            place @ likelihood.covariances(best.x)[0] @ place.T,
            likelihood.llf(best.x),
            best.converged,
            place @ likelihood.touching(best.x) > 0,
            rival=None if highest is best else space.natural(highest.x[likelihood.shape]),
            rival_gain=2 * (highest.value - best.value),
            start_terms=pilot.estimate.start_terms,
        )
        return cls(spec, settings, estimate, law, float(np.mean(resid**2)), params[1:])

    @cached_property
    def parameters(self) -> list[Parameter]:
        """The record of each estimate."""
        return joint_parameters(self.spec, self.law)

    @property
    def sigma2(self) -> float:
        """The innovations' mean square."""
        return self.level

    @cached_property
    def scaled(self) -> tuple[Array, Array]:
        """The law's parameters and the innovations, in units of their root mean square."""
        size, resid = np.sqrt(self.level), self.smoother.one_step[0][self.problem.hold_back :]
        return self.law.rescaled(self.estimate.params[self.shape.stop :], 1 / size), resid / size

    @cached_property
    def one_step(self) -> tuple[Array, Array]:
        """The one-step prediction errors and their conditional variances, NaN if held back."""
        variances = self.level * self.law.variances(*self.scaled)
        return self.smoother.one_step[0], lengthened(variances, self.problem.nobs, np.nan)

    @cached_property
    def normal_scores(self) -> Array:
        """The standardised errors, taken through their distribution to a normal one."""
        return self.law.normal_scores(self.scaled[0], self.standardised)

    @property
    def llf(self) -> float:
        """The log-likelihood at these parameters."""
        densities = self.law.densities(*self.scaled, self.law.variances(*self.scaled))
        return float(densities.sum() - densities.size * np.log(self.level) / 2)

    def before(self, origin: int) -> tuple[Array, Array]:
        """Return `scaled` without the innovations from `origin` on."""
        return self.scaled[0], self.scaled[1][: origin - self.problem.hold_back]

    def shocks(self, rng: np.random.Generator, origin: int, shape: tuple[int, int]) -> Array:
        """Draw innovations to follow the first `origin` observations, one path a row."""
        if origin <= self.problem.hold_back:
            return np.sqrt(self.level) * self.law.fresh(self.scaled[0], rng, shape)
        return np.sqrt(self.level) * self.law.continued(*self.before(origin), rng, shape)[0]

    def departures(self, seasons: Sequence[int]) -> Departures:
        """Return the same as for a constant variance, less what a stormy stretch accounts for.

        The start is judged by the variance that the innovations after it imply, and a level shift
        must raise the joint likelihood too. Outliers have a check of their own.
        """
        found, d, tau = super().departures(seasons), self.process.d, self.process.tau
        found = replace(found, outlier=None)
        if found.past is not None:
            later = innovations(self.problem.with_past(), d, tau).resid
            backwards = np.append(later[::-1], 0.0) / np.sqrt(np.mean(later**2))
            spread = self.law.variances(self.scaled[0], backwards)[-1]
            found = replace(found, past=past_in_a_storm(self.problem, d, tau, spread))
        if found.shift is None:
            return found
        plain, solved = self._at_periods()
        x = plain.coordinates(self.estimate.params[solved])
        step = 1.0 * (np.arange(self.problem.nobs) >= found.shift)
        wider = plain.beside(step[None], x)
        peak = wider.maximise(wider.start(x[plain.shape]), self.settings.maxiter)
        ratio = 2 * (wider.llf(peak.x) - self.estimate.llf)
        return found if ratio > shift_limit(step.size, False) else replace(found, shift=None)

    def on(self, spec: Specification) -> Fitted:
        """Return the same parameters on other data. A longer sample keeps the variance's start."""
        check_holes(spec)
        old, new = self.spec.sample.values.y, spec.sample.values.y
        own = self if np.array_equal(old, new[: old.size]) else self.restarted(spec)
        return Fitted.on(own, spec)

    def restarted(self, spec: Specification) -> JointFitted:
        """Return the fit on some data, with the variance started at their own mean square."""
        moved = replace(self, spec=spec)
        checks.enough(spec.sample.nobs, spec.held + 1, "a conditional variance")
        return replace(
            moved, level=float(np.nanmean(moved.smoother.one_step[0] ** 2)) or self.level
        )

    def order_tests(self, variant: Variant, inference: Inference) -> dict[str, OrderTest]:
        """Return the likelihood-ratio test of each free order, the only test that there is."""
        return self._tests

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_tests"}

    def _at_periods(self) -> tuple[JointLikelihood, Array]:
        """Return `_likelihood` at the fitted periods, without any regressor that is redundant."""
        held = replace(self.settings, fixed=self.settings.sparing(self.spec).fixed | self.periods)
        return _likelihood(self.spec, held, self.law, self.estimate.params[self.shape])

    @cached_property
    def _tests(self) -> dict[str, OrderTest]:
        spec, settings, params = self.spec, self.settings, self.estimate.params
        spec.require_data()
        check_sample(spec, self.law)
        likelihood, solved = self._at_periods()
        # A bound on an order may widen its set, but not narrow it.
        orders = range(solved.size)[likelihood.shape][: len(spec.factors)]
        for i, name in zip(orders, spec.order_names, strict=True):
            if name in settings.bounds:
                low, high = (
                    (0.0 if name in self.searched_orders else ORDER_BOUNDS[0]),
                    ORDER_BOUNDS[1],
                )
                likelihood.lower[i] = min(likelihood.lower[i], low)
                likelihood.upper[i] = max(likelihood.upper[i], high)
        peaks: list[Peak] = [
            likelihood.maximise(likelihood.coordinates(own[solved]), settings.maxiter)
            for own in (params, *self.others)
        ]
        robust, plain = (np.diag(c)[likelihood.shape] for c in likelihood.covariances(peaks[0].x))
        tests: dict[str, OrderTest] = {}
        for i, name in enumerate(spec.order_names):
            if name not in settings.fixed:
                error = np.sqrt(robust[i] or 1 / spec.sample.nobs)
                inflation = robust[i] / plain[i] if robust[i] else 1.0
                profile = OrderProfile(likelihood, peaks, i, error, inflation)
                test = ProfileTest(self.problem, [i], Variant("lr"), profile=profile)
                tests[name] = self.searching(name, test)
        return tests


def joint_parameters(spec: Specification, law: ShockModel) -> list[Parameter]:
    """Return the mean's parameters without sigma2, and then the law's."""
    mean = [*spec.coefficients, *spec.shape]
    return [*mean, *law.parameters([own.name for own in mean])]


def check_holes(spec: Specification) -> None:
    """Refuse a sample with holes."""
    if spec.sample.holes:
        raise ValueError(
            "A conditional variance needs every innovation, and missing='estimate' leaves gaps. "
            "Give the mean missing='drop', which closes them up."
        )


def check_sample(spec: Specification, law: ShockModel) -> None:
    """Refuse a sample that cannot support the model."""
    check_holes(spec)
    needed = spec.fewest + _ROWS_EACH * len(law.names)
    checks.enough(spec.sample.nobs, needed, "this model with its variance")


def _likelihood(
    spec: Specification, settings: Settings, law: ShockModel, shape: Array
) -> tuple[JointLikelihood, Array]:
    """Return the likelihood, and a mask of the parameters that its points stand for."""
    names, space = [own.name for own in joint_parameters(spec, law)], settings.space(spec)
    own = names[len(names) - len(law.names) :]
    held = {i: settings.fixed[name] for i, name in enumerate(own) if name in settings.fixed}
    solved = ~np.isin(names, [name for name in spec.exog_names if name in settings.fixed])
    near = space.coordinates(shape)
    return JointLikelihood(settings.problem(spec), space, law, held, near), solved


def _distinct(points: Array) -> list[int]:
    """Return the rows that differ from all those before them."""
    gaps = np.abs(points[:, None] - points).max(axis=-1)
    return [i for i in range(len(points)) if (gaps[i, :i] > _SAME_PEAK).all()]
