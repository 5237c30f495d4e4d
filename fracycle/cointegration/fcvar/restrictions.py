"""Linear restrictions on the FCVAR's orders, alpha and beta, and the regression under them."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import patsy
from scipy import linalg

from fracycle.cointegration.fcvar.likelihood import long_run_matrix, whitening
from fracycle.cointegration.fcvar.params import Layout
from fracycle.cointegration.fcvar.search import BOX, Region
from fracycle.numerics import checks
from fracycle.numerics.algebra import cross, triangular_factor
from fracycle.numerics.checks import Array
from fracycle.numerics.minimize import minimize_rescaled

# A system of equations, a row each, with the right side in the last column.
System = Array
# The lowest and the highest value of d, and then of b.
Bounds = Sequence[Sequence[float]]


@dataclass(frozen=True)
class Affine:
    """The vectors ``origin + basis @ x``. The columns of `basis` are orthonormal."""

    origin: Array
    basis: Array

    @classmethod
    def solving(cls, system: System) -> Affine | None:
        """Return the solutions of a system of equations, or None if there are none."""
        rows, values = system[:, :-1], system[:, -1]
        if not len(rows):
            return cls(np.zeros(rows.shape[1]), np.eye(rows.shape[1]))
        lengths = np.linalg.norm(rows, axis=1)
        lengths[lengths == 0] = 1.0
        rows, values = rows / lengths[:, None], values / lengths
        origin = np.linalg.lstsq(rows, values, rcond=1e-11)[0]
        if np.abs(rows @ origin - values).max() > 1e-9 * np.abs(values).max():
            return None
        basis = linalg.null_space(rows, rcond=1e-11)
        return cls(origin, np.where(np.abs(basis) < 1e-14, 0.0, basis))

    def at(self, x: Array) -> Array:
        """Return the member for each row of `x`."""
        return self.origin + x @ self.basis.T

    def nearest(self, design: Array, target: Array) -> Array:
        """Return the x that make each ``design @ vector`` closest to its `target`."""
        free = design @ self.basis
        gram = free.swapaxes(1, 2) @ free
        gram += np.eye(gram.shape[-1]) * (1e-14 * gram + 1e-200)
        x = np.linalg.solve(gram, free.swapaxes(1, 2) @ (target - design @ self.origin)[..., None])
        return x[..., 0]


@dataclass(frozen=True)
class RestrictedLongRun:
    """Every column of alpha lies in the span of `alpha_span`, and likewise for beta.

    That much has a closed form. `entries` holds any further restrictions on the two matrices,
    each read row by row, which are met by a search from there.
    """

    alpha_span: Array
    beta_span: Array
    pivots: tuple[int, ...]
    entries: tuple[Affine, Affine] | None = None

    def __call__(self, triangle: Array, ranks: Array) -> Array:
        """Return beta alpha', as `long_run_matrix` does."""
        size, adjusting = self.alpha_span.shape
        regressors, left = triangle[..., :-size], triangle[..., -size:]
        # The combinations of the series that do not adjust are regressors for those that do.
        passive = left @ linalg.null_space(self.alpha_span.T)
        columns = np.concatenate([passive, regressors @ self.beta_span, left @ self.alpha_span], -1)
        net = triangular_factor(columns)[:, size - adjusting :, size - adjusting :]
        long = self.beta_span @ long_run_matrix(net, ranks, adjusting) @ self.alpha_span.T
        if self.entries is None:
            return long
        return _Entries(regressors, left, *self.entries).best(long, long[:, list(self.pivots)])


