"""The null laws of the FCVAR's rank test: its limit, and the wild bootstrap."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from importlib import resources

import numpy as np
import pandas as pd
from scipy import interpolate, special

from fracycle.cointegration.fcvar.estimate import operators, typical_step
from fracycle.cointegration.fcvar.likelihood import CASES, Form, ProfileLikelihood
from fracycle.cointegration.fcvar.params import Parts
from fracycle.cointegration.fcvar.paths import VectorProcess
from fracycle.cointegration.fcvar.search import Maxima, Region, search
from fracycle.inference.laws import ChiSquare, Law
from fracycle.numerics.checks import Array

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
        operator, level = operators(likelihood, self.regions[rank], found), found.level
        parts = Parts.of(
            likelihood.form, self.orders(rank), operator, level - likelihood.origin, np.arange(rank)
        )
        return VectorProcess(likelihood.form, parts)

    def wild_stats(self, rank: int, rng: np.random.Generator, count: int) -> Array:
        """Return the statistic of samples from the fit at `rank`, with residuals of random sign.

        The `count` samples all come from one fit, or one from each of as many.
        """
        form, process = self.likelihood.form, self.process(rank)
        series = self.likelihood.x - self.likelihood.origin[..., None]
        shocks = process.residuals(series) * rng.choice(
            [-1.0, 1.0], (count, 1, self.likelihood.nobs)
        )
        with np.errstate(over="ignore", invalid="ignore"):
            paths = process.with_history(series[..., : form.hold_back], shocks)
        if not np.abs(paths).max() < 1e8 * np.abs(series).max():
            raise ValueError(
                f"The fit at rank {rank} is explosive, so the bootstrap cannot draw from it. Try "
                "other lags or another deterministic case."
            )
        return RankFits.of(form, paths, {r: self.regions[r] for r in (rank, form.size)}).stats(rank)
