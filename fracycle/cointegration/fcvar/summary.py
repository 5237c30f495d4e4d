"""The summary of a fitted FCVAR."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fracycle.cointegration.fcvar.diagnostics import portmanteau
from fracycle.cointegration.fcvar.search import BOX
from fracycle.inference.autocorrelation import WARNING_LEVEL
from fracycle.numerics.notes import Note, failed_checks, together
from fracycle.report.cells import Verbatim, fixed, interval, percent
from fracycle.report.tables import Summary, Table
from fracycle.report.verdicts import implication, withheld
from fracycle.results.doubts import autocorrelation_doubt
from fracycle.results.residual_checks import checks_table, portmanteau_test

if TYPE_CHECKING:
    from fracycle.cointegration.fcvar.results import FCVARResults


def summarise(results: FCVARResults, alpha: float) -> Summary:
    """Lay out the estimates, any rival maxima, the verdict and the residual checks."""
    layout, cells = results._layout, results._rows(results.conf_int(alpha))
    facts = results.model._facts() | results._seasons_fact() | results._dimensions
    if results.restrictions:
        facts["Restrictions"] = "; ".join(results.restrictions)
    ranges = zip("db", results._estimate.bounds, strict=True)
    if given := [f"{n} from {lo:g} to {hi:g}" for n, (lo, hi) in ranges if (lo, hi) != BOX]:
        facts["Bounds"] = ", ".join(given)
    facts["Log-likelihood"] = fixed(results.llf)
    facts["AIC, BIC"] = fixed(results.aic) + ", " + fixed(results.bic)
    facts["Roots"] = "stable" if results.is_stable else "explosive"
    if results.coint_rank:
        pairs = zip(layout.pivots, layout.relations, strict=True)
        ones = ", ".join(f"1 for {layout.series[i]} in {relation}" for i, relation in pairs)
        facts["Beta"] = Verbatim.listing(f"{ones}; z-ratios depend on that choice", results.names)
    tables = [Table.facts(facts)]
    blocks = np.array(layout.blocks)
    for title in ("Orders", "Relations", "Loadings", "Lags", "Constants", "Regressors"):
        if rows := {name: cells[name] for name in results.params.index[blocks == title]}:
            tables.append(results._table(rows, alpha, title))
    if len(results.rivals) or not results.is_stable and len(results.maxima) > 1:
        maxima = results.maxima[["d", "b", "llf", "root"]].rename_axis("Maximum")
        names = {"llf": "log-lik.", "root": "smallest root"}
        tables.append(Table.of(maxima.rename(columns=names), digits=3))
    closing, notes = _conclusions(results, alpha)
    return Summary("FCVAR results", [*tables, *closing], notes, layout.series, results._parameters)


def _conclusions(results: FCVARResults, alpha: float) -> tuple[list[Table], list[Note]]:
    """Return the set for d with its verdict, the residual checks, and the notes."""
    doubts, remarks = list(results._doubts), results.notes[len(results._doubts) :]
    verdicts, checked = {}, []
    if results.model._has_data:
        left = portmanteau(results)
        others = results.test_normality(), results.test_heteroskedasticity()
        checked = [checks_table([portmanteau_test(left), *others])]
        if left.pvalue <= WARNING_LEVEL and not failed_checks(doubts):
            # The fit was made on other data.
            doubts.insert(0, autocorrelation_doubt(left, "", "Fit the model again for a remedy."))
        if not results._estimate.fixed[0]:
            pieces = results.confidence_set(alpha)
            caveat = (
                ", unless the slight autocorrelation below is real" if left.pvalue <= 0.05 else ""
            )
            found = interval(pieces) + f", {percent(1 - alpha)}, by the likelihood ratio"
            verdicts = {"Set for d": found, "Verdict": implication(pieces) + caveat}
            remarks = [*pieces.remarks("d"), *remarks]
    if failed_checks(doubts):
        verdicts["Verdict"] = withheld(doubts)
    tables = [Table.facts(verdicts)] if verdicts else []
    return [*tables, *checked], [*doubts, *together(remarks)]
