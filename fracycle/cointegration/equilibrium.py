"""What every estimate of a cointegrating regression offers: its errors, their figure and a file."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from fracycle.numerics.checks import Array
from fracycle.report.cells import fixed
from fracycle.report.figures.canvas import INK, MID, label, panels, time_axis
from fracycle.report.tables import Reportable
from fracycle.results import storage


class Equilibrium(Reportable):
    """The regression and its residuals, from a model and a dataclass of plain values."""

    _saved_as: str
    d_resid: float

    def __init__(self, model: Any, findings: Any, resid: Array) -> None:
        self.model, self._findings, sample = model, findings, model._sample
        self.nobs = sample.nobs
        self.params = pd.Series(findings.params, model.exog_names, copy=True)
        self.resid = sample.wrap(resid.copy(), "resid")
        self.fittedvalues = sample.wrap(sample.values.y - resid, "fittedvalues")

    def plot(self, ax: Any = None) -> Any:
        """Draw the equilibrium error, which is the regression's residuals. Returns the figure."""
        figure, (ax,) = panels(ax)
        ax.axhline(0, color=MID, linewidth=0.8)
        time = time_axis(ax, self.model._sample.index)
        ax.plot(time, np.asarray(self.resid), color=INK, linewidth=0.9)
        title = f"Equilibrium error, of estimated order {fixed(self.d_resid, 2)}"
        label(ax, y=f"{self.model.endog_names} less its fitted value", title=title)
        return figure

    def save(self, fname: Any) -> None:
        """Save the results for `fracycle.load`. A failed save leaves an earlier file whole."""
        state = {"model": self.model._saved(), "findings": asdict(self._findings)}
        storage.write({"kind": self._saved_as} | state, fname)
