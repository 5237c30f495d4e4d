"""The choice among the statistics."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from fracycle.numerics import checks
from fracycle.process.problem import Problem
from fracycle.scores.fitted_forms import corrected_kernel
from fracycle.scores.kernel import Score
from fracycle.scores.published import PublishedScore
from fracycle.scores.robust import RobustScore

# The scoring steps for the noise when rows are held back.
_MORE_STEPS = 4


@dataclass(frozen=True)
class Statistic:
    """What other code may ask of a statistic.

    Attributes
    ----------
    label, words : str
        Its name at the head of a row, and inside a sentence.
    kernel : callable
        Makes its `Score` from the factors, the noise and the number of rows.
    is_score : bool
        Whether it needs the model under the null alone.
    robust : bool
        Whether it holds under a changing variance.
    published : bool
        Whether it stays as Robinson gave it: trimmed, and with no help from the likelihood.
    """

    label: str
    words: str
    kernel: Callable[..., Score]
    is_score: bool = True
    robust: bool = False
    published: bool = False


STATISTICS = {
    "corrected": Statistic("Corrected", "corrected score", corrected_kernel),
    "robinson": Statistic("Robinson (1994)", "published score", PublishedScore, published=True),
    "lr": Statistic("Likelihood ratio", "likelihood-ratio", corrected_kernel, is_score=False),
    "robust": Statistic("Robust", "robust score", RobustScore, robust=True),
}


@dataclass(frozen=True)
class Variant:
    """A user's choice of statistic, with the trimming of the published one."""

    name: str = "corrected"
    trim: float = 1

    def __post_init__(self) -> None:
        checks.choice("variant", self.name, STATISTICS)
        checks.real("trim", self.trim, 0)

    @property
    def statistic(self) -> Statistic:
        """The statistic that was chosen."""
        return STATISTICS[self.name]

    @property
    def label(self) -> str:
        """The statistic's name in a summary."""
        if self.statistic.published and self.trim != 1:
            return f"{self.statistic.label}, trim={self.trim:g}"
        return self.statistic.label

    @property
    def given(self) -> dict[str, bool]:
        """Whether `variant` and `trim` differ from their defaults, for `checks.warn_unused`."""
        return {"variant": self.name != Variant.name, "trim": self.trim != Variant.trim}

    @property
    def others(self) -> list[Variant]:
        """The corrected and the published statistic, which summaries print for comparison."""
        return [Variant(name, self.trim) for name in ("corrected", "robinson") if name != self.name]

    @property
    def is_score(self) -> bool:
        """Whether the statistic needs the model under the null alone."""
        return self.statistic.is_score

    @property
    def prunes(self) -> bool:
        """Whether its confidence sets lose the pieces that the likelihood rules out."""
        return self.is_score and not self.statistic.published

    def kernel(self, problem: Problem) -> Score:
        """Return the kernel for a problem. The likelihood ratio's null is the corrected score's."""
        options = {"trim": self.trim} if self.statistic.published else {}
        rows = problem.nobs - problem.hold_back
        kernel = self.statistic.kernel(problem.factors, problem.noise, rows, **options)
        if problem.hold_back:
            kernel.lead, kernel.steps = problem.lead, _MORE_STEPS
            # A regressor that vanishes at whole orders makes the forms singular there.
            kernel.has_forms = False
        return kernel
