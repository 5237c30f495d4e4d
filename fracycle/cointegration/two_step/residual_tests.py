"""The cointegrating regression, the tests on its residuals and their null distributions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import fft

from fracycle.estimation.near_pole import log_periodogram_order
from fracycle.inference.likelihood_ratio import LikelihoodRatio
from fracycle.inputs.terms import polynomial
from fracycle.numerics import checks
from fracycle.numerics.algebra import Regression, dot, stack_rows
from fracycle.numerics.batches import replicate
from fracycle.numerics.checks import Array
from fracycle.process.factors import Zero
from fracycle.process.filters import apply_filter, filter_series
from fracycle.process.noise import Noise
from fracycle.process.paths import Process
from fracycle.process.problem import Problem
from fracycle.process.spectra import fourier_frequencies, periodogram
from fracycle.scores.corrected import fit_null
from fracycle.scores.variants import STATISTICS, Variant

# The statistics whose null distribution the score test always simulates, as its first columns.
SCORES = ("corrected", "robinson")
_ZERO = (Zero(),)


@dataclass(frozen=True)
class Relation:
    """The regression of one I(d) series on others and on the rows of `deterministic`.

    With `band`, the slopes use only that many of the lowest Fourier frequencies, where a
    common trend outweighs errors that are correlated with the regressors.
    """

    deterministic: Array
    band: int | None = None

    def fit(self, y: Array, x: Array) -> tuple[Array, Regression]:
        """Return the slopes on `x`, and the regression of what they leave on the other terms."""
        net = Regression.fit(stack_rows([x, y[..., None, :]]), self.deterministic).resid
        if self.band is not None:
            low = fft.rfft(net)[..., 1 : self.band + 1]
            net = np.concatenate([low.real, low.imag], axis=-1)
        slopes = Regression.fit(net[..., -1, :], net[..., :-1, :]).coefficients
        return slopes, Regression.fit(y - (slopes[..., None] * x).sum(axis=-2), self.deterministic)


def drawn_scores(variant: Variant, uneven: bool = False) -> tuple[str, ...]:
    """Return the score test's columns. The robust one joins them under an `uneven` variance."""
    names = [*SCORES, variant.name]
    if uneven:
        names.append("robust")
    return tuple(dict.fromkeys(names))


@dataclass(frozen=True)
class ResidualTest:
    """A test that residuals are I(d), against smaller orders. Low values reject.

    `terms` are the deterministic rows of the residuals' own regression, and `setting` is the
    method's one number. `scores` are the statistics of the score test. A subclass has a `title`,
    and names the `options` that it reads.
    """

    d: float
    noise: Noise
    terms: Array
    setting: Any
    scores: tuple[str, ...] = SCORES
    title: ClassVar[str]
    options: ClassVar[tuple[str, ...]]
    setting_name: ClassVar[str] = ""

    @staticmethod
    def settled(nobs: int, trim: float, lags: int | None, m: int | None) -> float:
        """Return the checked `setting` from the user's options, or its default."""
        raise NotImplementedError

    @property
    def facts(self) -> dict[str, str]:
        """What a summary says of the `setting`."""
        return {self.setting_name: str(self.setting)} if self.setting_name else {}

    def filtered(self, resid: Array) -> tuple[Array, Array]:
        """Return the residuals and their terms, differenced d times."""
        return filter_series(resid, [self.d], _ZERO), apply_filter(self.terms, [self.d], _ZERO)

    def statistics(self, resid: Array) -> Array:
        """Return the statistics along a last axis."""
        raise NotImplementedError

    def fitted_noise(self, resid: Array) -> Array:
        """Return the noise parameters of the residuals under the null."""
        return fit_null(*self.filtered(resid), self.noise)[1]

    def null_draws(
        self,
        relation: Relation,
        regressors: int,
        tau: Array,
        reps: int,
        seed: Any,
        n_jobs: int | None,
    ) -> Array:
        """Simulate the statistics for independent I(d) series with noise parameters `tau`."""
        process = Process(np.array([self.d]), _ZERO, self.noise, tau)
        nobs = self.terms.shape[-1]

        def draw(rng: np.random.Generator, count: int) -> Array:
            series = process.paths(rng.standard_normal((count, regressors + 1, nobs)))
            return self.statistics(relation.fit(series[:, 0], series[:, 1:])[1].resid)

        return replicate(draw, reps, nobs * (regressors + 2), seed, n_jobs)


