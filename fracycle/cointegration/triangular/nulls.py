"""The triangular system under many nulls on one sample, which share their filtered columns.

A null only recombines the first equation's columns. Under an autoregression the cross products of
all the whitened columns follow from a table over the orders, so no step of a search filters them.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.polynomial import chebyshev

from fracycle.cointegration.joint_likelihood import Equations
from fracycle.cointegration.least_determinant import joint_weights
from fracycle.numerics.algebra import Regression, cross, delay, dot, regress, triangular_factor
from fracycle.numerics.batches import chunks
from fracycle.numerics.checks import Array
from fracycle.numerics.minimize import Minimum
from fracycle.process.factors import Zero
from fracycle.process.filters import apply_filter
from fracycle.process.noise import Noise

# The orders that one panel spans. Over it a cross product varies by a factor of T at most.
_PANEL = 0.5
# The most numbers in the rows of one panel, and in the products of two: 32 and 8 MB.
_MOST_ROWS, _MOST_PRODUCTS = 2**22, 2**20
# The error in Q beyond which a search is made again without the table. It moves no p-value.
_TOLERANCE = 1e-6


class _Nodes:
    """Chebyshev nodes on a panel, and the weights that interpolate from them."""

    def __init__(self, count: int) -> None:
        nodes = chebyshev.chebpts1(count)
        self.orders = _PANEL * (1 + nodes) / 2
        self._to_value = np.linalg.inv(chebyshev.chebvander(nodes, count - 1))
        self._to_slope = chebyshev.chebder(self._to_value) * (2 / _PANEL)

    def weights(self, within: Array) -> tuple[Array, Array]:
        """Return the weights of a value and of a slope, at orders above the panel's start."""
        angles = np.arccos(2 * within / _PANEL - 1)
        terms = np.cos(angles[..., None] * np.arange(self.orders.size))
        return terms @ self._to_value, terms[..., :-1] @ self._to_slope


