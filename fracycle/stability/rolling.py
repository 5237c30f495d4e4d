"""The orders over moving or growing windows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fracycle.estimation.css import SumOfSquares
from fracycle.estimation.space import ORDER_BOUNDS, Space
from fracycle.inference.confidence_sets import ConfidenceSet, normal_limit
from fracycle.inference.likelihood_ratio import LikelihoodRatio
from fracycle.inputs.time.dates import show
from fracycle.numerics import batches, checks
from fracycle.numerics.algebra import Regression, dot, project_out, shifts
from fracycle.numerics.batches import CHUNK, chunks, one_blas_thread
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import METHOD, PAST, WEAK_IDENTIFICATION, Note
from fracycle.process.factors import check_identified, pole_loadings
from fracycle.process.problem import Problem
from fracycle.process.start import unspanned
from fracycle.report.cells import fixed, interval, percent
from fracycle.report.figures import stability
from fracycle.report.tables import Reportable, Summary, Table
from fracycle.results.fitted import Fitted
from fracycle.stability.break_models import period_notes, plain_fit

# The windows in one batch. Growing ones are padded to the longest, so few share a batch.
_GROWING = 48


class RollingResults(Reportable):
    """The orders, and their likelihood-ratio sets, in each window.

    Attributes
    ----------
    params : DataFrame
        The orders and the noise parameters, indexed by each window's last label.
    nobs : Series
        Each window's length.

    Examples
    --------
    >>> import fracycle as fc
    >>> windows = fc.rolling(fc.FractionalModel(fc.simulate(150, 0.4, seed=1)), 100, step=25)
    >>> list(windows.to_frame())
    ['d', 'd_lower', 'd_upper']
    """

    def __init__(
        self, fitted: Fitted, starts: Array, stops: Array, n_jobs: int | None, doubts: list[Note]
    ) -> None:
        spec = fitted.spec
        self._fitted, self._limits, self._n_jobs = fitted, (starts, stops), n_jobs
        self._ends: dict[float, Array] = {}
        labels = spec.sample.index[stops - 1]
        self.nobs = pd.Series(stops - starts, labels, name="nobs")
        self._x = self._each(lambda rows: _estimates, "windows")
        d, tau = np.split(self._x, [len(spec.factors)], axis=1)
        names = [*spec.order_names, *spec.noise.names]
        self.params = pd.DataFrame(np.hstack([d, spec.noise.constrain(tau)]), labels, names)
        pressed = np.isin(d, ORDER_BOUNDS).any(axis=1) | (np.abs(tau) >= spec.noise.limit).any(
            axis=1
        )
        if pressed.any():
            text = (
                f"Weak identification: an order or the noise is on a bound in {pressed.sum()} "
                f"window(s), the first ending at {show(labels[pressed][0])}."
            )
            advice = "Use longer windows, or a simpler noise."
            doubts = [*doubts, Note(WEAK_IDENTIFICATION, text, advice)]
        text = (
            "Each window is fitted by modified CSS as a series of its own. Neighbouring windows "
            "share their data and wander together."
        )
        method = Note(METHOD, text, "Test a change with break_test.")
        self.notes = [*checks.warn_all(doubts), method, *period_notes(fitted), *spec.notes]

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the outer ends of each likelihood-ratio set, which may have gaps between them."""
        alpha, names = checks.level(alpha), self._fitted.spec.order_names
        if alpha not in self._ends:
            self._ends[alpha] = self._each(
                lambda rows: partial(_ends, self._x[rows], alpha), "sets"
            )
        columns = [f"{name}_{end}" for name in names for end in ("lower", "upper")]
        return pd.DataFrame(self._ends[alpha].copy(), self.params.index, columns)

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return `params` beside `conf_int`."""
        return pd.concat([self.params, self.conf_int(alpha)], axis=1)

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return each order in the first and last windows, and at its lowest and highest."""
        spec, frame, sizes = self._fitted.spec, self.to_frame(alpha), self.nobs
        length = " to ".join(map(str, sizes.iloc[[0, -1]].unique()))
        facts = spec.facts(self._fitted.process.factors) | {
            "Windows": f"{len(frame)} of {length} observations"
        }
        rows = []
        for name in spec.order_names:
            d, ends = frame[name].to_numpy(), frame[[f"{name}_lower", f"{name}_upper"]].to_numpy()
            for what, i in {
                "first": 0,
                "last": -1,
                "lowest": d.argmin(),
                "highest": d.argmax(),
            }.items():
                pieces = ConfidenceSet([ends[i]], *(ends[i] == ORDER_BOUNDS))
                rows.append(
                    [f"{name}, {what}", show(frame.index[i]), fixed(d[i]), interval(pieces)]
                )
        header = ["Order", "window's end", "estimate", f"{percent(1 - alpha)} likelihood-ratio set"]
        return Summary("Rolling estimates", [Table.facts(facts), Table(rows, header)], self.notes)

    def plot(self, alpha: float = 0.05, ax: Any = None) -> Any:
        """Draw each order in its set, against the whole sample's estimate. Returns the figure."""
        spec, ends = self._fitted.spec, self.conf_int(alpha).to_numpy()
        orders, whole = self.params[spec.order_names], self._fitted.process.d
        labels = f"{percent(1 - alpha)} set", spec.sample.values.endog_name
        return stability.windows(orders, ends[:, ::2], ends[:, 1::2], whole, *labels, ax)

    def _each(self, task: Callable[[Array], Callable[[Problem], Array]], label: str) -> Array:
        """Run the `task` for each batch of windows on its problem, and put the rows in order."""
        groups = batches_of(self._fitted.problem, *self._limits)
        for rows, problem in groups:
            scale = np.abs(self._fitted.problem.y).max()
            if (flat := np.abs(problem.y).max(axis=-1) <= 1e-11 * scale).any():
                raise ValueError(
                    f"In the window that ends at {show(self.nobs.index[rows[flat][0]])} the series "
                    "is constant, or its regressors fit it exactly. Use longer windows."
                )
        pieces = [partial(task(rows), problem) for rows, problem in groups]
        found = np.concatenate(list(batches.run(_call, pieces, self._n_jobs, label)))
        return found[np.argsort(np.concatenate([rows for rows, _ in groups]))]


