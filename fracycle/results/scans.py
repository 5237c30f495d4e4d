"""The result of a scan over orders and periods."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inference import ratio_scans
from fracycle.inference.confidence_sets import ConfidenceSet, invert, normal_limit
from fracycle.inference.laws import limit_law
from fracycle.inference.misspecification import specification_warnings
from fracycle.inference.order_tests import OrderTest, defined
from fracycle.inference.ratio_scans import ratio_grid
from fracycle.numerics import checks
from fracycle.numerics.batches import one_blas_thread
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import FALSE_CYCLE, METHOD, Note, shared_notes
from fracycle.process.factors import Cycle, Factor
from fracycle.report.cells import fixed, interval, percent, probability, verbatim
from fracycle.report.figures import scans as scan_figures
from fracycle.report.tables import Reportable, ResultTable, Summary, Table
from fracycle.results.doubts import null_doubts
from fracycle.results.specification import Specification
from fracycle.scores import sweep
from fracycle.scores.variants import Variant

_MOST_CELLS = 5000


class ScanResult(Reportable):
    """Robinson's test at every point of a grid.

    Attributes
    ----------
    stat : ndarray
        The statistic, with one axis for each order and then one for the period if it was scanned.
    grid : dict
        The values along each axis, by name.
    best : Series
        The point with the highest p-value; `best_stat` and `best_pvalue` are its test. Where the
        statistic has several zeros it is the likeliest of them, except for the published one.

    Examples
    --------
    >>> import numpy as np
    >>> import fracycle as fc
    >>> scan = fc.FractionalModel(fc.simulate(300, 0.7, seed=1)).scan(np.linspace(0, 2, 41))
    >>> scan.stat.shape, scan.confidence_set().covers(0.7)
    ((41,), True)
    """

    def __init__(
        self, spec: Specification, d: Any, period: Any, variant: Variant, n_jobs: int | None
    ) -> None:
        self._spec, self._variant = spec, variant
        axes = sweep.order_axes(d, spec.order_names)
        self.grid = dict(zip(spec.order_names, axes, strict=True))
        if period is not None:
            self.grid["period"] = checks.vector("period", period)
        sweep.check_grid([axis.size for axis in self.grid.values()])
        periods = [None] if period is None else self.grid["period"]
        self._problems = [spec.problem.at(spec.with_period(value).factors) for value in periods]
        evaluate = None if variant.is_score else ratio_grid
        stat = defined(sweep.scan(self._problems, axes, variant, n_jobs, evaluate))
        self.df = len(axes)
        self._law = limit_law(self.df)

        sizes = np.moveaxis(stat if self.df > 1 else np.abs(stat), -1, 0)
        page, *index = map(int, np.unravel_index(sizes.argmin(), sizes.shape))
        if not variant.statistic.published:
            index = list(ratio_scans.best_point(self._problems[page], axes, stat[..., page]))
        self.stat = stat[..., 0] if period is None else stat
        self._best = (*index, page)[: self.stat.ndim]
        self.best = pd.Series(
            {name: axis[i] for (name, axis), i in zip(self.grid.items(), self._best, strict=True)}
        )
        self.best_stat = float(self.stat[self._best])
        self.best_pvalue = float(self._law.pvalue(self.best_stat))
        self._best_problem = self._problems[page]
        self._doubts = checks.warn_all(self._find_doubts(axes, sizes, page))

    @cached_property
    def pvalue(self) -> Array:
        """The two-sided asymptotic p-values, shaped like `stat`."""
        return self._law.pvalue(self.stat)

    def confidence_set(self, alpha: float = 0.05, *, refine: bool = True) -> Any:
        """Return the part of the grid that is not rejected.

        Parameters
        ----------
        alpha : float
            The significance level.
        refine : bool
            For one order, whether to find the ends by root finding between the grid's points.

        Returns
        -------
        ConfidenceSet or DataFrame
            For one order at one period, a list of ``(low, high)`` pieces. Otherwise the rows of
            `to_frame` that are not rejected, with ``attrs["pieces"]`` and
            ``attrs["touches_edge"]``.
        """
        alpha = checks.level(alpha)
        if self.df == 1 and len(self._problems) == 1:
            grid, first = np.unique(next(iter(self.grid.values())), return_index=True)
            test = OrderTest(self._problems[0], [0], self._variant)
            score = test.normal_scores if refine else None
            found = invert(grid, self.stat.ravel()[first], normal_limit(alpha), score)
            return test.ratio.pruned(found, 0) if self._variant.prunes else found
        frame = self._rows(np.flatnonzero(self._kept(alpha)))
        touches = any(found.touches_edge for found in self.projections(alpha).values())
        frame.attrs = {"pieces": self._pieces(alpha), "touches_edge": touches}
        return frame

    def projections(self, alpha: float = 0.05) -> dict[str, ConfidenceSet]:
        """Return, for each axis that varies, the values at which some point is not rejected."""
        kept, out = self._kept(checks.level(alpha)), {}
        for name in self._varying:
            axis = list(self.grid).index(name)
            grid, first = np.unique(self.grid[name], return_index=True)
            seen = kept.sum(axis=tuple(i for i in range(kept.ndim) if i != axis)) > 0
            out[name] = invert(grid, np.where(seen[first], 0.0, 2.0), 1.0)
        return out

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each point, with its `stat` and `pvalue`."""
        return self._rows(np.arange(self.stat.size))

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the best point and the confidence set."""
        alpha, best = checks.level(alpha), self.best.to_numpy()[: self.df]
        rivals = {
            other.label: OrderTest(self._best_problem, range(self.df), other).run(best).stat
            for other in self._variant.others
        }
        count = int((self.pvalue > alpha).sum())
        facts = self._spec.facts(self._shown_factors())
        facts["Best point"] = ", ".join(f"{name} = {x:.6g}" for name, x in self.best.items())
        for label, stat in ({self._variant.label: self.best_stat} | rivals).items():
            facts[label] = fixed(stat, 4) + " there, p-value " + probability(self._law.pvalue(stat))
        facts[self._variant.label] += " (scanned)"
        facts["Not rejected"] = f"{count:,} of {self.stat.size:,} points at {percent(alpha)}"
        found = self.confidence_set(alpha) if self.df == 1 and len(self._problems) == 1 else None
        sets = self.projections(alpha) if found is None else {self._spec.order_names[0]: found}
        rows = []
        for name, axis in self.grid.items():
            kept = interval(sets[name]) if name in sets else ""
            rows.append([name, f"{axis.min():.6g} to {axis.max():.6g}", str(axis.size), kept])
        notes: list[str] = [note for name, pieces in sets.items() for note in pieces.remarks(name)]
        if found is None and count:
            pieces = self._pieces(alpha)
            notes.insert(
                0,
                f"The set is a region in {pieces} piece{'s' if pieces > 1 else ''}. Each row shows "
                "its projection on one axis, at the grid's points; not every combination of these "
                "values is in it.",
            )
        elif found is None:
            notes = [*ConfidenceSet().remarks(" and ".join(self.grid))]
        if dropped := count - int(self._kept(alpha).sum()):
            notes.append(
                f"The set leaves out {dropped:,} of the points that are not rejected. They lie in "
                "pieces where the score vanishes although the likelihood rules them out."
            )
        if len(self._problems) > 1:
            text = (
                "The test is of the orders, and some order fits at most periods, so the best point "
                "does not estimate the period."
            )
            notes.append(Note(METHOD, text, "For that use fit() with period=None."))
        table = Table(rows, ["Axis", "range", "points", f"{percent(1 - alpha)} confidence set"])
        return Summary(
            "Scan of Robinson's test" if self._variant.is_score else "Scan of the likelihood ratio",
            [Table.facts(facts), table],
            [*self._doubts, *notes, *self._spec.notes],
        )

    def table(self, alpha: float = 0.05, digits: int = 2) -> ResultTable:
        """Return the statistics as the papers print them, with non-rejections marked."""
        return scan_table({self._spec.sample.values.endog_name: self}, alpha=alpha, digits=digits)

    def plot(
        self, alpha: float = 0.05, ax: Any = None, *, axes: Sequence[str] | None = None
    ) -> Any:
        """Plot the statistic along one axis, or the region that is not rejected over two.

        Parameters
        ----------
        alpha : float
            The significance level.
        ax : matplotlib Axes, optional
            Where to draw.
        axes : pair of str, optional
            The two axes to show, across and up. A cell is shaded if some value of the other
            axes is not rejected there. By default the period and the cycle's order if periods
            were scanned, and otherwise the first two orders.

        Returns
        -------
        matplotlib Figure
        """
        alpha, names = checks.level(alpha), list(self.grid)
        title, varying = self._spec.sample.values.endog_name, self._varying or names[:1]
        if len(varying) == 1 and axes is None:
            name = varying[0]
            refined = self.df == 1 and len(self._problems) == 1
            pieces = (
                self.confidence_set(alpha) if refined else self.projections(alpha).get(name, [])
            )
            limits = list(np.atleast_1d(self._law.critical_value(alpha, "two-sided")))
            labels = (name, "statistic " + ("r" if self.df == 1 else "R"), title)
            shaded = f"{percent(1 - alpha)} confidence set"
            curve, periods = (self.grid[name], self.stat.ravel()), name == "period"
            return scan_figures.curve(*curve, limits, pieces, labels, shaded, ax, periods, periods)
        if axes is None:
            axes = varying[:2]
            if "period" in varying:
                own = names[self._spec.only_cycle("A period plot")]
                axes = ["period", own if own in varying else varying[0]]
        if len(set(axes)) != 2:
            raise ValueError(f"axes must name two of {names}.")
        across, up = (names.index(checks.choice("axis", name, names)) for name in axes)
        dropped = (self.pvalue > alpha) & ~self._kept(alpha)
        pvalue = np.moveaxis(np.where(dropped, 0.0, self.pvalue), (across, up), (0, 1))
        pvalue = pvalue.reshape(*pvalue.shape[:2], -1).max(axis=-1)
        x, y = axes
        best = (self.best[x], self.best[y])
        return scan_figures.region(
            self.grid[x], self.grid[y], pvalue, alpha, best, (x, y, title), ax, x == "period"
        )

    @property
    def _varying(self) -> list[str]:
        return [name for name, axis in self.grid.items() if axis.size > 1]

    def _find_doubts(self, axes: list[Array], sizes: Array, best_page: int) -> list[Note]:
        """Check the best point, and the best near period 6, where a false cycle would show."""
        estimated, robust = all(axis.size > 1 for axis in axes), self._variant.statistic.robust
        best = self.best.to_numpy()[: self.df]
        doubts = null_doubts(self._spec.sample, self._best_problem, best, robust, estimated)
        gaps = np.abs(self.grid.get("period", np.zeros(1)) - 6)
        page, known = int(gaps.argmin()), any(doubt.kind == FALSE_CYCLE for doubt in doubts)
        if gaps[page] <= 1 and page != best_page and not known:
            index = np.unravel_index(sizes[page].argmin(), sizes[page].shape)
            d = np.array([axis[i] for axis, i in zip(axes, index, strict=True)])
            found = specification_warnings(self._problems[page], d, estimated)
            doubts += [doubt for doubt in found if doubt.kind == FALSE_CYCLE]
        return doubts

    def _kept(self, alpha: float) -> Array:
        """Mark the points of the confidence set."""
        if alpha not in self._sets:
            kept, axes = self.pvalue > alpha, list(self.grid.values())[: self.df]
            pages = np.moveaxis(kept, -1, 0) if "period" in self.grid else kept[None]
            for problem, page in zip(self._problems, pages, strict=True):
                if self._variant.prunes:
                    with one_blas_thread():
                        page &= ~ratio_scans.ruled_out(problem, axes, page)
            self._sets[alpha] = kept
        return self._sets[alpha]

    @cached_property
    def _sets(self) -> dict[float, Array]:
        return {}

    def _shown_factors(self) -> tuple[Factor, ...]:
        factors = list(self._problems[0].factors)
        if len(self._problems) > 1:
            cycle = self._spec.only_cycle("period=")
            factors[cycle] = Cycle()
        return tuple(factors)

    def _rows(self, flat: Array) -> pd.DataFrame:
        index = np.unravel_index(flat, self.stat.shape)
        columns = {name: axis[i] for (name, axis), i in zip(self.grid.items(), index, strict=True)}
        return pd.DataFrame(columns | {"stat": self.stat[index], "pvalue": self.pvalue[index]})

    def _pieces(self, alpha: float) -> int:
        return int(
            ratio_scans.pieces(self._kept(alpha)[np.ix_(*map(np.argsort, self.grid.values()))])[1]
        )


def scan_table(
    scans: Mapping[str, ScanResult], *, alpha: float = 0.05, digits: int = 2
) -> ResultTable:
    """Set scans side by side as the papers print them, with non-rejections marked.

    Parameters
    ----------
    scans : dict
        Scans by the label of their rows. They must share their last varying axis, which runs
        across the table.
    alpha : float
        The significance level.
    digits : int
        Decimal places.

    Returns
    -------
    ResultTable

    Examples
    --------
    >>> import fracycle as fc
    >>> y = fc.simulate(100, 1.0, seed=1)
    >>> scans = {t: fc.FractionalModel(y, trend=t).scan([0.5, 1, 1.5]) for t in ("c", "ct")}
    >>> fc.scan_table(scans).summary().tables[0].header
    ['', 'd = 0.5', '1', '1.5']
    """
    given = scans.values() if isinstance(scans, Mapping) else ()
    if not given or not all(isinstance(scan, ScanResult) for scan in given):
        raise TypeError("scans must be a dict from labels to the results of model.scan().")
    alpha, digits = checks.level(alpha), checks.integer("digits", digits, 0)
    rows, frames, header = [], [], None
    for label, scan in scans.items():
        size = scan.stat.size
        if size > _MOST_CELLS:
            raise ValueError(
                f"A table of {size:,} statistics is too large to print. Scan a coarser "
                "grid, or use to_frame() or plot()."
            )
        *outer, across = scan._varying or list(scan.grid)[:1]
        first, *rest = (f"{value:.6g}" for value in scan.grid[across])
        own = ["", f"{across} = {first}", *rest]
        if header not in (None, own):
            raise ValueError(
                f"The scans must share their grid of {across}, and {label!r} has another."
            )
        header, frame = own, scan.to_frame()
        for start in range(0, len(frame), len(own) - 1):
            line = frame.iloc[start : start + len(own) - 1]
            stub = [str(label)] if len(scans) > 1 or not outer else []
            stub += [f"{name} = {line[name].iloc[0]:.6g}" for name in outer]
            cells = [
                fixed(s, digits) + ("'" if p > alpha else "")
                for s, p in zip(line["stat"], line["pvalue"], strict=True)
            ]
            rows.append([verbatim(label) if stub == [str(label)] else ", ".join(stub), *cells])
        frames.append(frame.assign(scan=label))
    used = " and ".join(dict.fromkeys(scan._variant.label for scan in scans.values()))
    held = dict.fromkeys(
        f"{n} = {a[0]:.6g}" for s in scans.values() for n, a in s.grid.items() if a.size == 1
    )
    note = (
        f"Statistic: {used}{''.join(f'; {text}' for text in held)}. A prime (') marks a "
        f"null that is not rejected at {percent(alpha)}, two-sided."
    )
    doubts = shared_notes((str(label), text) for label, s in scans.items() for text in s._doubts)
    table, names = Table(rows, header or []), [*map(verbatim, scans)]
    summary = Summary("Robinson's test statistics", [table], [note, *doubts], names)
    return ResultTable(summary, pd.concat(frames, ignore_index=True))
