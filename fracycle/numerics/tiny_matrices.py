"""Algebra of many tiny matrices, stored with the matrix axes first and the batch last.

LAPACK spends far longer entering and leaving a 2-by-2 problem than solving it. Here the
loops run over the few matrix entries, and each step works on the whole batch.
"""

from __future__ import annotations

import numpy as np

from fracycle.numerics.checks import Array


def batch_last(x: Array, axes: int) -> Array:
    """Move the last `axes` axes to the front."""
    split = x.ndim - axes
    return x.transpose(*range(split, x.ndim), *range(split))


def gram(rows: Array) -> Array:
    """Return the inner products of rows ``(..., k, T)`` with each other, batch last."""
    return np.einsum("...at,...bt->ab...", rows, rows)


def inverse_cholesky(matrix: Array) -> Array:
    """Return the lower triangular R with R A R' = I. It is NaN where A is not positive definite."""
    size = len(matrix)
    out = np.zeros(matrix.shape)
    with np.errstate(invalid="ignore", divide="ignore"):
        for i in range(size):
            if i == 0:
                out[0, 0] = 1 / np.sqrt(matrix[0, 0])
                continue
            row = apply(out[:i, :i], matrix[:i, i])
            out[i, i] = 1 / np.sqrt(matrix[i, i] - np.einsum("a...,a...->...", row, row))
            out[i, :i] = np.einsum("a...,ab...->b...", row * -out[i, i], out[:i, :i])
    return out


def apply(matrix: Array, vector: Array) -> Array:
    """Multiply each matrix by its vector."""
    return np.einsum("ab...,b...->a...", matrix, vector)


def solve(matrix: Array, vector: Array) -> Array:
    """Solve positive definite systems."""
    root = inverse_cholesky(matrix)
    return apply(root.swapaxes(0, 1), apply(root, vector))


def eliminate(vector: Array, matrix: Array, keep: int) -> tuple[Array, Array]:
    """Return the first `keep` entries, and their covariance, net of a regression on the rest."""
    for last in reversed(range(keep, len(vector))):
        # A nuisance direction that repeats another adds nothing, and is passed over.
        pivot = matrix[last, last]
        slope = matrix[:last, last] / np.where(pivot > 1e-14, pivot, np.inf)
        vector = vector[:last] - slope * vector[last]
        matrix = matrix[:last, :last] - slope[:, None] * matrix[last, :last]
    return vector, matrix