@dataclass(frozen=True)
class _Entries:
    """The regression of `left` on `regressors`, with alpha and beta in these sets."""

    regressors: Array
    left: Array
    alphas: Affine
    betas: Affine

    def best(self, long: Array, loadings: Array) -> Array:
        """Return beta alpha' at the maximum, from a less restricted value and its alpha'."""
        alpha, white = loadings.swapaxes(1, 2), whitening(self.left - self.regressors @ long)[1]
        target, shape = (self.left @ white).reshape(len(long), -1), (len(long), -1, alpha.shape[-1])
        # Fitting each matrix in turn, given the other, gives a start that meets the restrictions.
        for _ in range(3):
            b = self.betas.nearest(_beta_design(self.regressors, white, alpha), target)
            relations = self.regressors @ self.betas.at(b).reshape(shape)
            a = self.alphas.nearest(_alpha_design(relations, white), target)
            alpha = self.alphas.at(a).reshape(shape)
        x = np.hstack([a, b])
        if x.size:
            x = minimize_rescaled(lambda *at: self._survey(*at)[:2], self._survey, x, 1e-15).x
        return cross(*self._matrices(x)[::-1])

    def _matrices(self, x: Array) -> tuple[Array, Array]:
        a, b = np.split(x, [self.alphas.basis.shape[1]], axis=1)
        alpha = self.alphas.at(a).reshape(len(x), self.left.shape[-1], -1)
        return alpha, self.betas.at(b).reshape(len(x), -1, alpha.shape[-1])

    def _survey(self, x: Array, rows: Array) -> tuple[Array, Array, Array, Array]:
        (alpha, beta), regressors = self._matrices(x), self.regressors[rows]
        resid = self.left[rows] - regressors @ cross(beta, alpha)
        value, white = whitening(resid)
        by_alpha = _alpha_design(regressors @ beta, white) @ self.alphas.basis
        by_beta = _beta_design(regressors, white, alpha) @ self.betas.basis
        slopes = np.concatenate([by_alpha, by_beta], axis=-1)
        gradient = -2 * ((resid @ white).reshape(len(x), 1, -1) @ slopes)[:, 0]
        return value, gradient, 2 * slopes.swapaxes(1, 2) @ slopes, 1 + (slopes**2).sum(axis=(1, 2))


def _alpha_design(relations: Array, white: Array) -> Array:
    """Return the matrix that turns alpha's entries into all the scaled fitted values."""
    design = np.einsum("btj,bie->bteij", relations, white)
    return design.reshape(len(white), relations.shape[1] * white.shape[1], -1)


def _beta_design(regressors: Array, white: Array, alpha: Array) -> Array:
    """Return the same for beta's entries."""
    design = np.einsum("bti,bej->bteij", regressors, white.swapaxes(1, 2) @ alpha)
    return design.reshape(len(white), regressors.shape[1] * white.shape[1], -1)


def as_texts(given: Any, argument: str) -> list[str]:
    """Return restrictions, given as text, a list of texts or a dict of values, as a list."""
    if isinstance(given, Mapping | pd.Series):
        return [f"{name} = {checks.real(f'{name!r}', value)!r}" for name, value in given.items()]
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise TypeError(
            f"{argument} must be a text such as 'd = 1', a list of such texts, or a dict such as "
            f"{{'d': 1}}, not {given!r}."
        )
    if not all(text.strip(", \t\n") for text in texts):
        raise ValueError(f"{argument} has an empty text. Write an equation, such as 'd = 1'.")
    return list(texts)


def as_bounds(given: Any) -> Bounds:
    """Return the range of each order, from a dict of pairs in which None is the usual end."""
    if not isinstance(given, Mapping | None):
        raise TypeError(f"bounds must be a dict such as {{'d': (0.5, 1.5)}}, not {given!r}.")
    found = {"d": list(BOX), "b": list(BOX)}
    for name, pair in (given or {}).items():
        ends = found[checks.choice("parameter in bounds", name, found)]
        for i, end in enumerate(pair if np.shape(pair) == (2,) else ()):
            ends[i] = ends[i] if end is None else checks.real(f"A bound of {name}", end)
        if np.shape(pair) != (2,) or not BOX[0] <= ends[0] < ends[1] <= BOX[1]:
            raise ValueError(
                f"The bounds of {name} must be a pair (low, high) within {BOX}, with low below "
                f"high, not {pair!r}. To hold a value use fixed=."
            )
    return list(found.values())


