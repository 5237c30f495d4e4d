"""The time-domain score, centred and scaled by its exact Gaussian moments."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from fracycle.numerics import tiny_matrices
from fracycle.numerics.algebra import Regression, cross, dot, power, stack_rows
from fracycle.numerics.checks import Array
from fracycle.numerics.transforms import transform_for
from fracycle.process.factors import Factor
from fracycle.process.noise import Noise
from fracycle.scores.kernel import Moments, Score
from fracycle.scores.noise_fit import fit_noise

_RIDGE = 0.02
LONGEST_STEP = 0.25


class Toeplitz:
    """The symmetric matrices K_i with a_k / 2 on their k-th off-diagonals, never formed.

    `weights` holds a_0 = 0, a_1, ... for each i, shaped ``(..., p, T)``.
    """

    def __init__(self, weights: Array, symbol: Array | None = None) -> None:
        self.weights, self.nobs = weights, weights.shape[-1]
        self._transform = transform_for(self.nobs)
        self._symbol = self._transform.forward(weights).real.copy() if symbol is None else symbol

    def joined(self, weights: Array) -> Toeplitz:
        """Return these matrices followed by those of other weights."""
        symbol = stack_rows([self._symbol, Toeplitz(weights)._symbol])
        return Toeplitz(stack_rows([self.weights, weights]), symbol)

    def times(self, x: Array) -> Array:
        """Return K_i x for each row of `x`, shaped ``(..., p, rows, T)``."""
        product = self._symbol[..., None, :] * self._transform.forward(x)[..., None, :, :]
        return self._transform.inverse(product)

    def quadratic(self, x: Array) -> Array:
        """Return x'K_i x for series ``(..., T)``, shaped ``(..., p)``."""
        spectrum = power(self._transform.forward(x)) * self._transform.parseval()
        return dot(self._symbol, spectrum[..., None, :])

    def forms(self, columns: Array) -> list[Array]:
        """Return X'X and X'K_i X for all the columns, and W'K_i K_j W for the regressors."""
        spectra = self._transform.forward(columns)
        applied = self._transform.inverse(self._symbol[:, None] * spectra[..., None, :-1, :])
        single = np.empty((*applied.shape[:-2], *[columns.shape[-2]] * 2))
        single[..., :-1, :] = cross(applied, columns[..., None, :, :])
        single[..., -1, :-1] = single[..., :-1, -1]
        weighted = self._symbol * self._transform.parseval()
        single[..., -1, -1] = power(spectra[..., -1, :]) @ weighted.T
        double = np.einsum("...iat,...jbt->ijab...", applied, applied)
        return [tiny_matrices.gram(columns), tiny_matrices.batch_last(single, 3), double]

    def traces(self) -> Array:
        """Return tr(K_i K_j), shaped ``(..., p, p)``."""
        return cross(self.weights * (np.arange(self.nobs, 0, -1) / 2), self.weights)


def exact_moments(
    ratio: Array, traces: Array, inner: Array, outer: Array, n: int
) -> tuple[Array, Array]:
    """Return q - m and V, batch last.

    With Q an orthonormal basis of the regressors, `ratio` is u'K_i u / u'u, `traces` is
    tr(K_i K_j), `inner` is Q'K_i Q and `outer` is tr(Q'K_i K_j Q).
    """
    mean = -np.einsum("iaa...->i...", inner) / n
    second = (traces - 2 * outer + np.einsum("iab...,jab...->ij...", inner, inner)) / n
    return ratio - mean, (second - mean[:, None] * mean) * (2 / (n + 2))


class CorrectedScore(Score):
    """The corrected score.

    With autocorrelated noise the data are whitened, the noise parameters get scores of the
    same kind as the orders, and the orders' scores are taken net of them.
    """

    def __init__(self, factors: Sequence[Factor], noise: Noise, nobs: int) -> None:
        super().__init__(factors, noise, nobs)
        self.has_forms = noise.size == 0
        self.toeplitz = Toeplitz(np.reshape([f.log_weights(nobs) for f in factors], (-1, nobs)))

    def __call__(self, y: Array, w: Array) -> Moments:
        """Score filtered series ``(..., T)`` with filtered regressors ``(..., k, T)``."""
        regression, tau = fit_null(y, w, self.noise, self.lead, self.steps)
        toeplitz = self.toeplitz
        if self.noise.size:
            toeplitz = toeplitz.joined(self.noise.score_weights(tau, self.nobs))
        moments = self._moments(regression, toeplitz, tau)
        return moments.net(range(len(self.factors))) if self.noise.size else moments

    def _moments(self, regression: Regression, toeplitz: Toeplitz, tau: Array) -> Moments:
        return Moments(*regression_moments(regression, toeplitz), regression.ssr, tau)

    def forms(self, columns: Array) -> list[Array]:
        """Return the forms of the orders' matrices."""
        return self.toeplitz.forms(columns)

    def from_forms(self, forms: Sequence[Array], growth: Callable[[], Array]) -> Moments:
        """Score from the output of `forms`."""
        gram, single, double = forms
        traces, df = self.toeplitz.traces()[..., None], self.nobs - len(gram) + 1
        return form_moments(gram, single, double, traces, df)


