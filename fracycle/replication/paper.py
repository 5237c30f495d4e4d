"""A paper's tables: how each is computed, and what was published."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from fracycle.numerics import batches, checks
from fracycle.process.noise import AR
from fracycle.replication import datasets
from fracycle.report.cells import fixed
from fracycle.report.tables import ResultTable, Summary, Table

NOISES = {"white": None, "AR(1)": AR(1), "AR(2)": AR(2), "AR(3)": AR(3)}

# A row's label, a column's label, and our value there.
Cells = Iterator[tuple[str, str, float]]


@dataclass(frozen=True)
class Run:
    """What the user chose for one table."""

    folder: Any
    reps: int
    rng: np.random.Generator
    n_jobs: int | None

    @property
    def simulation(self) -> dict[str, Any]:
        """The arguments of a Monte Carlo study, each call drawing a new seed."""
        return {"reps": self.reps, "seed": self.rng, "n_jobs": self.n_jobs}

    def read(self, name: str) -> pd.DataFrame:
        """Return one of the data sets."""
        return datasets.read(name, self.folder)


class Paper:
    """The tables of one paper. Its published figures are in ``published/<key>.csv``."""

    def __init__(self, key: str, citation: str, reps: int) -> None:
        self.key, self.citation, self._reps = key, citation, reps
        self.titles: dict[int, str] = {}
        self._rules: dict[int, tuple[Callable[[Run], Cells], int]] = {}

    def add(
        self, number: int, title: str, compute: Callable[[Run], Cells], reps: int | None = None
    ) -> None:
        """Register a table, with its replication count if that is not the paper's usual one."""
        self.titles[number], self._rules[number] = title, (compute, reps or self._reps)

    def published(self, number: int) -> pd.DataFrame:
        """Return the published cells of a table."""
        path = resources.files("fracycle.replication") / "published" / f"{self.key}.csv"
        with path.open() as file:
            cells = pd.read_csv(file)
        return cells[cells.pop("table") == number]

    def table(
        self,
        number: int,
        data: Any = None,
        *,
        reps: int | None = None,
        seed: Any = 0,
        n_jobs: int | None = None,
    ) -> ResultTable:
        """Recompute one of the paper's tables.

        Parameters
        ----------
        number : int
            The table's number in the paper.
        data : str or Path, optional
            The folder of the data sets, for an empirical table. By default the one that the
            environment variable FRACYCLE_DATA names.
        reps : int, optional
            The replications of a simulated table. By default the paper's.
        seed : int or Generator
            Makes them repeatable.
        n_jobs : int, optional
            Workers, as in joblib.

        Returns
        -------
        ResultTable
            Its `to_frame` has a row for each cell, with `ours`, `published` and their `gap`.
            `published` is NaN where the paper has no legible figure.
        """
        if number not in self._rules:
            raise ValueError(
                f"Unknown table {number!r}. This paper has tables {list(self.titles)}."
            )
        compute, usual = self._rules[number]
        count = usual if reps is None else checks.integer("reps", reps, 19)
        run = Run(data, count, np.random.default_rng(batches.root_seed(seed)), n_jobs)
        with checks.held_warnings():
            # The papers' specifications are kept as they are, traps included.
            ours = pd.DataFrame(compute(run), columns=["row", "column", "ours"])
        frame = ours.merge(self.published(number), how="left", on=["row", "column"], validate="1:1")
        frame["gap"] = frame["ours"] - frame["published"]
        note = f"Each line of ours stands over the figures published in {self.citation}."
        title = f"Table {number}: {self.titles[number]}"
        return ResultTable(Summary(title, [_paired(frame)], [note]), frame)


def _paired(frame: pd.DataFrame) -> Table:
    columns, rows = list(frame["column"].unique()), []
    for label, cells in frame.groupby("row", sort=False):
        line = cells.set_index("column").reindex(columns)
        for stub, side in ((label, "ours"), ("  published", "published")):
            cells = (fixed(v, 3 if abs(v) < 10 else 1) for v in line[side])
            rows.append([stub, *cells])
    return Table(rows, ["", *columns])
