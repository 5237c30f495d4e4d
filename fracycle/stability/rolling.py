"""The orders over moving or growing windows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from fracycle.estimation.css import SumOfSquares
from fracycle.estimation.space import ORDER_BOUNDS
from fracycle.estimation.tabulated import batch_squares
from fracycle.inference.confidence_sets import ConfidenceSet, normal_limit
from fracycle.inference.likelihood_ratio import LikelihoodRatio
from fracycle.inference.resampling import Inference
from fracycle.inputs.time.dates import show
from fracycle.numerics import batches, checks
from fracycle.numerics.algebra import Regression, dot, project_out, shifts
from fracycle.numerics.batches import CHUNK, chunks, one_blas_thread
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import METHOD, OMITTED_SEASONS, PAST, WEAK_IDENTIFICATION, Note
from fracycle.process.factors import check_identified, pole_loadings
from fracycle.process.problem import Problem
from fracycle.process.start import unspanned
from fracycle.report.cells import fixed, interval, percent
from fracycle.report.figures import stability
from fracycle.report.tables import Reportable, Summary, Table
from fracycle.results.fitted import Fitted, Settings
from fracycle.stability.break_models import period_notes, plain_fit

# The windows in one batch. Growing ones are padded to the longest, so few share a batch.
_GROWING = 48
# Residuals this small beside the series are rounding error.
_EXACT = 1e-11


class RollingResults(Reportable):
    """The orders, and their likelihood-ratio sets, in each window.

    Attributes
    ----------
    params : DataFrame
        The orders and the noise parameters, indexed by each window's last label. They are NaN for
        a window that is constant or has too few values.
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
        self._x = self._each(lambda rows: _estimates, "windows", self._usable())
        d, tau = np.split(self._x, [len(spec.factors)], axis=1)
        names = [*spec.order_names, *spec.noise.names]
        self.params = pd.DataFrame(np.hstack([d, spec.noise.constrain(tau)]), labels, names)
        box = fitted.settings.estimator.box(fitted.settings.space(spec, fitted.problem))
        theta = self.params.to_numpy() if box.raw else self._x
        on_bound = np.minimum(theta - box.lower, box.upper - theta) <= 0
        pressed = on_bound[:, box.lower < box.upper].any(axis=1)
        if (blank := np.isnan(d[:, 0])).any():
            text = (
                f"{blank.sum()} window(s) have no estimate, the first ending at "
                f"{show(labels[blank][0])}. The series is constant there, or fits its regressors "
                "exactly, or has too few values."
            )
            doubts = [*doubts, Note("empty_window", text, "Use longer windows.")]
        if pressed.any():
            text = (
                f"Weak identification: an order or the noise is on a bound in {pressed.sum()} "
                f"window(s), the first ending at {show(labels[pressed][0])}."
            )
            advice = "Use longer windows, or a simpler noise."
            doubts = [*doubts, Note(WEAK_IDENTIFICATION, text, advice)]
        text = (
            f"Each window is fitted by {fitted.settings.estimator.words} as a series of its own. "
            "Neighbouring windows share their data and wander together."
        )
        method = Note(METHOD, text, "Test a change with break_test.")
        self.notes = [*checks.warn_all(doubts), method, *period_notes(fitted), *spec.notes]

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the outer ends of each set, as a fit's summary has it, with any gaps between."""
        alpha, names = checks.level(alpha), self._fitted.spec.order_names
        if alpha not in self._ends:
            usable = ~np.isnan(self._x[:, 0])
            ends = self._each(lambda rows: partial(_ends, self._x[rows], alpha), "sets", usable)
            self._ends[alpha] = ends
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
        rows, frame = [], frame[self.params.notna().all(axis=1)]
        for name in spec.order_names:
            d, ends = frame[name].to_numpy(), frame[[f"{name}_lower", f"{name}_upper"]].to_numpy()
            shown = {"first": 0, "last": -1, "lowest": d.argmin(), "highest": d.argmax()}
            for what, i in shown.items():
                pieces = ConfidenceSet([ends[i]], *(ends[i] == ORDER_BOUNDS))
                rows.append(
                    [f"{name}, {what}", show(frame.index[i]), fixed(d[i]), interval(pieces)]
                )
        kind = self._fitted.settings.inverted.statistic.words
        header = ["Order", "window's end", "estimate", f"{percent(1 - alpha)} {kind} set"]
        return Summary("Rolling estimates", [Table.facts(facts), Table(rows, header)], self.notes)

    def plot(self, alpha: float = 0.05, ax: Any = None) -> Any:
        """Draw each order in its set, against the whole sample's estimate. Returns the figure."""
        spec, ends = self._fitted.spec, self.conf_int(alpha).to_numpy()
        orders, whole = self.params[spec.order_names], self._fitted.process.d
        labels = f"{percent(1 - alpha)} set", spec.sample.values.endog_name
        return stability.windows(orders, ends[:, ::2], ends[:, 1::2], whole, *labels, ax)

    def _usable(self) -> Array:
        """Mark the windows that have enough values, and in which something is left to model."""
        spec, (starts, stops) = self._fitted.spec, self._limits
        seen, problem = spec.sample.observed, self._fitted.problem
        counts = np.append(0, np.cumsum(seen))
        usable = counts[stops] - counts[starts] >= spec.fewest
        z, scale = problem.regressors(), np.abs(problem.y).max()
        for i in np.flatnonzero(usable):
            rows = starts[i] + np.flatnonzero(seen[starts[i] : stops[i]])
            # A few rows are enough to show that almost any window is not fitted exactly.
            for part in (rows[: 2 * len(z) + 2], rows):
                y, own = problem.y[part], z[:, part].T
                if np.abs(y - own @ np.linalg.lstsq(own, y, None)[0]).max() > _EXACT * scale:
                    break
            else:
                usable[i] = False
            usable[i] &= np.ptp(spec.sample.values.y[rows]) > 0
        if not usable.any():
            checks.enough(int((counts[stops] - counts[starts]).max()), spec.fewest, "a window")
            raise ValueError(
                "In every window the series is constant, or its regressors fit it exactly. Use "
                "longer windows."
            )
        return usable

    def _each(
        self, task: Callable[[Array], Callable[..., Array]], label: str, usable: Array
    ) -> Array:
        """Run the `task` for each batch of `usable` windows, and put the rows in order."""
        seen, places = np.flatnonzero(self._fitted.spec.sample.observed), np.flatnonzero(usable)
        starts, stops = (np.searchsorted(seen, ends[usable]) for ends in self._limits)
        groups = batches_of(self._fitted, seen[starts], seen[stops - 1] + 1)
        pieces = [partial(task(places[rows]), windows) for rows, windows in groups]
        found = np.concatenate(list(batches.run(_call, pieces, self._n_jobs, label)))
        out = np.full((usable.size, found.shape[1]), np.nan)
        out[places[np.concatenate([rows for rows, _ in groups])]] = found
        return out


