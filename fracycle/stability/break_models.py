"""A model with a kind of break: its objective, and its fit at given dates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inference.assumptions import shift_limit
from fracycle.inference.term_breaks import BREAK_TERMS, BreakSquares, middle
from fracycle.inputs.time.dates import show
from fracycle.models.factor_model import FactorModel
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import (
    AUTOCORRELATION,
    CHANGING_VARIANCE,
    LEVEL_SHIFT,
    METHOD,
    OTHER_SAMPLE,
    Note,
)
from fracycle.process.factors import pole_loadings
from fracycle.process.parameters import Parameter
from fracycle.process.start import unspanned
from fracycle.report.cells import Verbatim, percent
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
# What each further parameter adds to a far tail's point of a likelihood ratio's law.
_EACH_MORE = 3.0
# From this order up, the errors stay far from zero for most of a sample.
_WANDERING = 0.75


def plain_fit(given: Any, purpose: str) -> FitResultsWrapper:
    """Return a model's default fit, or a fit's own model and options, with no warning issued."""
    is_fit = isinstance(given, FitResultsWrapper)
    model = given.model if is_fit else given
    if not isinstance(model, FactorModel):
        raise TypeError(
            f"{purpose} takes one of the four factor models, as in fc.FractionalModel(y), or its "
            f"fit, and not a {type(given).__name__}."
        )
    model._spec.require_data()
    if is_fit and not any(doubt.kind == OTHER_SAMPLE for doubt in given._doubts):
        return given
    with checks.held_warnings():
        return model.fit(**asdict(given._fitted.settings)) if is_fit else model.fit()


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
        self.plain = plain_fit(model, purpose)
        fitted = self.plain._fitted
        self.spec, self.settings, problem = fitted.spec, fitted.settings, fitted.judged_problem
        self.notes = period_notes(fitted)
        trending = not unspanned(np.arange(1.0, problem.nobs + 1)[None], self.spec.outline.z)[0]
        self.terms = BREAK_TERMS.get(
            kind, () if kind == "order" else BREAK_TERMS["trend" if trending else "level"]
        )
        if kind in ("slope", "trend") and not trending:
            text = "The model has no trend, so the slope before the break is zero."
            self.notes.append(Note(METHOD, text))
        self.fewest = 3 if kind in BREAK_TERMS else 4 + 2 * len(problem.factors)
        checks.enough(
            problem.nobs,
            math.ceil(self.fewest / self.margin) + problem.hold_back,
            f"{purpose} of {KINDS[kind]} with margin={self.margin:g}",
        )
        squares = BreakSquares.of(problem, self.terms, self.settings.space(self.spec, problem))
        self.start = squares.space.coordinates(np.append(fitted.process.d, fitted.process.tau))
        self.squares: BreakSquares | Regimes = squares
        if kind not in BREAK_TERMS:
            self._check_regimes(purpose)
            self.squares = Regimes(squares.filled.problem, self.terms, squares.space)
            self.notes.append(Note(METHOD, REGIME_NOTE))
            if squares.filled is not squares:
                text = "The missing values were filled by their estimates under no break."
                self.notes.append(Note("missing_values", text))

        elif not self.settings.estimator.matches_ratio:
            text = (
                "The dates and the likelihood ratios come from the conditional likelihood, and the "
                f"estimates from the fit's own method, {self.settings.estimator.words}."
            )
            self.notes.append(Note(METHOD, text))

    def allowed(self, others: Sequence[int] = (), margin: float = 0.0) -> Array:
        """Mark the dates at which a break may lie, beside `others`, or with another `margin`."""
        problem = self.plain._fitted.judged_problem
        dates = middle(problem.nobs, margin or self.margin, others, problem.hold_back)
        # After a hole, the first value of a new regime is the next that is observed.
        dates[list(problem.holes)] = False
        return dates

    def term(self, dates: Sequence[int]) -> Verbatim:
        """Return the formula terms that model breaks at some dates."""
        added = self._added(dates)
        return Verbatim.terms(added, " + ") if added else Verbatim("")

    def fit(self, dates: Sequence[int], x: Array) -> BrokenFit:
        """Return the fit with breaks at some dates. `x` is where the search ended."""
        model, pairs = self.plain.model, [(term, date) for date in dates for term in self.terms]
        with checks.held_warnings():
            if pairs:
                model = model._with_sample(self.spec.sample.with_terms(pairs), True)
            if not isinstance(self.squares, Regimes):
                return model.fit(**asdict(self.settings)) if dates else self.plain
        names = [own.name for own in (*self.spec.coefficients, *self._added(dates))]
        regimes = replace(self.squares, known=tuple(dates))
        return RegimeResults(model, RegimeEstimate.at(regimes, x, names, self.plain._fitted))

    def doubts(self, results: BrokenFit, robust: bool) -> list[Note]:
        """Return the warnings that no break accounts for."""
        found = results._doubts
        if self.kind not in BREAK_TERMS:
            found = [doubt for doubt in self.plain._doubts if doubt.kind != AUTOCORRELATION] + found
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

    def wanders(self, results: BrokenFit) -> bool:
        """Say whether the errors stray so far that the regression is not the series' level."""
        poles, loadings = pole_loadings(results._fitted.process.factors)
        memory = (self.orders(results).to_numpy() @ loadings[0]).max() if poles[0] == 0 else 0.0
        return bool(memory >= _WANDERING or results._fitted.absorbed)

    def mean(self, results: BrokenFit) -> Array | None:
        """Return the regression to draw through the series, unless that `wanders` from it."""
        return None if self.wanders(results) else results._fitted.regression()

    def estimates(self, results: BrokenFit, date: int) -> pd.DataFrame:
        """Return the trend's level at a break, its slope and the orders, before and after it.

        The level counts any earlier break, and takes seasons and other regressors at their means.
        What belongs to the trend is judged by its values, so that how it was written is immaterial.
        A series that `wanders` has no level but the one that it has reached.
        """
        params, sample = results.params, self.spec.sample
        z, beta = sample.values.z, pd.Series(results._fitted.beta, results._fitted.spec.exog_names)
        parts = beta[self.spec.exog_names[: len(z)]].to_numpy()[:, None] * z
        pulses = np.count_nonzero(z, axis=-1) == 1
        pairs = zip(z, sample.regressors, strict=True)
        smooth = np.array([own.kind == "chebyshev" or _is_smooth(row) for row, own in pairs], bool)
        line = parts[smooth & ~pulses].sum(axis=0) + parts[~smooth].mean(axis=1).sum()
        rows = {}
        if self.wanders(results):
            line = line + results._fitted.deviations[date - 1]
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

    def margin_doubts(self, dates: Sequence[int], x: Array, value: float) -> list[Note]:
        """Warn of a clear break at a date that the margin keeps out of the search.

        It is sought beside the `dates` found, whose point `x` has that `value`, and in place of
        each of them, since a break beyond the search draws a date to its edge.
        """
        problem, squares = self.squares.problem, self.squares
        rows = problem.nobs - problem.hold_back
        narrow = (self.fewest + 1) / rows
        size = len(self.terms) + (0 if self.kind in BREAK_TERMS else len(problem.factors))
        uneven = any(doubt.kind == CHANGING_VARIANCE for doubt in self.plain._doubts)
        limit = shift_limit(problem.nobs, uneven or self.settings.robust) + _EACH_MORE * (size - 1)
        trials = [
            ([*dates[:i], *dates[i + 1 :]], squares.without(x[None], i)) for i in range(len(dates))
        ]
        for others, start in [*trials, (list(dates), x[None])]:
            if not (outside := self.allowed(others, narrow) & ~self.allowed(others)).any():
                continue
            (date,), _, (lowest,) = squares.added(tuple(others), start, outside)
            without = replace(squares, known=tuple(others)).lowest(start)[1][0]
            if lowest < value and squares.scale * (without - lowest) > limit:
                edges = np.array([problem.hold_back, *others, problem.nobs])
                margin = math.floor(1e4 * np.abs(edges - date).min() / rows) / 1e4
                text = (
                    f"Margin: a break at {show(self.spec.sample.index[date])} fits clearly better, "
                    f"but is within {percent(self.margin)} of the sample from an end or from "
                    "another break, and so was not searched. The date and the test above miss it."
                )
                return [Note("margin", text, f"Use margin={margin:g}.")]
        return []

    def _check_regimes(self, purpose: str) -> None:
        """Refuse a fit whose options cannot be carried over to orders that break."""
        settings = self.settings
        if set(self.spec.order_names) <= set(settings.fixed):
            raise ValueError(
                f"Every order of this fit is fixed, so none can break. Pass {purpose} its .model, "
                "or use kind='level', 'slope' or 'trend'."
            )
        if not settings.estimator.by_regime:
            raise ValueError(
                "Orders that break are estimated by the conditional likelihood, and this fit has "
                f"method={settings.method!r}. Pass {purpose} its .model, or a fit by 'css'."
            )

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
