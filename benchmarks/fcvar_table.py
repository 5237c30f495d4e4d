"""Simulate the limit law of the FCVAR's rank test, and write its table of quantiles.

The law is that of tr{int dW F' (int F F')^-1 int F dW'}, where F is the fractional integral of
order b of a Brownian motion W of dimension q, with or without a constant beside it.

Plain sums over n steps err by a term in n^(1 - 2b), which near b = 1/2 no n makes small. So the
kernel of F is split into its mean over each pair of steps, which acts on the increments of W, and a
rest that is uncorrelated with it. Over many steps the rest adds a Gaussian matrix to int F dW', and
its variance to int F F'. At b = 1 that matrix is the sum of the steps' Levy areas.
"""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

from fracycle.numerics import batches
from fracycle.numerics.algebra import cross
from fracycle.numerics.transforms import transform_for

TABLE = Path(__file__).parent.parent / "fracycle" / "cointegration" / "fcvar" / "quantiles.csv"
ORDERS = (0.55, 0.6, 0.7, 0.8, 0.9, 1.0, 1.2, 1.4, 1.6, 1.8, 2.0)
PROBABILITIES = (0.001, 0.01, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.975, 0.99, 0.999)
# The draws and the steps for dimensions up to each q. Small ones are cheap, and the most used.
DESIGNS = {3: (600_000, 150), 12: (50_000, 600)}


def split_kernel(b: float, steps: int) -> tuple[np.ndarray, float]:
    """Return the kernel's means at each lag, and the variance of its rest in one step."""
    lags = np.arange(-1, steps + 1).clip(0)
    means = np.diff(lags ** (b + 1), 2) / special.gamma(b + 2)
    if b >= 1:
        # The rest is then negligible, and far from white. This much keeps its covariance valid.
        return means, means[0] ** 2
    squares = np.diff(lags ** (2 * b), 2) / (2 * b * (2 * b - 1) * special.gamma(b) ** 2)
    return means, np.sum(squares - means**2)


def draw(size: int, steps: int, rng: np.random.Generator, count: int) -> np.ndarray:
    """Return the functional, shaped (draws, orders, without and with a constant, q)."""
    shocks, rest = rng.standard_normal((count, size, steps)), rng.normal(size=(count, size, size))
    even, odd = (np.sqrt(steps) * (rest + sign * rest.swapaxes(1, 2)) / 2 for sign in (1, -1))
    transform, out = transform_for(steps), np.empty((count, len(ORDERS), 2, size), np.float32)
    spectrum, rows = transform.forward(shocks), np.ones((count, size + 1, steps))
    for i, b in enumerate(ORDERS):
        means, variance = split_kernel(b, steps)
        rows[:, 1:] = transform.inverse(spectrum * transform.forward(means))
        gram, products, own = cross(rows, rows), cross(rows, shocks), means[0]
        gram[:, 1:, 1:] += steps * variance * np.eye(size)
        # An Ito integral has mean zero, and the mean within a step is shared by mirror entries.
        products[:, 1:] -= steps * own * np.eye(size)
        products[:, 1:] += np.sqrt(variance - own**2) * even + np.sqrt(variance + own**2) * odd
        for constant, part in enumerate((slice(1, None), slice(None))):
            # The leading blocks of one Cholesky factor serve every q.
            scores = np.linalg.solve(np.linalg.cholesky(gram[:, part, part]), products[:, part])
            sums = (scores**2).cumsum(axis=1).cumsum(axis=2)
            out[:, i, constant] = np.einsum("nqq->nq", sums[:, constant:])
    return out


def quantiles(size: int, draws: int, steps: int) -> pd.DataFrame:
    """Return a row of quantiles for each case, dimension up to `size`, and order."""
    values = batches.replicate(partial(draw, size, steps), draws, size * steps, seed=size)
    found = np.quantile(values, PROBABILITIES, axis=0).transpose(2, 3, 1, 0)
    index = pd.MultiIndex.from_product(
        [(0, 1), range(1, size + 1), ORDERS], names=["constant", "q", "b"]
    )
    return pd.DataFrame(found.reshape(len(index), -1), index, PROBABILITIES)


if __name__ == "__main__":
    table = pd.concat([quantiles(size, *design) for size, design in DESIGNS.items()])
    table = table[~table.index.duplicated()].sort_index()
    table.to_csv(TABLE, float_format="%.4g", lineterminator="\n")
