"""The impulse responses of a fitted FCVAR."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fracycle.cointegration.fcvar.fitted import FittedSystem
from fracycle.cointegration.fcvar.paths import VectorProcess
from fracycle.numerics import batches, checks
from fracycle.numerics.checks import Array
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
        index = pd.MultiIndex.from_product(
            [self._names, self._names, range(len(self.responses))],
            names=["impulse", "series", "lag"],
        )
        parts = {"response": self.responses, "lower": self.lower, "upper": self.upper}
        return pd.DataFrame({k: part.T.ravel() for k, part in parts.items()}, index).reset_index()

    def summary(self) -> Summary:
        """Return a table for each impulse."""
        frames = [pd.DataFrame(part.T) for part in self.responses.T]
        tables = [
            Table(
                Table.of(frame).rows,
                ["lag", *map(Verbatim, self._names)],
                Verbatim(f"Shock to {name}"),
            )
            for name, frame in zip(self._names, frames, strict=True)
        ]
        bands = f"to_frame() holds their {percent(1 - self._alpha)} bands."
        return Summary("FCVAR impulse responses", tables, [f"{self._kind} {bands}"])

    def plot(self, ax: Any = None) -> Any:
        """Draw each response in its band, with an impulse in each column. Returns the figure."""
        size, lags = len(self._names), np.arange(len(self.responses))
        figure, axes = panels(ax, size, size)
        for own, (i, j) in zip(axes, np.ndindex(size, size), strict=True):
            own.fill_between(lags, self.lower[:, i, j], self.upper[:, i, j], color=PALE)
            own.axhline(0, color=SHADE, linewidth=0.6)
            own.plot(lags, self.responses[:, i, j], color=INK, linewidth=1.3)
            own.locator_params(axis="x", integer=True)
            title = f"Shock to {self._names[j]}" * (i == 0)
            label(own, "lag" * (i == size - 1), self._names[i] * (j == 0), title)
        return figure


class SystemResponding:
    """The impulse responses among an FCVAR's results."""

    _system: FittedSystem

    def impulse_responses(
        self,
        steps: int = 10,
        impulse: str | int | None = None,
        *,
        orthogonalized: bool = False,
        cumulative: bool = False,
    ) -> Any:
        """Return the responses of the series at lags 0 to `steps`.

        Parameters
        ----------
        steps : int
            The last lag.
        impulse : str or int, optional
            The series that is shocked, by name or by position. By default each in turn.
        orthogonalized : bool
            Whether shocks are uncorrelated and of one standard deviation, by the Cholesky factor
            in the order of the series. By default they are unit innovations.
        cumulative : bool
            Whether to add the responses up over the lags.

        Returns
        -------
        ndarray or DataFrame
            An array indexed by lag, series and impulse; for one `impulse`, a frame of lags by
            series.
        """
        names, steps = list(self._system.layout.series), checks.integer("steps", steps, 0)
        batches.check_size(steps * len(names) ** 2, f"{steps:,} responses", "Lower steps")
        paths = self._system.finite(lambda p: self._paths(p, steps, orthogonalized, cumulative))[0]
        if impulse is None:
            return paths
        if isinstance(impulse, int | np.integer) and 0 <= impulse < len(names):
            impulse = names[impulse]
        column = names.index(checks.choice("impulse", impulse, names))
        return pd.DataFrame(paths[..., column], columns=names).rename_axis("lag")

    def get_impulse_responses(
        self,
        steps: int = 20,
        alpha: float = 0.05,
        *,
        orthogonalized: bool = False,
        cumulative: bool = False,
    ) -> SystemResponses:
        """Return `impulse_responses` with bands of level 1 - `alpha`, a table and a figure."""
        system, alpha = self._system, checks.level(alpha)
        paths = self.impulse_responses(steps, orthogonalized=orthogonalized, cumulative=cumulative)
        last = len(paths) - 1
        variance = system.variance(lambda p: self._paths(p, last, orthogonalized, cumulative), last)
        shock = "a unit innovation"
        if orthogonalized:
            # The Cholesky factor's own error, which is independent of the coefficients'.
            later = (paths**2)[..., ::-1].cumsum(axis=-1)[..., ::-1]
            variance += (later - paths**2 / 2) / (system.model.nobs - system.model.hold_back)
            shock = "an orthogonal shock of one standard deviation"
        kind = f"The responses are to {shock}{', and are cumulated' * bool(cumulative)}."
        return SystemResponses(list(system.layout.series), paths, np.sqrt(variance), alpha, kind)

    def plot_impulse_responses(
        self, steps: int = 20, alpha: float = 0.05, ax: Any = None, **options: Any
    ) -> Any:
        """Draw `get_impulse_responses`, with its options. Returns the figure."""
        return self.get_impulse_responses(steps, alpha, **options).plot(ax)

    def _paths(
        self, process: VectorProcess, steps: int, orthogonal: bool, cumulative: bool
    ) -> Array:
        paths = process.responses(steps)
        paths = paths @ self._system.root if orthogonal else paths
        return paths.cumsum(axis=1) if cumulative else paths