class ResidualScore(ResidualTest):
    """Robinson's score test and its variants. The setting is the published one's trimming."""

    title, options = "Score", ("variant", "trim")

    @staticmethod
    def settled(nobs: int, trim: float, lags: int | None, m: int | None) -> float:
        """Return the trimming."""
        return trim

    def statistics(self, resid: Array) -> Array:
        """Return the statistics of `scores`."""
        (y, w), nobs, found = self.filtered(resid), resid.shape[-1], []
        for name in self.scores:
            statistic = STATISTICS[name]
            if statistic.is_score:
                trim = {"trim": self.setting} if statistic.published else {}
                found.append(statistic.kernel(_ZERO, self.noise, nobs, **trim)(y, w).statistic())
            else:
                net = Regression.fit(np.atleast_2d(resid), self.terms).resid
                problem = Problem(net, self.terms, np.zeros(len(self.terms)), _ZERO, self.noise)
                roots = LikelihoodRatio(problem).statistics([0], np.array([[self.d]]))
                found.append(roots.reshape(resid.shape[:-1]))
        return np.stack(found, axis=-1)


class ResidualADF(ResidualTest):
    """The augmented Dickey-Fuller test. The setting is its lags."""

    title, options, setting_name = "ADF", ("lags",), "Lags"

    @staticmethod
    def settled(nobs: int, trim: float, lags: int | None, m: int | None) -> float:
        """Return the lags, by default Schwert's shorter rule."""
        lags = round(4 * (nobs / 100) ** 0.25) if lags is None else checks.integer("lags", lags, 0)
        checks.enough(nobs, 2 * lags + 8, f"an ADF test with {lags} lags")
        return lags

    def statistics(self, resid: Array) -> Array:
        """Return the t-ratio of the lagged level."""
        return dickey_fuller(resid, self.terms, self.setting)[..., None]


class ResidualGPH(ResidualTest):
    """The log-periodogram test of the differenced residuals. The setting is its ordinates."""

    title, options, setting_name = "GPH", ("m",), "Frequencies"

    @staticmethod
    def settled(nobs: int, trim: float, lags: int | None, m: int | None) -> float:
        """Return the number of ordinates."""
        m = int(nobs**0.55) if m is None else checks.integer("m", m, 2)
        checks.enough(nobs, 2 * m + 2, f"a GPH test with m={m}")
        return m

    def statistics(self, resid: Array) -> Array:
        """Return the t-ratio of the order."""
        # The first differenced value is the level itself, and would swamp the periodogram.
        u, band = Regression.fit(*self.filtered(resid)).resid[..., 1:], slice(1, self.setting + 1)
        frequencies = fourier_frequencies(u.shape[-1])[band]
        order, error = log_periodogram_order(periodogram(u)[..., band], frequencies)
        return (order / error)[..., None]


METHODS: dict[str, type[ResidualTest]] = {
    "score": ResidualScore,
    "adf": ResidualADF,
    "gph": ResidualGPH,
}


def dickey_fuller(x: Array, terms: Array, lags: int) -> Array:
    """Return the augmented Dickey-Fuller t-ratios of a batch of series."""
    changes, nobs = np.diff(x), x.shape[-1]
    lagged = [changes[..., None, lags - i : nobs - 1 - i] for i in range(1, lags + 1)]
    w = stack_rows([terms[:, lags + 1 :], *lagged, x[..., None, lags:-1]])
    fit = Regression.fit(changes[..., lags:], w)
    return dot(fit.basis[..., -1, :], fit.y) / np.sqrt(fit.ssr / fit.df_resid)


def residual_rule(
    method: str,
    nobs: int,
    d: float,
    noise: Noise,
    resid_trend: str,
    variant: Variant,
    lags: int | None = None,
    m: int | None = None,
    uneven: bool = False,
) -> ResidualTest:
    """Check the options of a test on the residuals, and settle their defaults."""
    test = METHODS[checks.choice("method", method, METHODS)]
    given = variant.given | {"lags": lags is not None, "m": m is not None}
    unused = {name: given[name] for name in given if name not in test.options}
    checks.warn_unused(f"with method={method!r}", **unused)
    terms = polynomial(resid_trend, np.arange(1.0, nobs + 1))[0]
    return test(
        d, noise, terms, test.settled(nobs, variant.trim, lags, m), drawn_scores(variant, uneven)
    )
