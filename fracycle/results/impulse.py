"""Impulse responses with confidence bands."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from fracycle.inference.parameter_draws import drawn_process
from fracycle.numerics import batches, checks
from fracycle.numerics.checks import Array
from fracycle.process.paths import Process
from fracycle.report.cells import Verbatim, fixed, percent
from fracycle.report.figures import series
from fracycle.report.tables import Reportable, Summary, Table
from fracycle.results.fitted import Fitted

JOINT = "joint"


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

        self.responses = frame(
            {
                name: part.impulse_responses(steps)
                for name, part in components(process, names).items()
            }
        )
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
