"""Tests of the number of relations in an FCVAR, by their limit law or the wild bootstrap."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, replace
from importlib import resources
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import interpolate, special

from fracycle.cointegration.fcvar.doubts import ON_BOUND, is_uneven, jump_doubts
from fracycle.cointegration.fcvar.estimate import check_maximum, operators, typical_step
from fracycle.cointegration.fcvar.likelihood import CASES, Form, ProfileLikelihood
from fracycle.cointegration.fcvar.params import Parts
from fracycle.cointegration.fcvar.paths import VectorProcess
from fracycle.cointegration.fcvar.restrictions import Restrictions
from fracycle.cointegration.fcvar.search import Maxima, Region, search
from fracycle.cointegration.joint_likelihood import loglike
from fracycle.cointegration.residual_doubts import variance_doubt
from fracycle.inference.laws import ChiSquare, Law, Simulated
from fracycle.numerics import batches, checks
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import METHOD, WEAK_IDENTIFICATION, Note, failed_checks
from fracycle.report.cells import fixed, percent, probability
from fracycle.report.tables import Reportable, Summary, Table

if TYPE_CHECKING:
    from fracycle.cointegration.fcvar.model import FCVAR

REPS = 399
# The values of b below which the limit law was a poor guide, and a rough one, in the simulations
# of benchmarks/fcvar.py.
_POOR_LIMIT, _ROUGH_LIMIT = 0.6, 0.9
# The most common trends that quantiles.csv holds.
LARGEST = 12


@dataclass(frozen=True)
class Tabulated(Law):
    """A law given by the cube `roots` of its quantiles, nearly linear in normal `scores`."""

    roots: Array
    scores: Array
    signed = False

    def tails(self, stat: Array) -> tuple[Array, Array]:
        """Return the probabilities of a value at most, and at least, `stat`."""
        score = interpolate.make_interp_spline(self.roots, self.scores, k=1)(np.cbrt(stat))
        return special.ndtr(score), special.ndtr(-score)

    def quantile(self, probability: float) -> float:
        """Return the value that is undercut with this probability."""
        line = interpolate.make_interp_spline(self.scores, self.roots, k=1)
        return float(line(special.ndtri(probability)).clip(0) ** 3)

    def __str__(self) -> str:
        return "fractional trace"


def limit_law(q: int, b: float, deterministic: str) -> Law:
    """Return the limit for `q` common trends, up to `LARGEST`, and any case but "co"."""
    case = CASES[deterministic]
    if b <= 0.5:
        # A constant inside the relations adds a row to beta. A level adds nothing to full rank.
        return ChiSquare(q * (q + case.inside))
    constant = int(case.has_constant)
    table = _table().loc[constant, q]
    probabilities = table.columns.astype(float).to_numpy()
    # As b falls to a half, the functional becomes a chi-square.
    rows = np.vstack([special.chdtri(q * (q + constant), 1 - probabilities), table])
    roots = interpolate.PchipInterpolator(np.r_[0.5, table.index], np.cbrt(rows))(b)
    return Tabulated(roots, special.ndtri(probabilities))


@functools.cache
def _table() -> pd.DataFrame:
    """Return the quantiles that benchmarks/fcvar_table.py simulated."""
    with resources.files(__package__).joinpath("quantiles.csv").open() as file:
        return pd.read_csv(file, index_col=[0, 1, 2])


@dataclass(frozen=True)
class RankFits:
    """The highest maxima of a batch of samples at several ranks, and the orders searched."""

    likelihood: ProfileLikelihood
    regions: dict[int, Region]
    best: dict[int, Maxima]

    @classmethod
    def of(cls, form: Form, series: Array, regions: dict[int, Region]) -> RankFits:
        """Fit samples ``(N, p, T)``. Ranks that share a region share its decompositions."""
        likelihood = ProfileLikelihood.of(form, series, typical_step(series[0]))
        best: dict[int, Maxima] = {}
        for region in {id(region): region for region in regions.values()}.values():
            ranks = [rank for rank in regions if regions[rank] is region]
            found = search(likelihood, region, ranks)
            best |= {rank: found.highest(rank) for rank in ranks}
        return cls(likelihood, regions, best)

    def orders(self, rank: int) -> Array:
        """Return each sample's estimates of d and b."""
        return self.regions[rank].orders(self.best[rank].x)

    def stats(self, rank: int) -> Array:
        """Return each sample's likelihood ratio against full rank."""
        full = self.best[self.likelihood.form.size]
        return self.likelihood.nobs * (self.best[rank].value - full.value).clip(0)

    def process(self, rank: int) -> VectorProcess:
        """Return the fitted processes, on the likelihood's scale."""
        likelihood, found = self.likelihood, self.best[rank]
        operator = operators(likelihood, self.regions[rank], found)
        level = found.level - likelihood.origin
        parts = Parts.of(likelihood.form, self.orders(rank), operator, level, np.arange(rank))
        return VectorProcess(likelihood.form, parts)

    def residuals(self, rank: int) -> Array:
        """Return each sample's residuals at `rank`."""
        return self.process(rank).residuals(self.likelihood.x - self.likelihood.origin[..., None])

    def wild_stats(self, rank: int, rng: np.random.Generator, count: int) -> Array:
        """Return the statistic of samples from the fit at `rank`, with residuals of random sign.

        The `count` samples all come from one fit, or one from each of as many.
        """
        form, process = self.likelihood.form, self.process(rank)
        series = self.likelihood.x - self.likelihood.origin[..., None]
        signs = rng.choice([-1.0, 1.0], (count, 1, self.likelihood.nobs))
        shocks = self.residuals(rank) * signs
        with np.errstate(over="ignore", invalid="ignore"):
            paths = process.with_history(series[..., : form.hold_back], shocks)
        if not np.abs(paths).max() < 1e8 * np.abs(series).max():
            raise ValueError(
                f"The fit at rank {rank} is explosive, so the bootstrap cannot draw from it. Try "
                "other lags or another deterministic case."
            )
        return RankFits.of(form, paths, {r: self.regions[r] for r in (rank, form.size)}).stats(rank)


