"""The summary of a fitted model."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fracycle.inference.confidence_sets import ConfidenceSet, normal_limit
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note
from fracycle.process.factors import pole_loadings
from fracycle.process.noise import AR
from fracycle.report.cells import filled, fixed, interval, percent, probability
from fracycle.report.tables import Summary, Table
from fracycle.report.verdicts import describe_ar2, implication
from fracycle.results.fitted import Fitted
from fracycle.results.residual_checks import checks_table

if TYPE_CHECKING:
    from fracycle.results.fits import FitResults


def summarise(results: FitResults, alpha: float, with_sets: bool) -> Summary:
    """Lay out the estimates, the tests of the orders, their meaning and the residual checks."""
    fitted, level = results._fitted, percent(1 - alpha)
    spec, settings = fitted.spec, fitted.settings
    method = settings.estimator.label + (", robust standard errors" if settings.robust else "")
    facts = spec.facts(fitted.process.factors) | {"Method": method, "Fit": results._criteria()}
    tables = [Table.facts(facts), _coefficients(results, alpha, with_sets)]
    notes: list[str] = list(results.notes)
    sets: dict[str, ConfidenceSet] = {}

    if with_sets and spec.has_data and set(spec.order_names) - set(settings.fixed):
        table, sets, remarks = _order_table(results, alpha)
        tables.append(table)
        notes += remarks
    tables.append(Table.facts(implications(fitted, sets, alpha)))
    if spec.has_data:
        tests = [results.test_serial_correlation("robust"), results.test_normality()]
        tables.append(checks_table([*tests, results.test_heteroskedasticity()]))

    for name in results._free_periods if with_sets else ():
        pieces = results.period_confidence_set(alpha, name)
        text = (
            f"{name} has no standard error, as its estimate is not normal. Its {level} set by "
            f"simulated profile likelihood is {pieces}. The p-values and sets of the cycle's order "
            "allow for the search."
        )
        notes.append(Note("period_search", text, "The model's cycle_test() does so in full."))
        notes += pieces.remarks(name)
    return Summary(f"{spec.kind} results", tables, notes)


def _order_table(
    results: FitResults, alpha: float
) -> tuple[Table, dict[str, ConfidenceSet], list[str]]:
    """Return the table of each free order's set and score tests, the sets, and notes on them."""
    fitted = results._fitted
    robust = fitted.settings.robust
    sets = results._order_sets(fitted.settings.inverted, alpha)
    rows = [
        [name, interval(sets[name]), fixed(r0), probability(p0), fixed(r1), probability(p1)]
        for name, (_, r0, p0, r1, p1) in results._score_tests(
            "robust" if robust else "corrected"
        ).iterrows()
    ]
    kind = fitted.settings.inverted.statistic.words
    header = ["Order", f"{percent(1 - alpha)} {kind} set"]
    header += ["r (d = 0)", "p-value", "r (d = 1)", "p-value"]
    notes: list[str] = [note for name, pieces in sets.items() for note in pieces.remarks(name)]
    notes.append(
        f"The verdicts follow the {kind} confidence set, which in short samples is more reliable "
        f"than the interval from the standard error. r is Robinson's score test"
        f"{', made robust' if robust else ''}."
    )
    if not robust and not fitted.settings.estimator.matches_ratio:
        start = "" if fitted.judged_problem is fitted.problem else " under a diffuse start"
        notes.append(f"The likelihood ratio is that of modified CSS{start}.")
    notes += [
        f"The set for {name} was stretched to hold the estimate, which the ratio itself rejects."
        for name, pieces in sets.items()
        if results.params[name] in set(np.ravel(pieces)) - {0.0, *results._bounds}
    ]
    return Table(rows, header), sets, notes


def _coefficients(results: FitResults, alpha: float, with_sets: bool) -> Table:
    names, periods = results.params.index, results._free_periods
    ends = results.conf_int(alpha, None if with_sets else list(names.drop(periods))).reindex(names)
    rows = results._rows(ends, results._fitted.absorbed)
    for name in periods if with_sets else ():
        if len(results.period_confidence_set(alpha, name)) > 1:
            rows[name][-2:] = ["(pieces,", "see note)"]
    return results._table(rows, alpha)


def implications(fitted: Fitted, sets: dict[str, ConfidenceSet], alpha: float) -> dict[str, str]:
    """Return what the memory at each pole implies, by its confidence set.

    The memory at a pole that factors share is the sum of their orders, and has a Wald interval.
    """
    process, names = fitted.process, fitted.spec.order_names
    poles, loadings = pole_loadings(process.factors)
    orders = slice(fitted.shape.start, fitted.shape.start + len(names))
    groups = sorted(
        {tuple(row) for row in loadings}, key=lambda row: (*np.flatnonzero(row), np.inf)
    )
    out = {}
    for weights in map(np.array, groups):
        members = np.flatnonzero(weights)
        free = [i for i in members if names[i] not in fitted.settings.fixed]
        memory = float(weights @ process.d)
        by_set = len(free) == 1 and names[free[0]] in sets
        if by_set:
            ends = memory + weights[free[0]] * (np.array(sets[names[free[0]]]) - process.d[free[0]])
        else:
            error = np.sqrt(weights @ fitted.estimate.cov[orders, orders] @ weights)
            ends = memory + normal_limit(alpha) * error * np.array([-1.0, 1.0])
        label = " + ".join(
            names[i] if weights[i] == 1 else f"{weights[i]:g} {names[i]}" for i in members
        )
        own = (loadings == weights).all(axis=1)
        if (own != (loadings[:, members] > 0).any(axis=1)).any() or members.size > 1:
            label += f" at {_poles_text(poles[own])}"
        wald = (
            filled("{}, Wald interval {}: ", fixed(memory), interval(ConfidenceSet([ends])))
            if free and not by_set
            else ""
        )
        out[label] = wald + implication(np.round(ends, 12))
    if isinstance(process.noise, AR) and process.noise.p == 2:
        out["AR(2) noise"] = describe_ar2(*process.tau)
    return out


def _poles_text(poles: Array) -> str:
    periods = [f"{2 * np.pi / pole:.4g}" for pole in poles if pole > 0]
    if len(periods) > 6:
        periods[3:-1] = ["..."]
    parts = ["frequency zero"] if poles[0] == 0 else []
    if periods:
        parts.append(f"{'periods' if len(periods) > 1 else 'period'} {', '.join(periods)}")
    return " and ".join(parts)
