"""The summary of a fitted model."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fracycle.inference.autocorrelation import WARNING_LEVEL
from fracycle.inference.confidence_sets import ConfidenceSet, normal_limit
from fracycle.inference.resampling import Inference
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note, failed_checks, together
from fracycle.process.factors import pole_loadings, unknown_cycles
from fracycle.process.noise import AR
from fracycle.report.cells import filled, fixed, interval, percent, probability
from fracycle.report.tables import Summary, Table
from fracycle.report.verdicts import describe_ar2, implication, withheld
from fracycle.results.doubts import autocorrelation_doubt, contradicted
from fracycle.results.fitted import Fitted
from fracycle.results.residual_checks import checks_table, portmanteau_test
from fracycle.scores.variants import Variant

if TYPE_CHECKING:
    from fracycle.results.factor_results import FactorResults
    from fracycle.results.fits import FitResults

# Pieces of two sets whose ends are this close are one piece.
_SAME_PIECE = 0.15


def summarise(results: FitResults, alpha: float, with_sets: bool) -> Summary:
    """Lay out the estimates, the tests of the orders, their meaning and the residual checks."""
    fitted, level = results._fitted, percent(1 - alpha)
    spec, settings, doubts = fitted.spec, fitted.settings, list(results._doubts)
    method = settings.estimator.label + (", robust standard errors" if settings.robust else "")
    facts = spec.facts(fitted.process.factors) | results._seasons_fact()
    facts |= {"Method": method, "Fit": results._criteria()}
    sets: dict[str, ConfidenceSet] = {}
    if with_sets and spec.has_data and set(spec.order_names) - set(settings.fixed):
        sets = results._order_sets(settings.inverted, alpha)
    periods: dict[str, ConfidenceSet] = {}
    remarks, waves = results.notes[len(doubts) :], spec.sample.design.follows
    for i, name in zip(unknown_cycles(spec.factors), spec.period_names, strict=True):
        order = spec.order_names[i]
        if not with_sets or name in settings.fixed:
            continue
        if 0 in sets.get(order, ()) and not waves:
            facts[f"Set for {name}"] = f"not shown, since {order} = 0 is not rejected"
            continue
        pieces = periods[name] = results.period_confidence_set(alpha, name)
        facts[f"Set for {name}"] = interval(pieces) + f", {level}, by the profile likelihood"
        remarks += pieces.remarks(name)
    tables = [_coefficients(results, alpha, periods)]
    if sets:
        facts["Tests"] = _tests_in_words(fitted)
        table, disagreements = _order_table(results, sets, alpha)
        tables.append(table)
        remarks = [*disagreements, *remarks, *(n for own in sets for n in sets[own].remarks(own))]

    (verdicts, doubts), checked = judged(results, sets, alpha, doubts), []
    if spec.has_data:
        tests = [portmanteau_test(fitted.portmanteau()), results.test_normality()]
        checked = [checks_table([*tests, results.test_heteroskedasticity()])]
    tables = [Table.facts(facts), *tables, Table.facts(verdicts), *checked]
    return Summary(f"{spec.kind} results", tables, [*doubts, *together(remarks)])


def judged(
    results: FactorResults, sets: dict[str, ConfidenceSet], alpha: float, doubts: list[Note]
) -> tuple[dict[str, str], list[Note]]:
    """Return the lines that say what a fit implies, unless it fails a check, and its doubts."""
    fitted = results._fitted
    verdicts = implications(fitted, sets, alpha)
    if fitted.spec.has_data:
        left = fitted.portmanteau()
        if left.pvalue <= WARNING_LEVEL and not failed_checks(doubts):
            # The fit was made on other data, or by a release that lacked this check.
            doubts = [autocorrelation_doubt(left, "", "Fit the model again for a remedy."), *doubts]
        elif left.pvalue <= 0.05:
            caveat = ", unless the slight autocorrelation below is real"
            verdicts = {name: verdict + caveat for name, verdict in verdicts.items()}
    if failed_checks(doubts):
        verdicts = {"Verdict": withheld(doubts)}
    verdicts |= _near_unit_roots(results, sets, alpha)
    if isinstance(fitted.spec.noise, AR) and fitted.spec.noise.p == 2:
        verdicts["AR(2) noise"] = describe_ar2(*fitted.process.tau)
    return verdicts, doubts


def _tests_in_words(fitted: Fitted) -> str:
    """Say where the sets of the orders and the p-values beside them come from."""
    settings = fitted.settings
    text = "robust score" if settings.robust else "likelihood ratio"
    if not settings.robust and not settings.estimator.matches_ratio:
        text += " of modified CSS"
        text += (
            "" if fitted.judged_problem is fitted.problem else " with diffuse initial conditions"
        )
    if fitted.searched_orders:
        text += ", allowing for the period's search"
    return f"{text}; r is Robinson's statistic{', made robust' if settings.robust else ''}"


def _order_table(
    results: FitResults, sets: dict[str, ConfidenceSet], alpha: float
) -> tuple[Table, list[Note]]:
    """Return each free order's set, with the tests that it inverts and Robinson's statistics.

    The notes say where another test or the estimate disagrees.
    """
    settings, rows, notes = results._fitted.settings, [], []
    tests = results._fitted.order_tests(settings.inverted, Inference())
    scores = results._score_tests("robust" if settings.robust else "corrected")
    for name, pieces in sets.items():
        cells = []
        for null in (0, 1):
            score = scores.loc[name, f"pvalue_{null}"]
            pvalue = score if settings.robust else tests[name].pvalue(null)
            # A set may be stretched to the estimate, or lose a piece that the likelihood rules out.
            side = f">{alpha:g}" if null in pieces else f"<{alpha:g}"
            cells.append(probability(pvalue) if (pvalue > alpha) == (null in pieces) else side)
            if settings.robust and score > 0.05:
                ratio = results._fitted.order_tests(Variant("lr"), Inference())[name].pvalue(null)
                notes += contradicted(f"{name} = {null}", score, ratio, robust=True)
            elif not settings.robust:
                notes += contradicted(f"{name} = {null}", score, pvalue)
        statistics = (fixed(scores.loc[name, f"stat_{null}"]) for null in (0, 1))
        rows.append([name, interval(pieces), *cells, *statistics])
        if results.params[name] in set(np.ravel(pieces)) - {0.0} and (
            tests[name].pvalue(results.params[name]) < alpha
        ):
            text = f"The set for {name} was stretched to hold the estimate, which its test rejects."
            notes.append(Note("stretched_set", text))
    header = ["Order", f"{percent(1 - alpha)} {settings.inverted.statistic.words} set"]
    return Table(rows, [*header, "p (d = 0)", "p (d = 1)", "r (d = 0)", "r (d = 1)"]), notes


def _near_unit_roots(
    results: FactorResults, sets: dict[str, ConfidenceSet], alpha: float
) -> dict[str, str]:
    """Return a line for each set that gains a piece once a noise root may be near one."""
    fitted, lines = results._fitted, {}
    if not sets or results._inverted.is_score or not fitted.spec.noise.size:
        return {}
    for name, test in fitted.order_tests(results._inverted, Inference()).items():
        if test.may_widen(sets[name], alpha):
            wide = test.widened(sets[name], alpha, *results._bounds)
            # The piece around the estimate moves a little too, and is shown only if it grows.
            moved = (np.abs(np.subtract(sets[name], piece)).max(axis=1).min() for piece in wide)
            new = ConfidenceSet(p for p, far in zip(wide, moved, strict=True) if far > _SAME_PIECE)
            text = " if a noise root is near one; a verdict assumes that none is"
            if new:
                lines[f"{name} may also be"] = "in " + interval(new) + text
    return lines


def _coefficients(results: FitResults, alpha: float, periods: dict[str, ConfidenceSet]) -> Table:
    names = results.params.index
    unbounded = [name for name in results._free_periods if name not in periods]
    rows = results._rows(results.conf_int(alpha, list(names.drop(unbounded))).reindex(names))
    for name, pieces in periods.items():
        if len(pieces) > 1:
            rows[name][-2:] = ["(pieces,", "see above)"]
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
    return out


def _poles_text(poles: Array) -> str:
    periods = [f"{2 * np.pi / pole:.4g}" for pole in poles if pole > 0]
    if len(periods) > 6:
        periods[3:-1] = ["..."]
    parts = ["frequency zero"] if poles[0] == 0 else []
    if periods:
        parts.append(f"{'periods' if len(periods) > 1 else 'period'} {', '.join(periods)}")
    return " and ".join(parts)
