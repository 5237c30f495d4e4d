"""What every estimate of a cointegrating regression offers: its errors and their figure."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fracycle.numerics.checks import Array
from fracycle.report.cells import fixed
from fracycle.report.figures.canvas import INK, MID, label, panels, time_axis
from fracycle.report.tables import Reportable

if TYPE_CHECKING:
    from fracycle.cointegration.model import FracCointegration

TESTED = (
    "A cointegrating vector is tested only if fitted by maximum likelihood, and then by "
    "likelihood ratios."
)


class NotOfferedError(TypeError, AttributeError):
    """A name that other results have. It is an AttributeError too, so that `hasattr` is false."""


def not_offered(reason: str) -> Any:
    """Return an attribute that says why it cannot be offered, and what to use."""

    def refuse(self: Equilibrium) -> None:
        raise NotOfferedError(reason)

    return property(refuse)


class Equilibrium(Reportable):
    """The regression and its residuals, from a model and a dataclass of plain values."""

    model: FracCointegration
    d_resid: float

    forecast = get_forecast = get_prediction = predict = simulate = not_offered(
        "A cointegrating regression gives one series only once the others are known, so it has no "
        "forecasts or paths of its own. Use results.model.predict(results.params, exog) for given "
        "values of the others, or fracycle.FCVAR(...).fit() to forecast them all."
    )
    append = apply = extend = not_offered(
        "A cointegrating regression is not carried over to other data. Fit a new "
        "FracCointegration, or use results.model.predict(results.params, exog)."
    )
    summary2 = not_offered("A cointegrating regression has one summary. Use summary().")

    def __init__(self, model: FracCointegration, findings: Any) -> None:
        self.model, self._findings, self.nobs = model, findings, model.nobs
        self.params = pd.Series(findings.params, model.exog_names, copy=True)

    @cached_property
    def resid(self) -> Any:
        """The equilibrium errors."""
        return self.model._sample.wrap(self._errors.copy(), "resid")

    @cached_property
    def fittedvalues(self) -> Any:
        """The series on the left, less the equilibrium errors."""
        return self.model._sample.wrap(self.model._sample.values.y - self._errors, "fittedvalues")

    def plot(self, ax: Any = None) -> Any:
        """Draw the equilibrium error, which is the regression's residuals. Returns the figure."""
        figure, (ax,) = panels(ax)
        ax.axhline(0, color=MID, linewidth=0.8)
        time = time_axis(ax, self.model._sample.index)
        ax.plot(time, np.asarray(self.resid), color=INK, linewidth=0.9)
        title = f"Equilibrium error, of estimated order {fixed(self.d_resid, 2)}"
        label(ax, y=f"{self.model.endog_names} less its fitted value", title=title)
        return figure

    @property
    def _errors(self) -> Array:
        raise NotImplementedError

    @property
    def _order_fact(self) -> dict[str, str]:
        return {"Residuals' order": fixed(self.d_resid)}