def rolling(
    model: Any, window: int, *, step: int = 1, expanding: bool = False, n_jobs: int | None = None
) -> RollingResults:
    """Estimate the orders over moving or growing windows.

    Parameters
    ----------
    model : model
        One of the four factor models. An unknown period is held at the whole sample's estimate.
    window : int
        The observations in each window, or in the first if they are `expanding`.
    step : int
        The periods from one window's end to the next.
    expanding : bool
        Whether every window starts with the sample.
    n_jobs : int, optional
        Workers for the windows, as in joblib.

    Returns
    -------
    RollingResults

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.rolling(fc.FractionalModel(fc.simulate(150, 0.4, seed=1)), 100).params.shape
    (51, 1)
    """
    window, step = checks.integer("window", window), checks.integer("step", step)
    with one_blas_thread():
        results = plain_fit(model, "rolling")
        fitted = results._fitted
        sample = fitted.spec.sample
        if window > sample.nobs:
            raise ValueError(
                f"window={window} is longer than the sample of {sample.nobs}. Lower it."
            )
        stops = np.arange(window, sample.nobs + 1, step)
        starts = np.zeros_like(stops) if expanding else stops - window
        seen = np.append(0, np.cumsum(sample.observed))
        seen = seen[stops] - seen[starts]
        last = show(sample.index[stops[seen.argmin()] - 1])
        checks.enough(
            int(seen.min()), fitted.spec.fewest, f"this model in the window that ends at {last}"
        )
        check_identified(fitted.process.factors, window)
        return RollingResults(
            fitted, starts, stops, n_jobs, [] if expanding else _start_doubts(fitted)
        )


def _start_doubts(fitted: Fitted) -> list[Note]:
    """Warn that a window, unlike the sample, always has a past."""
    poles, loadings = pole_loadings(fitted.process.factors)
    if fitted.spec.diffuse or not ((loadings @ fitted.process.d)[poles > 0] >= 0.5).any():
        return []
    text = (
        "The start matters: every window but the first has a past, which the zero start cannot "
        "absorb at a persistent cycle or season."
    )
    return [Note(PAST, text, "Give the model initialization='diffuse'.")]


