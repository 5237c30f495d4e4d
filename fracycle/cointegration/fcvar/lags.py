"""The choice of the FCVAR's number of lags."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fracycle.cointegration.fcvar.diagnostics import portmanteau
from fracycle.cointegration.fcvar.doubts import (
    USUAL_LAGS,
    jump_doubts,
    seasons_doubts,
    stable_maximum,
)
from fracycle.inference.autocorrelation import WARNING_LEVEL
from fracycle.inference.laws import ChiSquare
from fracycle.numerics import checks
from fracycle.numerics.notes import AUTOCORRELATION, Note, failed_checks, together
from fracycle.report.cells import fixed, probability
from fracycle.report.tables import Reportable, Summary, Table

if TYPE_CHECKING:
    from fracycle.cointegration.fcvar.results import FCVARResults

CRITERIA = ("aic", "bic", "hqic")
# At full rank a unit root is estimated. It seldom falls this many times 1 / T below one.
_UNIT_ROOT = 3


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
        (NaN at 0 lags), the criteria, the p-values of the test of `whiteness` and of its
        `robust` form, which decides the warnings, and whether the fit is `stable`.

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
        table["robust"] = [portmanteau(fit).pvalue for fit in fits]
        table["stable"] = [fit.is_stable for fit in fits]
        self.table, self._criterion, self._facts = table, criterion, fits[0].model._facts()
        self.selected_orders = {name: int(np.argmin(table[name])) for name in CRITERIA}
        self.aic, self.bic, self.hqic = self.selected_orders.values()
        self.k_ar_diff = self.selected_orders[criterion]
        doubts, remarks = [*self._choice_doubts(fits), *jump_doubts(fits[0].model, True)], []
        for fit in fits:
            lags = f"With {fit.k_ar_diff} lag(s)"
            if not fit.converged:
                text = f"{lags} the search stopped short of a maximum."
                doubts.append(Note("not_converged", text))
            if not fit.is_stable and (stable := stable_maximum(fit)):
                row, start = stable
                text = (
                    f"{lags} the highest stable maximum has d = {row['d']:.3f} and a "
                    f"log-likelihood of {row['llf']:.2f}."
                )
                remarks.append(
                    Note("second_optimum", text, f"For k_ar_diff={fit.k_ar_diff} use {start}.")
                )
            elif len(fit.rivals):
                d = fit.rivals["d"].iloc[0]
                text = f"{lags} the likelihood has a rival maximum, at d = {d:.3f}."
                remarks.append(Note("second_optimum", text))
        self.notes = [*checks.warn_all(doubts), *together([*remarks, *fits[0].model.notes])]

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Earlier releases had neither the robust check nor the column of stable fits.
        super().__setstate__(state)
        if "robust" not in self.table:
            self.table = self.table.assign(robust=np.nan, stable=None)

    def _choice_doubts(self, fits: list[FCVARResults]) -> list[Note]:
        """Warn if the chosen fit fails a check, and name one that passes, if there is any."""
        table, chosen = self.table, self.k_ar_diff
        white = table["robust"] > WARNING_LEVEL
        if seasons := seasons_doubts(fits[chosen], not white[chosen]):
            return seasons
        calm = np.array([fit.maxima["root"][0] > 1 - _UNIT_ROOT / fit.nobs for fit in fits])
        sound = table[white & calm]
        if chosen in sound.index:
            return []
        kind, fault = AUTOCORRELATION, "autocorrelation is left in the residuals"
        if white[chosen]:
            kind, fault = "explosive", "the fit is explosive"
        text = f"With the chosen {chosen} lag(s) {fault}."
        if len(sound):
            advice = f"Use k_ar_diff={sound[self._criterion].idxmin()}, which passes the checks."
        elif len(fits) <= USUAL_LAGS:
            advice = f"Try select_lags({USUAL_LAGS})."
        else:
            text += f" No number up to {len(fits) - 1} gives a stable fit without autocorrelation."
            advice = (
                "Look for outliers and breaks in a fit's plot_diagnostics(), not for more lags."
            )
        return [Note(kind, text, advice)]

    def to_frame(self) -> pd.DataFrame:
        """Return `table`."""
        return self.table.copy()

    def summary(self) -> Summary:
        """Return the table, with a star on each criterion's lowest value."""
        best = self.selected_orders
        rows = [
            [
                str(lags) + ("!" if row["stable"] is False else ""),
                fixed(row["d"], 2),
                fixed(row["b"], 2),
                fixed(row["llf"], 2),
                probability(row["pvalue"], 3),
                *(fixed(row[c], 1) + ("*" if best[c] == lags else "") for c in CRITERIA),
                probability(row["robust"], 3),
            ]
            for lags, row in self.table.iterrows()
        ]
        header = ["Lags", "d", "b", "log-lik.", "last lag", "AIC", "BIC", "HQIC", "white"]
        choice = {"Choice": f"{self.k_ar_diff} lag(s), by {self._criterion.upper()}"}
        choice["Fits"] = "of full rank; ! marks an explosive one"
        choice["P-values"] = "'last lag' of one lag fewer; 'white' of the robust portmanteau test"
        if failed_checks(self.notes):
            choice["Choice"] += f", but that is in doubt because of {failed_checks(self.notes)}"
        tables = [Table.facts(self._facts | choice), Table(rows, header)]
        return Summary("FCVAR lag choice", tables, self.notes)
