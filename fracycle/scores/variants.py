"""The choice between the two statistics."""

from __future__ import annotations

from dataclasses import dataclass

from fracycle.numerics import checks
from fracycle.process.problem import Problem
from fracycle.scores.corrected import CorrectedScore
from fracycle.scores.kernel import Score
from fracycle.scores.published import PublishedScore

LABELS = {"corrected": "Corrected", "robinson": "Robinson (1994)"}


@dataclass(frozen=True)
class Variant:
    """A statistic by name, with the trimming of the published one."""

    name: str = "corrected"
    trim: float = 1

    def __post_init__(self) -> None:
        checks.choice("variant", self.name, LABELS)
        checks.real("trim", self.trim, 0)

    @property
    def label(self) -> str:
        """The statistic's name in a summary."""
        trim = f", trim={self.trim:g}" if self.name == "robinson" and self.trim != 1 else ""
        return LABELS[self.name] + trim

    @property
    def other(self) -> Variant:
        """The other statistic, which summaries print for comparison."""
        return Variant("robinson" if self.name == "corrected" else "corrected", self.trim)

    def kernel(self, problem: Problem) -> Score:
        """Return the kernel for a problem's factors, noise and length."""
        if self.name == "corrected":
            return CorrectedScore(problem.factors, problem.noise, problem.nobs)
        return PublishedScore(problem.factors, problem.noise, problem.nobs, self.trim)
