"""A model with a kind of break: its objective, and its fit at given dates."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inference.term_breaks import BREAK_TERMS, BreakSquares, middle
from fracycle.models.factor_model import FactorModel
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import CHANGING_VARIANCE, LEVEL_SHIFT
from fracycle.process.start import unspanned
from fracycle.results.fitted import Fitted
from fracycle.stability.regime_results import REGIME_NOTE, RegimeResults
from fracycle.stability.regimes import Regimes

KINDS = {
    "level": "the level",
    "slope": "the slope",
    "trend": "the level and the slope",
    "order": "the orders",
    "all": "the orders, the level and any slope",
}


def plain_fit(model: Any, purpose: str) -> Any:
    """Return the default fit of a factor model, with its warnings held back."""
    if not isinstance(model, FactorModel):
        hint = " Pass results.model." * hasattr(model, "params")
        raise TypeError(
            f"{purpose} takes one of the four factor models, as in fc.FractionalModel(y), and not "
            f"a {type(model).__name__}.{hint}"
        )
    with checks.held_warnings():
        return model.fit()


def period_notes(fitted: Fitted) -> list[str]:
    """Say that the periods are held at their estimates, if there are any."""
    names, params = fitted.spec.param_names, fitted.estimate.params
    return [
        f"{name} is held at its estimate from the whole sample, {params[names.index(name)]:.4g}."
        for name in fitted.spec.period_names
    ]


class BreakModel:
    """A factor model, the kind of break that it may have, and the dates that may be searched."""

    def __init__(self, model: Any, kind: str, margin: float, purpose: str) -> None:
        self.kind, self.margin = checks.choice("kind", kind, KINDS), checks.real("margin", margin)
        if not 0 < self.margin < 0.5:
            raise ValueError(
                f"margin is a regime's least share of the sample, between 0 and 0.5; got {margin}."
            )
        self.model, self.plain = model, plain_fit(model, purpose)
        fitted = self.plain._fitted
        self.spec, problem = fitted.spec, fitted.problem
        self.notes = period_notes(fitted)
        trending = not unspanned(np.arange(1.0, problem.nobs + 1)[None], problem.regressors())[0]
        self.terms = BREAK_TERMS.get(
            kind, () if kind == "order" else BREAK_TERMS["trend" if trending else "level"]
        )
        if kind in ("slope", "trend") and not trending:
            self.notes.append("The model has no trend, so the slope before the break is zero.")
        fewest = 3 if kind in BREAK_TERMS else 4 + 2 * len(problem.factors)
        checks.enough(
            problem.nobs,
            math.ceil(fewest / self.margin) + problem.hold_back,
            f"{purpose} of {KINDS[kind]} with margin={self.margin:g}",
        )
        squares = BreakSquares.of(problem, self.terms)
        self.start = squares.space.coordinates(np.append(fitted.process.d, fitted.process.tau))
        self.squares: BreakSquares | Regimes = squares
        if kind not in BREAK_TERMS:
            self.squares = Regimes(squares.filled.problem, self.terms)
            self.notes.append(REGIME_NOTE)
            if squares.filled is not squares:
                self.notes.append("The holes were filled by their estimates under no break.")

    def allowed(self, others: Sequence[int] = ()) -> Array:
        """Mark the dates at which a break may lie, beside `others`."""
        problem = self.plain._fitted.problem
        dates = middle(problem.nobs, self.margin, others, problem.hold_back)
        # After a hole, the first value of a new regime is the next that is observed.
        dates[list(problem.holes)] = False
        return dates

    def term(self, dates: Sequence[int]) -> str:
        """Return the formula terms that model breaks at some dates."""
        return " + ".join(
            self.spec.sample.term(term, date) for date in dates for term in self.terms
        )

    def fit(self, dates: Sequence[int], x: Array) -> Any:
        """Return the fit with breaks at some dates. `x` is where the search ended."""
        if isinstance(self.squares, Regimes):
            return RegimeResults(self.spec, replace(self.squares, known=tuple(dates)), x)
        if not dates:
            return self.plain
        pairs = [(term, date) for date in dates for term in self.terms]
        with checks.held_warnings():
            return self.model._with_sample(self.spec.sample.with_terms(pairs), True).fit()

    def doubts(self, results: Any, robust: bool) -> list[str]:
        """Return the warnings that no break accounts for."""
        found = [*self.plain._doubts] * isinstance(results, RegimeResults) + [*results._doubts]
        explained = (LEVEL_SHIFT,) + (CHANGING_VARIANCE,) * robust
        return [
            f"{CHANGING_VARIANCE}: it can pass for a break. Use break_test with inference='wild'."
            if doubt.startswith(CHANGING_VARIANCE)
            else doubt
            for doubt in found
            if not doubt.startswith(explained)
        ]

    def estimates(self, results: Any, date: int) -> pd.DataFrame:
        """Return the trend's level at a break, its slope and the orders, before and after it.

        The level counts any earlier break, and takes seasons and other regressors at their means.
        """
        params, sample = results.params, self.spec.sample
        z, terms = sample.values.z, sample.values.terms
        parts = params.to_numpy()[: len(z), None] * z
        steps, smooth, pulses = (
            np.array([bool(re.search(rf"\b({kind})\(", term)) for term in terms], dtype=bool)
            for kind in ("step", "ramp|trend|chebyshev", "pulse")
        )
        smooth |= np.ptp(np.diff(z, 2), axis=-1) <= 1e-12 * np.abs(z).max(axis=-1, initial=0)
        line, rest = parts[smooth].sum(axis=0), parts[~(steps | smooth | pulses)].mean(axis=1)
        rows = {}
        for term, name, value in (
            ("step", "level", line[date] + parts[steps & ~smooth, date].sum() + rest.sum()),
            ("ramp", "slope", line[date] - line[date - 1]),
        ):
            if term in self.terms:
                rows[name] = [value, value + params[sample.term(term, date)]]
        for name in self.spec.order_names:
            rows[name] = [
                params[name if self.kind in BREAK_TERMS else f"{name}[{i}]"] for i in (1, 2)
            ]
        return pd.DataFrame.from_dict(rows, "index", columns=["before", "after"])
