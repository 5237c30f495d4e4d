"""The impulse responses of a fitted FCVAR."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fracycle.numerics.checks import Array
from fracycle.numerics.notes import METHOD, Note
from fracycle.report.cells import Verbatim, percent
from fracycle.report.figures.canvas import INK, PALE, SHADE, label, panels
from fracycle.report.tables import Reportable, Summary, Table


class SystemResponses(Reportable):
    """The response of each series to a shock in each, with pointwise bands by the delta method.

    Attributes
    ----------
    responses, stderr, lower, upper : ndarray
        Indexed by the lag, the series that responds, and the series that is shocked.

    Examples
    --------
    >>> import fracycle as fc
    >>> results = fc.FCVAR(fc.simulate(200, 0.8, size=2, seed=1).T).fit()
    >>> results.get_impulse_responses(8).upper.shape
    (9, 2, 2)
    """

    def __init__(
        self, names: list[str], responses: Array, stderr: Array, alpha: float, kind: str
    ) -> None:
        self._names, self._alpha, self._kind = names, alpha, kind
        self.responses, self.stderr = responses, stderr
        reach = -special.ndtri(alpha / 2) * stderr
        self.lower, self.upper = responses - reach, responses + reach

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each impulse, series and lag."""
        levels = [self._names, self._names, range(len(self.responses))]
        index = pd.MultiIndex.from_product(levels, names=["impulse", "series", "lag"])
        parts = {"response": self.responses, "lower": self.lower, "upper": self.upper}
        return pd.DataFrame({k: part.T.ravel() for k, part in parts.items()}, index).reset_index()

    def summary(self) -> Summary:
        """Return a table for each impulse."""
        header, tables = ["lag", *map(Verbatim, self._names)], []
        for name, responses in zip(self._names, self.responses.T, strict=True):
            rows = Table.of(pd.DataFrame(responses.T)).rows
            tables.append(Table(rows, header, Verbatim(f"Shock to {name}")))
        bands = f"to_frame() holds their {percent(1 - self._alpha)} bands."
        return Summary("FCVAR impulse responses", tables, [Note(METHOD, self._kind, bands)])

    def plot(self, ax: Any = None) -> Any:
        """Draw each response in its band, with an impulse in each column. Returns the figure."""
        size, lags = len(self._names), np.arange(len(self.responses))
        figure, axes = panels(ax, size, size)
        for own, (i, j) in zip(axes, np.ndindex(size, size), strict=True):
            own.fill_between(lags, self.lower[:, i, j], self.upper[:, i, j], color=PALE)
            own.axhline(0, color=SHADE, linewidth=0.6)
            own.plot(lags, self.responses[:, i, j], color=INK, linewidth=1.3)
            own.locator_params(axis="x", integer=True)
            title = f"Shock to {self._names[j]}" if i == 0 else ""
            label(own, "lag" if i == size - 1 else "", self._names[i] if j == 0 else "", title)
        return figure
