"""The FCVAR as a process: its residuals, paths, responses and roots."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fracycle.cointegration.fcvar.likelihood import Filtered, Form
from fracycle.cointegration.fcvar.params import Parts
from fracycle.numerics.algebra import convolve
from fracycle.numerics.checks import Array


@dataclass(frozen=True)
class VectorProcess:
    """A batch of models of one form, which differ in their parameters."""

    form: Form
    parts: Parts

    def rows(self, series: Array) -> Array:
        """Return the regressors and left sides of series ``(B, p, T)``, in the rows kept."""
        first = series[..., :1]
        filtered = self.form.filtered(series - first, self.parts.orders)
        return self.form.rows(filtered, self.parts.level - first[..., 0])

    def residuals(self, series: Array) -> Array:
        """Return their innovations."""
        return self.parts.operator @ self.rows(series)

    def continued(self, history: Array, shocks: Array) -> Array:
        """Return the values ``(B, p, steps)`` that follow `history`, given their innovations."""
        nobs = history.shape[-1] + shocks.shape[-1]
        weights = self.form.weights(self.parts.orders, nobs)
        (count, filters, _), size = weights.shape, self.form.size
        # What the equation leaves of series that are zero throughout is its deterministic part.
        zeros, rest = np.zeros((count, filters, size, nobs)), self.form.unfiltered(nobs)[None]
        rows = self.form.rows(Filtered(zeros, weights.cumsum(axis=-1), rest), self.parts.level)
        drift = (self.parts.operator @ rows)[..., history.shape[-1] :]
        return self._recursion(weights, history, shocks - drift)

    def with_history(self, history: Array, shocks: Array) -> Array:
        """Return `history` and then the values that follow it."""
        later = self.continued(history, shocks)
        earlier = np.broadcast_to(history, (*later.shape[:-1], history.shape[-1]))
        return np.concatenate([earlier, later], axis=-1)

    def responses(self, steps: int) -> Array:
        """Return the responses to unit innovations, indexed by model, lag, series and impulse."""
        size, weights = self.form.size, self.form.weights(self.parts.orders, steps + 1)
        impulses = np.zeros((size, 1, size, steps + 1))
        impulses[:, 0, :, 0] = np.eye(size)
        return self._recursion(weights, impulses[..., :0], impulses).transpose(1, 3, 2, 0)

    def shocks_behind(self, paths: Array) -> Array:
        """Return each model's innovations for paths ``(N, p, T)`` with no deterministic part."""
        weights = self.form.weights(self.parts.orders, paths.shape[-1])
        filtered = convolve(paths, weights[:, :, None, None])
        return np.einsum("beji,bjnit->bnet", self.form.by_filter(self.parts.operator), filtered)

    def roots(self) -> Array:
        """Return the first model's roots in u = 1 - (1 - z)^b, apart from the p - r at one."""
        alpha, beta = self.parts.alpha[0], self.parts.beta[0, : self.form.size]
        rank, lagged = alpha.shape[1], self.form.size * self.form.lags
        # The state holds the relations and the lagged differences, which have no unit roots.
        change = np.hstack([alpha, self.parts.short[0, :, :lagged]])
        shift = np.eye(lagged, rank + lagged, rank)
        companion = np.vstack([np.eye(rank, rank + lagged) + beta.T @ change, change, shift])
        values = np.linalg.eigvals(companion[: rank + lagged]).astype(complex)
        values = values[np.abs(values) > 1e-12]
        return 1 / values[np.argsort(-np.abs(values), kind="stable")]

    def smallest_root(self) -> float:
        """Return the least modulus of the points z behind those roots. Above one is stable."""
        rest, b = 1 - self.roots(), self.parts.orders[0, 1]
        rest = rest[np.abs(np.angle(rest)) <= np.pi * b]
        with np.errstate(over="ignore", invalid="ignore"):
            return float(np.fmin.reduce(np.abs(1 - rest ** (1 / b)), initial=np.inf))

    def _recursion(self, weights: Array, history: Array, forcing: Array) -> Array:
        """Solve the autoregression of infinite order, one period after another."""
        size, start, nobs = self.form.size, history.shape[-1], weights.shape[-1]
        matrices = self.form.by_filter(self.parts.operator)
        lags = np.einsum("beji,bjt->btie", matrices, weights[..., ::-1])
        lags = lags.reshape(len(lags), -1, size)
        batch = np.broadcast_shapes(lags.shape[:1], history.shape[:-2], forcing.shape[:-2])
        path = np.empty((*batch, nobs, size))
        path[..., :start, :] = history.swapaxes(-1, -2)
        path[..., start:, :] = forcing.swapaxes(-1, -2)
        flat = path.reshape(*batch, 1, -1)
        if len(lags) == 1:
            flat, lags = flat.reshape(-1, nobs * size), lags[0]
        for t in range(size * max(start, 1), size * nobs, size):
            flat[..., t : t + size] -= flat[..., :t] @ lags[..., -t - size : -size, :]
        return path[..., start:, :].swapaxes(-1, -2)
