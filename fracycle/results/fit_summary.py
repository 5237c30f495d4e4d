"""The summary of a fitted model."""

from __future__ import annotations

from typing import Any

import numpy as np

from fracycle.estimation.dispatch import METHODS
from fracycle.inference.confidence_sets import ConfidenceSet
from fracycle.process.factors import pole_loadings
from fracycle.process.noise import AR
from fracycle.report.tables import Summary, Table, fixed, number, percent, probability
from fracycle.report.verdicts import describe_ar2, implication
from fracycle.results.residual_checks import checks_table
from fracycle.results.solution import Fitted


def summarise(results: Any, alpha: float) -> Summary:
    """Lay out the estimates, the tests of the orders, their meaning and the residual checks."""
    fitted, level = results._fitted, percent(1 - alpha)
    spec, settings = fitted.spec, fitted.settings
    method = METHODS[settings.method] + ", robust standard errors" * (settings.cov_type == "robust")
    facts = spec.facts(fitted.process.factors) | {
        "Method": method,
        "Fit": f"log-likelihood {results.llf:.3f}, AIC {results.aic:.3f}, BIC {results.bic:.3f}",
    }
    tables, notes, sets = (
        [Table.facts(facts), _coefficients(results, alpha)],
        list(results.notes),
        {},
    )

    if spec.has_data:
        tests = results.order_tests(alpha)
        sets = dict(tests["confidence_set"])
        rows = [
            [
                name,
                fixed(t.stat_0),
                probability(t.pvalue_0),
                fixed(t.stat_1),
                probability(t.pvalue_1),
                str(t.confidence_set),
            ]
            for name, t in tests.iterrows()
        ]
        header = [
            "Score tests",
            "r (d = 0)",
            "p-value",
            "r (d = 1)",
            "p-value",
            f"{level} confidence set",
        ]
        tables += [Table(rows, header)] * bool(rows)
        notes += [note for name, pieces in sets.items() for note in pieces.remarks(name)]
        if rows:
            notes.append(
                "In short samples the score test's confidence set is more reliable than the "
                "interval from the standard error."
            )
    tables.append(Table.facts(implications(fitted, sets)))
    if spec.has_data:
        tables.append(
            checks_table(
                [
                    results.test_serial_correlation(),
                    results.test_normality(),
                    results.test_heteroskedasticity(),
                ]
            )
        )

    for name in results._free_periods:
        pieces = results.period_confidence_set(alpha, name)
        notes.append(
            f"{name} has no standard error, as its estimate is not normal. Its {level} set by "
            f"simulated profile likelihood is {pieces}. The search invalidates the usual test that "
            "the cycle's order is 0: use the model's cycle_test()."
        )
        notes += pieces.remarks(name)
    return Summary(f"{spec.kind} results", tables, notes)


def _coefficients(results: Any, alpha: float) -> Table:
    ends, rows = results.conf_int(alpha), []
    for name, value in results.params.items():
        cells = [
            number(results.bse[name]),
            fixed(results.tvalues[name]),
            probability(results.pvalues[name], 3),
            *map(number, ends.loc[name]),
        ]
        if name in results.fixed_params:
            cells = ["(fixed)", "", "", "", ""]
        elif name in results._free_periods and len(results.period_confidence_set(alpha, name)) > 1:
            cells[-2:] = ["(pieces,", "see note)"]
        rows.append([name, number(value), *cells])
    return Table(
        rows, ["", "coef", "std err", "z", "P>|z|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    )


def implications(fitted: Fitted, sets: dict[str, ConfidenceSet]) -> dict[str, str]:
    """Return, for each order, what its estimate implies and what else its set allows."""
    process = fitted.process
    loadings = pole_loadings(process.factors)[1]
    out = {}
    for i, name in enumerate(fitted.spec.order_names):
        own = loadings[:, i] > 0
        memory, power = (loadings[own] @ process.d).max(), loadings[own, i].max()
        ends = memory + power * (np.reshape(sets.get(name, []), (-1, 2)) - process.d[i])
        shared = abs(memory - process.d[i]) > 1e-12
        out[name] = f"memory {memory:.3f} at its pole, so " * bool(shared) + implication(
            memory, ends
        )
    if isinstance(process.noise, AR) and process.noise.p == 2:
        out["AR(2) noise"] = describe_ar2(*process.tau)
    return out
