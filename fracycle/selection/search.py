"""The decisions of `auto_model`, each a test or a criterion on ordinary fits."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fracycle.estimation.period_search import fine_periodogram, peaks
from fracycle.inference.assumptions import best_shift, departures
from fracycle.inference.autocorrelation import WARNING_LEVEL, likely_remedy, seasons_pvalue
from fracycle.inference.outlier_search import Outlier, innovations
from fracycle.inputs.formula.formula import Formula
from fracycle.inputs.sample import Sample
from fracycle.inputs.time.dates import show
from fracycle.models.classes import FractionalModel, MultiFactorModel, ZeroCycleModel
from fracycle.numerics import batches, checks, progress
from fracycle.numerics.notes import (
    CHANGING_VARIANCE,
    LEVEL_SHIFT,
    OMITTED_DRIFT,
    OMITTED_SEASONS,
    OUTLIER,
)
from fracycle.process.factors import Cycle, Factor, Seasonal, Zero
from fracycle.process.noise import AR, ARMA, WHITE, Noise, as_noise
from fracycle.process.start import unspanned, waves
from fracycle.results.fits import FitResultsWrapper
from fracycle.results.fitted import Fitted, Settings
from fracycle.results.specification import Specification
from fracycle.scores.all_frequencies import cycle_scores, search_frequencies
from fracycle.selection.envelope import RADIUS
from fracycle.selection.trend import TREND_T, trend_ratio

_TREND = "trend()"
# The small noises as (p, q), over which the set is taken. The first two serve the early decisions.
SMALL = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1))
# What is tried if none of them passes the check of autocorrelation.
_LONGER = ((0, 2), (3, 0), (2, 1), (4, 0))
# The level of each of two tests for seasons, so that false ones come in about 2.5% of series.
_SEASONS_LEVEL = 0.005
# The t-ratio of the residuals' correlation a year apart from which seasonal noise is tried.
_SEASONAL_T = 2.5
# The score from which a cycle is fitted. About one series in ten with no cycle reaches it.
_CYCLE_SCORE = 3.0
# The t-ratio that its order must have, or else the cycle is a fixed sine and cosine.
_STOCHASTIC_T = 1.0
# The peaks at which it is tried, and the Fourier steps that it must lie from any other pole.
_PEAKS, _SEASONAL_STEPS = 2, 2
# The fewest times that a cycle must repeat, and the fewest years for seasons that change.
_REPEATS, _YEARS = 4, 5
# A shift's likelihood ratio must pass this plus 2 log T, which is about its 3% point.
_SHIFT_RATIO = 3.0
# The share of the observations that may be outliers, the most of them, and the most shifts.
_OUTLIER_SHARE, _MOST_OUTLIERS, _MOST_SHIFTS = 0.1, 30, 3
# The times that the noise is chosen again after the checks have added a term.
_ROUNDS = 3
# A candidate's likelihood is wanted only this closely, and after at most this many steps.
_PRECISION, _MAXITER = 1e-3, 25


@dataclass(frozen=True)
class Chosen:
    """What the search found, apart from the fit, as plain values.

    Attributes
    ----------
    formula : str
        The user's own formula, to which terms were added.
    steps : dict
        For each decision, the choice and the evidence for it in words.
    noises : list of Noise
        The candidates over which the set is taken.
    outliers, shifts : list of str
        The terms that were added for each.
    periods : dict
        The periods from which the fit started.
    added : str
        All that was added, in words.
    options : dict
        The `season`, `max_cycles` and `outliers` that were asked for.
    other_trend : str
        The chosen formula with the other choice of trend, if there was a choice.
    trend_ratio : float
        The size of the t-ratio that made that choice.
    """

    formula: str
    steps: dict[str, list[str]]
    noises: list[Noise]
    outliers: list[str]
    shifts: list[str]
    periods: dict[str, float]
    added: str
    options: dict[str, Any]
    other_trend: str
    trend_ratio: float = np.inf

    def with_other_trend(self, spec: Specification) -> Specification | None:
        """Return a model with the other choice of trend, if there was one and it is afforded."""
        if not self.other_trend:
            return None
        design = spec.sample.design
        assert isinstance(design, Formula)
        other = replace(spec, sample=spec.sample.under(design.rewritten(self.other_trend)))
        return other if other.is_affordable else None


def choose(
    sample: Sample, options: dict[str, Any], n_jobs: int | None = None
) -> tuple[FitResultsWrapper, Chosen]:
    """Return the fit of the model that is chosen for a formula's sample, and how it was chosen."""
    with checks.held_warnings():
        return ModelSearch(sample, n_jobs, **options).run()


