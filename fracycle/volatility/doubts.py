"""The checks of a fitted variance and distribution, and the warnings that a joint fit deserves."""

from __future__ import annotations

import itertools

import numpy as np
from scipy import special
from statsmodels.stats.stattools import jarque_bera

from fracycle.inference.autocorrelation import WARNING_LEVEL, Portmanteau, usual_lags
from fracycle.inference.laws import ChiSquare
from fracycle.inputs.time.dates import show
from fracycle.numerics.notes import CHANGING_VARIANCE, OUTLIER, WEAK_IDENTIFICATION, Note
from fracycle.numerics.numerals import significant
from fracycle.report.cells import fixed
from fracycle.report.hypothesis import HypothesisTest
from fracycle.results.doubts import fit_doubts, shown_pvalue
from fracycle.volatility.fitted import JointFitted

VARIANCE_ADVICE = (
    "Try a richer volatility: more lags, an asymmetric term as in GARCH(1, 1, 1), or long memory "
    "as in FIGARCH()."
)
_DISTRIBUTIONS = ("StudentsT", "SkewStudent", "GeneralizedError")


def clustering_test(fitted: JointFitted, lags: int | None = None) -> HypothesisTest:
    """Return the portmanteau test of the sizes of the normal scores."""
    sizes = np.abs(fitted.normal_scores)
    used = usual_lags(sizes.size, 0) if lags is None else np.arange(1, lags + 1)
    test = Portmanteau.of(sizes - sizes.mean(), used, np.zeros((0, used.size + 1)))
    hypotheses = (f"no clustering left {test.where}", "the sizes are correlated")
    return HypothesisTest("Remaining ARCH test", test.stat, ChiSquare(test.df), hypotheses)


def distribution_test(fitted: JointFitted) -> HypothesisTest:
    """Return Jarque and Bera's test of the normal scores."""
    stat, _, skew, kurtosis = jarque_bera(fitted.normal_scores)
    facts = {"Skewness of the scores": fixed(skew), "Kurtosis of the scores": fixed(kurtosis)}
    hypotheses = ("the fitted distribution", "another one")
    return HypothesisTest("Distribution test", stat, ChiSquare(2), hypotheses, facts=facts)


def tails_advice(fitted: JointFitted) -> str:
    """Return the advice to try a distribution other than the fitted one."""
    others = [name for name in _DISTRIBUTIONS if name != type(fitted.law.distribution).__name__]
    return f"Try another distribution, such as {others[0]}() or {others[1]}()."


def joint_doubts(fitted: JointFitted) -> list[Note]:
    """Return the warnings of any fit, with outliers judged by the variance and the distribution."""
    doubts, first = fit_doubts(fitted), fitted.shape.stop
    if bound := list(itertools.compress(fitted.names[first:], fitted.estimate.on_bound[first:])):
        text = (
            f"Weak identification: a limit of the variance or the distribution, such as a "
            f"persistence of one, binds on {', '.join(bound)}. There is no standard error there, "
            "and the others take that limit as known."
        )
        advice = "Try a simpler or another volatility or distribution, or hold values with fixed=."
        doubts.append(Note(WEAK_IDENTIFICATION, text, advice))
    return doubts + shock_doubts(fitted)


def shock_doubts(fitted: JointFitted) -> list[Note]:
    """Return what the standardised innovations hold against the variance and the distribution."""
    doubts, sample, scores = [], fitted.spec.sample, np.abs(fitted.normal_scores)
    tails = tails_advice(fitted)
    if 2 * scores.size * special.ndtr(-scores.max()) <= WARNING_LEVEL:
        at = fitted.problem.hold_back + int(scores.argmax())
        text = f"Outlier at {show(sample.index[at])}{{}}, even for the fitted distribution."
        advice = "One such value can decide the order. "
        advice += f"{tails} Or add {sample.term('pulse', at)} to the mean's formula."
        z = fitted.standardised[scores.argmax()]
        doubts.append(Note.measured(OUTLIER, text, "z = " + significant(z), advice))
    elif (pvalue := distribution_test(fitted).pvalue) <= WARNING_LEVEL:
        text = (
            "Distribution: the standardised innovations do not follow it{}. The standard errors "
            "and the sets allow for that, and the forecast intervals do not."
        )
        doubts.append(Note.measured("distribution", text, shown_pvalue(pvalue), tails))
    if (pvalue := clustering_test(fitted).pvalue) <= WARNING_LEVEL:
        text = "Changing variance: the standardised innovations' sizes are still correlated{}."
        doubts.append(Note.measured(CHANGING_VARIANCE, text, shown_pvalue(pvalue), VARIANCE_ADVICE))
    return doubts
