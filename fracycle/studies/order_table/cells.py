"""What a table of orders finds for one series and one noise."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fracycle.estimation.estimators import ESTIMATORS
from fracycle.inference.confidence_sets import ConfidenceSet
from fracycle.models.factor_model import FactorModel
from fracycle.numerics import checks
from fracycle.numerics.notes import CHANGING_VARIANCE, Note, failed_checks
from fracycle.process.factors import Cycle, Nyquist, Zero
from fracycle.process.noise import Noise
from fracycle.process.parameters import Parameter
from fracycle.process.start import unspanned
from fracycle.results.fits import FitResultsWrapper
from fracycle.scores.variants import Variant
from fracycle.semiparametric.exact_local_whittle import exact_local_whittle
from fracycle.semiparametric.gph import gph
from fracycle.semiparametric.local_whittle import local_whittle
from fracycle.studies.order_table.cases import case_terms, chosen_case, t_ratio
from fracycle.studies.order_table.series import TableSeries, naming

LOCAL_ESTIMATORS: dict[str, Callable[..., Any]] = {
    "exact_local_whittle": exact_local_whittle,
    "local_whittle": local_whittle,
    "gph": gph,
}
Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class SeriesCells:
    """One series' rows, and its `doubts` by case.

    `terms` names the selected case's terms, and `local` holds the semiparametric estimates.
    `seasons` is the p-value of that case's seasonal dummies. `has_level` says that the regressors
    of the case without terms add up to an intercept.
    """

    name: str
    noise: str
    orders: Rows
    selected: str
    doubts: dict[str, list[Note]]
    uneven: bool
    holes: int
    terms: list[str]
    parameters: list[Parameter]
    coefficients: Rows
    local: Rows
    local_doubts: list[Note]
    seasons: float
    has_level: bool

    @property
    def regressors(self) -> list[str]:
        """The names of the selected case's regressors."""
        return [own.name for own in self.parameters if own.is_coefficient]


@dataclass(frozen=True)
class Plan:
    """The choices that all the cells of a table share."""

    model: type[FactorModel]
    options: dict[str, Any]
    cases: list[str]
    method: str
    variant: Variant
    alpha: float
    semiparametric: bool | str
    m: int | None

    def examine(self, task: tuple[TableSeries, Noise]) -> SeriesCells:
        """Fit a series under each case, and choose one."""
        (series, noise), robust = task, self.variant.statistic.robust
        settings = self._statistic if ESTIMATORS[self.method].takes_statistic else {}
        fits, doubts, errors = {}, {}, "robust" if robust else "nonrobust"
        for case in self.cases:
            # The cases that are not selected lack terms by design, so their warnings are noted.
            with checks.held_warnings() as held, naming(series.name):
                model = series.model(self.model, case, self.options | {"noise": noise})
                fits[case] = model.fit(self.method, cov_type=errors, **settings)
            doubts[case] = [note for note, _ in held]
        selected = chosen_case(fits)
        fit = fits[selected]
        spec = fit._fitted.spec
        with checks.held_warnings() as held, naming(series.name):
            local = self._local(fit, selected) if self.semiparametric else []
        warned = robust or any(note.kind == CHANGING_VARIANCE for note in doubts[selected])
        orders = [
            row | {"adequate": not failed_checks(doubts[case])}
            for case, own in fits.items()
            for row in self._orders(own, case, selected)
        ]
        local = [row | {"adequate": not failed_checks(note for note, _ in held)} for row in local]
        return SeriesCells(
            series.name,
            str(noise),
            orders,
            selected,
            doubts,
            not warned and fit.test_heteroskedasticity().pvalue <= 0.05,
            len(spec.sample.holes),
            case_terms(fit, selected),
            spec.parameters,
            [
                {"trend": selected, "parameter": name, "estimate": fit.params[name]}
                | {"bse": fit.bse[name], "t_ratio": fit.tvalues[name]}
                for name in [*spec.exog_names, *noise.names]
                if name not in fit._fitted.absorbed
            ],
            local,
            [text for text, _ in held],
            fit._seasons_test()[2],
            "n" in fits and _has_level(fits["n"]),
        )

    @property
    def _statistic(self) -> dict[str, Any]:
        return {"variant": self.variant.name, "trim": self.variant.trim}

    def _orders(self, fit: FitResultsWrapper, case: str, selected: str) -> Rows:
        spec = fit._fitted.spec
        sets = {n: fit.confidence_set(self.alpha, n, **self._statistic) for n in spec.order_names}
        sets |= {name: fit.period_confidence_set(self.alpha, name) for name in spec.period_names}
        return [
            {"trend": case}
            | _row(name, fit.params[name], pieces)
            | {"t_ratio": t_ratio(fit, case), "selected": case == selected, "nobs": fit.nobs}
            for name, pieces in sets.items()
        ]

    def _local(self, fit: FitResultsWrapper, case: str) -> Rows:
        """Return the semiparametric estimate of each order that has one pole."""
        spec, rows = fit._fitted.spec, []
        if spec.sample.holes:
            text = "The semiparametric estimators need an unbroken series, so there is none."
            checks.warn(Note("missing_values", text))
            return []
        for name, factor in zip(spec.order_names, fit._fitted.process.factors, strict=True):
            at_zero = isinstance(factor, Zero)
            usual = "exact_local_whittle" if at_zero else "local_whittle"
            estimator = usual if self.semiparametric is True else str(self.semiparametric)
            at_cycle = isinstance(factor, Cycle | Nyquist) and estimator != "exact_local_whittle"
            if not (at_zero or at_cycle):
                text = f"The semiparametric estimator does not cover the frequencies of {name}."
                checks.warn(Note("not_covered", text))
                continue
            pole = {} if at_zero else {"period": getattr(factor, "period", 2)}
            found = LOCAL_ESTIMATORS[estimator](
                spec.sample.series, self.m, trend="c" if case == "n" else case, **pole
            )
            pieces = ConfidenceSet([found.conf_int(self.alpha)])
            rows.append(_row(name, found.d, pieces) | {"estimator": found._title, "m": found.m})
        return rows


def _has_level(fit: FitResultsWrapper) -> bool:
    z = fit._fitted.spec.sample.values.z
    return bool(len(z)) and not unspanned(np.ones((1, z.shape[1])), z)[0]


def _row(name: str, estimate: float, pieces: ConfidenceSet) -> dict[str, Any]:
    lower, upper = pieces[0] if len(pieces) == 1 else (np.nan, np.nan)
    row = {"parameter": name, "estimate": estimate, "confidence_set": pieces}
    return row | {"lower": lower, "upper": upper}
