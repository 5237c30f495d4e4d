"""A sample with its factors and noise, and the names of everything in it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fracycle.inputs import extension
from fracycle.inputs.frame import distinct
from fracycle.inputs.sample import Sample, check_rank, redundant
from fracycle.inputs.terms import FOLLOWING
from fracycle.inputs.time.dates import show
from fracycle.numerics import batches, checks
from fracycle.process.factors import (
    Cycle,
    Factor,
    Nyquist,
    Seasonal,
    Zero,
    check_identified,
    order_names,
    unknown_cycles,
)
from fracycle.process.noise import Noise, SeasonalAR
from fracycle.process.problem import Problem
from fracycle.process.start import default_hold_back
from fracycle.report.cells import Verbatim
from fracycle.report.latex.escaping import Equation


@dataclass(frozen=True)
class Specification:
    """What a model is, as the results need to know it.

    `plain_d` calls a lone order ``d``, and not ``d_zero`` or ``d_cycle``. `hold_back` is the
    user's, and None leaves it to the `initialization`.
    """

    kind: str
    sample: Sample
    factors: tuple[Factor, ...]
    noise: Noise
    plain_d: bool = False
    initialization: str = "zero"
    hold_back: int | None = None

    def validated(self) -> Specification:
        """Return the specification, if the sample can support it."""
        self.require_data()
        if self.sample.design.follows and len(self.cycles) != 1:
            raise ValueError(
                "cycle() without a period follows the model's own cycle, and this model has "
                f"{len(self.cycles)}. Give the period, as in cycle(6)."
            )
        unknown = unknown_cycles(self.factors)
        holes = len(self.sample.holes)
        checks.enough(self.sample.nobs - holes, self.fewest, "this model")
        batches.check_size(
            8 * holes * self.sample.nobs,
            f"Estimating {holes:,} holes in {self.sample.nobs:,} periods",
            "Use a shorter stretch or a lower frequency",
        )
        self.sample.check_variation()
        self._check_seasons()
        check_identified(self.factors, self.sample.nobs)
        values = self.sample.values
        z = self.outline.regressors() if self.sample.design.follows and not unknown else values.z
        seen = self.sample.observed if holes else slice(None)
        check_rank(z[:, seen], self.exog_names, values.y[seen])
        return self

    @property
    def fewest(self) -> int:
        """The number of observations that the model needs."""
        unknown = unknown_cycles(self.factors)
        poles = sum(2 if i in unknown else f.poles().size for i, f in enumerate(self.factors))
        start = self.held + self.diffuse * sum(factor.degree for factor in self.factors)
        return len(self.exog_names) + 2 * (poles + self.noise.max_lag) + 6 + start

    @cached_property
    def problem(self) -> Problem:
        """The arrays that the numerical code works on."""
        outline = self.outline
        # Data given to `apply` may make a regressor redundant, as when they all follow a break.
        spare = redundant(outline.z)
        return outline.on(outline.y, outline.z[~spare] if spare.any() else outline.z)

    @property
    def outline(self) -> Problem:
        """The series and all the regressors, as observed."""
        self.require_data()
        sample = self.sample
        y, z, follows = sample.values.y, sample.values.z, sample.design.follows
        start = self.diffuse, self.held, sample.holes
        return Problem(
            y, z, np.zeros(len(z)), self.factors, self.noise, follows, sample.origin, *start
        )

    @property
    def diffuse(self) -> bool:
        """Whether the series may have a past."""
        return self.initialization == "diffuse"

    @property
    def held(self) -> int:
        """The number of observations held back."""
        default = default_hold_back(self.factors, self.noise) if self.diffuse else 0
        return default if self.hold_back is None else self.hold_back

    @property
    def has_data(self) -> bool:
        """False once the observations have been removed for saving."""
        return not np.isnan(self.sample.values.y[0])

    def require_data(self) -> None:
        """Refuse work that needs observations which were removed."""
        if not self.has_data:
            raise ValueError(
                "These results were saved with remove_data=True, and this needs the data. Fit "
                "again, or save without that option."
            )

    def check_feedback(self, steps: int) -> None:
        """Refuse to look further ahead than any lag of the series among the regressors allows."""
        if self.sample.design.feedback:
            self.require_data()
            extension.check_feedback(self.sample, steps)

    @property
    def cycles(self) -> list[int]:
        """The positions of the cycles among the factors."""
        return [i for i, factor in enumerate(self.factors) if isinstance(factor, Cycle)]

    @property
    def periodic(self) -> bool:
        """Whether a factor, the noise or a term has a phase."""
        seasonal = self._waves or isinstance(self.noise, SeasonalAR)
        return seasonal or any(not isinstance(factor, Zero) for factor in self.factors)

    def only_cycle(self, purpose: str) -> int:
        """Return the position of the one cycle of unknown period, or else of the only cycle."""
        found = unknown_cycles(self.factors) or self.cycles
        if len(found) != 1:
            raise ValueError(
                f"{purpose} needs a model with exactly one cycle, or one of unknown period; this "
                f"one has {len(found)}."
            )
        return found[0]

    def with_period(self, period: Any) -> Specification:
        """Return the specification at a period; None keeps the model's, which must be known."""
        if period is None:
            if unknown_cycles(self.factors):
                raise ValueError(
                    "The period is unknown. Give period= to the model or to this call, estimate it "
                    "with fit(), or ask whether there is a cycle at any period with cycle_test()."
                )
            return self
        factors = list(self.factors)
        factors[self.only_cycle("period=")] = Cycle(period)
        return replace(self, factors=tuple(factors)).validated()

    @property
    def order_names(self) -> list[str]:
        """The names of the orders."""
        return ["d"] if self.plain_d else order_names(self.factors)

    @property
    def period_names(self) -> list[str]:
        """The names of the unknown periods."""
        names = order_names(self.factors)
        return [names[i].replace("d_cycle", "period") for i in unknown_cycles(self.factors)]

    @property
    def shape_names(self) -> list[str]:
        """The names of the parameters that are found by search: orders, periods and noise."""
        return [*self.order_names, *self.period_names, *self.noise.names]

    @cached_property
    def exog_names(self) -> list[str]:
        """The names of the regressors. One that clashes with a parameter gains a suffix."""
        names = list(self.sample.values.names)
        if self.sample.design.follows:
            edge = any(getattr(factor, "period", None) in (1, 2) for factor in self.factors)
            names += [f"{FOLLOWING}[cos]", f"{FOLLOWING}[sin]"][: 2 - edge]
        reserved = [*self.shape_names, "sigma2"]
        return distinct(reserved + names)[len(reserved) :]

    @property
    def param_names(self) -> list[str]:
        """The names of all the parameters, in order."""
        return [*self.exog_names, *self.shape_names, "sigma2"]

    @property
    def notes(self) -> list[str]:
        """What was done to the data and to their names."""
        renamed = [
            f"The regressor {old!r} is listed as {new!r}, since another parameter has its name."
            for old, new in zip(self.sample.values.names, self.exog_names, strict=False)
            if old != new
        ]
        start = self.start_notes
        if self.sample.holes:
            first = show(self.sample.index[self.sample.holes[0]])
            start.append(
                f"{len(self.sample.holes)} period(s) lack a value, the first at {first}. The "
                "likelihood is that of the values observed, and the holes have no residuals."
            )
        return [*self.sample.notes, *renamed, *start]

    @property
    def start_notes(self) -> list[str]:
        """What the start means for the results."""
        held = f"The first {self.held} observation(s) are held back, and have no residuals."
        terms = (
            "Under the diffuse start a term at a pole, such as the intercept at frequency zero, "
            "also absorbs the series' past. It is poorly determined when the order is near 1."
        )
        return [held] * bool(self.held) + [terms] * (self.diffuse and self._term_at_pole)

    def equation(self, factors: Sequence[Factor] | None = None) -> str:
        """Return the model as text, at its own factors or at fitted ones."""
        pairs = zip(factors or self.factors, self.order_names, strict=True)
        filters = " ".join(f"{factor.equation()}^{name}" for factor, name in pairs)
        mean = "beta'z_t + " * bool(self.exog_names)
        return Equation(f"y_t = {mean}x_t,  {filters} x_t = u_t")

    def facts(self, factors: Sequence[Factor] | None = None) -> dict[str, str]:
        """Return the lines that open every summary."""
        terms = [
            *dict.fromkeys(self.sample.values.terms),
            *[FOLLOWING] * self.sample.design.follows,
        ]
        facts = self.sample.facts() | {
            "Model": self.equation(factors),
            "Regressors": Verbatim.listing(", ".join(terms) or "none", self.exog_names),
            "Noise": str(self.noise),
        }
        if self.diffuse or self.held:
            facts["Start"] = f"{self.initialization}, {self.held} held back"
        return facts

    def order_position(self, name: Any) -> int:
        """Return the position of the order with this name."""
        return self.order_names.index(checks.choice("order", name, self.order_names))

    @property
    def _term_at_pole(self) -> bool:
        """Whether the formula seems to have a term that the diffuse start would otherwise add."""
        at_zero = any(not isinstance(factor, Cycle | Nyquist) for factor in self.factors)
        return bool(self.exog_names) and (at_zero or self._waves or self.sample.design.follows)

    @property
    def _waves(self) -> bool:
        return any(re.search(r"\b(cycle|seasonal)\(", term) for term in self.sample.values.terms)

    def _check_seasons(self) -> None:
        """Refuse a seasonal model of a series whose holes take a whole season."""
        sample, text = self.sample, " ".join(self.sample.values.terms)
        periods = [factor.s for factor in self.factors if isinstance(factor, Seasonal)]
        periods += map(int, re.findall(r"seasonal\((\d+)\)", text))
        seen = sample.observed if periods else np.zeros(0)
        for s in periods:
            if unseen := [first for first in range(s) if not seen[first::s].any()]:
                raise ValueError(
                    f"The series has no value at {show(sample.index[unseen[0]])} "
                    f"or at any multiple of {s} periods later, so that season cannot be "
                    "estimated. Model the others alone, with missing='drop' and a shorter period."
                )
