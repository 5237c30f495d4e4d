"""The choice of the FCVAR's number of lags."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fracycle.cointegration.fcvar.doubts import jump_doubts
from fracycle.inference.laws import ChiSquare
from fracycle.numerics import checks
from fracycle.numerics.notes import METHOD, Note
from fracycle.report.cells import fixed, probability
from fracycle.report.tables import Reportable, Summary, Table

if TYPE_CHECKING:
    from fracycle.cointegration.fcvar.results import FCVARResults

CRITERIA = ("aic", "bic", "hqic")


class LagChoice(Reportable):
    """Fits at full rank with each number of lags.

    Attributes
    ----------
    k_ar_diff : int
        The choice.
    aic, bic, hqic : int
        The lags that each criterion prefers, which `selected_orders` holds as a dict.
    table : DataFrame
        By lags: `d`, `b`, `llf`, the likelihood ratio `lr` against one lag fewer with its `pvalue`
        (NaN at 0 lags), the criteria, and the p-value of the test of `whiteness`.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.FCVAR(fc.simulate(200, 0.8, size=2, seed=1).T).select_lags(1).k_ar_diff
    0
    """

    def __init__(self, fits: list[FCVARResults], criterion: str) -> None:
        table = pd.DataFrame(
            [{name: getattr(fit, name) for name in ("d", "b", "llf", *CRITERIA)} for fit in fits]
        ).rename_axis("k_ar_diff")
        ratio = (2 * table["llf"].diff()).clip(lower=0)
        table.insert(3, "lr", ratio)
        table.insert(4, "pvalue", ChiSquare(fits[0].neqs ** 2).pvalue(ratio))
        table["whiteness"] = [fit.test_whiteness().pvalue for fit in fits]
        self.table, self._criterion, self._facts = table, criterion, fits[0].model._facts()
        self.selected_orders = {name: int(np.argmin(table[name])) for name in CRITERIA}
        self.aic, self.bic, self.hqic = self.selected_orders.values()
        self.k_ar_diff = self.selected_orders[criterion]
        doubts = jump_doubts(fits[0].model, True)
        if table.loc[self.k_ar_diff, "whiteness"] <= 0.05:
            text = f"With the chosen {self.k_ar_diff} lag(s) the residuals are not white at 5%."
            doubts.append(Note("autocorrelation", text, "Consider more lags, or criterion='aic'."))
        rivals, explosive = [], []
        for fit in fits:
            lags = f"With {fit.k_ar_diff} lag(s)"
            if not fit.converged:
                text = f"{lags} the search stopped short of a maximum."
                doubts.append(Note("not_converged", text))
            if len(fit.rivals):
                d = fit.rivals["d"].iloc[0]
                text = f"{lags} the likelihood has a rival maximum, at d = {d:.3f}."
                rivals.append(Note("second_optimum", text))
            if not fit.is_stable:
                explosive.append(Note("explosive", f"{lags} the fit is explosive."))
        self.notes = [*checks.warn_all(doubts), *rivals, *explosive, *fits[0].model.notes]

    def to_frame(self) -> pd.DataFrame:
        """Return `table`."""
        return self.table.copy()

    def summary(self) -> Summary:
        """Return the table, with a star on each criterion's lowest value."""
        best = self.selected_orders
        rows = [
            [
                str(lags),
                fixed(row["d"], 2),
                fixed(row["b"], 2),
                fixed(row["llf"], 2),
                probability(row["pvalue"], 3),
                *(fixed(row[c], 1) + ("*" if best[c] == lags else "") for c in CRITERIA),
                probability(row["whiteness"], 3),
            ]
            for lags, row in self.table.iterrows()
        ]
        header = ["Lags", "d", "b", "log-lik.", "last lag", "AIC", "BIC", "HQIC", "white"]
        choice = {"Choice": f"{self.k_ar_diff} lag(s), by {self._criterion.upper()}"}
        legend = (
            "The fits have full rank. 'last lag' and 'white' are the p-values of one lag fewer and "
            "of uncorrelated residuals."
        )
        tables = [Table.facts(self._facts | choice), Table(rows, header)]
        return Summary("FCVAR lag choice", tables, [*self.notes, Note(METHOD, legend)])
