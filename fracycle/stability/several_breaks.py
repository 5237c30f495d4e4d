"""Several breaks, their number chosen by an information criterion."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from fracycle.inference.term_breaks import BREAK_TERMS
from fracycle.inputs.time.dates import show
from fracycle.numerics import checks
from fracycle.numerics.batches import working
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import METHOD, Note
from fracycle.report.cells import fixed, joined
from fracycle.report.figures import stability
from fracycle.report.tables import Reportable, Summary, Table
from fracycle.results.columns import Column
from fracycle.stability.break_models import KINDS, BreakModel, searched_column
from fracycle.stability.single_break import ratios_by_date

# A date counts as this many parameters, since it is searched for.
_DATE_COST = 2
_PASSES = 3


class BreakSelection(Reportable):
    """The best dates for each number of breaks, and the number that was chosen.

    Attributes
    ----------
    dates : Index
        The first label of each new regime.
    term : str
        The formula terms that model the breaks.
    results : FitResults or RegimeResults
        The fit with them.
    table : DataFrame
        By the number of breaks: the `dates`, the likelihood `ratio` against none, the `criterion`,
        and the orders.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.find_breaks(fc.FractionalModel(fc.simulate(150, 0.4, seed=1))).table.shape[0]
    4
    """

    _mean: Array | None = None

    def __init__(self, broken: BreakModel, found: list[tuple[list[int], Array, float]]) -> None:
        spec, changes = broken.spec, broken.kind not in BREAK_TERMS
        size = (
            len(broken.terms)
            + _DATE_COST
            + (len({*spec.order_names} - {*broken.settings.fixed}) if changes else 0)
        )
        fits = [broken.fit(dates, x) for dates, x, _ in found]
        rows = []
        for (dates, _, value), fit in zip(found, fits, strict=True):
            ratio = broken.squares.scale * (found[0][2] - value)
            orders = {
                str(name): own.tolist() if changes else own.item()
                for name, own in broken.orders(fit).items()
            }
            criterion = len(dates) * size * np.log(broken.plain.nobs_effective) - ratio
            rows.append(
                {"dates": list(spec.sample.index[dates]), "ratio": ratio, "criterion": criterion}
                | orders
            )
        self.table = pd.DataFrame(rows).rename_axis("breaks")
        chosen = int(self.table["criterion"].idxmin())
        self._positions, self.results = found[chosen][0], fits[chosen]
        term = broken.term(self._positions)
        self.dates, self.term = spec.sample.index[self._positions], str(term)
        self._series, self._mean = spec.sample.series, broken.mean(self.results)
        self._facts = spec.facts(broken.plain._fitted.process.factors) | {
            "Breaks in": KINDS[broken.kind],
            "Chosen": ", ".join(map(show, self.dates)) or "no break",
        }
        self._facts |= {"Terms": term} if term else {}
        rule = (
            f"The criterion is {size} log T for each break, less the likelihood ratio against "
            f"none: BIC, with a date counted as {_DATE_COST} parameters. The lowest is chosen."
        )
        doubts = broken.doubts(self.results, broken.settings.robust)
        doubts = checks.warn_all(broken.margin_doubts(*found[chosen]) + doubts)
        self.notes = [*doubts, Note(METHOD, rule), *broken.notes, *spec.notes]

    def to_frame(self) -> pd.DataFrame:
        """Return `table`."""
        return self.table.copy()

    def summary(self) -> Summary:
        """Return the table and the choice."""
        rows = [
            [
                f"{count}*" if count == len(self.dates) else str(count),
                ", ".join(map(show, dates)),
                fixed(ratio, 2),
                fixed(criterion, 2),
                *(joined(", ", map(fixed, np.ravel(values))) for values in orders),
            ]
            for count, dates, ratio, criterion, *orders in self.table.itertuples()
        ]
        table = Table(rows, ["Breaks", *self.table.columns])
        return Summary("Breaks at unknown dates", [Table.facts(self._facts), table], self.notes)

    def plot(self, ax: Any = None) -> Any:
        """Draw the series with its breaks. Returns the figure."""
        return stability.breaks(self._series, self._mean, self._positions, ax)

    def _column(self) -> Column:
        return searched_column(self.results, self.dates)


def find_breaks(
    model: Any, kind: str = "level", *, max_breaks: int = 3, margin: float = 0.15
) -> BreakSelection:
    """Date up to `max_breaks` breaks, and choose their number, with the memory estimated each time.

    Breaks are added one at a time, and each is then dated again beside the others.

    Parameters
    ----------
    model, kind
        As in `break_test`.
    max_breaks : int
        The most breaks to try.
    margin : float
        The least share of the sample in each regime.

    Returns
    -------
    BreakSelection

    Examples
    --------
    >>> import fracycle as fc
    >>> y = fc.simulate(200, 0.1, seed=1)
    >>> y[60:130] += 4
    >>> fc.find_breaks(fc.FractionalModel(y)).term
    'step(60) + step(130)'
    """
    most = checks.integer("max_breaks", max_breaks, 0)
    with working("breaks"):
        broken = BreakModel(model, kind, margin, "find_breaks")
        x, value = broken.squares.unbroken(broken.start)
        found: list[tuple[list[int], Array, float]] = [([], x[0], float(value[0]))]
        while len(found) <= most and broken.allowed(found[-1][0]).any():
            found.append(_refined(broken, *_one_more(broken, *found[-1][:2])))
        if len(found) <= most:
            text = (
                f"With a margin of {broken.margin:g} the regimes leave no room for more than "
                f"{len(found) - 1} break(s)."
            )
            broken.notes.append(Note("margin", text, "Lower margin to try more."))
        return BreakSelection(broken, found)


def _one_more(broken: BreakModel, dates: list[int], x: Array) -> tuple[list[int], Array, float]:
    if not dates:
        _, date, x, lowest = ratios_by_date(broken)
        return [date], x, lowest
    new, point, value = broken.squares.added(tuple(dates), x[None], broken.allowed(dates))
    return sorted([*dates, int(new[0])]), point[0], float(value[0])


def _refined(
    broken: BreakModel, dates: list[int], x: Array, value: float
) -> tuple[list[int], Array, float]:
    """Date each break again beside the others, until none moves."""
    for _ in range(_PASSES if len(dates) > 1 else 0):
        before = dates
        for place in range(len(dates)):
            others = dates[:place] + dates[place + 1 :]
            again = _one_more(broken, others, broken.squares.without(x[None], place)[0])
            if again[2] < value:
                dates, x, value = again
        if dates == before:
            break
    return dates, x, value
