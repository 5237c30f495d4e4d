"""The test for one break at an unknown date."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inference.laws import Law, Simulated, is_settled
from fracycle.inference.resampling import Inference
from fracycle.inference.restricted import with_filtered
from fracycle.inference.term_breaks import BREAK_TERMS
from fracycle.inputs.time.dates import show
from fracycle.numerics import checks
from fracycle.numerics.batches import UpTo, working
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import METHOD, Note
from fracycle.report.cells import number, probability
from fracycle.report.figures import stability
from fracycle.report.hypothesis import HypothesisTest
from fracycle.report.tables import Table
from fracycle.results.columns import Column
from fracycle.scores.variants import Variant
from fracycle.stability.break_models import KINDS, BreakModel, BrokenFit, searched_column

# The search runs separately in this many stretches of dates, whose optima trace the profile.
_STRETCHES = 12
_REPS = UpTo(999)
# A draw's search stops when it is promised half this fall in the ratio, which no p-value can show.
_IN_A_DRAW = 0.03


class BreakTestResult(HypothesisTest):
    """The largest likelihood ratio for a break, with its date and the fit that has it.

    Attributes
    ----------
    date : label
        The first label of the new regime.
    date_set : Index
        The 95% confidence set for that date.
    term : str
        The formula terms that model the break; empty if only the orders change.
    results : FitResults or RegimeResults
        The fit with the break.
    estimates : DataFrame
        What breaks, and the orders, `before` and `after`. The level is the trend's at the date,
        with seasons and other regressors at their means. From an order of 0.75 up it is the level
        that the series had reached.
    ratios : Series
        The likelihood ratio at each date searched.

    Examples
    --------
    >>> import fracycle as fc
    >>> y = fc.simulate(120, 0.0, seed=1)
    >>> y[70:] += 3
    >>> test = fc.break_test(fc.FractionalModel(y), reps=99)
    >>> int(test.date), 70 in test.date_set
    (70, True)
    """

    def __init__(
        self,
        broken: BreakModel,
        ratios: Array,
        date: int,
        law: Law,
        results: BrokenFit,
        doubts: Sequence[Note],
    ) -> None:
        spec, fitted = broken.spec, broken.plain._fitted
        self._series, self._position, self._orders = spec.sample.series, date, fitted.process.d
        term = broken.term([date])
        self.date, self.term, self.results = spec.sample.index[date], str(term), results
        self.ratios = pd.Series(ratios, spec.sample.index, name="ratio").dropna()
        self.estimates = broken.estimates(results, date)
        self._no_break = float(law.pvalue(ratios[date], "larger"))
        self.date_set = self.confidence_set()
        self._mean = broken.mean(results)
        searched = f"{show(self.ratios.index[0])} to {show(self.ratios.index[-1])}"
        runs = (show(a) if a == b else f"{show(a)} to {show(b)}" for a, b in self._runs())
        facts = spec.facts(fitted.process.factors)
        facts |= {"Best date": show(self.date), "95% set": ", ".join(runs)}
        facts |= {"Term": term} if term else {}
        notes = [*doubts, *broken.notes, *spec.notes]
        if "level" in self.estimates.index and self._mean is None:
            text = "The series wanders, so its level is the one that it had reached at the break."
            notes.append(Note(METHOD, text))
        if self._no_break > 0.05:
            text = "With no evidence of a break, its date and estimates mean little."
            notes.append(Note("no_break", text))
        elif {self.ratios.index[0], self.ratios.index[-1]} & set(self.date_set):
            text = "The date's set reaches the edge of the search, and may go on beyond it."
            notes.append(Note("set_at_edge", text))
        hypotheses = ("no break", f"a break in {KINDS[broken.kind]} at a date from {searched}")
        title, stat = "Test for a break at an unknown date", ratios[date]
        super().__init__(
            title, stat, law, hypotheses, alternative="larger", facts=facts, notes=notes
        )

    def confidence_set(self, alpha: float = 0.05) -> pd.Index:
        """Return the dates whose ratio is within Siegmund's (1988) cut-off of the largest.

        If the test does not reject at `alpha`, a small break at any date fits, and all are in.
        """
        cut_off = -2 * np.log1p(-np.sqrt(1 - checks.level(alpha)))
        near = self.ratios >= self.ratios.max() - cut_off
        return self.ratios.index[near | (self._no_break > alpha)]

    def to_frame(self) -> pd.DataFrame:
        """Return the test and the date as one row."""
        return super().to_frame().assign(date=[self.date], term=self.term)

    def plot(self, ax: Any = None) -> Any:
        """Draw the series with its break, over the ratio at each date. Returns the figure."""
        ratios = self.ratios.reindex(self._series.index)
        limit, inside = self.critical_values["5%"], ratios.index.isin(self.date_set)
        return stability.ratios(self._series, self._mean, self._position, ratios, limit, inside, ax)

    def _column(self) -> Column:
        pvalue = {"p-value of no break": probability(self.pvalue, 3)}
        return searched_column(self.results, [self.date], **pvalue)

    def _runs(self) -> list[tuple[Any, Any]]:
        labels = self.ratios.index
        edges = np.flatnonzero(np.diff(labels.isin(self.date_set), prepend=False, append=False))
        return list(zip(labels[edges[::2]], labels[edges[1::2] - 1], strict=True))

    def _tables(self) -> list[Table]:
        plain = dict(zip(self.estimates.index[-self._orders.size :], self._orders, strict=True))
        rows = [
            [str(name), *map(number, row), number(plain[name]) if name in plain else ""]
            for name, row in self.estimates.iterrows()
        ]
        return [Table(rows, ["Estimate", "before", "after", "with no break"])]


def break_test(
    model: Any,
    kind: str = "level",
    *,
    margin: float = 0.15,
    inference: str | None = None,
    reps: int = _REPS,
    seed: Any = 0,
    n_jobs: int | None = None,
) -> BreakTestResult:
    """Test for a break at an unknown date, with the memory estimated under both hypotheses.

    The statistic is the largest likelihood ratio over the dates. Its null distribution is drawn
    from the model fitted without a break, and each draw repeats the search.

    Parameters
    ----------
    model : model or fit
        One of the four factor models, or its fit, whose method, fixed values and bounds carry over.
    kind : {"level", "slope", "trend", "order", "all"}
        What breaks. "trend" is the level and the slope. "all" is the orders, the level, and the
        slope if the model has a trend.
    margin : float
        The least share of the sample on each side of the break.
    inference : {"simulated", "wild"}, optional
        Gaussian draws, or sign-flipped residuals. By default "wild" if the orders break, since a
        change of variance mimics that, or if the fit is a robust one.
    reps : int
        The number of draws. By default they stop early if the p-value is settled.
    seed : int or Generator
        Fixed by default, so that the p-value is the same each time.
    n_jobs : int, optional
        Workers for the draws, as in joblib.

    Returns
    -------
    BreakTestResult

    References
    ----------
    Gil-Alana, L. A. (2008). Fractional integration and structural breaks at unknown periods of
    time. Journal of Time Series Analysis 29, 163-185.

    Examples
    --------
    >>> import fracycle as fc
    >>> import statsmodels.api as sm
    >>> nile = sm.datasets.nile.load_pandas().data
    >>> test = fc.break_test(fc.FractionalModel.from_formula("volume ~ 1", nile), reps=199)
    >>> test.term, test.pvalue < 0.01
    ('step(1899)', True)
    """
    with working("break dates"):
        broken = BreakModel(model, kind, margin, "break_test")
        plain = kind in BREAK_TERMS and not broken.settings.robust
        name = inference or ("simulated" if plain else "wild")
        method = Inference.requested(
            checks.choice("inference", name, ("simulated", "wild")), reps, seed, n_jobs
        )
        ratios, date, x, value = ratios_by_date(broken)
        law = null_law(broken, method, ratios[date])
        results = broken.fit([date], x)
        doubts = broken.margin_doubts([date], x, value) + broken.doubts(results, name == "wild")
    checks.warn_all(doubts)
    return BreakTestResult(broken, ratios, date, law, results, doubts)


def ratios_by_date(broken: BreakModel) -> tuple[Array, int, Array, float]:
    """Return the likelihood ratio at each date, and the best date with its point and value.

    It is NaN in the margins. A break within a gap first shows when the gap ends, so the dates of a
    gap have the ratio of the next observation.
    """
    squares, allowed = broken.squares, broken.allowed()
    start, null = squares.unbroken(broken.start)
    stretches = np.array_split(np.flatnonzero(allowed), min(_STRETCHES, allowed.sum()))
    masks = np.array([np.isin(np.arange(allowed.size), dates) for dates in stretches])
    dates, x, values = squares.added((), np.repeat(start, len(masks), axis=0), masks)
    best = int(values.argmin())
    # Between two stretches the best point may lie half way.
    profile = squares.profile(np.vstack([x, (x[1:] + x[:-1]) / 2, (x + x[best]) / 2]), allowed)
    ratios = squares.scale * (null - np.maximum(profile, values[best]))
    ratios[dates[best]] = squares.scale * (null[0] - values[best])
    ratios = np.where(allowed, np.maximum(ratios, 0), np.nan)
    for hole in reversed(broken.spec.sample.holes):
        ratios[hole] = ratios[hole + 1]
    return ratios, int(dates[best]), x[best], float(values[best])


def null_law(broken: BreakModel, inference: Inference, stat: float) -> Simulated:
    """Draw the largest ratio from the model that was fitted without a break."""
    squares, allowed, start = broken.squares, broken.allowed(), broken.start
    problem, d = squares.problem, broken.plain._fitted.process.d

    def largest(u: Array) -> Array:
        drawn = replace(
            squares, problem=with_filtered(problem, u, d), tol=_IN_A_DRAW / problem.nobs
        )
        x, null = drawn.unbroken(start)
        return drawn.scale * (null - drawn.added((), x, allowed)[2])

    return inference.bootstrap(
        largest,
        *problem.filtered(d),
        Variant().kernel(problem),
        False,
        lambda x: is_settled(x >= stat),
    )
