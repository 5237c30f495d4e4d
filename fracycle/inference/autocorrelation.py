"""The autocorrelation and the seasons that are left in residuals, and what would remove them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fracycle.inference.laws import ChiSquare, Fisher
from fracycle.numerics.algebra import Regression, convolve, cross_products, regress, shifts
from fracycle.numerics.checks import Array
from fracycle.process.factors import Cycle, Factor, Seasonal
from fracycle.process.filters import filter_series
from fracycle.process.noise import AR, Noise, SeasonalAR, as_noise
from fracycle.process.problem import Problem
from fracycle.process.start import unspanned, waves
from fracycle.scores.all_frequencies import cycle_scores, search_frequencies

# The level at which a rejection is a warning. At 5% it would use most of the 7% of sound models
# that all the warnings together may disturb.
WARNING_LEVEL = 0.01
# The level of each of the two tests for seasons, which are strong when they matter.
SEASONS_LEVEL = 0.001
# The lags that prewhiten the test for seasons: enough for a wrong order or a business cycle.
_PREWHITENING = 2
# A remedy is sought on this many observations, among autoregressions up to this order.
_REMEDY_NOBS, _LONGEST_AR = 3000, 13
# The orders at which a further factor is tried.
_TRIED_ORDERS = (0.2, 0.45, 0.7)


@dataclass(frozen=True)
class Portmanteau:
    """The test of no autocorrelation at some `lags`, which holds under a changing variance.

    Each autocovariance is divided by its own standard error, as in Lobato, Nankervis and Savin
    (2001), and the directions in which the estimates could move them are regressed out.
    """

    lags: Array
    stat: float
    df: int

    @classmethod
    def of(
        cls, resid: Array, lags: Array, weights: Array, basis: Array | None = None
    ) -> Portmanteau:
        """Test residuals, with zeros where there are none.

        `weights` has a row for each estimated order and noise parameter: the derivative of the log
        filter, by lag. An orthonormal `basis` of regressors has its own autocorrelation taken out,
        as seasonal dummies need.
        """
        squares = resid**2
        products = np.array([resid[k:] @ resid[:-k] for k in lags])
        spreads = np.sqrt([squares[k:] @ squares[:-k] for k in lags])
        spreads = np.where(spreads > 0, spreads, np.inf)
        if basis is not None:
            # The residuals' covariance is (I - P) V (I - P), with V from their own squares.
            left = np.maximum(1 - (basis**2).sum(axis=0), 1e-2)
            scaled = basis * (squares[-left.size :] / left)
            partner = scaled - (scaled @ basis.T) @ basis / 2
            products += (cross_products(partner, basis) + cross_products(basis, partner)).sum(0)[
                lags
            ]
            spreads = spreads / np.sqrt(left.mean())
        z, directions = products / spreads, (weights[:, lags] / spreads).T
        directions = directions / np.maximum(np.linalg.norm(directions, axis=0), 1e-300)
        explained = directions @ np.linalg.lstsq(directions, z, 1e-10)[0]
        df = len(lags) - int(directions.any(axis=0).sum())
        return cls(lags, float(((z - explained) ** 2).sum()), df)

    @property
    def pvalue(self) -> float:
        """The chi-square p-value."""
        return float(ChiSquare(self.df).pvalue(self.stat))

    @property
    def where(self) -> str:
        """The lags in words."""
        run = int((self.lags == np.arange(1, self.lags.size + 1)).sum())
        later = ", ".join(map(str, self.lags[run:]))
        return f"at lags 1-{run}, {later}" if later else f"up to lag {run}"


def usual_lags(nobs: int, used: int, season: int | None = None) -> Array:
    """Return ten lags beyond the `used` parameters, fewer in a short sample, and two seasons'."""
    lags = np.arange(1, used + max(min(10, nobs // 5), 1) + 1)
    years = [k for k in (season, 2 * season) if 3 * k <= nobs] if season else []
    return np.union1d(lags, years).astype(int)


def seasons_pvalue(
    fit: Regression, known: Array, season: int, harmonics: Sequence[int] = ()
) -> float:
    """Return the smaller p-value of two F tests: of seasonal waves, and of the longest alone.

    `fit` has a model's innovations, and `known` its regressors as observed, whose waves are not
    tested again. Omitted seasons distort the model's dynamics, so a short autoregression is fitted
    beside the waves. By default all the `harmonics` are tested.
    """
    time = np.arange(float(known.shape[-1]))
    harmonics = harmonics or range(1, season // 2 + 1)
    blocks = [waves(np.pi if 2 * j == season else 2 * np.pi * j / season, time) for j in harmonics]
    wanted = unspanned(np.vstack(blocks), known)
    columns = np.vstack([fit.basis, np.vstack(blocks)[wanted, -fit.resid.size :], fit.resid])
    df = fit.resid.size - len(columns) - 2 * _PREWHITENING
    if not wanted.any() or df < season:
        return 1.0
    rest = regress(columns).resid
    phi = Regression.fit(rest, shifts(rest, range(1, _PREWHITENING + 1))).coefficients
    full = regress(AR(_PREWHITENING).whiten(columns, phi)[:, _PREWHITENING:])
    if not full.ssr > 0:
        return 0.0
    shares = (full.basis @ full.y)[len(fit.basis) :] ** 2 * df / full.ssr
    counts = {len(shares), int(wanted[: len(blocks[0])].sum())} - {0}
    return min(float(Fisher(count, df).pvalue(shares[:count].mean())) for count in counts)


@dataclass(frozen=True)
class Remedy:
    """A noise, and perhaps one more factor, with its BIC and the p-value of what it leaves."""

    noise: Noise
    factor: Factor | None
    criterion: float
    pvalue: float


def likely_remedy(
    problem: Problem, d: Array, free: Array, season: int | None, factors: bool = True
) -> Remedy | None:
    """Return the change to a model with the lowest BIC among those that leave no autocorrelation.

    Each is judged by one regression on the filtered series' lags and on the slopes of the `free`
    orders, which is the first step of fitting it. Further `factors` are tried too, if allowed.
    The answer is None if no change passes.
    """
    problem = problem.head(_REMEDY_NOBS)
    plain = Regression.fit(*problem.filtered(problem.identified(d)))
    nobs = plain.resid.size
    logs = np.array([factor.log_weights(nobs) for factor in problem.factors])[free]
    longest = max(min(_LONGEST_AR, nobs // 8), 1)
    noises: list[Noise] = [AR(p) for p in range(longest + 1)]
    noises += [SeasonalAR(p, season) for p in (1, 2) if season and 5 * p * season <= nobs]
    found = [_judged(plain.resid, logs, noise, None, season, longest) for noise in noises]
    for factor in _further_factors(problem, plain, logs, season) if factors else ():
        wider = np.vstack([logs, factor.log_weights(nobs)])
        for order in _TRIED_ORDERS:
            u = filter_series(plain.resid, [order], [factor])
            found += [_judged(u, wider, noise, factor, season, longest) for noise in noises[:3]]
    found = [own for own in found if own.factor or own.noise != problem.noise]
    # A clear pass is likelier to survive the full fit than a narrow one.
    for level in (0.1, 2 * WARNING_LEVEL):
        if passing := [own for own in found if own.pvalue > level]:
            return min(passing, key=lambda own: own.criterion)
    return None


def _further_factors(
    problem: Problem, plain: Regression, logs: Array, season: int | None
) -> Iterator[Factor]:
    """Yield the seasonal factor, and the cycle whose score is largest, unless they are there."""
    nobs = plain.resid.size
    poles = np.concatenate([factor.poles() for factor in problem.factors])
    if season and 4 * season <= nobs and Seasonal(season) not in problem.factors:
        yield Seasonal(season)
    freqs = search_frequencies(nobs)
    # A cycle must repeat a few times, and lie some Fourier steps from any other pole.
    apart = np.abs(freqs[:, None] - [0.0, *poles]).min(axis=1) > 10 * np.pi / nobs
    if apart.any():
        peak = freqs[apart][cycle_scores(plain, logs)[apart].argmax()]
        yield Cycle(round(2 * np.pi / peak, 2))


def _judged(
    u: Array, logs: Array, noise: Noise, factor: Factor | None, season: int | None, skipped: int
) -> Remedy:
    assert noise.ar_lags is not None
    lagged, slopes = shifts(u, noise.ar_lags[1:]), convolve(u, logs)
    tau = Regression.fit(u, lagged).coefficients
    for _ in range(2):
        columns = np.vstack([lagged, noise.whiten(slopes, tau), u])
        fit = regress(columns[:, skipped:])
        tau = fit.coefficients[: noise.size]
    nobs, size = fit.resid.size, len(fit.w)
    if np.abs(noise.roots(tau)["AR"]).max(initial=0) >= 1:
        return Remedy(noise, factor, np.inf, 0.0)
    weights = np.vstack([logs, noise.score_weights(tau, u.size)])
    test = Portmanteau.of(fit.resid, usual_lags(nobs, size, season), weights)
    # A period that was searched for counts as two parameters, as in select_order.
    size += 2 if isinstance(factor, Cycle) else 0
    return Remedy(
        as_noise(noise), factor, nobs * np.log(fit.ssr) + size * np.log(nobs), test.pvalue
    )
