"""Outliers: the dates at which a pulse is significant, allowing for the search."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fracycle.estimation.css import SumOfSquares
from fracycle.estimation.space import Space
from fracycle.inference.every_date import from_each_date, remaining, response, t_ratios
from fracycle.numerics.algebra import Regression, cross_products, delay, project_out, regress
from fracycle.numerics.checks import Array
from fracycle.process.factors import pole_loadings
from fracycle.process.problem import Problem

# Dates tried after one that is not significant, since outliers inflate the variance and hide
# one another. They must pass at this share of the level.
_LOOK_AHEAD, _HIDDEN_SHARE = 10, 0.02
# A pulse is the milder remedy, so a step takes its place only if its t-ratio is this much larger.
_STEP_MARGIN = 0.5
# A sum of squares that has fallen by this factor is rounding error.
_EXACT = 1e-12


@dataclass(frozen=True)
class Outlier:
    """A date that stands out. `kind` is "pulse", or "step" if the series does not come back."""

    position: int
    kind: str
    z: float
    size: float = np.nan

    def column(self, nobs: int) -> Array:
        """Return the regressor that removes it."""
        time = np.arange(nobs)
        return 1.0 * (time == self.position if self.kind == "pulse" else time >= self.position)


class DateSearch:
    """The innovations of a model, from which the worst dates are taken one at a time."""

    def __init__(self, problem: Problem, d: Array, tau: Array) -> None:
        self.fit = innovations(problem, d, tau)
        self.resid, self._basis, self.df = self.fit.resid, self.fit.basis, self.fit.df_resid
        self._dates, self._pulse = problem.effective, response(problem, d, tau)
        self._left = remaining(self._basis, self._pulse)
        self._products = cross_products(self.resid, self._pulse)
        # Where the memory at zero is weak a step shows everywhere, and is a shift and no outlier.
        poles, loadings = pole_loadings(problem.factors)
        wanders = poles[0] == 0 and loadings[0] @ d > 0.5
        after = {hole + 1 for hole in problem.holes} - {*problem.holes, problem.nobs}
        self._resumes = sorted(after) if wanders else []

    def worst(self) -> Outlier:
        """Return the pulse with the largest t-ratio, or a step behind holes, which hide one."""
        ratios = t_ratios(self._products, self._left, self.resid @ self.resid, self.df)
        at = int(np.abs(ratios).argmax())
        found = Outlier(at, "pulse", float(ratios[at]))
        if self._resumes:
            steps = self.steps()
            at = self._resumes[int(np.abs(steps[self._resumes]).argmax())]
            return (
                Outlier(at, "step", float(steps[at]))
                if abs(steps[at]) > abs(found.z) + _STEP_MARGIN
                else found
            )
        return found

    def steps(self) -> Array:
        """Return the t-ratio of a step at each date."""
        left = remaining(self._basis, np.cumsum(self._pulse))
        return t_ratios(from_each_date(self._products), left, self.resid @ self.resid, self.df)

    def classified(self, pulse: Outlier) -> Outlier:
        """Return a step in the pulse's place, if one that starts there or next fits better."""
        ratios = self.steps()
        near = np.abs(ratios[pulse.position : pulse.position + 2])
        at = pulse.position + int(near.argmax())
        return (
            Outlier(at, "step", float(ratios[at]))
            if near.max() > abs(pulse.z) + _STEP_MARGIN
            else pulse
        )

    def pvalue(self, outlier: Outlier) -> float:
        """Return Bonferroni's bound on the chance of so large a ratio at any date."""
        return float(2 * self._dates * special.stdtr(self.df - 1, -abs(outlier.z)))

    def remove(self, outlier: Outlier) -> None:
        """Add the outlier's term to the regression."""
        effect = self._pulse if outlier.kind == "pulse" else np.cumsum(self._pulse)
        row = project_out(delay(effect, outlier.position)[-self.resid.size :], self._basis)
        row = row[None] / np.linalg.norm(row)
        self.resid, self._basis = project_out(self.resid, row), np.vstack([self._basis, row])
        self._products = cross_products(self.resid, self._pulse)
        left = self._left - cross_products(row[0], self._pulse) ** 2
        self._left, self.df = np.where(left > 1e-9, left, np.inf), self.df - 1


def innovations(problem: Problem, d: Array, tau: Array) -> Regression:
    """Return the regression whose residuals are the innovations at these parameters."""
    columns = problem.noise.whiten(problem.kept_columns(d), tau)
    return regress(columns[..., problem.lead :])


def find_outliers(problem: Problem, space: Space, x: Array, alpha: float) -> list[Outlier] | None:
    """Return the outliers by date, with the parameters `x` estimated again without them.

    A series with none shows some with probability `alpha`, at most. The answer is None if
    nothing would be left without them, as in a rate that stands still between its changes.
    """
    found: list[Outlier] = []
    nothing = _EXACT * innovations(problem, x[space.orders], space.tau(x)).ssr
    while len(found) < problem.effective // 5:
        search = DateSearch(_without(problem, found), x[space.orders], space.tau(x))
        if not (more := _significant(search, alpha, problem.effective // 5 - len(found))):
            break
        found += more
        rest = _without(problem, found)
        x = SumOfSquares(rest, space, modified=True).descend(x[None], space).x[0]
        if not innovations(rest, x[space.orders], space.tau(x)).ssr > nothing:
            return None
    if not found:
        return found
    fit = innovations(_without(problem, found), problem.identified(x[space.orders]), space.tau(x))
    errors = np.sqrt(np.diag(fit.inverse_gram) * fit.ssr / fit.df_resid)
    sizes = zip(found, fit.coefficients[-len(found) :], errors[-len(found) :], strict=True)
    sized = [replace(outlier, z=size / error, size=size) for outlier, size, error in sizes]
    return sorted(sized, key=lambda outlier: outlier.position)


def _without(problem: Problem, found: list[Outlier]) -> Problem:
    return problem.beside(np.array([o.column(problem.nobs) for o in found])) if found else problem


def _significant(search: DateSearch, alpha: float, most: int) -> list[Outlier]:
    """Take dates in turn, and return them up to the last that is significant."""
    taken: list[Outlier] = []
    count, patience = 0, min(_LOOK_AHEAD, search.df // 10)
    while len(taken) < most and len(taken) - count <= patience and search.df > 4:
        if search.resid @ search.resid <= _EXACT * search.fit.ssr:
            return taken
        pulse = search.worst()
        if search.pvalue(pulse) <= alpha * (1 if len(taken) == count else _HIDDEN_SHARE):
            count = len(taken) + 1
        taken.append(search.classified(pulse))
        search.remove(taken[-1])
    return taken[:count]