class RankTest(Reportable):
    """Likelihood-ratio tests of each rank against full rank.

    Attributes
    ----------
    stats, pvalues : Series
        For the ranks 0 to p - 1.
    rank : int
        The lowest rank that is not rejected, or p if all are.
    critical_values : DataFrame
        At 1%, 5% and 10%, for each rank.
    llf, d, b : Series
        The fits at the ranks 0 to p.
    notes : list of Note
        What the summary prints under its table.

    Examples
    --------
    >>> import fracycle as fc
    >>> x = fc.simulate(300, 0.8, seed=3)
    >>> fc.FCVAR({"y": x + fc.simulate(300, 0.0, seed=2), "x": x}, k_ar_diff=0).rank_test().rank
    1
    """

    def __init__(
        self,
        model: FCVAR,
        restrictions: list[str],
        inference: str,
        alpha: float,
        reps: int,
        seed: Any,
        n_jobs: int | None,
    ) -> None:
        checks.choice("inference", inference, ("asymptotic", "wild"))
        regions = rank_regions(model, restrictions)
        reasons = [_without_limit(model, rank, regions) for rank in range(model.neqs)]
        drawn = [inference == "wild" or bool(reason) for reason in reasons]
        if any(drawn):
            reps, seed = checks.integer("reps", reps, 19), batches.root_seed(seed)
            if alpha * (reps + 1) < 1 - 1e-9:
                raise ValueError(
                    f"With reps={reps} no p-value can reach alpha={alpha:g}, so nothing would be "
                    f"rejected. Use at least {math.ceil(1 / alpha - 1e-9) - 1} draws."
                )
        else:
            given = {"reps": reps != REPS, "seed": seed != 0, "n_jobs": n_jobs is not None}
            checks.warn_unused("with inference='asymptotic', which draws nothing", **given)
        series, ranks = model._series, pd.RangeIndex(model.neqs + 1, name="rank")
        fits = RankFits.of(model._form, series[None], regions)
        check_maximum(
            fits.likelihood, regions[model.neqs], fits.best[model.neqs], model.endog_names
        )
        logdets = np.concatenate([fits.best[rank].value for rank in ranks])
        self.llf = pd.Series(loglike(logdets, fits.likelihood.nobs, typical_step(series)), ranks)
        self.d, self.b = (pd.Series(x, ranks) for x in np.vstack([*map(fits.orders, ranks)]).T)

        def law(rank: int) -> Law:
            if not drawn[rank]:
                return limit_law(model.neqs - rank, self.b[rank], model.deterministic)
            draw = functools.partial(fits.wild_stats, rank)
            # A draw repeats a whole search, so a few of them keep a worker busy.
            width = max(2 * series.size, batches.CHUNK // 32)
            draws = batches.replicate(draw, reps, width, seed + rank, n_jobs)
            return Simulated(draws, False, "wild bootstrap")

        tested, laws = ranks[:-1], [law(rank) for rank in range(model.neqs)]
        self.stats = pd.Series([fits.stats(rank)[0] for rank in tested], tested, name="stat")
        pvalues = [float(own.pvalue(stat)) for own, stat in zip(laws, self.stats, strict=True)]
        self.pvalues = pd.Series(pvalues, tested, name="pvalue")
        self.critical_values = pd.DataFrame([own.critical_values("larger") for own in laws], tested)
        self.rank = int(np.argmax([*(self.pvalues > alpha), True]))
        self._level = percent(alpha) if percent(alpha) in self.critical_values else "5%"
        self._laws = [str(own) for own in laws]
        self._facts = model._facts() | {"Lags": str(model.k_ar_diff)}
        if restrictions:
            self._facts["Restrictions"] = "; ".join(restrictions)
        self._facts["Chosen rank"] = f"{self.rank}, at {percent(alpha)}"
        self.notes = list(checks.warn_all(self._doubts(model, fits, drawn)))
        if failed := failed_checks(self.notes):
            self._facts["Chosen rank"] += f", but that is in doubt because of {failed}"
        for reason in dict.fromkeys(reasons):
            if reason and inference != "wild":
                text = f"The bootstrap is used {reason}, where no limit is tabulated."
                self.notes.append(Note(METHOD, text))
        self.notes += [*self._cautions(model, drawn), *model.notes]

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each rank that is tested."""
        fits = pd.DataFrame({"d": self.d, "b": self.b, "llf": self.llf}).iloc[:-1]
        frame = pd.concat([fits, self.stats, self.pvalues, self.critical_values], axis=1)
        return frame.assign(distribution=self._laws)

    def summary(self) -> Summary:
        """Return the fit and the test at each rank."""
        tests = [
            [fixed(row["stat"]), fixed(row[self._level], 2), probability(row["pvalue"])]
            for _, row in self.to_frame().iterrows()
        ]
        rows = [
            [str(rank), fixed(self.d[rank]), fixed(self.b[rank]), fixed(self.llf[rank]), *test]
            for rank, test in enumerate([*tests, [""] * 3])
        ]
        header = ["Rank", "d", "b", "log-lik.", "statistic", f"{self._level} point", "p-value"]
        facts = self._facts | {"P-values": "; ".join(dict.fromkeys(self._laws))}
        return Summary("FCVAR rank tests", [Table.facts(facts), Table(rows, header)], self.notes)

    def _cautions(self, model: FCVAR, drawn: list[bool]) -> list[Note]:
        """Say which way the limit errs, where that is too mild or too common for a warning."""
        orders, found = self.b.iloc[:-1][~np.array(drawn)], []
        if orders.between(_POOR_LIMIT, _ROUGH_LIMIT, inclusive="left").any():
            found.append("below 1 it may reject too often")
        if model._form.case.level and not model.hold_back and (orders >= _POOR_LIMIT).any():
            found.append("near 1 it rejects too seldom, since the first rows determine the level")
        text = f"The asymptotic distribution is a rough guide: for b {', and for b '.join(found)}."
        advice = "Confirm a close decision with inference='wild'."
        return [Note("rough_limit", text, advice)] if found else []

    def _doubts(self, model: FCVAR, fits: RankFits, drawn: list[bool]) -> list[Note]:
        """Return the doubts about the tests that decide the rank."""
        deciding = range(min(self.rank + 1, model.neqs))
        limits = [rank for rank in deciding if not drawn[rank]]
        doubts = jump_doubts(model, bool((self.d % 1).any()))
        if fits.process(self.rank).smallest_root() <= 1:
            text = f"At rank {self.rank} the fit has an explosive root, so the tests may mislead."
            doubts.append(Note("explosive", text, "Try other lags or another deterministic case."))
        if limits and is_uneven(fits.residuals(model.neqs)[0]):
            doubts.append(variance_doubt("the asymptotic p-value assumes", "Use inference='wild'."))
        if any(self.b[rank] < _POOR_LIMIT for rank in limits):
            text = (
                f"An estimate of b is below {_POOR_LIMIT}, where asymptotic p-values are poor in "
                "samples of the usual length."
            )
            doubts.append(Note("poor_limit", text, "Use inference='wild'."))
        elif model._form.case.has_constant and any(self.d[r] != self.b[r] for r in limits):
            text = (
                "The distribution with a constant is that of b = d, and is an approximation here."
            )
            doubts.append(Note("poor_limit", text, "Use inference='wild'."))
        for rank in [*deciding, model.neqs]:
            region, best = fits.regions[rank], fits.best[rank]
            if not best.converged[0]:
                text = f"At rank {rank} the search stopped short of a maximum."
                doubts.append(Note("not_converged", text))
            if ((best.x <= region.lower) | (best.x >= region.upper)).any():
                text = f"At rank {rank} an order is {ON_BOUND}."
                advice = "Too many lags are the usual cause: see select_lags()."
                doubts.append(Note(WEAK_IDENTIFICATION, text, advice))
        return doubts


def rank_regions(model: FCVAR, restrictions: list[str]) -> dict[int, Region]:
    """Return the orders to search at each rank, as one object wherever they are the same."""

    def region(pivots: tuple[int, ...]) -> Region:
        layout = replace(model._layout, pivots=pivots)
        found = Restrictions.read(restrictions, layout, np.ones(model.neqs))
        if found.long_run is not None:
            raise ValueError(
                "A rank test can fix d and b alone. Test alpha and beta after the fit."
            )
        return found.region

    usual, lowest = region((0,)), region(())
    regions = dict.fromkeys(range(model.neqs + 1), usual)
    return regions if lowest.size == usual.size else regions | {0: lowest}


def _without_limit(model: FCVAR, rank: int, regions: dict[int, Region]) -> str:
    """Say why a rank's test has no tabulated limit, if it has none."""
    if model._form.case.outside:
        return f"with {model._form.case.words}"
    if model._data.is_lasting:
        return "with regressors other than seasons, cycles and pulses"
    if model.neqs - rank > LARGEST:
        return f"for more than {LARGEST} common trends"
    return "at rank 0 with no lags and b free" if regions[rank] is not regions[model.neqs] else ""
