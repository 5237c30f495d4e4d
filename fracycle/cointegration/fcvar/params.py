"""The FCVAR's parameters: their names, their order and their units."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fracycle.cointegration.fcvar.likelihood import Form
from fracycle.numerics.algebra import cross
from fracycle.numerics.checks import Array
from fracycle.process.parameters import Dummy, Parameter, order


@dataclass(frozen=True)
class Parts:
    """The parameters as arrays, each with a batch axis first.

    `orders` holds d and b, and `beta` has any constant as its last row. `short` holds the lags'
    matrices side by side, then any constant, and then the regressors' coefficients. `level` is
    zero in a model that has none.
    """

    orders: Array
    alpha: Array
    beta: Array
    short: Array
    level: Array

    @classmethod
    def of(cls, form: Form, orders: Array, operator: Array, level: Array, pivots: Array) -> Parts:
        """Take operators apart, so that the rows `pivots` of beta are the identity."""
        long = -operator[..., form.short_run : -form.size]
        alpha = long[..., pivots]
        basis, triangle = np.linalg.qr(alpha) if len(pivots) else (alpha, alpha[:, :0])
        beta = np.linalg.solve(triangle, basis.swapaxes(1, 2) @ long).swapaxes(1, 2)
        beta[:, pivots] = np.eye(len(pivots))
        return cls(orders, alpha, beta, -operator[..., : form.short_run], level)

    @property
    def operator(self) -> Array:
        """The matrix that turns the rows of `Form.rows` into the residuals."""
        count, size = self.level.shape
        left = np.broadcast_to(np.eye(size), (count, size, size))
        return np.concatenate([-self.short, -cross(self.alpha, self.beta), left], axis=-1)


@dataclass(frozen=True)
class Layout:
    """The vector of parameters. The rows `pivots` of beta are the identity, and are not in it."""

    form: Form
    series: tuple[str, ...]
    pivots: tuple[int, ...]
    equal_orders: bool

    @property
    def relations(self) -> list[str]:
        """The names of the cointegrating relations."""
        return [f"ec{j + 1}" for j in range(len(self.pivots))]

    @property
    def beta_rows(self) -> list[str]:
        """The names of beta's rows, with any constant."""
        constant = "const"
        while constant in self.series:
            constant += "_"
        return [*self.series, constant][: self.form.long_run]

    @property
    def names(self) -> list[str]:
        """The names of the parameters."""

        def entries(matrix: str, rows: list[str], columns: list[str]) -> Array:
            labels = [[f"{matrix}[{row},{column}]" for column in columns] for row in rows]
            return np.array(labels, dtype=object).reshape(1, len(rows), len(columns))

        def each(vector: str) -> Array:
            return np.array([[f"{vector}[{name}]" for name in series]], dtype=object)

        series = list(self.series)
        lags = [entries(f"gamma{i + 1}", series, series) for i in range(self.form.lags)]
        constant = each("const")[..., None][..., : self.form.case.outside]
        short = np.concatenate([*lags, constant, entries("exog", series, [*self.form.terms])], -1)
        parts = Parts(
            np.array([["d", "b"]], dtype=object),
            entries("alpha", series, self.relations),
            entries("beta", self.beta_rows, self.relations),
            short,
            each("mu"),
        )
        return self.join(parts)[0].tolist()

    @property
    def blocks(self) -> list[str]:
        """The block of a summary that each parameter is in."""
        titles = "Orders", "Loadings", "Relations", "Lags", "Constants"
        shapes = vars(self.units(np.ones(self.form.size))).values()
        parts = Parts(*(np.full(a.shape, t, object) for a, t in zip(shapes, titles, strict=True)))
        parts.short[..., self.form.size * self.form.lags :] = "Constants"
        parts.short[..., self.form.short_run - len(self.form.terms) :] = "Regressors"
        return self.join(parts)[0].tolist()

    @property
    def parameters(self) -> list[Parameter]:
        """The record of each parameter."""
        orders = [order()] if self.equal_orders else [order(), Parameter("b", "order", "b")]
        return orders + [Parameter(name, "dynamics") for name in self.names[len(orders) :]]

    def with_dummies(self, dummies: dict[str, Dummy | None]) -> list[Parameter]:
        """Return `parameters`, with the record of each regressor that is a dummy."""
        found = {f"exog[{row},{name}]": dummies[name] for row in self.series for name in dummies}
        return [replace(own, dummy=found.get(own.name)) for own in self.parameters]

    def join(self, parts: Parts) -> Array:
        """Return a row of parameters for each set of parts."""
        blocks = [
            parts.orders[:, : 2 - self.equal_orders],
            np.delete(parts.beta, np.array(self.pivots, dtype=int), axis=1).swapaxes(1, 2),
            parts.alpha.swapaxes(1, 2),
            parts.short,
            parts.level[:, : self.form.size * self.form.case.level],
        ]
        return np.hstack([block.reshape(len(block), block[0].size) for block in blocks])

    def split(self, params: Array) -> Parts:
        """Undo `join`."""
        form, rank, count = self.form, len(self.pivots), len(params)
        free = [i for i in range(form.long_run) if i not in self.pivots]
        sizes = [2 - self.equal_orders, len(free) * rank, form.size * rank]
        ends = np.cumsum([*sizes, form.size * form.short_run])
        orders, rest, alpha, short, level = np.split(params, ends, axis=1)
        beta = np.empty((count, form.long_run, rank))
        beta[:, list(self.pivots)] = np.eye(rank)
        beta[:, free] = rest.reshape(count, rank, len(free)).swapaxes(1, 2)
        return Parts(
            orders[:, [0, -1]],
            alpha.reshape(count, rank, form.size).swapaxes(1, 2),
            beta,
            short.reshape(count, form.size, form.short_run),
            level if level.size else np.zeros((count, form.size)),
        )

    def units(self, scale: Array) -> Parts:
        """Return what each parameter is multiplied by when the series are, by `scale`."""
        form, own = self.form, scale[list(self.pivots)]
        rows = np.append(scale, 1.0)[: form.long_run]
        short = np.r_[np.tile(scale, form.lags), np.ones(form.case.outside + len(form.terms))]
        alpha, beta = scale[:, None] / own, own / rows[:, None]
        blocks = np.ones(2), alpha, beta, scale[:, None] / short, scale
        return Parts(*(block[None] for block in blocks))