class ModelSearch:
    """A model as it is built up. `fits` holds its fit under each noise that has been tried."""

    def __init__(
        self,
        sample: Sample,
        n_jobs: int | None,
        season: int | None,
        max_cycles: int,
        outliers: bool,
    ) -> None:
        self.base, self.sample, self.n_jobs = sample, sample, n_jobs
        assert isinstance(sample.design, Formula)
        self.formula = sample.design
        self.season, self.max_cycles, self.outliers = season, max_cycles, outliers
        self.factors: tuple[Factor, ...] = (Zero(),)
        self.terms: list[str] = []
        self.pulses: list[str] = []
        self.waves: list[str] = []
        self.shifts: list[str] = []
        self.steps: dict[str, list[str]] = {}
        self.fits: dict[Noise, Fitted] = {}
        self.periods: dict[str, float] = {}
        self.robust, self.shift_evidence = False, "not sought"
        self.trend_ratio = np.inf
        self.seasonal: tuple[int, int, int] | None = None
        self.noises = self._small(2)

    def run(self) -> tuple[FitResultsWrapper, Chosen]:
        """Take each decision in turn, and then mend whatever the checks of the whole still find."""
        self._spec(WHITE).validated()
        provisional = self._add(_TREND, np.arange(1.0, self.sample.nobs + 1))
        self._decide_seasons()
        self._decide_seasonal_dynamics()
        self._decide_cycles()
        self._decide_dates()
        self._decide_trend(provisional)
        for again in reversed(range(_ROUNDS)):
            self._decide_noise()
            results = self._results()
            if not (again and self._mended(results)):
                break
        if not self.robust and any(doubt.kind == CHANGING_VARIANCE for doubt in results._doubts):
            self.robust = True
            results = self._results()
        return results, self._chosen(results.model.noise, provisional)

    def _chosen(self, noise: Noise, trend_is_open: bool) -> Chosen:
        """Put the decisions into words."""
        steps = {name: self.steps[name] for name in ("trend", "seasons", "cycle", "noise")}
        seasons = ["dummies"] if f"seasonal({self.season})" in self.terms else []
        if any(isinstance(factor, Seasonal) for factor in self.factors):
            seasons.append("seasonal memory")
        if noise.is_seasonal:
            seasons.append("seasonal noise")
        steps["seasons"][0] = ", ".join(seasons) or "none"
        tested = f"{'each' if self.pulses else 'no'} date stands out at 1%"
        steps["outliers"] = [self._dates(self.pulses), tested if self.outliers else "not sought"]
        steps["level shifts"] = [self._dates(self.shifts), self.shift_evidence]
        variance = "the variance changes" if self.robust else "the variance is steady at 1%"
        steps["inference"] = ["robust" if self.robust else "ordinary", variance]
        added = (["trend"] if _TREND in self.terms else []) + seasons
        added += [f"cycle of {period:.3g}" for period in self.periods.values()] + self.waves
        for name, terms in (("outlier", self.pulses), ("shift", self.shifts)):
            added += [f"{len(terms)} {name}{'s' if len(terms) > 1 else ''}"] if terms else []
        options = {"season": self.season, "max_cycles": self.max_cycles, "outliers": self.outliers}
        noises = sorted(self.fits, key=lambda own: own.size)
        found = noises, self.pulses, self.shifts, self.periods, ", ".join(added) or "none"
        others = [term for term in self.terms if term != _TREND]
        others += [] if _TREND in self.terms else [_TREND]
        other = " + ".join([self.formula.text, *others]) if trend_is_open else ""
        return Chosen(self.formula.text, steps, *found, options, other, self.trend_ratio)

    def _decide_seasons(self) -> None:
        season = self.season
        if not season:
            self.steps["seasons"] = ["none", "no period is known"]
            return
        fitted = self._fit([WHITE])[0]
        fit = innovations(fitted.problem, fitted.process.d, fitted.process.tau)
        pvalue = seasons_pvalue(fit, fitted.problem.columns()[:-1], season)
        self.steps["seasons"] = ["none", f"seasonal means: {_shown(pvalue)}"]
        if pvalue <= _SEASONS_LEVEL:
            self._add_seasons()

    def _add_seasons(self) -> bool:
        assert self.season
        dummies = np.arange(self.sample.nobs) % self.season == np.arange(self.season)[:, None]
        return self._add(f"seasonal({self.season})", 1.0 * dummies)

    def _decide_cycles(self) -> None:
        found: list[str] = []
        evidence = "not sought"
        while len(found) < self.max_cycles:
            best, words = self._further_cycle()
            evidence = evidence if found and best is None else words
            if best is None:
                break
            # Off the very top of its peak a fixed wave passes for memory, so the period is freed.
            freed = replace(best.spec, factors=(*self.factors, Cycle()))
            start = np.insert(
                best.estimate.params[best.shape], len(freed.factors), _last_period(best)
            )
            best = Fitted.of(
                freed, Settings(maxiter=_MAXITER), start, _PRECISION / freed.sample.nobs
            )
            cycle, i = Cycle(round(_last_period(best), 5)), best.shape.start + len(self.factors)
            if best.estimate.params[i] > _STOCHASTIC_T * np.sqrt(best.estimate.cov[i, i]):
                self.factors, self.fits = (*self.factors, cycle), {}
                found.append(f"{_last_period(best):.3g}")
                continue
            # The gain then comes from the sine and cosine of the cycle's initial conditions.
            time = np.arange(1.0, self.sample.nobs + 1)
            if not self._add(f"cycle({cycle.period})", waves(cycle.frequency, time)):
                break
            found.append(f"{_last_period(best):.3g} (fixed)")
            self.waves.append(f"fixed cycle of {_last_period(best):.3g}")
        self.steps["cycle"] = ["period " + ", ".join(found) if found else "none", evidence]

    def _further_cycle(self) -> tuple[Fitted | None, str]:
        """Return the fit with a cycle that does better than any small noise, and the evidence."""
        fitted, nobs, factors = self._best(), self.sample.nobs, (*self.factors, Cycle())
        held = self._held(factors)
        if not self._spec(self._small(2)[1], factors, held).is_affordable:
            return None, "the series is too short"
        squares, x = fitted.objective()
        fit = replace(squares, modified=False).regression(x)
        freqs = search_frequencies(fit.resid.size)
        # A peak at a seasonal frequency is the seasons' business, and one at a pole that factor's.
        taken = [*self.factors, *([Seasonal(self.season)] if self.season else [])]
        poles = np.concatenate([factor.poles() for factor in taken])
        steps = np.abs(freqs[:, None] - poles) * nobs / (2 * np.pi)
        inside = (steps[:, poles > 0] > _SEASONAL_STEPS).all(axis=1) & (steps[:, 0] >= _REPEATS)
        inside[-1] = False
        scores = np.where(inside, cycle_scores(fit, squares.space.lag_weights(x)), 0.0)
        if scores.max() < _CYCLE_SCORE:
            return None, f"the largest score is only {scores.max():.1f}"

        # The score is broad, and the likelihood is highest on a peak of the periodogram.
        near = np.where(scores > scores.max() - 1, fine_periodogram(fit.resid), 0.0)
        tops = np.unique(peaks(near, nobs, _REPEATS, nobs / 2, _PEAKS))
        cycles = [(*self.factors, Cycle(round(nobs / top, 3))) for top in tops if top < nobs / 2]
        plain, richer = self._small(2)
        best = min(
            (candidate_fit(self._spec(plain, own, held)) for own in cycles or [factors]), key=_bic
        )
        best = min(best, candidate_fit(replace(best.spec, noise=richer)), key=_bic)
        # The period counts as two parameters, since it is searched for.
        gain, own = np.inf, _bic(best) + 2 * np.log(best.problem.effective)
        for noise in reversed(self._small()):
            rival = self._spec(noise, self.factors, held)
            if gain > 0 and rival.is_affordable:
                gain = min(gain, _bic(candidate_fit(rival)) - own)
        words = f"a cycle {'lowers' if gain > 0 else 'raises'} BIC by {abs(gain):.1f}"
        return best if gain > 0 else None, words

    def _decide_dates(self) -> bool:
        """Add the terms of outliers and of level shifts, and say whether there were any."""
        count = len(self.terms)
        most = min(int(_OUTLIER_SHARE * self.sample.nobs), _MOST_OUTLIERS)
        while True:
            fitted = self._best()
            problem, d, tau = fitted.problem, fitted.process.d, fitted.process.tau
            outliers: list[Outlier] = []
            found = departures(problem, d, tau, estimated=True)
            while self.outliers and found.outlier and len(self.pulses) + len(outliers) < most:
                outliers.append(found.outlier)
                problem = found.mended(problem)
                found = departures(problem, d, tau, estimated=True)
            if self._dated(outliers, self.pulses):
                continue
            self.robust |= found.variance is not None
            if not self.outliers:
                break
            date, ratio = best_shift(fitted.problem, d, tau)
            limit = (_SHIFT_RATIO + 2 * np.log(problem.nobs)) * (2 if self.robust else 1)
            if not self.shifts:
                self.shift_evidence = f"likelihood ratio {ratio:.1f}, against {limit:.1f}"
            shift = Outlier(date, "step", np.nan)
            if (
                ratio <= limit
                or len(self.shifts) == _MOST_SHIFTS
                or not self._dated([shift], self.shifts)
            ):
                break
        return count < len(self.terms)

    def _dated(self, found: Sequence[Outlier], names: list[str]) -> bool:
        """Add the terms of some dates, list them among `names`, and say whether any was new."""
        terms = [self.sample.term(own.kind, own.position) for own in found]
        columns = np.array([own.column(self.sample.nobs) for own in found])
        if not terms or not self._add(terms, columns):
            return False
        names += [term for term in terms if term in self.terms and term not in names]
        return True

    def _dates(self, terms: list[str]) -> str:
        dates = [show(own.at) for own in self.sample.regressors if own.term in terms]
        return (
            ", ".join(dates) if 0 < len(dates) <= 2 else f"{len(dates)} dates" if dates else "none"
        )

    def _decide_trend(self, provisional: bool) -> None:
        if not provisional:
            has = not unspanned(np.arange(1.0, self.sample.nobs + 1)[None], self.sample.values.z)[0]
            self.steps["trend"] = ["none added", "the formula has one" if has else "too few values"]
            return
        fitted = self._best()
        ratio = trend_ratio(fitted, [own.term for own in self.sample.regressors].index(_TREND))
        self.trend_ratio, needed = abs(ratio), abs(ratio) > TREND_T
        self.steps["trend"] = ["linear" if needed else "none", f"t = {ratio:.2f}, allowing for d"]
        if not needed:
            self._rebuild([term for term in self.terms if term != _TREND])

    def _decide_noise(self) -> None:
        self._decide_seasonal_dynamics()
        self.noises = self._small()
        best = self._best()
        if best.portmanteau().pvalue <= WARNING_LEVEL:
            self.noises += [small_noise(*orders) for orders in _LONGER]
            free = np.ones(len(self.factors), dtype=bool)
            remedy = likely_remedy(best.problem, best.process.d, free, self.season, False)
            self.noises += [] if remedy is None else [remedy.noise]
            if self.season and self.season > 3 and 3 * self.season <= self.sample.nobs:
                self.noises += [small_noise(p, 0, (0, 1, self.season)) for p in (0, 1, 2)]
                self.noises += [
                    small_noise(3, 0, (1, 0, self.season)),
                    small_noise(1, 0, (2, 0, self.season)),
                ]
        best = self._best(passing=True)
        pvalue = best.portmanteau().pvalue
        rule = "lowest BIC" if best is self._best() else "best that passes"
        words = f"{rule} of {len(self.fits)}; check: {_shown(pvalue)}"
        self.steps["noise"] = [str(best.spec.noise), words]

    def _decide_seasonal_dynamics(self) -> None:
        """Take seasonal noise if it lowers BIC, or the seasonal factor if that lowers it more."""
        season, nobs = self.season, self.sample.nobs
        if not season or season < 3 or nobs < 3 * season or self.seasonal:
            return
        self.noises = self._small(2)
        plain = self._best()
        resid = np.nan_to_num(plain.one_step[0])
        products = resid[season:] * resid[:-season]
        if products.sum() <= _SEASONAL_T * np.linalg.norm(products):
            return
        self.seasonal = (1, 0, season)
        best = min(self._fit(self._small(2)), key=noise_criterion)
        factors = (*self.factors, Seasonal(season))
        specs = [self._spec(noise, factors) for noise in self.noises]
        if noise_criterion(plain) <= noise_criterion(best):
            self.seasonal = None
        elif (
            len(set(factors)) == len(factors) and nobs >= _YEARS * season and specs[1].is_affordable
        ):
            rival = candidate_fit(self._spec(best.spec.noise, self.factors, specs[0].held))
            gain = _bic(rival) - min(_bic(candidate_fit(spec)) for spec in specs)
            # As in the set, a root near one may not stand in for memory.
            if gain > 0 or rival.process.tau[-1] > RADIUS:
                self.factors, self.fits, self.seasonal = factors, {}, None
                words = f"memory lowers BIC by {gain:.1f}" if gain > 0 else "a root near one"
                self.steps["seasons"][1] += f"; {words}"
        self.noises = self._small(2)

    def _small(self, count: int = len(SMALL)) -> list[Noise]:
        """Return the first small noises, each times any seasonal autoregression."""
        return [small_noise(p, q, self.seasonal) for p, q in SMALL[:count]]

    def _mended(self, results: FitResultsWrapper) -> bool:
        """Add what the checks of the chosen fit still ask for, and say whether anything changed."""
        kinds = {doubt.kind for doubt in results._doubts}
        time = np.arange(1.0, self.sample.nobs + 1)
        if OMITTED_SEASONS in kinds and self.season and self._add_seasons():
            self.steps["seasons"][1] = "they are significant under the chosen noise"
            return True
        if OMITTED_DRIFT in kinds and self._add(_TREND, time):
            self.steps["trend"] = ["linear", "it is significant under the chosen noise"]
            return True
        self.noises = [results.model.noise]
        return bool(kinds & {OUTLIER, LEVEL_SHIFT}) and self._decide_dates()

    def _results(self) -> FitResultsWrapper:
        """Fit the chosen model as its code would, with the periods free again."""
        fitted = self._best(passing=True)
        cycles = [factor for factor in self.factors if isinstance(factor, Cycle)]
        factors = [Cycle() if factor in cycles else factor for factor in self.factors]
        options: dict[str, Any] = {
            "noise": fitted.spec.noise,
            "initialization": "diffuse",
            "hold_back": fitted.spec.held,
        }
        model: Any
        if factors == [Zero()]:
            model = FractionalModel(self.sample, **options)
        elif factors == [Zero(), Cycle()]:
            model = ZeroCycleModel(self.sample, **options)
        else:
            model = MultiFactorModel(self.sample, factors=factors, **options)
        periods = (round(own.period or 0, 3) for own in cycles)
        self.periods = dict(zip(model._spec.period_names, periods, strict=True))
        cov_type = "robust" if self.robust else "nonrobust"
        return model.fit(cov_type=cov_type, start_params=self.periods or None)

    def _best(self, passing: bool = False) -> Fitted:
        """Return the fit with the lowest BIC; if asked, among any that leave no autocorrelation."""
        ranked = sorted(self._fit(self.noises), key=noise_criterion)
        passed = (fit for fit in ranked if not passing or fit.portmanteau().pvalue > WARNING_LEVEL)
        return next(passed, ranked[0])

    def _fit(self, noises: Sequence[Noise]) -> list[Fitted]:
        """Return the fits under the noises that the sample affords, or else under white noise."""
        specs = {noise: self._spec(noise) for noise in noises}
        specs = {n: s for n, s in specs.items() if s.is_affordable} or {WHITE: self._spec(WHITE)}
        new = [spec for noise, spec in specs.items() if noise not in self.fits]
        for fitted in batches.run(candidate_fit, new, self.n_jobs, "noises") if new else ():
            self.fits[fitted.spec.noise] = fitted
        return [self.fits[noise] for noise in specs]

    def _spec(self, noise: Noise, factors: Sequence[Factor] = (), held: int = 0) -> Specification:
        factors = tuple(factors or self.factors)
        return Specification(
            "", self.sample, factors, noise, False, "diffuse", held or self._held(factors)
        )

    def _held(self, factors: Sequence[Factor]) -> int:
        """Return the rows that every noise holds back: those of the longest small one afforded."""
        degree = sum(factor.degree for factor in factors)
        lags = (p for p in (2, 1) if self._spec(AR(p), factors, degree + p).is_affordable)
        return degree + next(lags, 0)

    def _add(self, terms: str | list[str], columns: np.ndarray) -> bool:
        """Add terms unless the regressors hold them, or the sample is too short. Say if it was."""
        seen, before = self.sample.observed, (self.sample, self.terms, self.fits)
        new = unspanned(np.atleast_2d(columns)[:, seen], self.sample.values.z[:, seen])
        terms = (
            [terms]
            if isinstance(terms, str)
            else [t for t, own in zip(terms, new, strict=True) if own]
        )
        if new.any():
            with contextlib.suppress(ValueError):
                self._rebuild([*self.terms, *terms])
                self._spec(WHITE).validated()
                return True
        self.sample, self.terms, self.fits = before
        return False

    def _rebuild(self, terms: list[str]) -> None:
        self.sample = self.base.under(
            self.formula.rewritten(" + ".join([self.formula.text, *terms]))
        )
        self.terms, self.fits = terms, {}