@dataclass(frozen=True)
class Window:
    """One window as a sample of its own, for the options that a batch cannot take."""

    whole: Fitted
    start: int
    stop: int

    def fit(self) -> Fitted:
        """Fit it as the whole was fitted. A regressor that is redundant here gets no weight."""
        spec, settings, rows = self.whole.spec, self.whole.settings, slice(self.start, self.stop)
        sample, values = spec.sample, spec.sample.values
        sample = replace(
            sample,
            values=replace(values, y=values.y[rows], z=values.z[:, rows]),
            index=sample.index[rows],
            origin=sample.origin + self.start,
            holes=tuple(h - self.start for h in sample.holes if self.start <= h < self.stop),
        )
        fixed = {name: x for name, x in settings.fixed.items() if name not in spec.period_names}
        spec = replace(spec, sample=sample, factors=tuple(self.whole.process.factors))
        return Fitted.of(spec, replace(settings, fixed=fixed).sparing(spec))


class _WindowRatios(LikelihoodRatio):
    """The ratios of a batch of windows, whose many steps repay a table of the objective."""

    @cached_property
    def squares(self) -> SumOfSquares:
        """The objective of the default fit."""
        return batch_squares(self.problem)


def rolling(
    model: Any, window: int, *, step: int = 1, expanding: bool = False, n_jobs: int | None = None
) -> RollingResults:
    """Estimate the orders over moving or growing windows.

    Parameters
    ----------
    model : model or fit
        One of the four factor models, or its fit, whose options such as the method and fixed values
        carry over. An unknown period is held at the whole sample's estimate.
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
        check_identified(fitted.process.factors, window)
        doubts = [doubt for doubt in results._doubts if doubt.kind == OMITTED_SEASONS]
        doubts += [] if expanding else _start_doubts(fitted)
        return RollingResults(fitted, starts, stops, n_jobs, doubts)


def _start_doubts(fitted: Fitted) -> list[Note]:
    """Warn that a window, unlike the sample, always has a past."""
    poles, loadings = pole_loadings(fitted.process.factors)
    if fitted.spec.diffuse or not ((loadings @ fitted.process.d)[poles > 0] >= 0.5).any():
        return []
    text = (
        "Initial conditions: every window but the first follows earlier values, whose effect at a "
        "persistent cycle or season zero initial conditions cannot absorb."
    )
    return [Note(PAST, text, "Give the model initialization='diffuse'.")]


def _call(piece: Callable[[], Array]) -> Array:
    return piece()


def _estimates(windows: Problem | Window) -> Array:
    """Return each window's orders, and its noise in the search's coordinates."""
    if isinstance(windows, Problem):
        return batch_squares(windows).minimum()
    process = windows.fit().process
    return np.append(process.d, process.noise.unconstrain(process.tau))[None]


def _ends(x: Array, alpha: float, windows: Problem | Window) -> Array:
    """Return the outer ends of each order's set, a row for each window."""
    if isinstance(windows, Problem):
        ratio, limit = _WindowRatios(windows, known=x), normal_limit(alpha)
        orders = range(len(windows.factors))
        sets = [ratio.confidence_sets(i, (limit, limit), *ORDER_BOUNDS) for i in orders]
    else:
        fitted = windows.fit()
        tests = fitted.order_tests(fitted.settings.inverted, Inference())
        found = {name: test.confidence_set(alpha, *ORDER_BOUNDS) for name, test in tests.items()}
        pairs = zip(fitted.spec.order_names, fitted.process.d, strict=True)
        sets = [[found.get(name) or ConfidenceSet([(d, d)])] for name, d in pairs]
    return np.hstack([[(pieces[0][0], pieces[-1][1]) for pieces in own] for own in sets])


def batches_of(fitted: Fitted, starts: Array, stops: Array) -> list[tuple[Array, Problem | Window]]:
    """Return the numbers of some windows with the problem that holds them, until all have one.

    A regressor that a window makes redundant, such as a step outside it, is left out there.
    """
    problem, growing = fitted.problem, np.ptp(stops - starts) > 0
    z, default = problem.regressors(), fitted.settings == Settings()
    plain = replace(problem, follows=False, holes=(), origin=0)
    holes = fitted.spec.sample.holes
    if default and not growing and not holes and _repeats(z, stops[0] - starts[0]):
        shared, y = z[:, : stops[0] - starts[0]], _cut(problem.y, starts, stops)
        parts = chunks(len(y), shared.shape[-1] // 8)
        return [(np.arange(len(y))[part], _on(plain, y[part], shared)) for part in parts]
    if problem.hold_back or not default:
        # With rows held back, what stands in for the determinant depends on a window's regressors.
        pairs = enumerate(zip(starts.tolist(), stops.tolist(), strict=True))
        return [(np.array([i]), Window(fitted, *ends)) for i, ends in pairs]
    z = np.vstack([shifts(problem.first_pulse()[0], holes), z])
    found: list[tuple[Array, Problem | Window]] = []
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
