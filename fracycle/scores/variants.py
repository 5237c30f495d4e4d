"""The choice among the statistics."""

from __future__ import annotations

from dataclasses import dataclass

from fracycle.numerics import checks
from fracycle.process.problem import Problem
from fracycle.scores.fitted_forms import corrected_kernel
from fracycle.scores.kernel import Score
from fracycle.scores.published import PublishedScore
from fracycle.scores.robust import RobustScore

LABELS = {
    "corrected": "Corrected",
    "robinson": "Robinson (1994)",
    "lr": "Likelihood ratio",
    "robust": "Robust",
}
# The scoring steps for the noise when rows are held back.
_MORE_STEPS = 4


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
    def others(self) -> list[Variant]:
        """The corrected and the published statistic, which summaries print for comparison."""
        return [Variant(name, self.trim) for name in ("corrected", "robinson") if name != self.name]

    @property
    def is_score(self) -> bool:
        """Whether the statistic needs the model under the null alone."""
        return self.name != "lr"

    @property
    def prunes(self) -> bool:
        """Whether its confidence sets lose the pieces that the likelihood rules out."""
        return self.name in ("corrected", "robust")

    def kernel(self, problem: Problem) -> Score:
        """Return the kernel for a problem. The likelihood ratio's null is the corrected score's."""
        model = problem.factors, problem.noise, problem.nobs - problem.hold_back
        kernel: Score
        if self.name == "robinson":
            kernel = PublishedScore(*model, self.trim)
        else:
            kernel = (RobustScore if self.name == "robust" else corrected_kernel)(*model)
        if problem.hold_back:
            kernel.lead, kernel.steps = problem.lead, _MORE_STEPS
        # A regressor that vanishes at whole orders makes the forms singular there.
        kernel.has_forms &= problem.hold_back == 0
        return kernel
