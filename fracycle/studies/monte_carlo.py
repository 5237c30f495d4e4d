"""Monte Carlo studies of the tests, on designs that users choose."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fracycle.cointegration.two_step.residual_tests import Relation, residual_rule
from fracycle.inference.laws import ALTERNATIVES, LEVELS, Law, Simulated, limit_law
from fracycle.inference.likelihood_ratio import LikelihoodRatio
from fracycle.inference.restricted import with_filtered
from fracycle.inputs.terms import TRENDS, polynomial
from fracycle.models.classes import MultiFactorModel
from fracycle.numerics import checks
from fracycle.numerics.batches import replicate
from fracycle.numerics.checks import Array
from fracycle.process.factors import as_factors, as_orders
from fracycle.process.filters import apply_filter, filter_series
from fracycle.process.noise import as_noise
from fracycle.report.cells import filled, fixed
from fracycle.report.tables import Reportable, Summary, Table
from fracycle.report.verdicts import TREND_WORDS
from fracycle.scores.variants import Variant
from fracycle.series.simulate import path_generator

_SAME: Any = "same"


class MonteCarloResult(Reportable):
    """Simulated values of a statistic, and the critical values and rejection rates they give.

    Attributes
    ----------
    stats : ndarray
        The statistic in each replication.

    Examples
    --------
    >>> import fracycle as fc
    >>> null = fc.monte_carlo(100, 1.0, reps=2000, seed=1)
    >>> study = fc.monte_carlo(100, 1.0, true_d=0.7, reps=2000, seed=2)
    >>> rate, error = study.rejection_rate(null=null)
    >>> rate > 0.8, error < 0.01
    (True, True)
    """

    def __init__(
        self,
        stats: Array,
        law: Law | None,
        facts: dict[str, Any],
        signed: bool = True,
        side: str = "two-sided",
    ) -> None:
        self.stats, self.reps = stats, stats.size
        self._nominal, self._facts, self._side = law, facts, side
        self._law = Simulated(stats, signed)

    def quantiles(
        self, probabilities: Sequence[float] = (0.01, 0.025, 0.05, 0.1, 0.5, 0.9, 0.95, 0.975, 0.99)
    ) -> pd.DataFrame:
        """Return quantiles, with standard errors from the order statistics around each."""
        rows = {}
        for p in map(checks.level, checks.vector("probabilities", probabilities)):
            reach = 2 * np.sqrt(p * (1 - p) / self.reps)
            low, value, high = np.quantile(self.stats, np.clip([p - reach, p, p + reach], 0, 1))
            rows[p] = [value, (high - low) / 4]
        index = pd.Index(list(rows), name="probability")
        return pd.DataFrame(list(rows.values()), index, ["quantile", "se"])

    def critical_values(self, alternative: str | None = None) -> dict[str, Any]:
        """Return the critical values at "1%", "5%" and "10%". `quantiles` has their errors."""
        return self._law.critical_values(self._alternative(alternative))

    def rejection_rate(
        self,
        alpha: float = 0.05,
        alternative: str | None = None,
        *,
        null: MonteCarloResult | None = None,
    ) -> tuple[float, float]:
        """Return the share of replications that reject, and its simulation standard error.

        Parameters
        ----------
        alpha : float
            The nominal level.
        alternative : {"two-sided", "smaller", "larger"}, optional
            By default the test's usual one.
        null : MonteCarloResult, optional
            A study under the null, whose critical values replace the nominal ones and so give
            size-adjusted power. The standard error leaves out that study's own error.

        Returns
        -------
        rate, se : float
        """
        law = self._nominal if null is None else null._law
        if law is None:
            raise ValueError(
                "This statistic has no nominal distribution. Pass null=, a study under the null."
            )
        pvalues = law.pvalue(self.stats, self._alternative(alternative))
        rate = float(np.mean(pvalues <= checks.level(alpha)))
        return rate, float(np.sqrt(rate * (1 - rate) / self.reps))

    def to_frame(self) -> pd.DataFrame:
        """Return the nominal rejection rates and their errors; without any, the quantiles."""
        if self._nominal is None:
            return self.quantiles().reset_index()
        sides = ALTERNATIVES if self._law.signed and self._side == "two-sided" else (self._side,)
        rows = [
            [side, alpha, *self.rejection_rate(alpha, side)]
            for side in sides
            for alpha in LEVELS.values()
        ]
        return pd.DataFrame(rows, columns=["alternative", "alpha", "rate", "se"])

    def summary(self) -> Summary:
        """Return the design, the rejection rates and the quantiles."""
        mean, deviation = fixed(self.stats.mean()), fixed(self.stats.std())
        moments = filled("mean {}, standard deviation {}", mean, deviation)
        tables = [Table.facts(self._facts | {"Replications": f"{self.reps:,}", "Moments": moments})]
        if self._nominal is not None:
            rows = []
            for side, group in self.to_frame().groupby("alternative", sort=False):
                cells = [(fixed(row.rate, 4), fixed(row.se, 4)) for row in group.itertuples()]
                rows.append([side, *(filled("{} ({})", *pair) for pair in cells)])
            tables.append(Table(rows, ["Rejection rate", *LEVELS]))
        quantiles = self.quantiles().itertuples()
        rows = [[f"{p:g}", fixed(value), fixed(error)] for p, value, error in quantiles]
        tables.append(Table(rows, ["Probability", "quantile", "std err"]))
        note = "Standard errors are those of the simulation."
        return Summary("Monte Carlo study", tables, [note])

    def _alternative(self, alternative: str | None) -> str:
        side = self._side if alternative is None else alternative
        checks.choice("alternative", side, ALTERNATIVES)
        if side == "smaller" and not self._law.signed:
            raise ValueError(
                "This statistic rejects in its upper tail only; leave alternative out."
            )
        return side


def monte_carlo(
    nobs: int,
    d: Any,
    factors: Any = None,
    *,
    terms: Any = "n",
    noise: Any = None,
    variant: str = "corrected",
    trim: float = 1,
    initialization: str = "zero",
    hold_back: int | None = None,
    holes: Any = None,
    true_d: Any = None,
    true_factors: Any = None,
    true_noise: Any = _SAME,
    noise_params: Any = None,
    mean: Any = 0.0,
    sigma: Any = 1.0,
    shocks: str = "normal",
    df: float | None = None,
    burn: int = 0,
    reps: int = 10_000,
    seed: Any = None,
    n_jobs: int | None = None,
) -> MonteCarloResult:
    """Simulate Robinson's test: its critical values and size, or with `true_d` its power.

    Parameters
    ----------
    nobs : int
        The sample size.
    d : float or sequence
        The orders under the null.
    factors : list, optional
        The tested model's factors. By default ``[Zero()]``.
    terms : str or array
        Its regressors: "n", "c", "ct" or "ctt"; the right side of a formula, such as
        ``"1 + cycle(6)"``; or an array with a row for each period.
    noise : AR, ARMA, SeasonalAR or Bloomfield, optional
        The noise that the test fits.
    variant, trim
        The statistic, as in the models' `test`.
    initialization, hold_back
        The initial conditions that the test assumes. `burn` gives the data earlier values.
    holes : sequence of int, optional
        The positions, from 0, of values that are missing and are estimated.
    true_d, true_factors, true_noise
        Those of the process that makes the data. By default the null's.
    noise_params : sequence, optional
        The true noise's parameters. By default zero.
    mean : float or array
        What is added to each path.
    sigma, shocks, df, burn
        The innovations, as in `simulate`.
    reps : int
        The number of replications. They run in chunks, so memory does not grow with it.
    seed : int or Generator, optional
        Gives the same numbers for any `n_jobs`.
    n_jobs : int, optional
        Workers, as in joblib.

    Returns
    -------
    MonteCarloResult

    Examples
    --------
    >>> import fracycle as fc
    >>> study = fc.monte_carlo(40, 1, [fc.Cycle(4)], variant="robinson", seed=1)
    >>> round(study.rejection_rate()[0], 1)
    0.2
    """
    parts, chosen = as_factors(factors), Variant(variant, trim)
    orders = as_orders(d, parts)
    truth = as_noise(noise if isinstance(true_noise, str) and true_noise == _SAME else true_noise)
    true = d if true_d is None else true_d, parts if true_factors is None else true_factors
    tau = np.zeros(truth.size) if noise_params is None else noise_params
    generator = path_generator(nobs, *true, truth, tau, sigma, shocks, df, burn)
    level = checks.vector("mean", mean)
    if level.size not in (1, generator.nobs):
        raise ValueError(f"mean must be one number or {nobs} of them, not {level.size}.")
    options = {"noise": noise, "initialization": initialization, "hold_back": hold_back}
    spec = _model(generator.nobs, parts, terms, holes, options)._spec.with_period(None)
    kernel, w = chosen.kernel(spec.problem), spec.problem.filtered(orders)[1]

    process, shift = generator.process, filter_series(level + np.zeros(nobs), orders, parts)
    remaining = orders
    if tuple(process.factors) == parts and generator.burn == 0:
        # Integrating and differencing commute, so only the gap between the orders is applied.
        generator = replace(generator, process=replace(process, d=process.d - orders))
        remaining = np.zeros_like(orders)

    def draw(rng: np.random.Generator, count: int) -> Array:
        u = apply_filter(generator.draw(rng, count), remaining, parts) + shift
        if chosen.is_score:
            return kernel(u[:, spec.problem.skipped :], w).statistic()
        ratio = LikelihoodRatio(with_filtered(spec.problem, u, orders))
        return ratio.statistics(range(len(parts)), orders[None])

    missing = f", {len(spec.sample.holes)} missing" if spec.sample.holes else ""
    facts = {"Observations": f"{nobs}{missing}" if missing else nobs} | {
        name: fact for name, fact in spec.facts().items() if name not in ("Series", "Sample")
    }
    null = (f"{name} = {value:g}" for name, value in zip(spec.order_names, orders, strict=True))
    filters = (f"{f.equation()}^{v:g}" for f, v in zip(process.factors, process.d, strict=True))
    design = [" ".join(filters), f"{truth} {list(map(float, process.tau)) or ''}".rstrip()]
    design.append(f"{generator.shocks.law} shocks")
    if generator.burn:
        design.append(f"after {generator.burn} earlier periods")
    facts |= {"Null": ", ".join(null), "Truth": ", ".join(design), "Statistic": chosen.label}
    width = (generator.nobs + generator.burn) * (2 + len(w) if spec.noise.size else 2)
    stats = replicate(draw, reps, width, seed, n_jobs)
    return MonteCarloResult(stats, limit_law(len(parts)), facts, signed=len(parts) == 1)


def _model(
    nobs: int, factors: Any, terms: Any, holes: Any, options: dict[str, Any]
) -> MultiFactorModel:
    """Build the tested model on a stand-in series, to check the design and get its regressors."""
    y = np.random.default_rng(0).standard_normal(nobs)
    given = np.ravel([] if holes is None else holes)
    places = [checks.integer("Each position in holes", place) for place in given]
    if max(places, default=0) > nobs - 2:
        raise ValueError(f"holes must be positions inside the sample, from 1 to {nobs - 2}.")
    y[places] = np.nan
    options = options | {"factors": factors, "missing": "estimate" if places else "raise"}
    if not isinstance(terms, str):
        return MultiFactorModel(y, terms, trend="n", **options)
    if terms in TRENDS:
        return MultiFactorModel(y, trend=terms, **options)
    frame = pd.DataFrame({"y": y})
    return MultiFactorModel.from_formula(f"y ~ {terms}", frame, eval_env={}, **options)


def monte_carlo_cointegration(
    nobs: int,
    d_resid: float | None = None,
    *,
    d: float = 1,
    regressors: int = 1,
    method: str = "score",
    variant: str = "corrected",
    trend: str = "c",
    resid_trend: str = "c",
    noise: Any = None,
    lags: int | None = None,
    m: int | None = None,
    mixing: Any = None,
    shocks: str = "normal",
    df: float | None = None,
    burn: int = 0,
    reps: int = 10_000,
    seed: Any = None,
    n_jobs: int | None = None,
) -> MonteCarloResult:
    """Simulate a test of no cointegration: under the null, or with `d_resid` its power.

    Independent fractional noises are drawn, the first of order `d_resid` and the others of order
    `d`, and are mixed into the observed series.

    Parameters
    ----------
    nobs : int
        The sample size.
    d_resid : float, optional
        The order of the equilibrium errors. By default `d`, which is no cointegration.
    d : float
        The series' common order.
    regressors : int
        The number of series on the right.
    method, variant, resid_trend, lags, m
        The test, as in `FracCointegration.test`.
    trend, noise
        The regression's trend and the noise that the score test fits.
    mixing : array, optional
        The square matrix that turns the noises into the series, the left side first. By default
        the left side is their sum, and the right sides are the noises of order `d`.
    shocks, df, burn, reps, seed, n_jobs
        As in `monte_carlo`.

    Returns
    -------
    MonteCarloResult
        Pass a study of the null to its `rejection_rate`, since normal critical values are wrong.

    Examples
    --------
    >>> import fracycle as fc
    >>> null = fc.monte_carlo_cointegration(76, reps=2000, seed=1)
    >>> fc.monte_carlo_cointegration(76, 0.4, reps=500, seed=2).rejection_rate(null=null)[0] > 0.9
    True
    """
    count, chosen = checks.integer("regressors", regressors) + 1, Variant(variant)
    errors, common = (
        path_generator(nobs, order, None, None, None, 1.0, shocks, df, burn)
        for order in (d if d_resid is None else d_resid, d)
    )
    summed = np.vstack([np.ones(count), np.eye(count)[1:]])
    matrix = summed if mixing is None else np.asarray(mixing, dtype=float)
    if matrix.shape != (count, count) or np.linalg.matrix_rank(matrix) < count:
        raise ValueError(f"mixing must be an invertible {count} x {count} matrix.")
    checks.enough(nobs, count + 2 * as_noise(noise).max_lag + 14, "a cointegration study")
    rule = residual_rule(method, nobs, d, as_noise(noise), resid_trend, chosen, lags, m)
    checks.warn_unused(f"with method={method!r}", noise=method != "score" and rule.noise.size > 0)
    relation = Relation(polynomial(trend, np.arange(1.0, nobs + 1))[0])

    def draw(rng: np.random.Generator, size: int) -> Array:
        noises = [errors.draw(rng, size), *(common.draw(rng, size) for _ in range(count - 1))]
        series = matrix @ np.stack(noises, axis=1)
        stats = rule.statistics(relation.fit(series[:, 0], series[:, 1:])[1].resid)
        return stats[:, rule.scores.index(chosen.name) if method == "score" else 0]

    facts = {
        "Observations": nobs,
        "Series": f"{count} of order {d:g}, with errors of order {errors.process.d[0]:g}",
        "Test": chosen.label if method == "score" else method.upper(),
        "Terms": f"{TREND_WORDS[trend]}; in the residuals, {TREND_WORDS[resid_trend]}",
    }
    stats = replicate(draw, reps, (nobs + burn) * (count + 1), seed, n_jobs)
    return MonteCarloResult(stats, None, facts, side="smaller")


def monte_carlo_statistic(
    statistic: Callable[[Array], Any],
    draw: Callable[[np.random.Generator, int], Array],
    *,
    reps: int = 10_000,
    seed: Any = None,
    n_jobs: int | None = None,
) -> MonteCarloResult:
    """Simulate any statistic on any process.

    Parameters
    ----------
    statistic : callable
        Takes a batch of samples, one along the first axis, and returns a number for each.
    draw : callable
        Takes a NumPy Generator and a count, and returns that many samples.
    reps, seed, n_jobs
        As in `monte_carlo`.

    Returns
    -------
    MonteCarloResult

    Examples
    --------
    >>> import fracycle as fc
    >>> study = fc.monte_carlo_statistic(
    ...     lambda batch: [fc.gph(x).d for x in batch],
    ...     lambda rng, count: fc.simulate(500, 0.3, size=count, seed=rng),
    ...     reps=100,
    ...     seed=1,
    ... )
    >>> round(float(study.stats.mean()), 1)
    0.3
    """

    def one_chunk(rng: np.random.Generator, count: int) -> Array:
        values = np.asarray(statistic(draw(rng, count)), dtype=float)
        if values.shape != (count,):
            raise ValueError(
                f"statistic must return one number for each of {count} samples, not shape "
                f"{values.shape}."
            )
        return values

    width = np.size(draw(np.random.default_rng(0), 1))
    return MonteCarloResult(replicate(one_chunk, reps, 4 * width, seed, n_jobs), None, {})