class ProductTable:
    """The cross products of some `blocks` of columns, each filtered at its own order and delayed.

    They are interpolated over the orders, on panels that are filled on first use.
    """

    def __init__(self, blocks: Sequence[Array], noise: Noise) -> None:
        self.blocks, self._lags, nobs = blocks, noise.ar_lags, blocks[0].shape[-1]
        # With this many nodes a column's error is about 1e-12 of its length. A block's products
        # with itself vary twice as fast, and need half as many again.
        count = int(9 + 0.8 * math.log(nobs))
        self._across, self._own = _Nodes(count), _Nodes(3 * count // 2)
        self._tables: dict[tuple[int, int, int, int], Array] = {}
        rows = count * max(map(len, blocks)) * (noise.size + 1)
        small = rows**2 <= _MOST_PRODUCTS and rows * nobs <= _MOST_ROWS
        self.serves = self._lags is not None and small

    def at(self, first: int, second: int, orders: Array) -> Array:
        """Return two blocks' products at points whose rows hold every block's order.

        The shape is ``(points, 3, lags, lags, columns * columns)``: the value, and its slopes in
        the first block's order and in the second's. A block with itself has half of its slope in
        each.
        """
        assert self._lags is not None
        panels, within = np.divmod(orders[:, [first, second]].T, _PANEL)
        if first == second:
            a, da = self._own.weights(within[0])
            weights = np.stack([a, da / 2, da / 2], axis=1)
        else:
            (a, b), (da, db) = self._across.weights(within)
            weights = np.stack([a, da, a], 1)[..., None] * np.stack([b, b, db], 1)[:, :, None]
        lags, size = self._lags.size, len(self.blocks[first]) * len(self.blocks[second])
        out = np.empty((len(orders), 3, lags, lags, size))
        for one, other in set(map(tuple, panels.T.astype(int).tolist())):
            if (key := (first, one, second, other)) not in self._tables:
                self._tables[key] = self._products(*key).reshape(-1, lags**2 * size)
            inside, table = (panels[0] == one) & (panels[1] == other), self._tables[key]
            found = weights[inside].reshape(-1, len(table)) @ table
            out[inside] = found.reshape(-1, *out.shape[1:])
        return out

    def _products(self, first: int, one: int, second: int, other: int) -> Array:
        """Return the products on two blocks' panels, by the nodes, the lags and the columns."""
        if first == second:
            rows = self._delayed(first, one, self._own)
            return cross(rows[:, :, None], rows[:, None])
        left, right = (self._delayed(*own, self._across) for own in ((first, one), (second, other)))
        return np.tensordot(left, right, axes=(-1, -1)).transpose(0, 3, 1, 4, 2, 5)

    def _delayed(self, block: int, panel: int, nodes: _Nodes) -> Array:
        assert self._lags is not None
        rows = apply_filter(self.blocks[block], [_PANEL * panel + nodes.orders], [Zero()])
        return np.stack([delay(rows, lag) for lag in self._lags], axis=1)


@dataclass(frozen=True)
class TabulatedNulls(Equations):
    """Equations whose first block, for each sample, is its `turns` times that of the `table`.

    The table only guides the search. Each minimum's value is that of the columns themselves.
    All the samples have one box and the same starting orders.
    """

    table: ProductTable = field(kw_only=True)
    turns: Array = field(kw_only=True)

    def __call__(self, x: Array, samples: Array) -> tuple[Array, Array]:
        """Return Q and its gradient, both over n."""
        width = sum(block.shape[1] for block in self.blocks) * (1 + self.noise.size)
        parts = [self._read(x[part], samples[part]) for part in chunks(len(x), width**2 // 4)]
        values, gradients = map(np.concatenate, zip(*parts, strict=True))
        return values / self.df_resid, gradients / self.df_resid

    def minimum(self, starts: Array, lower: Array, upper: Array, keep: int) -> Minimum:
        """Return each sample's lowest Q, and search again directly if the table was not exact."""
        count = len(starts)
        found, unsure = Minimum(starts[:, 0].copy(), *np.zeros((2, count))), np.ones(count, bool)
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            guided = super().minimum(starts, lower, upper, keep)
            found = replace(guided, value=self.values(guided.x, np.arange(count)))
            unsure = ~(np.abs(found.value - guided.value) <= _TOLERANCE)
        if unsure.any():
            blocks = [self.blocks[0][unsure], *self.blocks[1:]]
            direct = Equations(blocks, self.noise, self.loadings, self.held)
            again = direct.minimum(starts[unsure], lower, upper, keep)
            found.x[unsure], found.value[unsure] = again.x, again.value
            found.decrement[unsure] = again.decrement
        return found

    def _coloured(self, orders: Array) -> Iterator[Array]:
        """Yield those residuals from one filtering, since every null has the same starts."""
        assert (orders == orders[0]).all()
        blocks = self.table.blocks
        shared = Equations([block[None] for block in blocks], self.noise, self.loadings)
        first, *others = shared._filtered(orders[0], np.zeros(len(orders[0]), dtype=int))
        turns, free = self.turns[:, None], len(blocks[0]) - 1 - self.held
        small = cross(turns, triangular_factor(first.swapaxes(1, 2)))
        fitted = Regression.fit(small[..., -1, :], small[..., :free, :]).coefficients[..., None, :]
        yield ((turns[..., -1:, :] - fitted @ turns[..., :free, :]) @ first)[..., 0, :]
        for block in others:
            yield np.tile(regress(block).resid, (len(orders), 1))

    def _read(self, x: Array, samples: Array) -> tuple[Array, Array]:
        points, taus, n = x @ self._maps, self.taus(x).swapaxes(0, 1), self.df_resid
        taps = np.concatenate([np.ones((*taus.shape[:2], 1)), -taus], axis=-1)
        edges = np.cumsum([0, *(block.shape[1] for block in self.blocks)]).tolist()
        own = list(itertools.starmap(slice, itertools.pairwise(edges)))
        pairs = itertools.combinations_with_replacement(range(len(own)), 2)
        products = {(i, j): self.table.at(i, j, points[..., 0].T) for i, j in pairs}
        gram = np.empty((len(x), edges[-1], edges[-1]))
        mixtures = {(i, j): taps[i][:, :, None] * taps[j][:, None] for i, j in products}
        for (i, j), found in products.items():
            block = np.einsum("pkl,pkla->pa", mixtures[i, j], found[:, 0])
            gram[:, own[i], own[j]] = block.reshape(len(x), edges[i + 1] - edges[i], -1)
            gram[:, own[j], own[i]] = gram[:, own[i], own[j]].swapaxes(1, 2)

        value, adjoint = self._from_gram(gram, own, samples, n)
        # Each equation's slopes in its order, and then in its whitener's taps.
        orders, in_taps = np.zeros(taps.shape[:2]), np.zeros(taps.shape)
        for (i, j), found in products.items():
            weights = (1 + (i != j)) * adjoint[:, own[i], own[j]].reshape(len(x), -1, 1)
            shares = (found.reshape(len(x), -1, found.shape[-1]) @ weights).reshape(
                found.shape[:-1]
            )
            for k, side, plain, other in (
                (i, 1, shares[:, 0], j),
                (j, 2, shares[:, 0].swapaxes(1, 2), i),
            ):
                orders[k] += (shares[:, side] * mixtures[i, j]).sum(axis=(1, 2))
                in_taps[k] += dot(plain, taps[other][:, None])
        gradient = np.zeros(x.shape)
        for i, point in enumerate(points):
            noise = -dot(self._space.noise_jacobian(point), in_taps[i, :, None, 1:])
            slopes = np.column_stack([orders[i], noise])
            if self.noise.size:
                start, change = self._start_logdet(point, samples)
                value, slopes = value + start, slopes + change
            gradient += slopes @ self._maps[i].T
        return value, gradient

    def _from_gram(
        self, gram: Array, own: Sequence[slice], samples: Array, n: int
    ) -> tuple[Array, Array]:
        """Return Q but for the noises' starts, and its derivative in the columns' products."""
        value, adjoint = np.zeros(len(gram)), np.zeros(gram.shape)
        sizes = [part.stop - part.start - 1 for part in own]
        sizes[0] -= self.held
        # The combinations of the columns that are the free regressors' bases, and the residuals.
        rows = np.zeros((len(gram), sum(sizes) + len(own), gram.shape[-1]))
        for i, (part, free) in enumerate(zip(own, sizes, strict=True)):
            turn = self.turns[samples] if i == 0 else np.eye(free + 1)
            root = np.linalg.cholesky(cross(turn @ gram[:, part, part], turn))
            basis, first = np.linalg.inv(root) @ turn, sum(sizes[:i])
            value += 2 * np.log(np.einsum("paa->pa", root)[:, :-1]).sum(axis=1)
            adjoint[:, part, part] = basis[:, :-1].swapaxes(1, 2) @ basis[:, :-1]
            rows[:, first : first + free, part] = basis[:, :free]
            rows[:, i - len(own), part] = (root[:, -1:, free:] @ basis[:, free:])[:, 0]
        residuals = joint_weights(cross(rows @ gram, rows), sizes) @ rows
        products = cross(residuals @ gram, residuals)
        adjoint += n * residuals.swapaxes(1, 2) @ np.linalg.solve(products, residuals)
        return value + n * np.linalg.slogdet(products)[1], adjoint
