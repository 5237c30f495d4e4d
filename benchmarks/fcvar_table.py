"""Simulate the limit law of the FCVAR's rank test, and write its table of quantiles.

The law is that of tr{int dW F' (int F F')^-1 int F dW'}, where F is the fractional integral of
order b of a Brownian motion W of dimension q, with or without a constant beside it. On n steps F is
((1 - L)^-b - 1) e, and the error has two leading terms, both of which are removed:

- n^(1 - 2b), since the steps miss the part of F that moves within one of them. That part acts as
  white noise independent of e, and is added as such.
- 1 / n, by extrapolating from the same paths on n and n / 2 steps.
"""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

import fracycle as fc
from fracycle.numerics import batches
from fracycle.numerics.algebra import cross
from fracycle.numerics.transforms import transform_for

TABLE = Path(__file__).parent.parent / "fracycle" / "cointegration" / "fcvar_quantiles.csv"
ORDERS = (0.55, 0.6, 0.7, 0.8, 0.9, 1.0, 1.2, 1.5, 2.0)
PROBABILITIES = (0.001, 0.01, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.975, 0.99, 0.999)
STEPS = 400
# The draws for dimensions up to each q. Small dimensions are cheap, and the most used.
DRAWS = {3: 200_000, 12: 30_000}


def missed_variance(b: float) -> float:
    """Return the constant by which the variance of F on the steps falls short of its limit."""
    return 1 - special.gamma(1 - 2 * b) * special.rgamma(1 - b) ** 2 if b < 1 else 1.0


def traces(shocks: np.ndarray, within: np.ndarray) -> np.ndarray:
    """Return the functional, shaped (draws, orders, without and with a constant, q)."""
    count, size, steps = shocks.shape
    transform, out = transform_for(steps), np.empty((count, len(ORDERS), 2, size))
    spectrum, rows = transform.forward(shocks), np.ones((count, size + 1, steps))
    for i, b in enumerate(ORDERS):
        weights = fc.Zero().weights(np.array(-b), steps)
        weights[0] = 0.0
        rows[:, 1:] = transform.inverse(spectrum * transform.forward(weights))
        rows[:, 1:] += np.sqrt(missed_variance(b)) * within
        gram, products = cross(rows, rows), cross(rows, shocks)
        for constant, part in enumerate((slice(1, None), slice(None))):
            # The leading blocks of one Cholesky factor serve every q.
            scores = np.linalg.solve(np.linalg.cholesky(gram[:, part, part]), products[:, part])
            sums = (scores**2).cumsum(axis=1).cumsum(axis=2)
            out[:, i, constant] = np.einsum("nqq->nq", sums[:, constant:])
    return out


def draw(size: int, rng: np.random.Generator, count: int) -> np.ndarray:
    """Return the functional of the same paths on all the steps, and on half as many."""
    fine = rng.standard_normal((2, count, size, STEPS))
    coarse = (fine[..., ::2] + fine[..., 1::2]) / np.sqrt(2)
    return np.stack([traces(*fine), traces(*coarse)], axis=1).astype(np.float32)


def quantiles(size: int, draws: int) -> pd.DataFrame:
    """Return a row of quantiles for each case, dimension up to `size`, and order."""
    values = batches.replicate(partial(draw, size), draws, size * STEPS, seed=size)
    fine, coarse = np.moveaxis(np.quantile(values, PROBABILITIES, axis=0), 1, 0)
    # Extrapolating the logarithm keeps the smallest quantiles above zero.
    limit = fine * fine / coarse
    index = pd.MultiIndex.from_product(
        [(0, 1), range(1, size + 1), ORDERS], names=["constant", "q", "b"]
    )
    return pd.DataFrame(limit.transpose(2, 3, 1, 0).reshape(len(index), -1), index, PROBABILITIES)


if __name__ == "__main__":
    table = pd.concat([quantiles(size, draws) for size, draws in DRAWS.items()])
    table = table[~table.index.duplicated()].sort_index()
    table.to_csv(TABLE, float_format="%.4g", lineterminator="\n")
