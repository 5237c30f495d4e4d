"""The checks of a fit's residuals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa.stattools import acf

from fracycle.inference.autocorrelation import Portmanteau, usual_lags
from fracycle.inference.laws import ChiSquare, VarianceRatio
from fracycle.numerics import checks
from fracycle.numerics.algebra import Regression
from fracycle.numerics.notes import Note
from fracycle.report.cells import fixed, probability
from fracycle.report.figures import series
from fracycle.report.hypothesis import HypothesisTest
from fracycle.report.tables import ResultTable, Summary, Table
from fracycle.results.estimates import Estimates
from fracycle.results.fitted import Fitted


class ResidualChecks(Estimates):
    """Tests and figures of a fitted model's standardised innovations."""

    _fitted: Fitted

    def test_serial_correlation(
        self, method: str = "ljungbox", lags: int | None = None
    ) -> HypothesisTest:
        """Test the first `lags` autocorrelations, by "ljungbox", "boxpierce" or "robust".

        Each estimated order and noise parameter costs a degree of freedom. The first two assume a
        constant variance. "robust" does not, and is the test of the summary and of the warnings.
        By default it also covers the lags of one and two years, if the dates have seasons.
        """
        checks.choice("method", method, ("ljungbox", "boxpierce", "robust"))
        resid = self._fitted.standardised
        dynamics = {own.name for own in self._parameters if own.kind in ("order", "noise")}
        used = len(dynamics - set(self.fixed_params))
        usual = lags is None
        lags = (
            usual_lags(resid.size, used).size if usual else checks.integer("lags", lags, used + 1)
        )
        checks.enough(resid.size, lags + 1, f"a test of {lags} lags")
        if method == "robust":
            return portmanteau_test(
                self._fitted.portmanteau(None if usual else 1 + np.arange(lags))
            )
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
        hypotheses = ("normal innovations", "not normal")
        return HypothesisTest("Jarque-Bera test", stat, ChiSquare(2), hypotheses, facts=facts)

    def test_heteroskedasticity(self, method: str = "breakvar") -> HypothesisTest:
        """Compare the last and first thirds' variances ("breakvar"), or test ARCH(1) ("arch")."""
        squares = self._fitted.normal_scores**2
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

    def plot_diagnostics(self, lags: int | None = None, ax: Any = None) -> Any:
        """Draw the residuals, their normal quantiles, correlogram and periodogram.

        `ax` is four Axes, or one to divide. Returns the figure.
        """
        fitted = self._fitted
        resid = pd.Series(
            fitted.standardised, fitted.spec.sample.index[~np.isnan(fitted.one_step[0])]
        )
        return series.diagnostics(resid, lags, ax)


def portmanteau_test(test: Portmanteau) -> HypothesisTest:
    """Return the robust test of autocorrelation as a result."""
    hypotheses = (f"no autocorrelation {test.where}", "some autocorrelation")
    return HypothesisTest("Robust portmanteau test", test.stat, ChiSquare(test.df), hypotheses)


def advised_checks(advised: Sequence[tuple[HypothesisTest, str]]) -> ResultTable:
    """Return tests as one table, with the advice that goes with any that rejects at 5%."""
    notes = [
        Note("residual_check", f"{test._title}: rejected at 5%.", advice)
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
    rows = []
    for test in tests:
        name = test._title.removesuffix(" test")
        rows.append([name, test.null_hypothesis, fixed(test.stat), probability(test.pvalue)])
    return Table(rows, ["Residual check", "null", "statistic", "p-value"])
