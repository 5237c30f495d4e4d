"""Null distributions, and the p-values and critical values that they give."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from fracycle.numerics.checks import Array

ALTERNATIVES = ("two-sided", "smaller", "larger")
LEVELS = {"1%": 0.01, "5%": 0.05, "10%": 0.10}
# The chance, at each look, that a bootstrap stops on the wrong side of one of those levels.
_UNSETTLED = 0.01


class Law:
    """The distribution of a statistic under the null hypothesis."""

    #: False for a statistic that measures distance, so that only its upper tail rejects.
    signed = True

    def tails(self, stat: Any) -> tuple[Any, Any]:
        """Return the probabilities of a value at most, and at least, `stat`."""
        raise NotImplementedError

    def quantile(self, probability: float) -> float:
        """Return the value that is undercut with this probability."""
        raise NotImplementedError

    def pvalue(self, stat: Any, alternative: str = "two-sided") -> Any:
        """Return the p-value. A two-sided test gives half its size to each tail."""
        lower, upper = self.tails(stat)
        if alternative == "two-sided" and self.signed:
            return np.minimum(2 * np.minimum(lower, upper), 1.0)
        return lower if alternative == "smaller" else upper

    def critical_value(self, alpha: float, alternative: str) -> float | tuple[float, float]:
        """Return the critical value, or the pair of them for a signed two-sided test."""
        if alternative == "two-sided" and self.signed:
            return self.quantile(alpha / 2), self.quantile(1 - alpha / 2)
        return self.quantile(alpha if alternative == "smaller" else 1 - alpha)

    def critical_values(self, alternative: str) -> dict[str, Any]:
        """Return the critical values at 1%, 5% and 10%."""
        return {name: self.critical_value(alpha, alternative) for name, alpha in LEVELS.items()}

    def normal_score(self, stat: float) -> float:
        """Return the standard normal value that has the tail probability of `stat`."""
        lower, upper = np.clip(self.tails(stat), 1e-300, 0.5)
        return float(special.ndtri(lower) - special.ndtri(upper))


@dataclass(frozen=True)
class Normal(Law):
    """The standard normal distribution."""

    def tails(self, stat: Any) -> tuple[Any, Any]:
        """Return the probabilities of a value at most, and at least, `stat`."""
        return special.ndtr(stat), special.ndtr(np.negative(stat))

    def quantile(self, probability: float) -> float:
        """Return the value that is undercut with this probability."""
        return float(special.ndtri(probability))

    def __str__(self) -> str:
        return "standard normal"


@dataclass(frozen=True)
class ChiSquare(Law):
    """The chi-square distribution."""

    df: float
    signed = False

    def tails(self, stat: Any) -> tuple[Any, Any]:
        """Return the probabilities of a value at most, and at least, `stat`."""
        return special.chdtr(self.df, stat), self.pvalue(stat)

    def pvalue(self, stat: Any, alternative: str = "two-sided") -> Any:
        """Return the upper tail, the only one that rejects."""
        # Two degrees of freedom are the common scan, and cost a tenth of the general routine.
        return np.exp(-0.5 * stat) if self.df == 2 else special.chdtrc(self.df, stat)

    def quantile(self, probability: float) -> float:
        """Return the value that is undercut with this probability."""
        return float(special.chdtri(self.df, 1 - probability))

    def __str__(self) -> str:
        return f"chi-square({self.df:g})"


@dataclass(frozen=True)
class Fisher(Law):
    """The F distribution."""

    df: float
    df_denom: float
    signed = False

    def tails(self, stat: Any) -> tuple[Any, Any]:
        """Return the probabilities of a value at most, and at least, `stat`."""
        lower = special.fdtr(self.df, self.df_denom, stat)
        return lower, special.fdtrc(self.df, self.df_denom, stat)

    def quantile(self, probability: float) -> float:
        """Return the value that is undercut with this probability."""
        return float(special.fdtri(self.df, self.df_denom, probability))

    def __str__(self) -> str:
        return f"F({self.df:g}, {self.df_denom:g})"


class VarianceRatio(Fisher):
    """The F distribution, for a test that rejects in both tails."""

    signed = True


class Simulated(Law):
    """The distribution of simulated statistics. A tail is (1 + count) / (1 + reps), never zero."""

    def __init__(self, draws: Array, signed: bool = True, source: str = "simulated") -> None:
        if not np.isfinite(draws).all():
            raise ValueError(
                "The statistic is undefined in some simulated samples, because the model leaves "
                "too few degrees of freedom. Use a longer sample or a smaller specification."
            )
        self.draws, self.signed, self.source = np.sort(draws), signed, source

    def tails(self, stat: Any) -> tuple[Any, Any]:
        """Return the probabilities of a value at most, and at least, `stat`."""
        reps = self.draws.size
        below = np.searchsorted(self.draws, stat, side="right")
        above = reps - np.searchsorted(self.draws, stat, side="left")
        return (1 + below) / (1 + reps), (1 + above) / (1 + reps)

    def quantile(self, probability: float) -> float:
        """Return the order statistic at rank ``probability * (1 + reps)``, as `tails` counts."""
        if min(probability, 1 - probability) * (1 + self.draws.size) < 1 - 1e-9:
            # Too few draws to reject at this level.
            return float(np.copysign(np.inf, probability - 0.5))
        return float(np.quantile(self.draws, probability, method="weibull"))

    def __str__(self) -> str:
        return f"{self.source}, {self.draws.size:,} draws"


def is_settled(beyond: Array) -> bool:
    """Say whether more draws are unlikely to move a p-value across 1%, 5% or 10%.

    `beyond` marks the draws that are as extreme as the statistic, with a column for each test. The
    p-value is settled once a binomial test rejects each of those levels.
    """
    count, levels = beyond.sum(axis=0)[..., None], list(LEVELS.values())
    tails = special.bdtr(count, len(beyond), levels), special.bdtrc(count - 1, len(beyond), levels)
    return bool((np.minimum(*tails) <= _UNSETTLED).all())


def limit_law(df: int) -> Law:
    """Return the limit of the score statistic for `df` restrictions."""
    return Normal() if df == 1 else ChiSquare(df)
