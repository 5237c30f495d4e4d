"""A model together with its data, as plain arrays."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fracycle.numerics.algebra import Regression, lengthened, orthonormalise, shifts, stack_rows
from fracycle.numerics.checks import Array
from fracycle.process.factors import Factor, Gegenbauer
from fracycle.process.filters import apply_filter
from fracycle.process.noise import Noise
from fracycle.process.start import (
    anchor_terms,
    backcast,
    default_hold_back,
    off_whole,
    pole_terms,
    unspanned,
    waves,
    with_limits,
)

_HAIR = 3e-4


@dataclass(frozen=True)
class Problem:
    """The regression y = beta'z + x, with the factors and the noise of x.

    Attributes
    ----------
    y : ndarray
        The series less ``offset @ z``. No statistic depends on that part, and a large level
        would otherwise cost the filters their precision.
    z : ndarray
        The regressors, one a row.
    follows : bool
        Whether a cosine and sine at the frequency of the model's cycle come after `z`.
    origin : int
        The number of periods by which the data start after those waves' t = 1.
    diffuse : bool
        Whether a wave at each pole absorbs the series' past.
    hold_back : int
        The first observations, which are filtered but left out of the sums.
    holes : tuple of int
        The observations that hold a stand-in value, each absorbed by a pulse.
    early : tuple of int
        The holes among the rows held back. The likelihood is conditional on those rows, so they
        have no pulse, and their stand-ins count as observed.
    pulse : ndarray, optional
        A pulse at the first observation, if factors have been filtered out of the data.
    anchors : int
        The first observations that `anchored` gave a regressor, in place of holding them back.
    known : ndarray, optional
        The regressors whose coefficients are fixed, and so were taken out of the series. The
        diffuse start does not add them again.
    ends : ndarray, optional
        How many observations each series of a batch has, if not all. None may be held back. Such
        a batch may also have regressors of its own for each series.
    """

    y: Array
    z: Array
    offset: Array
    factors: tuple[Factor, ...]
    noise: Noise
    follows: bool = False
    origin: int = 0
    diffuse: bool = False
    hold_back: int = 0
    holes: tuple[int, ...] = ()
    pulse: Array | None = None
    anchors: int = 0
    ends: Array | None = None
    known: Array | None = None
    early: tuple[int, ...] = ()

    @property
    def nobs(self) -> int:
        """The number of observations."""
        return self.y.shape[-1]

    @property
    def effective(self) -> int:
        """The number of observations in the likelihood: neither held back nor absorbed."""
        return self.nobs - self.hold_back - len(self.holes)

    @property
    def lead(self) -> int:
        """The rows held back that the noise's autoregression still reads."""
        return min(self.noise.ar_degree, self.hold_back)

    @property
    def skipped(self) -> int:
        """The rows held back before whitening, so that no moving average carries them on."""
        return self.hold_back - self.lead

    @property
    def has_start(self) -> bool:
        """Whether regressors for the start come before the model's own."""
        return self.diffuse or self.anchors > 0

    @property
    def width(self) -> int:
        """The most numbers that the columns of one model hold."""
        terms = self.diffuse * sum(factor.degree for factor in self.factors) + self.anchors
        return self.nobs * (self.z.shape[-2] + 2 * self.follows + terms + len(self.holes) + 1)

    def at(self, factors: Sequence[Factor]) -> Problem:
        """Return the same data under other factors."""
        same = len(factors) == len(self.factors) and all(map(operator.is_, factors, self.factors))
        return self if same else replace(self, factors=tuple(factors))

    def on(self, y: Array, z: Array, **changes: Any) -> Problem:
        """Return the same model on other data as observed."""
        offset = Regression.fit(y, z).coefficients
        return replace(self, y=y - offset @ z, z=z, offset=offset, **changes)

    def beside(self, terms: Array) -> Problem:
        """Return the problem with more regressors, which come last."""
        return replace(self, z=stack_rows([self.regressors(), terms]), follows=False)

    def on_design(self, design: Array, series: Array | None) -> Problem:
        """Return the problem of some `series` with all its regressors, the start's too, given."""
        y = self.y if series is None or self.y.ndim == 1 else self.y[series]
        return replace(self, y=y, z=design, follows=False, diffuse=False, anchors=0)

    def picked(self, series: Array) -> Problem:
        """Return the problem with some series of its batch, if it has one."""
        if self.y.ndim == 1:
            return self
        z, ends = self.z if self.z.ndim == 2 else self.z[series], self.ends
        return replace(self, y=self.y[series], z=z, ends=None if ends is None else ends[series])

    def with_past(self) -> Problem:
        """Return the problem under the diffuse start, if the sample can afford one."""
        return self._past or self

    @cached_property
    def _past(self) -> Problem | None:
        rows = default_hold_back(self.factors, self.noise)
        if self.diffuse or self.effective < len(self.z) + 2 * (rows + self.noise.size) + 8:
            return None
        return replace(self, diffuse=True).holding_back(max(rows, self.hold_back))

    def holding_back(self, rows: int) -> Problem:
        """Return the problem with its first `rows` held back, and any holes among them filled."""
        early = tuple(hole for hole in self.holes if hole < rows)
        if not early:
            return replace(self, hold_back=rows)
        y, later = backcast(self.y, self.z, self.holes, rows), self.holes[len(early) :]
        return replace(self, y=y, hold_back=rows, holes=later, early=self.early + early)

    def absorbing(self, orders: dict[int, float]) -> Problem:
        """Return the problem with some factors, at known orders, filtered out of the data."""
        if not orders:
            return self
        rows = stack_rows([self.first_pulse(), self._dense_columns()])
        rows = apply_filter(rows, list(orders.values()), [self.factors[i] for i in orders])
        rest = tuple(factor for i, factor in enumerate(self.factors) if i not in orders)
        return self.on(
            rows[-1], rows[1:-1], factors=rest, follows=False, diffuse=False, pulse=rows[0]
        )

    def anchored(self) -> Problem:
        """Return the problem with a regressor for each row that is held back, and none held."""
        return replace(self, hold_back=0, anchors=self.hold_back) if self.hold_back else self

    def head(self, nobs: int) -> Problem:
        """Return the first observations, which follow the same model, if they suffice."""
        if self.nobs <= max(nobs, 2 * self.hold_back):
            return self
        nobs = max(nobs, 2 * self.hold_back)
        holes = tuple(hole for hole in self.holes if hole < nobs)
        z = np.delete(self.z[:, :nobs], holes, axis=-1)
        z = self.z[orthonormalise(z)[1] > 1e-8 * np.linalg.norm(z, axis=-1), :nobs]
        return self.on(self.y[:nobs], z, holes=holes, pulse=self.first_pulse()[0, :nobs])

    def regressors(self, z: Array | None = None, start: int = 0) -> Array:
        """Return `z`, whose first column is observation `start`, with any waves that follow."""
        z = self.z if z is None else z
        if not self.follows:
            return z
        (cycle,) = (factor for factor in self.factors if isinstance(factor, Gegenbauer))
        time = self.origin + start + np.arange(1.0, z.shape[-1] + 1)
        return stack_rows([z, waves(cycle.frequency, time)])

    def start_terms(self, start: int, count: int) -> Array:
        """Return the diffuse start's waves that the regressors lack, from observation `start`."""
        time = start + np.arange(1.0, count + 1)
        if not self.diffuse:
            return np.zeros((0, count))
        moving = [f for f in self.factors if type(f) is Gegenbauer and not self.follows]
        fixed = pole_terms(self._settled, time)[self._lacking]
        # A search may put a cycle exactly on another pole, so each wave lies a hair beside its own.
        beside = (f.frequency + _HAIR * (i + 1) / self.nobs for i, f in enumerate(moving))
        return stack_rows([fixed, *(waves(frequency, time) for frequency in beside)])

    def first_pulse(self) -> Array:
        """Return a pulse at the first observation, as one row."""
        return np.eye(1, self.nobs) if self.pulse is None else self.pulse[None]

    def columns(self, series: Array | None = None) -> Array:
        """Return the holes' pulses, the start's waves, the regressors and the series, one a row.

        `series` picks among a batch of series.
        """
        dense = self._dense_columns(series)
        if not self.holes:
            return dense
        return stack_rows([shifts(self.first_pulse()[0], self.holes), dense])

    def filtered_columns(
        self,
        orders: Sequence[Any] | Array,
        series: Array | None = None,
        spectra: dict[Any, Array] | None = None,
    ) -> Array:
        """Return `columns` filtered, on every row. `spectra` is as in `apply_filter`."""
        if not self.holes:
            return apply_filter(self._dense_columns(series), orders, self.factors, spectra)
        # Every filtered pulse is the first one, delayed.
        rows = stack_rows([self.first_pulse(), self._dense_columns(series)])
        rows = apply_filter(rows, orders, self.factors, spectra)
        return stack_rows([shifts(rows[..., 0, :], self.holes), rows[..., 1:, :]])

    def limited(self, columns: Array, orders: Sequence[Any] | Array) -> Array:
        """Return filtered columns with the limit of any regressor that holding back would empty."""
        if self.skipped == 0 or len(orders) == 0:
            return columns
        d = np.stack(np.broadcast_arrays(*orders), axis=-1)
        return with_limits(columns, d, self.factors, self.skipped)

    def kept_columns(self, orders: Sequence[Any] | Array) -> Array:
        """Return the filtered columns as a statistic takes them, without the rows `skipped`."""
        return self.limited(self.filtered_columns(orders), orders)[..., self.skipped :]

    def masked(self, columns: Array, series: Array | None) -> Array:
        """Return columns with zeros after the `ends` of the series that they belong to."""
        if self.ends is None:
            return columns
        return columns * (np.arange(self.nobs) < self.ends[series, None, None])

    def filtered(self, orders: Sequence[Any] | Array) -> tuple[Array, Array]:
        """Return `kept_columns` as the series and the regressors."""
        columns = self.kept_columns(orders)
        return columns[..., -1, :], columns[..., :-1, :]

    def identified(self, d: Array) -> Array:
        """Return orders at which every coefficient exists, within a hair of `d`."""
        return off_whole(d, self.factors) if self.hold_back else d

    def unidentified(self, d: Array, spreads: Array) -> Array:
        """Mark the regressors that vanish at orders `d`, by their standard errors over sigma."""
        whole = (self.identified(d) != d).any()
        return whole & (spreads * np.abs(self.regressors()).max(axis=-1, initial=0) > 1e3)

    def own(self, count: int) -> slice:
        """Return where the regressors' own coefficients lie among `count`, after the nuisances."""
        return slice(count - self.regressors().shape[-2], count)

    def restore(self, coefficients: Array) -> Array:
        """Return the regressors' coefficients for the series as observed, from all the columns'."""
        own = coefficients[self.own(coefficients.size)]
        return own + np.pad(self.offset, (0, own.size - self.offset.size))

    def blanked(self, values: Array) -> Array:
        """Return values for the last rows at full length, NaN in holes and in rows held back."""
        out = np.array(lengthened(values, self.nobs))
        out[[*range(self.hold_back), *self.holes]] = np.nan
        return out

    @property
    def _settled(self) -> list[Factor]:
        """The factors whose poles do not move with a search."""
        return [factor for factor in self.factors if type(factor) is not Gegenbauer]

    @cached_property
    def _lacking(self) -> Array:
        moves = self.follows and len(self._settled) < len(self.factors)
        terms = pole_terms(self._settled, np.arange(1.0, self.nobs + 1))
        z = self.z if moves else self.regressors()
        if self.known is not None:
            count = min(self.nobs, self.known.shape[-1])
            terms, z = terms[:, :count], np.vstack([z[:, :count], self.known[:, :count]])
        return unspanned(*(np.delete(rows, self.holes, axis=-1) for rows in (terms, z)))

    @cached_property
    def _design(self) -> Array:
        anchors = anchor_terms(self.first_pulse(), self.factors, self.anchors)
        return stack_rows([anchors, self.start_terms(0, self.nobs), self.regressors()])

    def _dense_columns(self, series: Array | None = None) -> Array:
        y = self.y if series is None or self.y.ndim == 1 else self.y[series]
        z = self._design if self.has_start else self.regressors()
        return stack_rows([z if series is None or self.z.ndim == 2 else z[series], y[..., None, :]])
