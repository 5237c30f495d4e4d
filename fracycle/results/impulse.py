"""Impulse responses with confidence bands, and the half-life of a shock."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from fracycle.inference.parameter_draws import drawn_process
from fracycle.numerics import batches, checks
from fracycle.numerics.batches import chunks, working
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import METHOD, Note
from fracycle.process.factors import pole_loadings
from fracycle.process.paths import Process
from fracycle.report.cells import Verbatim, fixed, number, percent
from fracycle.report.figures import series
from fracycle.report.tables import Reportable, Summary, Table
from fracycle.results.fitted import Fitted

JOINT = "joint"
_POINTS = 400
# The responses are worked out for this many lags at least, and beyond follow their power law.
_LAGS, _MOST_LAGS = 1024, 2**17


def components(process: Process, names: list[str]) -> dict[str, Process]:
    """Return the whole process and each factor alone, without the noise, by name."""
    alone = {
        name: Process(process.d[i : i + 1], [process.factors[i]]) for i, name in enumerate(names)
    }
    return {JOINT: process, **alone}


class ImpulseResponses(Reportable):
    """The responses to a unit innovation: of the whole model, and of each factor alone.

    The bands are pointwise quantiles over draws of the orders and the noise from their estimated
    normal distribution. An estimated period is held at its estimate.

    Attributes
    ----------
    responses, lower, upper : DataFrame
        Lags in rows, and in columns "joint" and then each factor, named by its order.

    Examples
    --------
    >>> import fracycle as fc
    >>> results = fc.FractionalModel(fc.simulate(200, 0.7, seed=1)).fit()
    >>> results.get_impulse_responses(20).responses.shape
    (21, 2)
    """

    def __init__(self, fitted: Fitted, steps: int, alpha: float, reps: int, seed: Any) -> None:
        steps, reps = checks.integer("steps", steps, 0), checks.integer("reps", reps, 19)
        self._alpha, self._name = checks.level(alpha), fitted.spec.sample.values.endog_name
        batches.check_size(
            reps * (steps + 1), f"{reps:,} responses of {steps:,} steps", "Lower reps or steps"
        )
        fitted.spec.check_feedback(steps + 1)
        process, names = fitted.process, fitted.spec.order_names
        shape, found = fitted.shape, fitted.estimate
        drawn = drawn_process(process, found.params[shape], found.cov[shape, shape], reps, seed)
        ends = {
            name: np.quantile(part.impulse_responses(steps), [alpha / 2, 1 - alpha / 2], axis=0)
            for name, part in components(drawn, names).items()
        }

        def frame(columns: dict[str, Array]) -> pd.DataFrame:
            return pd.DataFrame(columns).rename_axis("lag")

        parts = components(process, names).items()
        self.responses = frame({name: part.impulse_responses(steps) for name, part in parts})
        self.lower, self.upper = (
            frame({name: end[i] for name, end in ends.items()}) for i in (0, 1)
        )
        self._distinct = list(self.responses) if len(names) > 1 or process.noise.size else [JOINT]

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each component and lag."""
        parts = {"response": self.responses, "lower": self.lower, "upper": self.upper}
        frame = pd.DataFrame({name: part.unstack() for name, part in parts.items()})
        return frame.rename_axis(["component", "lag"]).reset_index()

    def summary(self) -> Summary:
        """Return the responses, with the band of the joint one."""
        level = percent(1 - self._alpha)
        frame = self.responses[self._distinct].copy()
        frame.insert(1, f"lower {level}", self.lower[JOINT])
        frame.insert(2, f"upper {level}", self.upper[JOINT])
        notes = []
        if len(self._distinct) > 1:
            notes.append("A column named by an order is the response of that factor alone.")
        rows = [[str(lag), *(fixed(v, 4) for v in row)] for lag, *row in frame.itertuples()]
        title = Verbatim(f"Impulse responses of {self._name}")
        return Summary(title, [Table(rows, ["lag", *frame.columns])], notes)

    def plot(self, ax: Any = None) -> Any:
        """Draw the joint response in its band, and each factor's own. Returns the figure."""
        paths = self.responses[self._distinct].rename(
            columns=lambda name: name if name == JOINT else f"{name} alone"
        )
        low, high = self.lower[JOINT].to_numpy(), self.upper[JOINT].to_numpy()
        return series.responses(
            paths, low, high, f"{percent(1 - self._alpha)} band", self._name, ax
        )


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


def half_lives(process: Process, memory: Array, slowest: float) -> Array:
    """Return the last time at which the size of each of a batch's responses falls through 1/2.

    Between two lags the size is taken to fall geometrically. `memory` is the largest at any pole,
    and `slowest` the longest period, or the longest time that a root of the noise takes to decay.
    """
    lags = int(np.clip(16 * slowest, _LAGS, _MOST_LAGS))
    sizes = np.abs(process.impulse_responses(lags - 1)).reshape(-1, lags)
    rows, last = np.arange(len(sizes)), lags - 1 - (sizes >= 0.5)[:, ::-1].argmax(axis=1)
    above, below = sizes[rows, last], sizes[rows, np.minimum(last + 1, lags - 1)]
    tail = lags - lags // 8 + sizes[:, -(lags // 8) :].argmax(axis=1)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        # Rounding leaves a trace where a response is zero.
        near = last + np.log(2 * above) / np.log(above / np.where(below < 1e-13, 0.0, below))
        far = tail * (2 * sizes[rows, tail]) ** (1 / np.maximum(1 - memory, 0))
    stays = sizes[rows, tail] >= 0.5
    return np.where((memory > 1) | stays & (memory == 1), np.inf, np.where(stays, far, near))
