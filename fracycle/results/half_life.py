"""The half-life of a shock, with its interval."""

from __future__ import annotations

import numpy as np
import pandas as pd

from fracycle.numerics import checks
from fracycle.numerics.batches import chunks, working
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import METHOD, Note
from fracycle.process.factors import pole_loadings
from fracycle.process.halving import half_lives
from fracycle.process.paths import Process
from fracycle.report.cells import number, percent
from fracycle.report.tables import Reportable, Summary, Table
from fracycle.results.fitted import Fitted

_POINTS = 400


class HalfLife(Reportable):
    """The number of periods after which the response to a shock stays below half its first size.

    A response that oscillates may pass 1/2 many times, and the last time counts.

    Attributes
    ----------
    value : float
        The half-life at the estimates; infinite if shocks never halve.

    Examples
    --------
    >>> import fracycle as fc
    >>> model = fc.FractionalModel(fc.simulate(100, 0.0, seed=1), noise=fc.AR(1))
    >>> round(model.fit(fixed={"d": 0, "ar.L1": 0.9}).half_life().value, 3)
    6.579
    """

    def __init__(self, fitted: Fitted, alpha: float) -> None:
        self._alpha, self._facts = checks.level(alpha), fitted.spec.facts(fitted.process.factors)
        fitted.spec.check_feedback(fitted.spec.sample.nobs)
        process, points = fitted.process, fitted.plausible.thinned(_POINTS)
        poles, loadings = pole_loadings(process.factors)
        period = 2 * np.pi / poles[poles > 0].min(initial=np.pi)

        def lives(batch: Process) -> Array:
            roots = [batch.noise.roots(tau).get("AR", ()) for tau in np.atleast_2d(batch.tau)]
            largest = max(np.abs(own).max(initial=0) for own in roots)
            memory = np.atleast_1d((loadings @ batch.d).max(axis=0))
            return half_lives(batch, memory, max(period, 1 / (1 - largest)))

        with working("parameter draws"):
            self.value = float(lives(process)[0])
            parts = [lives(points.process(part)) for part in chunks(_POINTS, 4096)]
        self._draws = np.sort(np.concatenate(parts))
        text = (
            "The half-life is the last time at which the response's size falls through one half. "
            "The interval assumes a constant variance, and is stretched if need be to hold the "
            "estimate."
        )
        if process.noise.ar_degree:
            text += " The noise is held stationary, so its roots never make an end infinite."
        self.notes = [Note(METHOD, text)]

    def conf_int(self, alpha: float | None = None) -> tuple[float, float]:
        """Return the central interval over the parameters, weighted by their likelihood."""
        tail = int(checks.level(self._alpha if alpha is None else alpha) / 2 * self._draws.size)
        low, high = self._draws[[tail, -1 - tail]].tolist()
        return min(low, self.value), max(high, self.value)

    def to_frame(self, alpha: float | None = None) -> pd.DataFrame:
        """Return the half-life and its interval as one row."""
        return pd.DataFrame(
            [[self.value, *self.conf_int(alpha)]], columns=["value", "lower", "upper"]
        )

    def summary(self, alpha: float | None = None) -> Summary:
        """Return the half-life and its interval."""
        values = self.value, *self.conf_int(alpha)
        cells = [number(value) if np.isfinite(value) else "never" for value in values]
        level = percent(1 - (self._alpha if alpha is None else alpha))
        table = Table([["Periods", *cells]], ["", "half-life", f"lower {level}", f"upper {level}"])
        return Summary("Half-life of a shock", [Table.facts(self._facts), table], self.notes)
