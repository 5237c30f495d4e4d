"""Checks for the ways in which these models give confident, wrong answers.

Each returns a note, if it finds anything. They look at the orders that were tested or estimated.
The thresholds were set by simulation, so that all the warnings together disturb a sound model at
most 7% of the time; the manual has the rates.
"""

from __future__ import annotations

import numpy as np

from fracycle.estimation.css import SumOfSquares
from fracycle.estimation.near_pole import local_whittle_order
from fracycle.estimation.space import NEAR_UNIT, Space, mimicking_root
from fracycle.numerics.algebra import Regression, dot, project_out
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import (
    FALSE_CYCLE,
    NO_INTERCEPT,
    OMITTED_DRIFT,
    WEAK_IDENTIFICATION,
    Note,
)
from fracycle.numerics.numerals import filled, fixed, significant
from fracycle.process.factors import pole_loadings
from fracycle.process.problem import Problem
from fracycle.process.spectra import periodogram
from fracycle.scores.corrected import whitened
from fracycle.scores.noise_fit import fit_noise

# The checks need no more of a long series than this, and so cost little beside the test.
_LONGEST = 10_000
# The likelihood ratios up to which an order is close to the best, and is consistent with the data:
# about the 10% and the 1% points of the chi-square(1) law.
_CLOSE_RATIO, PLAUSIBLE_RATIO = 2.7, 7.0
# The t-ratios that show a missing intercept and a missing drift, at about 0.01% and 0.3%; and the
# least that every order close to the best must leave, at about 1%.
_LEVEL_T, _DRIFT_T, _WEAKEST_T = 4.0, 3.0, 2.5
# As shares of such a threshold: the ratio at estimated orders that is worth a closer look, and the
# ratios at a null and at the best orders that together are overwhelming.
_WORTH_A_LOOK, _OVERWHELMING, _STILL_THERE = 1 / 3, 1.5, 0.6
# A null order from here up is near enough to a unit root for a wrong one not to fake a term.
_NEAR_UNIT_ROOT = 0.75
# Memory at zero is strong if the local Whittle estimate, on the usual T^0.65 frequencies, passes
# both this order and this many of its standard errors.
_BANDWIDTH, _STRONG_ORDER, _STRONG_ERRORS = 0.65, 0.35, 3.2
# A root stands in for a unit of memory within this distance of one, or within this many over T.
_ROOT_GAP, _ROOT_GAP_TIMES_T = 0.12, 20
# Up to this length the best orders are sought on a fine grid.
_FINE_GRID = 2000


def specification_warnings(
    problem: Problem, d: Array, estimated: bool = False, tau: Array | None = None
) -> list[Note]:
    """Return the doubts about a model at orders `d`.

    With `estimated`, the orders were fitted and may have absorbed a missing term. `tau` is
    the noise, if that was fitted too.
    """
    nobs, problem = problem.nobs, problem.head(_LONGEST)
    poles, loadings = pole_loadings(problem.factors)
    at_zero = float(loadings[0] @ d) if poles[0] == 0 else None
    plain = Regression.fit(*problem.filtered(d))
    tau = fit_noise(problem.noise, plain.resid) if tau is None else tau
    notes = [
        _false_cycle(problem, plain, tau, poles) if at_zero is None else None,
        _missing_level(problem, d, estimated),
        _missing_drift(problem, d, estimated) if at_zero is not None and at_zero >= 0.5 else None,
        _root_at_pole(problem, tau, nobs),
    ]
    return [note for note in notes if note]


def _root_at_pole(problem: Problem, tau: Array, nobs: int) -> Note | None:
    root = mimicking_root(problem.factors, problem.noise, tau, nobs)
    if root is None or problem.noise.largest_root(tau) <= NEAR_UNIT:
        return None
    return Note(
        WEAK_IDENTIFICATION,
        filled(
            "Weak identification: the noise has an {} root of modulus {}, which mimics a change of "
            "1 in the order.",
            root[0],
            fixed(root[1]),
        ),
        "Scan a wide range of orders, and compare with a simpler noise model.",
    )