def noise_criterion(fitted: Fitted) -> float:
    """Return BIC for a choice of noise, from the likelihood that allows for the regression."""
    squares, x = fitted.objective()
    value = replace(squares, stationary_noise=True).values(x[None], np.zeros(1, dtype=int))[0]
    return float(
        squares.df_resid * value + fitted.spec.noise.size * np.log(fitted.problem.effective)
    )


def _bic(fitted: Fitted) -> float:
    """Return BIC for a choice of factors. The start's terms fade, and are charged as by AIC."""
    charge = len(fitted.spec.shape) * np.log(fitted.problem.effective)
    return float(charge + 2 * fitted.estimate.start_terms - 2 * fitted.estimate.llf)


def _last_period(fitted: Fitted) -> float:
    """Return the period of a fit's last factor."""
    return float(2 * np.pi / fitted.process.factors[-1].poles()[0])


def small_noise(p: int, q: int, seasonal: tuple[int, int, int] | None = None) -> Noise:
    """Return ARMA noise under its plainest name."""
    return as_noise(ARMA(p, q, seasonal) if q or seasonal else AR(p))


def candidate_fit(spec: Specification) -> Fitted:
    """Fit a candidate only as closely as a choice needs."""
    progress.step()
    return Fitted.of(spec, Settings(maxiter=_MAXITER), tol=_PRECISION / spec.sample.nobs)


def _shown(pvalue: float) -> str:
    return "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.3f}"
