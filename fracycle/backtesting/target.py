"""The series that a race is about, and the way to it from each model's own."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fracycle.backtesting.forecasters.base import Forecaster, Response
from fracycle.backtesting.forecasters.foreign import in_order
from fracycle.inputs.columns import to_float
from fracycle.inputs.frame import as_frame
from fracycle.inputs.log_scale import OriginalScale
from fracycle.inputs.time import timeline
from fracycle.inputs.time.dates import show


@dataclass(frozen=True)
class Target:
    """The `series` on whose scale errors are measured.

    Attributes
    ----------
    labels : Index
        The first origin, and the periods after it. Series are matched from their ends.
    scales : dict
        For each model of a transformation of it, the way back.
    """

    series: pd.Series
    labels: pd.Index
    scales: dict[str, OriginalScale]


def common_target(makers: Mapping[str, Forecaster], endog: Any, start: Any, steps: int) -> Target:
    """Find the series that every model forecasts, and set each model to forecast it."""
    responses = [own for maker in makers.values() for own in maker.responses]
    responses = (
        sorted(responses, key=lambda own: not own.read) if endog is None else [_given(endog)]
    )
    if not responses:
        raise ValueError("Functions hold no series. Give it as endog=, or add a model of it.")
    labels, name = _labels(responses[0], start, steps), responses[0].series.name
    strangers = []
    for series in _candidates(responses):
        found = {
            name: _match(maker.responses, series, len(labels))
            for name, maker in makers.items()
            if maker.responses
        }
        strangers.append([name for name, match in found.items() if match is None])
        if not strangers[-1]:
            break
    else:
        raise ValueError(
            f"The model {strangers[0][0]!r} has other values than {name!r} from {show(labels[0])} "
            "on. Build every model on the same series, with the same end. A model may be of its "
            "natural logarithm, or of a transformation that a formula names."
        )
    scales = {}
    for name, maker in makers.items():
        maker.responses = maker.responses or [Response(series)]
        maker.chosen, scale = found.get(name) or (0, None)
        if scale is not None:
            scales[name] = scale
    return Target(series, labels, scales)


def same(first: Any, second: Any) -> bool:
    """Say whether two runs of values are equal but for rounding, with the same holes."""
    size = np.abs(second).max(initial=0, where=np.isfinite(second))
    return len(first) == len(second) and np.allclose(first, second, 1e-9, 1e-14 * size, True)


def _given(endog: Any) -> Response:
    frame = as_frame(endog, "y")
    if frame.shape[1] != 1:
        raise ValueError(f"endog must be one series, and has {frame.shape[1]} columns. Select one.")
    return in_order(pd.Series(to_float(frame.iloc[:, 0]), frame.index, name=frame.columns[0]))[0]


def _labels(response: Response, start: Any, steps: int) -> pd.Index:
    index = response.series.index
    first = timeline.position(index, start, "start", notation=response.notation)
    if not 0 < first <= len(index) - steps:
        raise ValueError(
            f"start={start!r} must come after the first observation, and leave {steps} to forecast "
            f"by {show(index[-1])}. Move it, or lower steps."
        )
    return index[first - 1 :]


def _candidates(responses: list[Response]) -> Iterator[pd.Series]:
    """Yield the models' own series, and then those that their formulas transform."""
    yield from (own.series for own in responses)
    yield from (own.scale.undo(own.series).rename(own.scale.name) for own in responses if own.scale)


def _match(
    responses: list[Response], series: pd.Series, count: int
) -> tuple[int, OriginalScale | None] | None:
    """Return the response that is the series, or else a transformation of it, and the way back."""
    logarithm, wanted = OriginalScale(str(series.name), 1.0, 0.0), series.to_numpy()[-count:]
    ways: list[tuple[int, OriginalScale | None]] = [(i, None) for i in range(len(responses))]
    ways += [(i, way) for i, own in enumerate(responses) for way in (own.scale, logarithm) if way]
    for i, way in ways:
        values = responses[i].series.to_numpy()[-count:]
        with np.errstate(over="ignore"):
            if same(values if way is None else way.undo(values), wanted):
                return i, way
    return None