@dataclass(frozen=True)
class Restrictions:
    """What a fit may vary.

    `region` holds the orders, and `long_run` solves for alpha and beta if they are restricted.
    `others` holds the parameters after the orders, for series divided by their scale. `by_entry`
    says whether any restriction depends on how beta is normalised.
    """

    layout: Layout
    region: Region
    long_run: RestrictedLongRun | None
    others: Affine
    by_entry: bool

    @property
    def free(self) -> int:
        """The number of free parameters."""
        return self.region.size + self.others.basis.shape[1]

    @classmethod
    def read(
        cls, texts: Sequence[str], layout: Layout, scale: Array, bounds: Bounds = (BOX, BOX)
    ) -> Restrictions:
        """Work out the restrictions, refusing those that no parameters of this rank could meet."""
        form, rank, shown = layout.form, len(layout.pivots), "; ".join(texts)
        orders, rows, entries = _systems(texts, layout)
        region = _region(layout, orders, shown, np.array(bounds))
        alpha_span = _solved(rows[0] * np.append(scale, 1), shown).basis
        beta_scale = np.append(scale, [1, 1])[: form.long_run + 1]
        beta_span = _solved(rows[1] / beta_scale, shown).basis
        layout = replace(layout, pivots=_independent(beta_span[: form.size])[:rank])
        units = layout.units(scale)
        unit = np.eye(form.long_run)[list(layout.pivots)]
        if len(layout.pivots) < rank:
            raise _too_few_relations(shown, rank)
        normal = np.column_stack([np.kron(unit, np.eye(rank)), np.eye(rank).ravel()])
        alpha, beta = (
            np.vstack([np.pad(np.kron(row[:, :-1], np.eye(rank)), [(0, 0), (0, 1)]), entry])
            * np.append(own, 1)
            for row, entry, own in zip(rows, entries, (units.alpha, units.beta), strict=True)
        )
        alphas, betas = _solved(alpha, shown), _solved(np.vstack([beta, normal]), shown)
        generic = alphas.at(np.cos(np.arange(alphas.basis.shape[1]) ** 2))
        if len(_independent(generic.reshape(form.size, rank))) < rank:
            raise _too_few_relations(shown, rank)
        by_entry, long_run = any(len(entry) for entry in entries), None
        if by_entry or any(len(row) for row in rows):
            loose = _scale_free(alpha, beta, normal, rank) or betas
            pair = (alphas, loose) if by_entry else None
            if rank == 1 and not len(entries[0]):
                # A single relation with a free scale just lies in a subspace.
                beta_span, pair = loose.basis, None
            long_run = RestrictedLongRun(alpha_span, beta_span, layout.pivots, pair)
        return cls(layout, region, long_run, _others(layout, alphas, betas), by_entry)


def _region(layout: Layout, system: System, text: str, box: Array) -> Region:
    """Return the orders in a `box` that meet a system of equations."""
    _solved(system, text)
    tie = np.array([[1.0, -1.0, 0.0]])
    found = Affine.solving(np.vstack([system, tie[: layout.equal_orders]]))
    if found is None:
        raise ValueError(f"This model has b = d, against {text!r}. Pass equal_orders=False.")
    b_alone = np.isclose(np.linalg.norm(found.basis[1]), 1, rtol=1e-12)
    if b_alone and len(layout.pivots) == layout.form.lags == 0:
        # Without lags or relations b is absent from the equation, and is reported as d.
        return _region(replace(layout, equal_orders=True), system, text, box)
    origin, directions = found.origin, found.basis.T
    lower, upper = box[: len(directions)].T
    if len(directions) == 2:
        return Region(origin, np.eye(2), lower, upper)
    if len(directions) == 1:
        lead = np.abs(directions[0]).argmax()
        directions = (directions / directions[0, lead]).round(14)
        origin, moves = origin - origin[lead] * directions[0], directions[0] != 0
        ends = np.sort((box[moves].T - origin[moves]) / directions[0, moves], axis=0)
        lower, upper = ends[0].max(keepdims=True), ends[1].min(keepdims=True)
    region = Region(origin.round(14), directions, lower, upper)
    point = region.orders(lower)
    if (lower >= upper).any() or (np.abs(point - point.clip(*box.T)) > 1e-9).any():
        ranges = "d must lie from {:g} to {:g} and b from {:g} to {:g}".format(*box.ravel())
        raise ValueError(f"{ranges}, which {text or 'b = d'!r} rules out.")
    return region


