"""A model with a kind of break: its objective, and its fit at given dates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inference.term_breaks import BREAK_TERMS, BreakSquares, middle
from fracycle.models.factor_model import FactorModel
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import CHANGING_VARIANCE, LEVEL_SHIFT, METHOD, Note
from fracycle.process.parameters import Parameter
from fracycle.process.start import unspanned
from fracycle.report.cells import Verbatim
from fracycle.results.columns import Column
from fracycle.results.fits import FitResultsWrapper
from fracycle.results.fitted import Fitted
from fracycle.results.specification import coefficient_of
from fracycle.stability.regime_results import REGIME_NOTE, RegimeEstimate, RegimeResults, listed
from fracycle.stability.regimes import Regimes

BrokenFit = FitResultsWrapper | RegimeResults
KINDS = {
    "level": "the level",
    "slope": "the slope",
    "trend": "the level and the slope",
    "order": "the orders",
    "all": "the orders, the level and any slope",
}
# A regressor that bends the other way more often than this is no part of the trend.
_TURNS = 6


def plain_fit(model: Any, purpose: str) -> FitResultsWrapper:
    """Return the default fit of a factor model, with its warnings held back."""
    if not isinstance(model, FactorModel):
        hint = " Pass results.model." if hasattr(model, "params") else ""
        raise TypeError(
            f"{purpose} takes one of the four factor models, as in fc.FractionalModel(y), and not "
            f"a {type(model).__name__}.{hint}"
        )
    with checks.held_warnings():
        return model.fit()


def period_notes(fitted: Fitted) -> list[Note]:
    """Say that the periods are held at their estimates, if there are any."""
    return [
        Note(METHOD, f"{name} is held at its estimate from the whole sample, {value:.4g}.")
        for name, value in fitted.periods.items()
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
            text = "The model has no trend, so the slope before the break is zero."
            self.notes.append(Note(METHOD, text))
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
            self.notes.append(Note(METHOD, REGIME_NOTE))
            if squares.filled is not squares:
                text = "The holes were filled by their estimates under no break."
                self.notes.append(Note("missing_values", text))

    def allowed(self, others: Sequence[int] = ()) -> Array:
        """Mark the dates at which a break may lie, beside `others`."""
        problem = self.plain._fitted.problem
        dates = middle(problem.nobs, self.margin, others, problem.hold_back)
        # After a hole, the first value of a new regime is the next that is observed.
        dates[list(problem.holes)] = False
        return dates

    def term(self, dates: Sequence[int]) -> Verbatim:
        """Return the formula terms that model breaks at some dates."""
        added = self._added(dates)
        return Verbatim.terms(added, " + ") if added else Verbatim("")

    def fit(self, dates: Sequence[int], x: Array) -> BrokenFit:
        """Return the fit with breaks at some dates. `x` is where the search ended."""
        model, pairs = self.model, [(term, date) for date in dates for term in self.terms]
        with checks.held_warnings():
            if pairs:
                model = model._with_sample(self.spec.sample.with_terms(pairs), True)
            if not isinstance(self.squares, Regimes):
                return model.fit() if dates else self.plain
        names = [own.name for own in (*self.spec.coefficients, *self._added(dates))]
        regimes, periods = replace(self.squares, known=tuple(dates)), self.plain._fitted.periods
        return RegimeResults(model, RegimeEstimate.at(regimes, x, names, [*periods.values()]))

    def doubts(self, results: BrokenFit, robust: bool) -> list[Note]:
        """Return the warnings that no break accounts for."""
        found = (
            results._doubts if self.kind in BREAK_TERMS else self.plain._doubts + results._doubts
        )
        doubts = [doubt for doubt in found if doubt.kind not in (LEVEL_SHIFT, CHANGING_VARIANCE)]
        if not robust and any(doubt.kind == CHANGING_VARIANCE for doubt in found):
            text = "Changing variance: it can pass for a break."
            doubts.append(Note(CHANGING_VARIANCE, text, "Use break_test with inference='wild'."))
        return doubts

    def orders(self, results: BrokenFit) -> pd.DataFrame:
        """Return a fit's orders, with a row for each regime if they break."""
        if isinstance(results, RegimeResults):
            return results._orders
        return results.params[self.spec.order_names].to_frame().T

    def estimates(self, results: BrokenFit, date: int) -> pd.DataFrame:
        """Return the trend's level at a break, its slope and the orders, before and after it.

        The level counts any earlier break, and takes seasons and other regressors at their means.
        What belongs to the trend is judged by its values, so that how it was written is immaterial.
        """
        params, sample = results.params, self.spec.sample
        z = sample.values.z
        parts = params[self.spec.exog_names[: len(z)]].to_numpy()[:, None] * z
        pulses = np.count_nonzero(z, axis=-1) == 1
        pairs = zip(z, sample.regressors, strict=True)
        smooth = np.array([own.kind == "chebyshev" or _is_smooth(row) for row, own in pairs], bool)
        line = parts[smooth & ~pulses].sum(axis=0) + parts[~smooth].mean(axis=1).sum()
        rows = {}
        for term, name, value in (
            ("step", "level", line[date]),
            ("ramp", "slope", line[date] - line[date - 1]),
        ):
            if term in self.terms:
                rows[name] = [value, value + params[sample.term(term, date)]]
        rows |= {
            str(name): own.iloc[[0, -1]].tolist() for name, own in self.orders(results).items()
        }
        return pd.DataFrame.from_dict(rows, "index", columns=["before", "after"])

    def _added(self, dates: Sequence[int]) -> list[Parameter]:
        dated = self.spec.sample.dated_term
        return [coefficient_of(dated(term, date)) for date in dates for term in self.terms]


def searched_column(results: BrokenFit, dates: Any, **facts: str) -> Column:
    """Return what `compare` shows of a fit whose breaks were searched for."""
    column = results._column()
    doubts = list(column.doubts)
    if len(dates):
        text = "The dates of the breaks were searched for, which the estimates' tests leave out."
        doubts.append(Note("searched_dates", text))
    return replace(column, facts={"Breaks": listed(dates)} | facts, doubts=doubts)


def _is_smooth(row: Array) -> bool:
    bends = np.diff(row, 2)
    bends = bends[np.abs(bends) > 1e-12 * np.abs(row).max()]
    return int(np.count_nonzero(np.diff(np.sign(bends)))) <= _TURNS
