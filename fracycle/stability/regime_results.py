"""The fit of a model whose orders change at some dates."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import special

from fracycle.estimation.estimators import gaussian_llf
from fracycle.estimation.space import ORDER_BOUNDS
from fracycle.inputs.time.dates import show
from fracycle.numerics import checks
from fracycle.numerics.algebra import Regression
from fracycle.numerics.checks import Array
from fracycle.report.cells import Verbatim, fixed, number
from fracycle.report.tables import Reportable, Summary, Table
from fracycle.results.specification import Specification
from fracycle.stability.regimes import Regimes

REGIME_NOTE = (
    "Each regime has its own orders, estimated by the conditional likelihood. In a short sample "
    "that puts them below the default fit's."
)


class RegimeResults(Reportable):
    """The estimates of a model with one set of orders for each regime, by conditional likelihood.

    Attributes
    ----------
    params, bse : Series
        For the regressors, the orders ``d[1]``, ``d[2]``, ... of each regime, the noise and
        `sigma2`. The errors are sandwich ones, and take the dates as known.
    dates : Index
        The first label of each regime but the first.
    llf : float
        The Gaussian log-likelihood.
    resid : Series or ndarray
        The innovations.

    Examples
    --------
    >>> import fracycle as fc
    >>> model = fc.FractionalModel(fc.simulate(100, 0.4, seed=1))
    >>> list(fc.break_test(model, "order", reps=19).results.params.index)
    ['const', 'd[1]', 'd[2]', 'sigma2']
    """

    def __init__(self, spec: Specification, regimes: Regimes, x: Array) -> None:
        problem, sample = regimes.problem, spec.sample
        self.dates, self.nobs = sample.index[list(regimes.known)], sample.nobs
        terms = [sample.term(term, date) for date in regimes.known for term in regimes.terms]
        listed = ", ".join([*dict.fromkeys(sample.values.terms), *terms]) or "none"
        self._facts = spec.facts(problem.factors)
        self._facts["Regressors"] = Verbatim.listing(listed, [*spec.exog_names, *terms])
        numbers = range(1, len(regimes.known) + 2)
        shape = [f"{name}[{i}]" for i in numbers for name in spec.order_names] + spec.noise.names
        names = [*spec.exog_names, *terms, *shape]

        wide = regimes.linearised(x)
        fit = Regression.fit(wide.y, wide.w[: -len(shape)])
        beta = fit.coefficients[len(fit.w) - len(spec.exog_names) - len(terms) :]
        beta[: problem.offset.size] += problem.offset
        tau = spec.noise.constrain(x[x.size - spec.noise.size :])
        errors = np.sqrt((wide.inverse_gram @ wide.w) ** 2 @ fit.resid**2)[-len(names) :]
        sigma2, resid = float(fit.ssr) / problem.effective, problem.blanked(fit.resid)
        spread = np.nanstd(resid**2) / np.sqrt(problem.effective)
        values = [*beta, *x[: x.size - tau.size], *tau, sigma2]
        self.params = pd.Series(values, [*names, "sigma2"])
        self.bse = pd.Series([*errors, spread], self.params.index)
        holes = 2 * np.log(fit.lengths[: len(problem.holes)]).sum() / problem.effective
        self.llf = gaussian_llf(problem.effective, sigma2, holes)
        self.resid = sample.wrap(resid, "resid")
        pressed = [shape[i] for i in np.flatnonzero(np.isin(x[: x.size - tau.size], ORDER_BOUNDS))]
        self._doubts = [
            f"Weak identification: {name} is on a bound of {ORDER_BOUNDS}, where its standard "
            "error is not valid. Raise margin, or simplify the noise."
            for name in pressed
        ]
        self.notes = [
            *self._doubts,
            REGIME_NOTE,
            "The standard errors allow for a changing variance, but not for the search.",
        ]

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return Wald intervals."""
        reach = -special.ndtri(checks.level(alpha) / 2) * self.bse
        return pd.DataFrame({0: self.params - reach, 1: self.params + reach})

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return one row for each parameter."""
        ends = self.conf_int(alpha)
        columns = {"estimate": self.params, "bse": self.bse, "lower": ends[0], "upper": ends[1]}
        return pd.DataFrame(columns).rename_axis("parameter")

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the estimates."""
        facts = self._facts | {
            "New regimes from": ", ".join(map(show, self.dates)) or "none",
            "Fit": "log-likelihood " + fixed(self.llf),
        }
        rows = [[str(name), *map(number, row)] for name, row in self.to_frame(alpha).iterrows()]
        header = ["", "coef", "std err", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
        return Summary("Orders by regime", [Table.facts(facts), Table(rows, header)], self.notes)