def _systems(texts: Sequence[str], layout: Layout) -> tuple[System, list[System], list[System]]:
    """Return the equations in the orders, and for alpha and beta in whole rows and in entries."""
    rank, blocks = len(layout.pivots), [["d", "b"]]
    for matrix, rows in (("alpha", layout.series), ("beta", layout.beta_rows)):
        blocks.append([f"{matrix}[{row}]" for row in rows] if rank else [])
        blocks.append([f"{matrix}[{row},{j}]" for row in rows for j in layout.relations])
    coefs, values = _parsed(texts, blocks, layout)
    parts = np.split(coefs, np.cumsum([len(block) for block in blocks])[:-1], axis=1)
    if rank == 1:
        # With one relation a row is an entry, and a zero right side needs no normalisation.
        for i in (1, 3):
            both, zero = parts[i] + parts[i + 1], (values == 0)[:, None]
            parts[i], parts[i + 1] = both * zero, both * ~zero
    used = np.array([part.any(axis=1) for part in parts])
    if (used.sum(axis=0) > 1).any():
        raise ValueError(
            f"An equation in {'; '.join(texts)!r} mixes two of the orders, alpha and beta, or "
            "whole rows with single entries. Write an equation for each."
        )
    if values[used[1] | used[3]].any():
        raise ValueError(
            f"With {rank} relations, a restriction on whole rows must have zero on its right. "
            f"Otherwise name the relation, as in 'beta[{layout.series[-1]},ec1] = 1'."
        )
    systems = [np.column_stack([part, values])[own] for part, own in zip(parts, used, strict=True)]
    if not rank:
        systems[1] = np.zeros((0, len(layout.series) + 1))
        systems[3] = np.zeros((0, len(layout.beta_rows) + 1))
    return systems[0], systems[1::2], systems[2::2]


def _parsed(texts: Sequence[str], blocks: list[list[str]], layout: Layout) -> tuple[Array, Array]:
    names = list(itertools.chain(*blocks))
    if not texts:
        return np.zeros((0, len(names))), np.zeros(0)
    texts = [re.sub(r",\s+(ec\d+\])", r",\1", text) for text in texts]
    try:
        found = patsy.DesignInfo(names).linear_constraint(texts)
    except (patsy.PatsyError, ValueError) as error:
        first, last = layout.series[0], layout.series[-1]
        known = (
            f"d, b, alpha and beta can be restricted, as in 'd = 1', 'alpha[{first}] = 0' or "
            f"'beta[{last},ec1] = -1'. The series are {list(layout.series)}, and the relations "
            f"{layout.relations}."
            if layout.pivots
            else "At rank 0 only d and b can be restricted, as in 'd = 1'."
        )
        cause = getattr(error, "message", error)
        raise ValueError(f"Cannot read {'; '.join(texts)!r}: {cause}. {known}") from None
    return found.coefs, found.constants[:, 0]


def _solved(system: System, text: str) -> Affine:
    found = Affine.solving(system)
    if found is None:
        raise ValueError(
            f"The restrictions {text!r} contradict each other, or the identity matrix in the first "
            "rows of beta. Drop one, or put other series first."
        )
    return found


def _too_few_relations(text: str, rank: int) -> ValueError:
    return ValueError(
        f"The restrictions {text!r} leave fewer than {rank} relation(s). Drop one, or lower "
        "coint_rank; rank_test() tests the rank."
    )


def _independent(rows: Array) -> tuple[int, ...]:
    """Return the rows that are not combinations of those before them."""
    chosen: list[int] = []
    for i in range(len(rows) if rows.size else 0):
        if np.linalg.matrix_rank(rows[[*chosen, i]], 1e-10) > len(chosen):
            chosen.append(i)
    return tuple(chosen)


def _scale_free(alpha: System, beta: System, normal: System, rank: int) -> Affine | None:
    """Return beta's restrictions with each column's scale left open, if they allow that.

    A column can then pass through zero in its normalised entry on the way to the maximum.
    """
    for system in (alpha, beta):
        entries = system[:, :-1].reshape(len(system), (system.shape[1] - 1) // rank, rank)
        if (entries.any(axis=1).sum(axis=1) > 1).any():
            return None
    if alpha[:, -1].any():
        return None
    ones, zeros = normal[normal[:, -1] == 1], normal[normal[:, -1] == 0]
    relation = np.abs(beta[:, :-1]).argmax(axis=1) % rank
    return Affine.solving(np.vstack([beta - beta[:, -1:] * ones[relation], zeros]))


def _others(layout: Layout, alphas: Affine, betas: Affine) -> Affine:
    """Return the set of the parameters after the orders, in the order of the layout."""
    form, rank = layout.form, len(layout.pivots)
    alpha = np.arange(form.size * rank).reshape(form.size, rank).T.ravel()
    places = np.arange(form.long_run * rank).reshape(form.long_run, rank)
    beta = np.delete(places, np.array(layout.pivots, dtype=int), axis=0).T.ravel()
    rest = form.size * (form.short_run + form.case.level)
    return Affine(
        np.concatenate([betas.origin[beta], alphas.origin[alpha], np.zeros(rest)]),
        linalg.block_diag(betas.basis[beta], alphas.basis[alpha], np.eye(rest)),
    )
