"""Hinich and Wild's test for a periodic mean."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fracycle.estimation.near_pole import local_whittle_order
from fracycle.inference.laws import ChiSquare
from fracycle.inputs.reading import read_series
from fracycle.inputs.sample import Sample
from fracycle.inputs.terms import polynomial
from fracycle.numerics import checks
from fracycle.numerics.algebra import Regression
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note
from fracycle.periodic.harmonics import Frames, chosen_order, prewhitened, without_mean_frame
from fracycle.periodic.hinich_c import default_lags, portmanteau
from fracycle.process.spectra import periodogram
from fracycle.report.cells import Latex, fixed, probability
from fracycle.report.figures import scans
from fracycle.report.hypothesis import HypothesisTest
from fracycle.report.tables import Reportable, Summary, Table
from fracycle.report.verdicts import TREND_WORDS

VARIANTS = ("corrected", "published")
FEWEST_FRAMES = 10
FEW_FRAMES = "few_frames"


class HinichWildResult(HypothesisTest):
    """The Hinich-Wild test, with each harmonic's part in it.

    Attributes
    ----------
    harmonics : DataFrame
        For each harmonic in the band: its `period`, its chi-square `contribution` with `df` and
        `pvalue`, its random `modulation` (the variance over frames, near 1 for pure noise), and
        its `coherence` (the share of its power that repeats from frame to frame).
    frames, ar_order : int
        The number of frames, and the order of the prewhitening.
    resid : Series or ndarray
        The prewhitened series.

    Examples
    --------
    >>> import fracycle as fc
    >>> test = fc.hinich_wild(fc.simulate_modulated(240, 12, [0, 1.0], seed=1), 12)
    >>> int(test.harmonics["contribution"].idxmax())
    2
    """

    def __init__(
        self,
        sample: Sample,
        resid: Array,
        frame: int,
        order: int,
        spectral: bool,
        band: Array,
        variant: str,
        steps: str,
        doubts: Sequence[Note] = (),
    ) -> None:
        cut = Frames.cut(resid, frame)
        if not (cut.modulation[1:] > 1e-20).all() if spectral else not cut.modulation.max() > 1e-20:
            raise ValueError(
                "Every frame is the same at some harmonic: the series is deterministic, "
                "with no noise to test against."
            )
        k, parts = np.arange(1, frame // 2 + 1), cut.parts(variant, spectral)
        df, coherent, modulation = cut.df[1:], cut.coherent[1:], cut.modulation[1:]
        columns = {
            "period": frame / k,
            "contribution": parts,
            "df": df.astype(int),
            "pvalue": special.chdtrc(df, parts),
            "modulation": modulation,
            "coherence": coherent / np.maximum(coherent + (cut.count - 1) * modulation, 1e-300),
        }
        self.harmonics = pd.DataFrame(columns, pd.Index(k, name="harmonic"))[band]
        self.frame, self.frames, self.ar_order = frame, cut.count, order
        self.resid = sample.wrap(resid, "resid", sample.nobs - resid.size)

        self._doubts = list(doubts)
        if cut.count < FEWEST_FRAMES:
            text = (
                f"Only {cut.count} frames of length {frame}: below ten frames the test has little "
                "power."
            )
            self._doubts.append(Note(FEW_FRAMES, text, "Use a longer sample or a shorter frame."))
        tests = {name: cut.test(name, spectral, band) for name in VARIANTS}
        rows = []
        for name, (stat, law) in tests.items():
            label = f"{name.title()} (used above)" if name == variant else name.title()
            rows.append([label, fixed(float(stat), 4), str(law), probability(law.pvalue(stat))])
        frames = f"{cut.count} of length {frame}; the last {resid.size % frame} values are unused"
        facts = sample.facts() | {"Preparation": steps, "Frames": frames}
        if not spectral and (lags := default_lags(resid.size)) < resid.size:
            whiteness = ChiSquare(lags).pvalue(portmanteau(resid, lags))
            facts["Whiteness"] = "Hinich's C has p-value " + probability(whiteness)
        title, (stat, law) = "Hinich-Wild test", tests[variant]
        null = "stationary, with no periodic mean"
        hypotheses = null, f"a mean of period {frame}, perhaps randomly modulated"
        variants = Table(rows, ["Variant", "statistic", "distribution", "p-value"])
        tables, notes = [variants, self._harmonics_table()], [*self._doubts, *sample.notes]
        super().__init__(
            title, float(stat), law, hypotheses, facts=facts, tables=tables, notes=notes
        )

    def plot(self, ax: Any = None) -> Any:
        """Draw each harmonic's contribution under its 5% critical value. Returns the figure."""
        table = self.harmonics
        names = [f"{period:.3g}" for period in table["period"]]
        limits = special.chdtri(table["df"].to_numpy(), 0.05)
        labels = ("period of the harmonic", "contribution", self._facts["Series"])
        return scans.bars(names, table["contribution"].to_numpy(), limits, labels, ax)

    def _harmonics_table(self) -> Table:
        rows = []
        for k, own in self.harmonics.iterrows():
            test = fixed(own.period, 2), fixed(own.contribution), probability(own.pvalue)
            rows.append([str(k), *test, fixed(own.modulation), fixed(own.coherence)])
        header = ["Harmonic", "period", "contribution", "p-value", "modulation", "coherence"]
        return Table(rows, header)