def _false_cycle(problem: Problem, plain: Regression, tau: Array, poles: Array) -> Note | None:
    nobs = plain.resid.size
    m = min(int(nobs**_BANDWIDTH), (nobs - 1) // 2)
    ordinates = periodogram(plain.resid)[1:]
    # Power that gathers at a long cycle's own pole is not memory at zero.
    pole = poles[0] * nobs / (2 * np.pi)
    if pole < m + 2 and np.argmax(ordinates[: m + 2]) + 1 > pole / 2:
        return None

    def strong(values: Array) -> bool:
        order = local_whittle_order(values[:m], np.arange(1.0, m + 1), (-1.0, 2.0))
        return order > max(_STRONG_ORDER, _STRONG_ERRORS / (2 * np.sqrt(m)))

    if not strong(ordinates):
        return None
    if problem.noise.size:
        # Noise may account for the power at zero, unless it takes a root near one to do it.
        innovations = periodogram(whitened(plain, problem.noise, tau, problem.lead).resid)[1:]
        roots = problem.noise.roots(tau).get("AR", np.zeros(0))
        near_one = np.abs(roots - 1) < min(_ROOT_GAP, _ROOT_GAP_TIMES_T / nobs)
        if not strong(innovations) and not near_one.any():
            return None
    return Note(
        FALSE_CYCLE,
        "False cycle: the residuals have strong memory at frequency zero, which this model has no "
        "factor for.",
        "A trending series can then pass for a cycle, above all near period 6, where the score is "
        "blind to frequency zero. Use ZeroCycleModel, or add Zero() to the factors.",
    )


def _missing_level(problem: Problem, d: Array, estimated: bool) -> Note | None:
    ratio = _omitted_t(problem, d, np.ones(problem.nobs), estimated, _LEVEL_T)
    if ratio is None:
        return None
    return Note.measured(
        NO_INTERCEPT,
        "No intercept, but the level of the series is far from zero{}.",
        "t = " + significant(ratio),
        "The first filtered value is then an outlier that pulls the order towards 1. Add an "
        "intercept: '1' in the formula, or trend='c'.",
    )


def _missing_drift(problem: Problem, d: Array, estimated: bool) -> Note | None:
    ratio = _omitted_t(problem, d, np.arange(1.0, problem.nobs + 1), estimated, _DRIFT_T)
    if ratio is None:
        return None
    return Note.measured(
        OMITTED_DRIFT,
        "Omitted drift: a linear trend would be significant{}.",
        "t = " + significant(ratio),
        "The corrected statistic and the estimates take it for memory, and the published statistic "
        "ignores it. Add trend() to the formula, or use trend='ct'.",
    )


def _omitted_t(
    problem: Problem, d: Array, column: Array, estimated: bool, threshold: float
) -> float | None:
    """Return a regressor's t-ratio if the model lacks it and plainly needs it.

    A wrong order makes any regressor look significant, and an omitted regressor distorts an
    estimated order. So the ratio must hold up at the orders that fit best with the regressor,
    unless the order tested fits nearly as well, or the ratio there is overwhelming.
    """
    basis = Regression.fit(column, problem.columns()[:-1]).basis
    if np.linalg.norm(project_out(column, basis)) < 1e-7 * np.linalg.norm(column):
        return None
    larger = problem.beside(column[None])
    here = float(_last_t(larger, d[None])[0][0])
    if abs(here) < (threshold * _WORTH_A_LOOK if estimated else threshold):
        return None
    poles_at_zero = [factor.poles()[0] == 0 for factor in problem.factors]
    moved, offsets = (
        int(np.argmax(poles_at_zero)),
        np.linspace(-1, 1, 21 if problem.nobs <= _FINE_GRID else 9),
    )
    ratios, objective = _last_t(larger, d + np.outer(offsets, np.eye(d.size)[moved]))
    there, excess = (
        float(ratios[np.argmin(objective)]),
        problem.nobs * (objective - objective.min()),
    )
    weakest = np.abs(ratios[excess < _CLOSE_RATIO]).min()
    robust = abs(there) >= threshold and weakest >= _WEAKEST_T
    if estimated:
        return there if robust else None
    strong = abs(here) >= _OVERWHELMING * threshold and abs(there) >= _STILL_THERE * threshold
    strong = strong and d[moved] >= _NEAR_UNIT_ROOT
    return here if robust or strong or excess[excess.size // 2] < PLAUSIBLE_RATIO else None


def _last_t(problem: Problem, orders: Array) -> tuple[Array, Array]:
    """Return the last regressor's t-ratio, and the modified objective, at each row of `orders`."""
    space = Space.of(problem)
    squares = SumOfSquares(problem, space, modified=True)
    x = np.pad(problem.identified(orders), [(0, 0), (0, problem.noise.size)])
    x, objective = squares.with_noise(
        x, np.zeros(len(x), int), space.held(space.orders, x[:, space.orders])
    )
    fit = squares.regression(x)
    ratio = dot(fit.basis[..., -1, :], fit.y) / np.sqrt(np.maximum(fit.ssr, 1e-300) / fit.df_resid)
    return ratio, objective
