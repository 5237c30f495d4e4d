"""A sample with its factors and noise, and the names of everything in it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fracycle.inputs import extension
from fracycle.inputs.frame import distinct
from fracycle.inputs.sample import Sample, check_rank, redundant
from fracycle.inputs.terms import FOLLOWING, Regressor
from fracycle.inputs.time.dates import show
from fracycle.numerics import batches, checks
from fracycle.numerics.notes import Note
from fracycle.process.factors import (
    Cycle,
    Factor,
    Seasonal,
    Zero,
    check_identified,
    order_parameters,
    period_parameters,
    unknown_cycles,
)
from fracycle.process.noise import Noise
from fracycle.process.parameters import VARIANCE, Parameter, order
from fracycle.process.problem import Problem
from fracycle.process.start import default_hold_back
from fracycle.report.latex.escaping import Equation
from fracycle.results.dummies import dummy_of, term_facts

# The kind of the notes on the model's own start.
START = "start"
NO_DATA = (
    "These results were saved with remove_data=True, and this needs the data. Fit again, or save "
    "without that option."
)


def coefficient_of(regressor: Regressor) -> Parameter:
    """Return the record of a regressor's coefficient."""
    kind = "intercept" if regressor.kind == "constant" else "coefficient"
    words = regressor.label, regressor.term, regressor.term_label
    return Parameter(regressor.name, kind, "", *words, dummy_of(regressor))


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
            f"Estimating {holes:,} missing values in {self.sample.nobs:,} periods",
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

    @property
    def is_affordable(self) -> bool:
        """Whether the sample has that many."""
        return self.fewest <= self.sample.nobs - len(self.sample.holes)

    @cached_property
    def problem(self) -> Problem:
        """The arrays that the numerical code works on."""
        outline = self.outline
        # Data given to `apply` may make a regressor redundant, as when they all follow a break.
        spare = redundant(outline.z)
        return outline.on(outline.y, outline.z[~spare] if spare.any() else outline.z)

    @cached_property
    def outline(self) -> Problem:
        """The series and all the regressors, as observed."""
        self.require_data()
        sample = self.sample
        y, z, follows = sample.values.y, sample.values.z, sample.design.follows
        model = self.factors, self.noise, follows, sample.origin, self.diffuse
        return Problem(y, z, np.zeros(len(z)), *model, holes=sample.holes).holding_back(self.held)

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
            raise ValueError(NO_DATA)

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
        seasonal = self._waves or self.noise.is_seasonal
        return seasonal or any(not isinstance(factor, Zero) for factor in self.factors)

    @property
    def season(self) -> int | None:
        """The periods in a year, by the dates or else by the model's own seasonal parts."""
        own = [factor.s for factor in self.factors if isinstance(factor, Seasonal)]
        own += [int(r.period or 0) for r in self.sample.regressors if r.kind == "seasonal"]
        return self.sample.season or next(iter(own), None)

    @property
    def has_waves(self) -> bool:
        """Whether the regressors or the start's terms include a seasonal or a cyclical wave."""
        start = self.diffuse and any(not isinstance(factor, Zero) for factor in self.factors)
        return start or self._waves or self.sample.design.follows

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

    @cached_property
    def orders(self) -> list[Parameter]:
        """The factors' orders."""
        return [order()] if self.plain_d else order_parameters(self.factors)

    @cached_property
    def shape(self) -> list[Parameter]:
        """The parameters that are found by search: orders, periods and noise."""
        return [*self.orders, *period_parameters(self.factors), *self.noise.parameters]

    @cached_property
    def coefficients(self) -> list[Parameter]:
        """The regressors' coefficients. A name that clashes with a parameter gains a suffix."""
        found = [coefficient_of(regressor) for regressor in self.sample.regressors]
        if self.sample.design.follows:
            edge = any(isinstance(f, Cycle) and f.period in (1, 2) for f in self.factors)
            found += [
                Parameter(f"{FOLLOWING}[{w}]", "coefficient", "", f"cycle[{w}]", FOLLOWING, "cycle")
                for w in (["cos"] if edge else ["cos", "sin"])
            ]
        reserved = [*self.shape_names, VARIANCE.name]
        names = distinct(reserved + [own.name for own in found])[len(reserved) :]
        return [
            own if own.name == name else replace(own, name=name, label=name)
            for own, name in zip(found, names, strict=True)
        ]

    @property
    def parameters(self) -> list[Parameter]:
        """All the parameters, in order."""
        return [*self.coefficients, *self.shape, VARIANCE]

    @property
    def order_names(self) -> list[str]:
        """The names of the orders."""
        return [own.name for own in self.orders]

    @property
    def period_names(self) -> list[str]:
        """The names of the unknown periods."""
        return [own.name for own in self.shape if own.kind == "period"]

    @property
    def shape_names(self) -> list[str]:
        """The names of the orders, periods and noise."""
        return [own.name for own in self.shape]

    @property
    def exog_names(self) -> list[str]:
        """The names of the regressors."""
        return [own.name for own in self.coefficients]

    @property
    def param_names(self) -> list[str]:
        """The names of all the parameters."""
        return [own.name for own in self.parameters]

    @property
    def notes(self) -> list[Note]:
        """What was done to the data and to their names."""
        notes = list(self.sample.notes)
        for old, new in zip(self.sample.values.names, self.exog_names, strict=False):
            if old != new:
                text = (
                    f"The regressor {old!r} is listed as {new!r}, since a parameter has its name."
                )
                notes.append(Note("renamed", text))
        if self.sample.holes and self.sample.holes[0] < self.held:
            text = (
                "The likelihood is conditional on the rows held back, so the missing values among "
                "them were filled from their neighbours."
            )
            notes.append(Note(START, text))
        return notes

    def facts(self, factors: Sequence[Factor] | None = None) -> dict[str, str]:
        """Return the lines that open every summary, at the model's factors or at fitted ones."""
        pairs = zip(factors or self.factors, self.order_names, strict=True)
        filters = " ".join(f"{factor.equation()}^{name}" for factor, name in pairs)
        mean = "beta'z_t + " if self.coefficients else ""
        equation = Equation(f"y_t = {mean}x_t,  {filters} x_t = u_t")
        equation.parameters = [*self.shape, VARIANCE]
        facts = self.sample.facts() | {
            "Model": equation,
            **term_facts(self.coefficients),
            "Noise": str(self.noise),
        }
        if self.diffuse or self.held:
            facts["Initial conditions"] = f"{self.initialization}, {self.held} held back"
        return facts

    def order_position(self, name: Any) -> int:
        """Return the position of the order with this name."""
        return self.order_names.index(checks.choice("order", name, self.order_names))

    @property
    def _waves(self) -> bool:
        return any(own.uses & {"cycle", "seasonal"} for own in self.sample.regressors)

    def _check_seasons(self) -> None:
        """Refuse a seasonal model of a series whose holes take a whole season."""
        sample = self.sample
        periods = [factor.s for factor in self.factors if isinstance(factor, Seasonal)]
        periods += {int(own.period or 0) for own in sample.regressors if own.kind == "seasonal"}
        seen = sample.observed if periods else np.zeros(0)
        for s in periods:
            if unseen := [first for first in range(s) if not seen[first::s].any()]:
                raise ValueError(
                    f"The series has no value at {show(sample.index[unseen[0]])} "
                    f"or at any multiple of {s} periods later, so that season cannot be "
                    "estimated. Model the others alone, with missing='drop' and a shorter period."
                )
