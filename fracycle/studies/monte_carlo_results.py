"""The result of a Monte Carlo study."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inference.laws import ALTERNATIVES, LEVELS, Law, Simulated
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.report.cells import filled, fixed
from fracycle.report.tables import Reportable, Summary, Table


class MonteCarloResult(Reportable):
    """Simulated values of a statistic, and the critical values and rejection rates they give.

    Attributes
    ----------
    stats : ndarray
        The statistic in each replication.

    Examples
    --------
    >>> import fracycle as fc
    >>> null = fc.monte_carlo(100, 1.0, reps=2000, seed=1)
    >>> study = fc.monte_carlo(100, 1.0, true_d=0.7, reps=2000, seed=2)
    >>> rate, error = study.rejection_rate(null=null)
    >>> rate > 0.8, error < 0.01
    (True, True)
    """

    def __init__(
        self,
        stats: Array,
        law: Law | None,
        facts: dict[str, Any],
        signed: bool = True,
        side: str = "two-sided",
    ) -> None:
        self.stats, self.reps = stats, stats.size
        self._nominal, self._facts, self._side = law, facts, side
        self._law = Simulated(stats, signed)

    def quantiles(
        self, probabilities: Sequence[float] = (0.01, 0.025, 0.05, 0.1, 0.5, 0.9, 0.95, 0.975, 0.99)
    ) -> pd.DataFrame:
        """Return quantiles, with standard errors from the order statistics around each."""
        rows = {}
        for p in map(checks.level, checks.vector("probabilities", probabilities)):
            reach = 2 * np.sqrt(p * (1 - p) / self.reps)
            low, value, high = np.quantile(self.stats, np.clip([p - reach, p, p + reach], 0, 1))
            rows[p] = [value, (high - low) / 4]
        return pd.DataFrame(
            list(rows.values()), pd.Index(list(rows), name="probability"), ["quantile", "se"]
        )

    def critical_values(self, alternative: str | None = None) -> dict[str, Any]:
        """Return the critical values at "1%", "5%" and "10%". `quantiles` has their errors."""
        return self._law.critical_values(self._alternative(alternative))

    def rejection_rate(
        self,
        alpha: float = 0.05,
        alternative: str | None = None,
        *,
        null: MonteCarloResult | None = None,
    ) -> tuple[float, float]:
        """Return the share of replications that reject, and its simulation standard error.

        Parameters
        ----------
        alpha : float
            The nominal level.
        alternative : {"two-sided", "smaller", "larger"}, optional
            By default the test's usual one.
        null : MonteCarloResult, optional
            A study under the null, whose critical values replace the nominal ones and so give
            size-adjusted power. The standard error leaves out that study's own error.

        Returns
        -------
        rate, se : float
        """
        law = self._nominal if null is None else null._law
        if law is None:
            raise ValueError(
                "This statistic has no nominal distribution. Pass null=, a study under the null."
            )
        rate = float(
            np.mean(law.pvalue(self.stats, self._alternative(alternative)) <= checks.level(alpha))
        )
        return rate, float(np.sqrt(rate * (1 - rate) / self.reps))

    def to_frame(self) -> pd.DataFrame:
        """Return the nominal rejection rates and their errors; without any, the quantiles."""
        if self._nominal is None:
            return self.quantiles().reset_index()
        sides = ALTERNATIVES if self._law.signed and self._side == "two-sided" else (self._side,)
        rows = [
            [side, alpha, *self.rejection_rate(alpha, side)]
            for side in sides
            for alpha in LEVELS.values()
        ]
        return pd.DataFrame(rows, columns=["alternative", "alpha", "rate", "se"])

    def summary(self) -> Summary:
        """Return the design, the rejection rates and the quantiles."""
        moments = filled(
            "mean {}, standard deviation {}", fixed(self.stats.mean()), fixed(self.stats.std())
        )
        tables = [Table.facts(self._facts | {"Replications": f"{self.reps:,}", "Moments": moments})]
        if self._nominal is not None:
            groups = self.to_frame().groupby("alternative", sort=False)
            rows = []
            for side, group in groups:
                rates = (
                    filled("{} ({})", fixed(r.rate, 4), fixed(r.se, 4)) for r in group.itertuples()
                )
                rows.append([side, *rates])
            tables.append(Table(rows, ["Rejection rate", *LEVELS]))
        rows = [
            [f"{p:g}", fixed(value), fixed(error)]
            for p, (value, error) in self.quantiles().iterrows()
        ]
        tables.append(Table(rows, ["Probability", "quantile", "std err"]))
        return Summary(
            "Monte Carlo study", tables, ["Standard errors are those of the simulation."]
        )

    def _alternative(self, alternative: str | None) -> str:
        side = (
            self._side
            if alternative is None
            else checks.choice("alternative", alternative, ALTERNATIVES)
        )
        if side == "smaller" and not self._law.signed:
            raise ValueError(
                "This statistic rejects in its upper tail only; leave alternative out."
            )
        return side
