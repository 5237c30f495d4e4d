"""The residual checks and figures of fitted results."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa.stattools import acf

from fracycle.inference.any_period import memory_left
from fracycle.inference.laws import ChiSquare, VarianceRatio
from fracycle.inference.outlier_search import find_outliers
from fracycle.inference.resampling import Inference
from fracycle.numerics import checks
from fracycle.numerics.algebra import Regression
from fracycle.numerics.batches import working
from fracycle.process.spectra import spectral_shape
from fracycle.report.cells import fixed, probability
from fracycle.report.figures import series
from fracycle.report.hypothesis import HypothesisTest
from fracycle.report.tables import ResultTable, Summary, Table
from fracycle.results.cycle_tests import CycleTestResult
from fracycle.results.fitted import Fitted


class ResidualChecks:
    """Tests and figures of a fitted model's standardised innovations."""

    _fitted: Fitted

    def test_serial_correlation(
        self, method: str = "ljungbox", lags: int | None = None
    ) -> HypothesisTest:
        """Test the first `lags` autocorrelations, by "ljungbox" or "boxpierce".

        Each estimated order and noise parameter costs a degree of freedom.
        """
        checks.choice("method", method, ("ljungbox", "boxpierce"))
        spec, resid = self._fitted.spec, self._fitted.standardised
        used = len({*spec.order_names, *spec.noise.names} - set(self._fitted.settings.fixed))
        lags = (
            used + max(min(10, resid.size // 5), 1)
            if lags is None
            else checks.integer("lags", lags, used + 1)
        )
        checks.enough(resid.size, lags + 1, f"a test of {lags} lags")
        # statsmodels' own test takes T^2 operations.
        squares, nobs = acf(resid, nlags=lags, fft=True)[1:] ** 2, resid.size
        name, stat = "Box-Pierce", nobs * squares.sum()
        if method == "ljungbox":
            name, stat = (
                "Ljung-Box",
                nobs * (nobs + 2) * squares @ (1 / (nobs - np.arange(1, lags + 1))),
            )
        hypotheses = (f"no autocorrelation up to lag {lags}", "some autocorrelation")
        return HypothesisTest(f"{name} test", stat, ChiSquare(lags - used), hypotheses)

    def test_normality(self) -> HypothesisTest:
        """Test the skewness and the kurtosis, by Jarque and Bera's statistic."""
        stat, _, skew, kurtosis = jarque_bera(self._fitted.standardised)
        facts = {"Skewness": fixed(skew), "Kurtosis": fixed(kurtosis)}
        return HypothesisTest(
            "Jarque-Bera test",
            stat,
            ChiSquare(2),
            ("normal innovations", "not normal"),
            facts=facts,
        )

    def test_heteroskedasticity(self, method: str = "breakvar") -> HypothesisTest:
        """Compare the last and first thirds' variances ("breakvar"), or test ARCH(1) ("arch")."""
        squares = self._fitted.standardised**2
        if checks.choice("method", method, ("breakvar", "arch")) == "breakvar":
            third = round(squares.size / 3)
            stat = squares[-third:].sum() / squares[:third].sum()
            hypotheses = ("constant variance", "the variance changes")
            return HypothesisTest(
                "Variance ratio test", stat, VarianceRatio(third, third), hypotheses
            )
        fit = Regression.fit(squares[1:], np.vstack([np.ones(squares.size - 1), squares[:-1]]))
        stat = (squares.size - 1) - fit.ssr / squares[1:].var()
        return HypothesisTest(
            "ARCH(1) test", stat, ChiSquare(1), ("no ARCH effect", "volatility clusters")
        )

    def test_remaining_memory(
        self, reps: int = 499, seed: Any = 0, n_jobs: int | None = None
    ) -> CycleTestResult:
        """Search every frequency from 0 to pi for long memory that the model has left."""
        fitted = self._fitted
        squares, x = fitted.objective()
        space = squares.space
        nuisance = space.lag_weights(x)[(space.lower < space.upper)]
        nuisance = nuisance[np.abs(nuisance).max(axis=1) > 0]
        inference = Inference.requested("simulated", reps, seed, n_jobs)
        fit, resid = replace(squares, modified=False).regression(x), self._fitted.standardised
        # The search needs rows that are evenly spaced, which the pulses' regression keeps.
        search = memory_left(
            fit.resid if fitted.problem.holes else resid, fit.w, nuisance, inference
        )
        facts = {"Series": f"residuals of {self._fitted.spec.sample.values.endog_name}"}
        return CycleTestResult(
            "Test for memory left", search, "no memory left at any frequency", facts
        )

    def diagnostics(self) -> ResultTable:
        """Return all the residual checks as one table, with advice on any that fails at 5%."""
        memory = self.test_remaining_memory()
        factor = (
            f"Cycle({memory.period:.3g})"
            if memory.period < self._fitted.spec.sample.nobs / 2
            else "Zero()"
        )
        wild = "Use variant='robust' or inference='wild' in tests, and cov_type='robust' in fits."
        advised = [
            (self.test_serial_correlation(), "Try a richer noise model."),
            (
                self.test_normality(),
                "Exact p-values and forecast intervals assume normality; see outliers().",
            ),
            (self.test_heteroskedasticity(), wild),
            (self.test_heteroskedasticity("arch"), wild),
            (memory, f"The score peaks where {factor} has its pole: try adding that factor."),
        ]
        return advised_checks(advised)

    def outliers(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the dates at which the series departs from the model for one period.

        Dates are taken in turn, and the parameters are estimated again without them. A jump that
        does not reverse is listed with a `step` term.

        Parameters
        ----------
        alpha : float
            The chance of listing any date in a series that has no outlier.

        Returns
        -------
        DataFrame
            By date: the `size` in the series' units, its t-ratio `z`, and the formula `term` that
            removes it.

        Examples
        --------
        >>> import fracycle as fc
        >>> y = fc.simulate(200, 0.4, seed=1)
        >>> y[120] += 4
        >>> list(fc.FractionalModel(y).fit().outliers(0.1)["term"])
        ['pulse(120)']
        """
        fitted, alpha = self._fitted, checks.level(alpha)
        problem, sample = fitted.judged_problem, fitted.spec.sample
        space = fitted.settings.space(fitted.spec, problem)
        x = space.coordinates(np.append(fitted.process.d, fitted.process.tau))
        with working("outliers"):
            found = find_outliers(problem, space, x, alpha)
        columns = {
            "size": np.array([outlier.size for outlier in found]),
            "z": np.array([outlier.z for outlier in found]),
            "term": np.array(
                [sample.term(outlier.kind, outlier.position) for outlier in found], dtype=object
            ),
        }
        return pd.DataFrame(columns, sample.index[[outlier.position for outlier in found]])

    def plot_diagnostics(self, lags: int | None = None, ax: Any = None) -> Any:
        """Draw the residuals, their normal quantiles, correlogram and periodogram.

        `ax` is four Axes, or one to divide. Returns the figure.
        """
        fitted = self._fitted
        resid = pd.Series(
            fitted.standardised, fitted.spec.sample.index[~np.isnan(fitted.one_step[0])]
        )
        return series.diagnostics(resid, lags, ax)

    def spectrum(self, freqs: Any) -> Any:
        """Return the fitted spectral density of the errors at frequencies in radians.

        For nonstationary orders it is the pseudo-spectrum. It is infinite on a pole.
        """
        process = self._fitted.process
        shape = spectral_shape(
            checks.vector("freqs", freqs), process.d, process.factors, process.noise, process.tau
        )
        return shape * (self._fitted.sigma2 / (2 * np.pi))

    def plot_spectrum(self, ax: Any = None) -> Any:
        """Draw the fitted spectrum over the periodogram of the errors. Returns the figure.

        If the order at frequency zero is 0.5 or more, both are those of the differences.
        """
        fitted, name = self._fitted, self._fitted.spec.sample.values.endog_name
        return series.fitted_spectrum(fitted.deviations, fitted.process, fitted.sigma2, name, ax)


def advised_checks(advised: Sequence[tuple[HypothesisTest, str]]) -> ResultTable:
    """Return tests as one table, with the advice that goes with any that rejects at 5%."""
    notes = [
        f"{test._title}: rejected at 5%. {advice}"
        for test, advice in advised
        if test.pvalue <= 0.05
    ]
    tests = [test for test, _ in advised]
    frame = pd.concat([test.to_frame() for test in tests]).set_axis(
        pd.Index([t._title for t in tests], name="test")
    )
    return ResultTable(Summary("Residual checks", [checks_table(tests)], notes), frame)


def checks_table(tests: list[HypothesisTest]) -> Table:
    """Lay out tests, one a row."""
    rows = [
        [
            test._title.removesuffix(" test"),
            test.null_hypothesis,
            fixed(test.stat),
            probability(test.pvalue),
        ]
        for test in tests
    ]
    return Table(rows, ["Residual check", "null", "statistic", "p-value"])