def form_moments(gram: Array, single: Array, double: Array, traces: Array, df: int) -> Moments:
    """Return the scores' moments from `Toeplitz.forms` and the matrices' traces."""
    root = tiny_matrices.inverse_cholesky(gram)
    residual, basis = root[-1], root[:-1, :-1]
    ratio = np.einsum("iab...,ab...->i...", single, residual[:, None] * residual)
    inner = np.einsum("ca...,iab...->icb...", basis, single[:, :-1, :-1])
    inner = np.einsum("icb...,db...->icd...", inner, basis)
    inverse = np.einsum("ca...,cb...->ab...", basis, basis)
    outer = np.einsum("ijab...,ab...->ij...", double, inverse)
    score, cov = exact_moments(ratio, traces, inner, outer, df)
    return Moments(score, cov, residual[-1] ** -2, np.zeros((*gram.shape[2:], 0)))


def regression_moments(regression: Regression, toeplitz: Toeplitz) -> tuple[Array, Array]:
    """Return the centred scores of a regression's residuals, and their covariance."""
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = toeplitz.quadratic(regression.resid) / regression.ssr[..., None]
    applied = toeplitz.times(regression.basis)
    inner = cross(applied, regression.basis[..., None, :, :])
    outer = np.einsum("...iat,...jat->...ij", applied, applied)

    def aligned(x: Array, axes: int) -> Array:
        return tiny_matrices.batch_last(x[(None,) * (ratio.ndim - 1 + axes - x.ndim)], axes)

    terms = aligned(ratio, 1), aligned(toeplitz.traces(), 2), aligned(inner, 3), aligned(outer, 2)
    return exact_moments(*terms, regression.df_resid)


def whitened(regression: Regression, noise: Noise, tau: Array, lead: int = 0) -> Regression:
    """Run a regression again on data whitened by the noise, without their first `lead` rows."""
    y = noise.whiten(regression.y[..., None, :], tau)[..., 0, lead:]
    return Regression.fit(y, noise.whiten(regression.w, tau)[..., lead:])


def fit_null(
    y: Array, w: Array, noise: Noise, lead: int = 0, steps: int = 1
) -> tuple[Regression, Array]:
    """Return the whitened regression of filtered data, and the noise parameters.

    Robinson's estimate of the noise understates persistence in short samples, the more so
    with regressors. One scoring step on the centred scores removes most of that bias. Noise that
    did not start from zero leaves it further off, and calls for more `steps`.
    """
    regression = Regression.fit(y, w)
    tau = fit_noise(noise, regression.resid)
    if noise.size == 0:
        return regression, tau
    for _ in range(steps):
        tau = _scoring_step(whitened(regression, noise, tau, lead), noise, tau)
    return whitened(regression, noise, tau, lead), tau


def _scoring_step(regression: Regression, noise: Noise, tau: Array) -> Array:
    toeplitz = Toeplitz(noise.score_weights(tau, regression.resid.shape[-1]))
    score, cov = regression_moments(regression, toeplitz)
    return stepped(noise, tau, score, cov * regression.df_resid)


def stepped(noise: Noise, tau: Array, score: Array, information: Array) -> Array:
    """Return the noise parameters after one scoring step."""
    # The ridge and the cap hold the step where AR and MA roots cancel and tau is unidentified.
    information[range(noise.size), range(noise.size)] += _RIDGE
    step = np.moveaxis(tiny_matrices.solve(information, score), 0, -1)
    step = step / np.maximum(np.abs(step).max(axis=-1, keepdims=True) / LONGEST_STEP, 1)
    while (beyond := noise.beyond_clipping(tau + step) & (np.abs(step).max(axis=-1) > 1e-9)).any():
        step = np.where(beyond[..., None], step / 2, step)
    return noise.constrain(np.clip(noise.unconstrain(tau + step), -noise.limit, noise.limit))
