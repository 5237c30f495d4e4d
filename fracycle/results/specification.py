"""A sample with its factors and noise, and the names of everything in it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fracycle.inputs import continuing
from fracycle.inputs.step1_frame import distinct
from fracycle.inputs.step5_sample import Sample, check_rank, redundant
from fracycle.inputs.terms import FOLLOWING
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.process.factors import Cycle, Factor, check_identified, order_names, unknown_cycles
from fracycle.process.noise import Noise
from fracycle.process.problem import Problem
from fracycle.report.latex import Equation


@dataclass(frozen=True)
class Specification:
    """What a model is, as the results need to know it.

    `plain_d` calls a lone order ``d``, and not ``d_zero`` or ``d_cycle``.
    """

    kind: str
    sample: Sample
    factors: tuple[Factor, ...]
    noise: Noise
    plain_d: bool = False

    def validated(self) -> Specification:
        """Return the specification, if the sample can support it."""
        self.require_data()
        if self.sample.design.follows and len(self.cycles) != 1:
            raise ValueError(
                "cycle() without a period follows the model's own cycle, and this model has "
                f"{len(self.cycles)}. Give the period, as in cycle(6)."
            )
        unknown = unknown_cycles(self.factors)
        poles = sum(2 if i in unknown else f.poles().size for i, f in enumerate(self.factors))
        needed = len(self.exog_names) + 2 * (poles + self.noise.max_lag) + 6
        checks.enough(self.sample.nobs, needed, "this model")
        self.sample.check_variation()
        check_identified(self.factors, self.sample.nobs)
        values = self.sample.values
        if self.sample.design.follows and not unknown:
            check_rank(self.outline.regressors(), self.exog_names, values.y)
        else:
            check_rank(values.z, self.exog_names, values.y)
        return self

    @cached_property
    def problem(self) -> Problem:
        """The arrays that the numerical code works on."""
        return self.centred(self.outline.y, self.outline.z)

    @property
    def outline(self) -> Problem:
        """The series and all the regressors, as observed."""
        self.require_data()
        sample = self.sample
        y, z, follows = sample.values.y, sample.values.z, sample.design.follows
        return Problem(y, z, np.zeros(len(z)), self.factors, self.noise, follows, sample.origin)

    def centred(self, y: Array, z: Array) -> Problem:
        """Return the problem of a series and regressors on this sample's time.

        Data given to `apply` may make a regressor redundant, as when they all follow a break.
        """
        spare = redundant(z)
        z = z[~spare] if spare.any() else z
        problem = Problem.centred(y, z, self.factors, self.noise, self.sample.design.follows)
        return replace(problem, origin=self.sample.origin)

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
            continuing.check_feedback(self.sample, steps)

    @property
    def cycles(self) -> list[int]:
        """The positions of the cycles among the factors."""
        return [i for i, factor in enumerate(self.factors) if isinstance(factor, Cycle)]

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
        return [*self.sample.notes, *renamed]

    def equation(self, factors: tuple[Factor, ...] | None = None) -> str:
        """Return the model as text, at its own factors or at fitted ones."""
        pairs = zip(factors or self.factors, self.order_names, strict=True)
        filters = " ".join(f"{factor.equation()}^{name}" for factor, name in pairs)
        mean = "beta'z_t + " * bool(self.exog_names)
        return Equation(f"y_t = {mean}x_t,  {filters} x_t = u_t")

    def facts(self, factors: tuple[Factor, ...] | None = None) -> dict[str, str]:
        """Return the lines that open every summary."""
        terms = (
            list(dict.fromkeys(self.sample.values.terms)) + [FOLLOWING] * self.sample.design.follows
        )
        return self.sample.facts() | {
            "Model": self.equation(factors),
            "Regressors": ", ".join(terms) or "none",
            "Noise": str(self.noise),
        }

    def order_position(self, name: Any) -> int:
        """Return the position of the order with this name."""
        return self.order_names.index(checks.choice("order", name, self.order_names))
