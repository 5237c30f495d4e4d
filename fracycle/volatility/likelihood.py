"""The joint likelihood of a factor model and its innovations' variance, and its maxima."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import linalg, optimize

from fracycle.estimation.covariance import hessian_from_values, unseen_share
from fracycle.estimation.space import Space
from fracycle.inference.outlier_search import innovations
from fracycle.numerics.algebra import Regression, dot
from fracycle.numerics.checks import Array
from fracycle.process.problem import Problem
from fracycle.volatility.shocks import ShockModel

# The distance from a restriction within which a point is on it.
_TOUCHING = 1e-7
# A search has converged once starting it again gains less log-likelihood than this.
_SETTLED = 1e-4
# The relative step of a derivative.
_STEP = 2e-7
# The Hessian's step in standard errors, wide enough to pass over the kinks of an absolute value.
_WIDTH = 0.2
# Minus the log-likelihood where the model does not exist.
_WORST = 1e12


@dataclass(frozen=True)
class Peak:
    """Where a search ended, and the log-likelihood of the scaled innovations there."""

    x: Array
    value: float
    converged: bool


class JointLikelihood:
    """The log-likelihood at points ``[shifts, shape, variance, distribution]``.

    The shape is a point of `space`. The shifts move the regression away from least squares along
    an orthonormal basis of the filtered regressors, so they stay well scaled where a regressor
    fades, as the intercept does near d = 1. A diffuse start's waves stay at least squares.
    The innovations are divided by their size at the shape `near`, so no search sees the units.
    """

    def __init__(
        self,
        problem: Problem,
        space: Space,
        shocks: ShockModel,
        held: dict[int, float],
        near: Array,
    ) -> None:
        self.problem, self.space, self.shocks, self._held = problem, space, shocks, held
        self._regression = lru_cache(4)(self._regress)
        fitted, fit = self._regression(tuple(near))
        self._own = fitted.own(len(fit.w))
        self._basis, self.scale = fit.basis[self._own], float(np.sqrt(np.mean(fit.resid**2)))
        count = len(self._basis)
        self.shape, self.rest = slice(count, count + near.size), slice(count + near.size, None)
        ends = shocks.bounds(fit.resid / self.scale)
        for position, value in held.items():
            ends[:, position] = value
        self.lower = np.concatenate([np.full(count, -np.inf), space.lower, ends[0]])
        self.upper = np.concatenate([np.full(count, np.inf), space.upper, ends[1]])
        rows, self._limits = shocks.constraints()
        self._rows = np.pad(rows, [(0, 0), (self.rest.start, 0)])

    def beside(self, terms: Array, x: Array) -> JointLikelihood:
        """Return the likelihood with more regressors, at the periods of a point."""
        shape = x[self.shape]
        problem = self._regression(tuple(shape))[0].beside(terms)
        return JointLikelihood(problem, self.space, self.shocks, self._held, shape)

    def start(self, shape: Array) -> Array:
        """Return a point with least-squares coefficients and arch's starting values."""
        resid = self._regression(tuple(shape))[1].resid / self.scale
        return np.concatenate([np.zeros(self.shape.start), shape, self.shocks.start(resid)])

    def natural(self, x: Array) -> Array:
        """Return a point as ``[beta, orders, periods, tau, variance, distribution]``."""
        problem, fit = self._regression(tuple(x[self.shape]))
        moved = Regression(fit.y + self._shift(x), fit.w, fit.basis, fit.lengths, fit.resid)
        rest = self.shocks.rescaled(x[self.rest], self.scale)
        shape = self.space.natural(x[self.shape])
        return np.concatenate([problem.restore(moved.coefficients), shape, rest])

    def coordinates(self, params: Array) -> Array:
        """Undo `natural`."""
        shape = self.space.coordinates(params[self.shape])
        problem, fit = self._regression(tuple(shape))
        gap = (params[: self.shape.start] - problem.restore(fit.coefficients)) @ fit.w[self._own]
        shifts = self._directions(fit) @ gap / (self.scale**2 * gap.size)
        return np.concatenate(
            [shifts, shape, self.shocks.rescaled(params[self.rest], 1 / self.scale)]
        )

    def resid(self, x: Array) -> Array:
        """Return the innovations, in the data's units."""
        return self._regression(tuple(x[self.shape]))[1].resid - self._shift(x)

    def terms(self, x: Array) -> Array:
        """Return each scaled innovation's log density. The variance starts at their mean square."""
        resid, rest = self.resid(x) / self.scale, x[self.rest]
        with np.errstate(all="ignore"):
            variances = self.shocks.variances(rest, resid, float(resid @ resid) / resid.size)
            return self.shocks.densities(rest, resid, variances)

    def value(self, x: Array) -> float:
        """Return their sum."""
        if self.space.raw and not self.space.noise.admissible(self.space.tau(x[self.shape])):
            return -_WORST
        total = float(self.terms(x).sum())
        return total if total > -_WORST else -_WORST

    def llf(self, x: Array) -> float:
        """Return the log-likelihood in the data's units."""
        return self.value(x) - self.problem.effective * float(np.log(self.scale))

    def admissible(self, x: Array) -> bool:
        """Say whether a point meets arch's restrictions."""
        return bool((self._rows @ x >= self._limits - _TOUCHING).all())

    def maximise(self, x: Array, maxiter: int, held: dict[int, float] | None = None) -> Peak:
        """Climb from a point, with some more coordinates `held` at values."""
        lower, upper = self.lower.copy(), self.upper.copy()
        for position, value in (held or {}).items():
            lower[position] = upper[position] = value
        x, value, left = np.clip(x, lower, upper), -np.inf, maxiter
        if not (lower < upper).any():
            return Peak(x, self.value(x), True)
        while left > 0:
            found, used = self._climb(x, lower, upper, left)
            gain, left = self.value(found) - value, left - max(used, 1)
            if gain > 0:
                x, value = found, self.value(found)
            if gain < _SETTLED:
                return Peak(x, value, self.admissible(x) and value > -_WORST)
        return Peak(x, value, False)

    def touching(self, x: Array) -> Array:
        """Mark the free coordinates that are on a bound, or in a restriction that binds."""
        rows, room = self._restrictions(x, self.lower, self.upper)
        return rows[room < _TOUCHING].any(axis=0) & (self.lower < self.upper)

    def covariances(self, x: Array) -> tuple[Array, Array]:
        """Return the sandwich covariance of the `natural` parameters, and the inverse Hessian.

        Frequencies are held, and so is any limit that binds, unless it is an order's. Where the
        Hessian is not positive definite, the outer product of the scores takes its place.
        """
        free = self.lower < self.upper
        free[self.shape] = self.space.smooth
        rows, room = self._restrictions(x, self.lower, self.upper)
        kept = ~rows[:, self.shape][:, self.space.orders].any(axis=1)
        rows, room = rows[kept], room[kept]
        binding = room < _TOUCHING
        free &= ~rows[binding & (np.count_nonzero(rows, axis=1) == 1)].any(axis=0)
        ties = rows[binding][:, free]
        moves = linalg.null_space(ties) if ties.any() else np.eye(free.sum())
        if not moves.size:
            return np.zeros((x.size, x.size)), np.zeros((x.size, x.size))
        scores = self._slopes(self.terms, x, free)
        moves = moves @ _whitener(moves.T @ scores, moves.T / np.maximum(np.abs(x[free]), 1))
        steps = _WIDTH * np.eye(x.size)[:, free] @ moves
        # Two steps together must stay inside every restriction.
        reach = np.abs(rows[~binding] @ steps) / room[~binding, None]
        widths = 1 / np.maximum(2.5 * reach.max(axis=0, initial=0), 1)

        def fall(points: Array) -> Array:
            return np.array([-self.value(x + steps @ (widths * point)) for point in points])

        hessian = hessian_from_values(fall, 0 * widths, widths > 0, 1.0)
        hessian = hessian / np.outer(widths, widths) / _WIDTH**2
        scores, jacobian = moves.T @ scores, self._slopes(self.natural, x, free).T @ moves
        if not np.linalg.eigvalsh(hessian)[0] > 0:
            hessian = scores @ scores.T + 1e-9 * np.eye(len(scores))
        bread = jacobian @ np.linalg.inv(hessian)
        influence = np.hstack([bread @ scores, self._unseen(x)])
        return influence @ influence.T, bread @ jacobian.T

    def _unseen(self, x: Array) -> Array:
        """Return the coefficients' errors from rows that decide them, and so leave no residual."""
        fit, resid = self._regression(tuple(x[self.shape]))[1], self.resid(x) / self.scale
        share = unseen_share(fit) * self.shocks.variances(
            x[self.rest], resid, float(np.mean(resid**2))
        )
        errors = (fit.inverse_gram @ fit.w[:, share > 0])[self._own] * np.sqrt(share[share > 0])
        return self.scale * np.pad(errors, [(0, x.size - len(errors)), (0, 0)])

    def _regress(self, shape: tuple[float, ...]) -> tuple[Problem, Regression]:
        process = self.space.process(self.space.natural(np.array(shape)))
        problem = self.problem.at(process.factors)
        return problem, innovations(problem, problem.identified(process.d), process.tau)

    def _directions(self, fit: Regression) -> Array:
        """Return what each shift adds to the fit. A basis turns over as its regressor vanishes."""
        basis = fit.basis[self._own]
        sizes = np.copysign(self.scale * np.sqrt(fit.resid.size), dot(basis, self._basis))
        return sizes[:, None] * basis

    def _shift(self, x: Array) -> Array:
        return x[: self.shape.start] @ self._directions(self._regression(tuple(x[self.shape]))[1])

    def _restrictions(self, x: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Return the rows of the bounds and restrictions on free coordinates, and their slack."""
        rows = np.vstack([np.eye(x.size), -np.eye(x.size), self._rows]) * (lower < upper)
        room = np.concatenate([x - lower, upper - x, self._rows @ x - self._limits])
        kept = rows.any(axis=1) & np.isfinite(room)
        return rows[kept], room[kept]

    def _slopes(self, function: Callable[[Array], Array], x: Array, free: Array) -> Array:
        """Return a function's derivatives, a row for each free coordinate, within the bounds."""
        rows, here = [], function(x)
        sizes = _STEP * np.clip(np.abs(x), 0.05, 10)
        for i in np.flatnonzero(free):
            moved = x.copy()
            moved[i] += sizes[i] if x[i] + sizes[i] <= self.upper[i] else -sizes[i]
            rows.append((function(moved) - here) / (moved[i] - x[i]))
        return np.nan_to_num(rows, posinf=0.0, neginf=0.0)

    def _climb(self, x: Array, lower: Array, upper: Array, maxiter: int) -> tuple[Array, int]:
        """Run SLSQP once, in coordinates whose unit is about one standard error."""
        free = lower < upper
        scores = self._slopes(self.terms, x, free)
        moves = _whitener(scores, np.diag(1 / np.maximum(np.abs(x[free]), 1)))
        steps, (rows, room) = np.eye(x.size)[:, free] @ moves, self._restrictions(x, lower, upper)
        rows, base = rows @ steps, self.value(x)

        def point(u: Array) -> Array:
            return np.clip(x + steps @ u, lower, upper)

        def slope(u: Array) -> Array:
            own = self._slopes(self.terms, point(u), free) if u.any() else scores
            return -own.sum(axis=1) @ moves

        inside = {"type": "ineq", "fun": lambda u: room + rows @ u, "jac": lambda u: rows}
        found = optimize.minimize(
            lambda u: base - self.value(point(u)),
            np.zeros(len(moves)),
            jac=slope,
            method="SLSQP",
            constraints=[inside] if len(rows) else [],
            options={"maxiter": maxiter, "ftol": 1e-8},
        )
        return point(found.x), found.nit


def _whitener(scores: Array, prior: Array) -> Array:
    """Return directions in which the scores have unit variance. `prior` limits their length."""
    return np.linalg.inv(np.linalg.qr(np.hstack([scores, prior]).T, mode="r"))