def hinich_wild(
    x: Any,
    frame: int,
    *,
    ar_order: int | None = None,
    variant: str = "corrected",
    trend: str = "c",
    diff: int = 0,
    prewhiten: str = "ar",
    band: tuple[float, float] | None = None,
    time: Any = None,
    missing: str = "raise",
) -> HinichWildResult:
    """Test stationarity against a periodic mean, whose shape may vary from cycle to cycle.

    The series is differenced, detrended and prewhitened, then cut into frames whose Fourier
    transforms are averaged. Under the null that average is zero at every harmonic.

    Parameters
    ----------
    x : Series, array or list
        The series.
    frame : int
        The length of a frame: the period suspected, or a multiple of it.
    ar_order : int, optional
        The order of the prewhitening autoregression. By default it is chosen by BIC.
    variant : {"corrected", "published"}
        The F form, exact for Gaussian white noise, or the paper's chi-square form.
    trend : {"c", "ct", "ctt"}
        The polynomial to remove.
    diff : int
        How many times to difference first.
    prewhiten : {"ar", "spectral"}
        By an autoregression, or by dividing each harmonic by the frame-averaged spectrum.
    band : pair of float, optional
        The shortest and the longest period of the harmonics to test. By default all.
    time : str or False, optional
        A column that holds the dates, or False to take the rows as consecutive.
    missing : {"raise", "drop"}
        Whether missing values and dates are refused, or closed up as for trading days.

    Returns
    -------
    HinichWildResult

    Warns
    -----
    SpecificationWarning
        If there are fewer than ten frames, or if the series still wanders once it is prepared.

    References
    ----------
    Hinich, M. J. and Wild, P. Testing time series stationarity against an alternative whose mean
    is periodic.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.hinich_wild(fc.simulate(240, 0.0, seed=1), 12).frames
    20
    """
    frame, diff = checks.integer("frame", frame, 2), checks.integer("diff", diff, 0)
    checks.choice("variant", variant, VARIANTS)
    checks.choice("trend", trend, ("c", "ct", "ctt"))
    spectral = checks.choice("prewhiten", prewhiten, ("ar", "spectral")) == "spectral"
    if spectral and ar_order is not None:
        raise ValueError("ar_order belongs to prewhiten='ar'. Drop it for spectral prewhitening.")
    order = 0 if ar_order is None else checks.integer("ar_order", ar_order, 0)
    needed = diff + max(2 * frame, 2 * order + 8)
    given = f"frame={frame} and ar_order={order}" if order else f"frame={frame}"
    sample = read_series(x, needed, f"the Hinich-Wild test with {given}", time, missing)
    sample.check_phase("the frames")

    y = np.diff(sample.values.y, diff)
    y = Regression.fit(y, polynomial(trend, np.arange(1.0, y.size + 1))[0]).resid
    if np.abs(y).max() <= 1e-13 * np.abs(sample.values.y).max():
        raise ValueError(
            "The series is constant once it is differenced and detrended. Remove less."
        )
    how = "spectral prewhitening" if spectral else f"AR({order})"
    if ar_order is None and not spectral:
        order = chosen_order(y, frame, min(int(10 * np.log10(y.size)), (y.size - frame) // 4))
        how = f"AR({order}), chosen by BIC"
    resid = prewhitened(y, order)
    if order and np.abs(resid[order:]).max() <= 1e-9 * np.abs(y).max():
        raise ValueError(
            "An autoregression fits the series exactly: it is deterministic, with no noise "
            "to test against."
        )
    steps = (f"{diff} difference(s), " if diff else "") + f"{TREND_WORDS[trend]} removed, {how}"
    doubts = []
    if _wanders(y, frame):
        text = (
            "The series is not stationary once it is detrended, and the test can then miss a "
            "strong periodic mean."
        )
        doubts.append(Note("nonstationary", text, f"Difference it with diff={diff + 1}."))
    inside = _in_band(frame, band)
    result = HinichWildResult(sample, resid, frame, order, spectral, inside, variant, steps, doubts)
    checks.warn_all(result._doubts)
    return result


def _wanders(y: Array, frame: int) -> bool:
    """Say whether a detrended series, apart from its mean frame, is as persistent as a walk."""
    y = without_mean_frame(y, frame)
    m = min(int(y.size**0.65), (y.size - 1) // 2)
    # T times the Durbin-Watson ratio is rarely above 70 for a detrended random walk.
    smooth = y.size * np.sum(np.diff(y) ** 2) < 70 * (y @ y)
    offsets = np.arange(1.0, m + 1)
    return bool(smooth and local_whittle_order(periodogram(y)[1 : m + 1], offsets, (-1, 2)) > 0.75)


def _in_band(frame: int, band: Any) -> Array:
    periods = frame / np.arange(1, frame // 2 + 1)
    ends = np.sort(checks.vector("band", (2, frame) if band is None else band))
    inside = (periods >= ends[0] - 1e-9) & (periods <= ends[-1] + 1e-9)
    if ends.size != 2 or not inside.any():
        raise ValueError(
            f"band must be a pair of periods that holds a harmonic of frame={frame}, whose periods "
            f"run from {periods[-1]:.4g} to {frame}; got {band!r}."
        )
    return inside


class FrameScan(Reportable):
    """The Hinich-Wild test at several frame lengths.

    Attributes
    ----------
    best : int
        The frame length with the lowest p-value.
    pvalue : float
        That p-value times the number of lengths tried, Bonferroni's allowance for the search.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.hinich_wild_scan(fc.simulate_modulated(300, 7, seed=1), range(2, 13)).best
    7
    """

    def __init__(self, tests: list[HinichWildResult], doubts: Sequence[Note] = ()) -> None:
        rows = [[test.frame, test.frames, test.stat, test.df, test.pvalue] for test in tests]
        self._table = pd.DataFrame(rows, columns=["frame", "frames", "stat", "df", "pvalue"])
        self._name = tests[0]._facts["Series"]
        self.best = min(tests, key=lambda test: test.pvalue).frame
        self.pvalue = min(len(tests) * self._table["pvalue"].min(), 1.0)
        if few := [test.frame for test in tests if test.frames < FEWEST_FRAMES]:
            text = (
                f"Frame lengths from {min(few)} up leave fewer than ten frames, so the test has "
                "little power there."
            )
            doubts = [Note(FEW_FRAMES, text), *doubts]
        raised = checks.warn_all(list(doubts))
        shared = [note for note in tests[0].notes if note not in tests[0]._doubts]
        self.notes = list(dict.fromkeys(raised + shared))

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each frame length."""
        return self._table.copy()

    def summary(self) -> Summary:
        """Return the tests, and the p-value that allows for the search."""
        rows = [
            [str(t.frame), str(t.frames), fixed(t.stat), str(t.df), probability(t.pvalue)]
            for t in self._table.itertuples()
        ]
        facts = {
            "Series": self._name,
            "Best frame": self.best,
            "P-value": probability(self.pvalue) + " (Bonferroni)",
        }
        table = Table(rows, ["Frame", "frames", "statistic", "df", "p-value"])
        return Summary("Hinich-Wild tests by frame length", [Table.facts(facts), table], self.notes)

    def plot(self, ax: Any = None) -> Any:
        """Draw -log10 of each p-value, under Bonferroni's 5% line. Returns the figure."""
        heights = -np.log10(np.maximum(self._table["pvalue"].to_numpy(), 1e-300))
        limit = np.full(heights.size, -np.log10(0.05 / heights.size))
        labels = ("frame length", Latex(r"$-\log_{10}$ p-value"), self._name)
        return scans.bars(self._table["frame"].astype(str), heights, limit, labels, ax)


def hinich_wild_scan(x: Any, frames: Any, **options: Any) -> FrameScan:
    """Run `hinich_wild` at each of several frame lengths.

    Parameters
    ----------
    x : Series, array or list
        The series.
    frames : sequence of int
        The lengths to try.
    **options
        The keyword options of `hinich_wild`.

    Returns
    -------
    FrameScan

    Examples
    --------
    >>> import fracycle as fc
    >>> len(fc.hinich_wild_scan(fc.simulate(200, 0.0, seed=1), [4, 6, 12]).to_frame())
    3
    """
    with checks.held_warnings() as held:
        tests = [hinich_wild(x, frame, **options) for frame in checks.vector("frames", frames)]
    # The scan warns once for all the lengths that leave too few frames.
    doubts = dict.fromkeys(note for note, _ in held if note.kind != FEW_FRAMES)
    return FrameScan(tests, list(doubts))
