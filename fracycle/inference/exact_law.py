"""The exact Gaussian distribution of either statistic, for one order and white noise.

Each is a ratio e'Ae / e'Be in the regression's residuals, so it exceeds c when the quadratic
form in A - cB is positive. That probability comes from the form's characteristic function.

The spectra of large matrices come from products with vectors alone. A spectrum here is a set of
values with signed multiplicities, such that the trace of any smooth function of the matrix is the
weighted sum of that function over the values.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft, optimize, special

from fracycle.inference.laws import Law
from fracycle.numerics.algebra import Regression, project_out
from fracycle.numerics.checks import Array
from fracycle.scores.corrected import CorrectedScore, regression_moments
from fracycle.scores.kernel import Score
from fracycle.scores.published import PublishedScore

# Up to this length a dense eigenproblem is the quicker way.
DENSE_UP_TO = 400

# From a value of the statistic to the eigenvalues of A - cB and their multiplicities.
Spectrum = Callable[[float], tuple[Array, Array]]
Operator = Callable[[Array], Array]


class Exact(Law):
    """The exact null distribution of a kernel's statistic, given the filtered regressors."""

    def __init__(self, kernel: Score, w: Array) -> None:
        self._kernel, self._w = kernel, w
        self._spectrum: Spectrum | None = None

    def tails(self, stat: Any) -> tuple[float, float]:
        """Return the probabilities of a value at most, and at least, `stat`."""
        if self._spectrum is None:
            regression = Regression.fit(np.ones(self._kernel.nobs), self._w)
            if isinstance(self._kernel, CorrectedScore):
                self._spectrum = _corrected_spectrum(self._kernel, regression)
            else:
                assert isinstance(self._kernel, PublishedScore)
                self._spectrum = _published_spectrum(self._kernel, regression.basis)
        values, counts = self._spectrum(float(stat))
        # The smaller tail is integrated, so that it keeps its relative precision.
        if values @ counts < 0:
            upper = positive_probability(values, counts)
            return 1 - upper, upper
        lower = positive_probability(-values, counts)
        return lower, 1 - lower

    def quantile(self, probability: float) -> float:
        """Return the value that is undercut with this probability."""
        target, reach = special.ndtri(probability), 4.0
        while not self.normal_score(-reach) < target < self.normal_score(reach):
            reach *= 2
        return optimize.brentq(lambda r: self.normal_score(r) - target, -reach, reach, xtol=1e-9)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_spectrum": None}

    def __str__(self) -> str:
        return "exact Gaussian"


def positive_probability(values: Array, counts: Array) -> float:
    """Return P(sum values * chi-square(counts) > 0).

    The inversion integral runs through its saddle point, where the integrand has no
    oscillation to cancel, so a tail of 1e-200 is as precise as one of 0.05.
    """
    if values.max() <= 1e-13 * np.abs(values).max():
        return 0.0
    edge = 0.5 / values.max()

    def slope(s: float) -> float:
        return float(counts @ (values / (1 - 2 * s * values))) - 1 / s

    top = next((s for s in edge * (1 - 0.5 ** np.arange(1, 40)) if slope(s) > 0), None)
    saddle = 0.99 * edge
    if top is not None:
        saddle = optimize.brentq(slope, 1e-14 * edge, top, xtol=1e-9 * edge)
    rates = 2 * values / (1 - 2 * saddle * values)
    log_height = -0.5 * counts @ np.log1p(-2 * saddle * values)
    if log_height < -750:
        return 0.0
    width = min(1 / np.sqrt(abs(counts @ rates**2) / 2 + saddle**-2), edge - saddle)

    # The trapezoid rule in x, with t = width * sinh(x), converges geometrically.
    step, total = 0.08, -0.5 / saddle
    for x in step * np.arange(1200).reshape(-1, 12):
        t = width * np.sinh(x)
        scaled = np.outer(t, rates)
        exponent = -0.25 * np.log1p(scaled**2) @ counts + 0.5j * (np.arctan(scaled) @ counts)
        terms = np.exp(exponent) * np.cosh(x) / (saddle + 1j * t)
        total += terms.real.sum()
        if abs(terms[-1]) < 1e-15 * abs(total):
            break
    return float(np.clip(np.exp(log_height) * total * width * step / np.pi, 0.0, 1.0))


def _steps(nobs: int, rows: int) -> int:
    """Return how far to grow a Krylov space.

    The saddle point moves away from the spectrum as T grows, so long series need fewer steps.
    """
    return int(np.clip(6000 / np.sqrt(nobs), 16, min(100, max(nobs // (2 * max(rows, 1)), 16))))


def _corrected_spectrum(kernel: CorrectedScore, regression: Regression) -> Spectrum:
    nobs, basis, k = kernel.nobs, regression.basis, len(regression.basis)

    def operator(rows: Array) -> Array:
        return kernel.toeplitz.times(rows)[0]

    if nobs <= DENSE_UP_TO:
        rest = complement(basis)
        values = np.linalg.eigvalsh(operator(rest) @ rest.T)
        counts = np.ones(values.size)
    else:
        values, counts = toeplitz_spectrum(operator, nobs, _steps(nobs, 1))
        if k:
            matrix = krylov_space(operator, basis, _steps(nobs, k))[1]
            values, counts = _compress(values, counts, matrix, k)
    n = regression.df_resid
    mean = values @ counts / n
    deviation = np.sqrt(regression_moments(regression, kernel.toeplitz)[1][0, 0])
    return lambda r: (values - (mean + r * deviation), counts)


def _published_spectrum(kernel: PublishedScore, basis: Array) -> Spectrum:
    nobs, k = kernel.nobs, len(basis)
    diagonal = -kernel.psi[0]
    drops_mean = kernel.in_variance[0] == 0
    scale = float(np.sqrt(kernel.covariance(np.zeros(0))[0, 0] / nobs))

    def operator(rows: Array) -> Array:
        return fft.irfft(fft.rfft(rows) * diagonal, nobs)

    constant = np.full((int(drops_mean), nobs), nobs**-0.5)
    dense = nobs <= DENSE_UP_TO
    if dense:
        space = complement(basis)
        top = operator(space) @ space.T
    else:
        space, top = krylov_space(operator, np.vstack([basis, constant]), _steps(nobs, k + 1))
    loading = space @ constant.T
    bottom = np.eye(len(space)) - loading @ loading.T

    def spectrum(r: float) -> tuple[Array, Array]:
        matrix = top - r * scale * bottom
        if dense:
            return np.linalg.eigvalsh(matrix), np.ones(len(matrix))
        return _compress(diagonal - r * scale, kernel.in_variance, matrix, k)

    return spectrum


def _compress(values: Array, counts: Array, matrix: Array, k: int) -> tuple[Array, Array]:
    """Project the first `k` directions of a Krylov space out of a spectrum.

    Projection multiplies the characteristic polynomial by the determinant of the resolvent
    on those directions, which is the ratio of two determinants within the Krylov space.
    """
    whole, rest = np.linalg.eigvalsh(matrix), np.linalg.eigvalsh(matrix[k:, k:])
    signs = np.repeat([-1.0, 1.0], [whole.size, rest.size])
    return merge(np.concatenate([values, whole, rest]), np.concatenate([counts, signs]))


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
