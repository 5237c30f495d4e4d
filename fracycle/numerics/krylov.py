"""Spectra of large symmetric matrices, from products with vectors alone.

A spectrum here is a set of values with signed multiplicities, such that the trace of any
smooth function of the matrix is the weighted sum of that function over the values.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from fracycle.numerics.algebra import project_out
from fracycle.numerics.checks import Array

Operator = Callable[[Array], Array]


def krylov_space(operator: Operator, start: Array, steps: int) -> tuple[Array, Array]:
    """Return an orthonormal basis of the powers of a matrix on `start`, and the matrix on it.

    The first rows of the basis span the first rows of `start`, which must be orthonormal
    apart from the last.
    """
    capacity = len(start) * steps
    basis, matrix = np.empty((capacity, start.shape[-1])), np.zeros((capacity, capacity))
    size, block = 0, start
    for _ in range(steps):
        first = size
        for row in block:
            length = float(np.linalg.norm(row))
            for _ in range(2):
                row = row - (basis[:size] @ row) @ basis[:size]
            if np.linalg.norm(row) > 1e-9 * max(length, 1.0):
                basis[size] = row / np.linalg.norm(row)
                size += 1
        if size == first:
            break
        block = operator(basis[first:size])
        matrix[first:size, :size] = block @ basis[:size].T
    lower = np.tril(matrix[:size, :size])
    return basis[:size], lower + np.tril(lower, -1).T


def toeplitz_spectrum(operator: Operator, nobs: int, steps: int) -> tuple[Array, Array]:
    """Return the spectrum of a symmetric Toeplitz matrix.

    By the Gohberg-Semencul formula, the inverse of a symmetric Toeplitz matrix with first
    column x has trace sum (T - 2k) x_k^2 / x_0. On the Krylov space of the first unit vector
    that makes the resolvent's trace rational, and its poles and residues are the spectrum.
    """
    basis, matrix = krylov_space(operator, np.eye(1, nobs), steps)
    diagonal = nobs - 2.0 * np.arange(nobs)
    form = np.array([basis @ (row * diagonal) for row in basis])
    values, counts = [], []
    for skip, sign in ((0, 1.0), (1, -1.0)):
        ritz, vectors = np.linalg.eigh(matrix[skip:, skip:])
        values.append(ritz)
        counts.append(sign * np.einsum("ia,ij,ja->a", vectors, form[skip:, skip:], vectors))
    return np.concatenate(values), np.concatenate(counts)


def complement(basis: Array) -> Array:
    """Return orthonormal rows that span everything orthogonal to the rows of `basis`."""
    nobs = basis.shape[-1]
    if len(basis) == 0:
        return np.eye(nobs)
    return project_out(np.linalg.qr(basis.T, mode="complete")[0].T[len(basis) :], basis)


def merge(values: Array, counts: Array) -> tuple[Array, Array]:
    """Join values that coincide, and drop those whose multiplicities cancel."""
    order = np.argsort(values)
    values, counts = values[order], counts[order]
    first = np.flatnonzero(np.diff(values, prepend=-np.inf) > 1e-11)
    totals = np.add.reduceat(counts, first)
    kept = np.abs(totals) > 1e-7
    return values[first][kept], totals[kept]