def _call(piece: Callable[[], Array]) -> Array:
    return piece()


def _estimates(problem: Problem) -> Array:
    return SumOfSquares(problem, Space.of(problem), modified=True).minimum()


def _ends(x: Array, alpha: float, problem: Problem) -> Array:
    ratio, limit = LikelihoodRatio(problem, known=x), normal_limit(alpha)
    sets = (
        ratio.confidence_sets(i, (limit, limit), *ORDER_BOUNDS) for i in range(len(problem.factors))
    )
    return np.hstack([[(pieces[0][0], pieces[-1][1]) for pieces in own] for own in sets])


def batches_of(problem: Problem, starts: Array, stops: Array) -> list[tuple[Array, Problem]]:
    """Return the numbers of some windows with the problem that holds them, until all have one.

    A regressor that a window makes redundant, such as a step outside it, is left out there.
    """
    growing = np.ptp(stops - starts) > 0
    z = problem.regressors()
    plain = replace(problem, follows=False, holes=(), origin=0)
    if not growing and not problem.holes and _repeats(z, stops[0] - starts[0]):
        shared, y = z[:, : stops[0] - starts[0]], _cut(problem.y, starts, stops)
        parts = chunks(len(y), shared.shape[-1] // 8)
        return [(np.arange(len(y))[part], _on(plain, y[part], shared)) for part in parts]
    if problem.hold_back:
        # What stands in for the determinant depends on each window's own regressors.
        return [
            (np.array([i]), _alone(problem, *ends))
            for i, ends in enumerate(zip(starts, stops, strict=True))
        ]
    z = np.vstack([shifts(problem.first_pulse()[0], problem.holes), z])
    found = []
    size = _GROWING if growing else max(8 * CHUNK // ((len(z) + 1) * (stops[0] - starts[0])), 1)
    for first in range(0, len(starts), size):
        rows = np.arange(first, min(first + size, len(starts)))
        y, own = (_cut(x, starts[rows], stops[rows]) for x in (problem.y, z))
        needed = _needed(own)
        for count in np.unique(needed.sum(axis=1)):
            alike = needed.sum(axis=1) == count
            kept = own[alike][needed[alike]].reshape(alike.sum(), count, y.shape[-1])
            ends = (stops - starts)[rows[alike]] if growing else None
            found.append((rows[alike], replace(_on(plain, y[alike], kept), ends=ends)))
    return found


def _cut(x: Array, starts: Array, stops: Array) -> Array:
    """Return the windows of ``(..., T)`` along a new first axis, padded with zeros."""
    places = starts[:, None] + np.arange((stops - starts).max())
    inside = places < stops[:, None]
    return np.moveaxis(x[..., np.where(inside, places, 0)] * inside, -2, 0)


def _needed(z: Array) -> Array:
    """Mark the regressors that add something to those before them."""
    basis, sizes = np.zeros(z.shape), np.linalg.norm(z, axis=-1)
    for row in range(z.shape[-2]):
        rest = project_out(project_out(z[..., row, :], basis[..., :row, :]), basis[..., :row, :])
        length = np.linalg.norm(rest, axis=-1, keepdims=True)
        basis[..., row, :] = rest / np.where(length > 1e-9 * sizes[..., row, None], length, np.inf)
    return dot(basis, basis) > 0


def _repeats(z: Array, length: int) -> bool:
    """Say whether every window's regressors span the same space, as trends and waves do."""
    shifted = not unspanned(z[:, 1:], z[:, :-1]).any()
    return shifted and bool(_needed(z[:, :length]).all())


def _on(problem: Problem, y: Array, z: Array) -> Problem:
    return replace(problem, y=Regression.fit(y, z).resid, z=z, offset=np.zeros(z.shape[-2]))


def _alone(problem: Problem, start: int, stop: int) -> Problem:
    holes = tuple(hole - start for hole in problem.holes if start <= hole < stop)
    z = problem.regressors()[:, start:stop]
    z = z[_needed(np.delete(z, holes, axis=-1))]
    return _on(replace(problem, follows=False, holes=holes), problem.y[None, start:stop], z)
