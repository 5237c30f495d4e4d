"""One call from a series to a model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fracycle.estimation.space import ORDER_BOUNDS
from fracycle.inference.assumptions import best_shift
from fracycle.inference.autocorrelation import WARNING_LEVEL
from fracycle.inference.confidence_sets import ConfidenceSet, normal_limit
from fracycle.inference.laws import Normal
from fracycle.inference.resampling import Inference
from fracycle.inputs.log_scale import OriginalScale
from fracycle.inputs.sample import Sample
from fracycle.inputs.time.dates import show
from fracycle.models.base import caller_namespace
from fracycle.models.classes import FractionalModel, MultiFactorModel
from fracycle.numerics import checks
from fracycle.numerics.batches import working
from fracycle.numerics.notes import NOT_IDENTIFIED, UNLABELLED, Note, failed_checks, together
from fracycle.process.factors import SeasonalSum, Zero, pole_loadings
from fracycle.process.noise import AR, Noise
from fracycle.process.problem import Problem
from fracycle.report.cells import as_code, fixed, interval, percent
from fracycle.report.tables import Summary, Table
from fracycle.report.verdicts import implication, withheld
from fracycle.results import storage
from fracycle.results.columns import Column
from fracycle.results.fits import FitResults, FitResultsWrapper
from fracycle.results.fitted import Fitted
from fracycle.results.predictions import Prediction
from fracycle.results.specification import Specification
from fracycle.scores.variants import Variant
from fracycle.selection.averaging import Member, members
from fracycle.selection.noise_choice import ASSUMPTION, NoiseChoice, inflation
from fracycle.selection.search import Chosen, choose, noise_criterion
from fracycle.selection.trend import PLAUSIBLE_T

# The other noises that a summary lists.
_LISTED = 4


class AutoResults(NoiseChoice):
    """The model that `auto_model` chose, the evidence for it, and sets that allow for the choice.

    Attributes
    ----------
    results : FitResults
        The chosen model's ordinary fit.
    adequate : bool
        Whether it passes the checks. If not, the summary gives no verdict.
    steps : DataFrame
        Each decision, with its `choice` and its `evidence`.
    code : str
        Python source that gives the same fit, with the series called ``y``, or the frame ``data``.
    notes : list of Note
        The fit's warnings, and what was done to the data.

    Examples
    --------
    >>> import fracycle as fc
    >>> auto = fc.auto_model(fc.simulate(150, 1.0, seed=3))
    >>> auto.adequate, 1 in auto.confidence_set(), auto.steps.loc["noise", "choice"]
    (True, True, 'white noise')
    """

    _saved_as = "auto"

    def __init__(self, results: FitResultsWrapper, chosen: Chosen, arguments: list[str]) -> None:
        """`arguments` are the data and the options for reading them, as code."""
        self.results, self._chosen, self._arguments = results, chosen, arguments
        self.model, self._doubts = results.model, list(results._doubts)
        self.adequate = not failed_checks(self._doubts)
        if not self.adequate:
            text = "No model that was tried passes the checks, so there is no verdict."
            advice = "Look at results.plot_diagnostics(); logarithms or a shorter sample may help."
            self._doubts.insert(0, Note("no_adequate_model", text, advice))
        self.notes = [*self._doubts, *results.notes[len(results._doubts) :]]
        steps = pd.DataFrame.from_dict(chosen.steps, "index", columns=["choice", "evidence"])
        self.steps = steps.rename_axis("decision")

    @property
    def code(self) -> str:
        """The explicit call, to paste and edit."""
        model, fit = self.model, []
        lines = [repr(model.formula), *self._arguments]
        if type(model) is MultiFactorModel:
            lines.append(f"factors=[{', '.join(map(as_code, model.factors))}]")
        if model.noise.size:
            lines.append(f"noise={as_code(model.noise)}")
        lines += ["initialization='diffuse'", f"hold_back={model.hold_back}"]
        if self.results._fitted.settings.robust:
            fit.append("cov_type='robust'")
        if self._chosen.periods:
            fit.append(f"start_params={self._chosen.periods}")
        listed = "".join(f"    {line},\n" for line in lines)
        given = "data holds the columns" if self._arguments[0] == "data" else "y is the series"
        return (
            f"import fracycle as fc\n\n# {given}.\n"
            f"model = fc.{type(model).__name__}.from_formula(\n{listed})\n"
            f"results = model.fit({', '.join(fit)})\n"
        )

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """Each noise that was tried, best first.

        It has the `order` at frequency zero with its 95% `confidence_set` given that noise, the
        BIC above the lowest as `criterion`, and the `pvalue` of the check of autocorrelation.
        """
        fits = self._under_each_noise
        columns = {
            "order": [fit.process.d[0] for fit in fits],
            "confidence_set": pd.Series([_own_set(fit, 0.05) for fit in fits], dtype=object),
            "criterion": [noise_criterion(fit) - noise_criterion(fits[0]) for fit in fits],
            "pvalue": [fit.portmanteau().pvalue for fit in fits],
            "chosen": [fit.spec.noise == self.model.noise for fit in fits],
        }
        names = pd.Index([str(fit.spec.noise) for fit in fits], name="noise")
        return pd.DataFrame(columns).set_axis(names)

    def to_frame(self) -> pd.DataFrame:
        """Return `candidates`."""
        return self.candidates.copy()

    def get_forecast(
        self,
        steps: Any = 1,
        exog: Any = None,
        *,
        estimation_error: bool = True,
        original_scale: bool = False,
    ) -> Prediction:
        """Forecast by the average of the chosen model and its close rivals.

        The rivals differ in the trend or have a simple noise. By default the intervals count
        estimation error, and the differences among those models. The arguments are those of
        `FitResults.get_forecast`, and ``results.get_forecast`` uses the chosen model alone.
        """
        scale = OriginalScale.of(self.model._sample) if original_scale else None
        options = {"estimation_error": estimation_error}
        each = [member.get_forecast(steps, exog, **options) for member in self._members]
        return Prediction._average(each, scale)

    def forecast(self, steps: Any = 1, exog: Any = None, *, original_scale: bool = False) -> Any:
        """Return the point forecasts of `get_forecast`."""
        options = {"estimation_error": original_scale, "original_scale": original_scale}
        return self.get_forecast(steps, exog, **options).predicted_mean

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the model, its order with both sets, the decisions, and the order without them."""
        fitted, level = self.results._fitted, percent(1 - checks.level(alpha))
        facts = fitted.spec.facts(fitted.process.factors)
        with working("sets"):
            orders = {self._default_name: None} | {n: n for n in fitted.spec.order_names[1:]}
            sets = {name: self.confidence_set(order, alpha) for name, order in orders.items()}
            rows = []
            for name, order in orders.items():
                own, parameter = self._about(order)
                value = fitted.process.d[fitted.spec.order_position(parameter)]
                if own is not fitted:
                    shares = pole_loadings(fitted.process.factors)[1][0]
                    value, names = shares @ fitted.process.d, np.array(fitted.spec.order_names)
                    facts["Order"] = f"{name} is {' + '.join(names[shares > 0])}"
                given = _own_set(own, alpha, parameter)
                rows.append([name, fixed(value), interval(given), interval(sets[name])])
            others = [
                [label, fixed(fit.process.d[0]), interval(_own_set(fit, alpha)), _check(fit)]
                for label, fit in self._alternatives().items()
            ]
        verdicts = {name: implication(pieces) for name, pieces in sets.items()}
        header = ["Order", "estimate", f"{level} set, given the noise", "allowing for its choice"]
        decisions = [[name.capitalize(), *row] for name, *row in self.steps.itertuples()]
        tables = [
            Table.facts(facts),
            Table(rows, header),
            Table.facts(verdicts if self.adequate else {"Verdict": withheld(self.results._doubts)}),
            Table(decisions, ["Decision", "choice", "evidence"]),
        ]
        if columns := [own.name for own in fitted.spec.sample.regressors if own.kind == "column"]:
            ends = self.results.conf_int(alpha, columns).reindex(self.results.params.index)
            cells = self.results._rows(ends)
            tables.insert(
                3, self.results._table({n: cells[n] for n in columns}, alpha, "Given the model")
            )
        if others:
            tables.append(
                Table(
                    others,
                    [
                        "Other models",
                        "d" if self._at_zero is fitted else "d at 0",
                        f"{level} set",
                        "check",
                    ],
                )
            )
        doubts = self._doubts
        # The terms that the start absorbs are not shown here in any case.
        remarks = [ASSUMPTION, *(n for n in self.notes[len(doubts) :] if n.kind != NOT_IDENTIFIED)]
        remarks += [note for name, pieces in sets.items() for note in pieces.remarks(name)]
        return Summary("Automatic model", tables, [*doubts, *together(remarks)])

    def save(self, fname: Any) -> None:
        """Save the results for `fracycle.load`. A failed save leaves an earlier file whole."""
        chosen = vars(self._chosen) | {"noises": list(map(storage.pack_part, self._noises))}
        state = {"fit": self.results._state(False), "chosen": chosen, "arguments": self._arguments}
        storage.write({"kind": self._saved_as, "model": self.model._saved()} | state, fname)

    @classmethod
    def _restore(cls, model: Any, state: dict[str, Any]) -> AutoResults:
        noises = list(map(storage.unpack_part, state["chosen"]["noises"]))
        chosen = Chosen(**state["chosen"] | {"noises": noises})
        return cls(FitResults._restore(model, state["fit"]), chosen, state["arguments"])

    @property
    def _noises(self) -> list[Noise]:
        return self._chosen.noises

    def _with_trend(self, fitted: Fitted) -> tuple[Problem, bool]:
        other = self._chosen.with_other_trend(fitted.spec)
        added = other is not None and _has_trend(fitted, other)
        if other is None or added or self._chosen.trend_ratio <= PLAUSIBLE_T:
            return fitted.judged_problem, added
        # Near d = 1 a drift often escapes its test, and then passes for more memory.
        return fitted.settings.problem(other).at(fitted.process.factors), False

    @cached_property
    def _members(self) -> list[Member]:
        with working("models to average"):
            return members(self.results._fitted, self._chosen)

    @cached_property
    def _under_each_noise(self) -> list[Fitted]:
        fitted = self._at_zero
        specs = [replace(fitted.spec, noise=noise) for noise in self._noises]
        with working("noises"):
            fits = [
                fitted if own.noise == fitted.spec.noise else fitted.refit(own) for own in specs
            ]
        return sorted(fits, key=noise_criterion)

    def _alternatives(self) -> dict[str, Fitted]:
        """Return the fits that a referee would ask for, by what they change."""
        fitted, chosen = self._at_zero, self._chosen
        spec, sample = fitted.spec, fitted.spec.sample
        fits = [own for own in self._under_each_noise if own is not fitted][:_LISTED]
        found = {str(own.spec.noise).removesuffix(" noise") + " noise": own for own in fits}
        if spec.noise.is_seasonal and spec.factors == (Zero(),):
            factors = (Zero(), SeasonalSum(chosen.options["season"]))
            lasting = replace(spec, factors=factors, noise=AR(1), plain_d=False, hold_back=None)
            if lasting.is_affordable:
                found["With seasonal memory instead"] = fitted.refit(lasting)
        if other := chosen.with_other_trend(spec):
            found["Without the trend" if _has_trend(fitted, other) else "With a trend"] = (
                fitted.refit(other)
            )
        for label, terms in (("outliers", chosen.outliers), ("level shifts", chosen.shifts)):
            if terms:
                fixed = dict.fromkeys(
                    (own.name for own in spec.coefficients if own.term in terms), 0.0
                )
                found[f"Without the {label}"] = fitted.refit(spec, fixed)
        if not chosen.shifts and sample.nobs - len(sample.holes) > spec.fewest:
            date, ratio = best_shift(fitted.problem, fitted.process.d, fitted.process.tau)
            if ratio > 0:
                shifted = replace(spec, sample=sample.with_terms([("step", date)]))
                found[f"With a level shift at {show(sample.index[date])}"] = fitted.refit(shifted)
        return {label[0].upper() + label[1:]: own for label, own in found.items()}

    def _column(self) -> Column:
        column, names = self.results._column(), self.results._fitted.spec.order_names

        def sets(alpha: float) -> dict[str, ConfidenceSet]:
            return column.sets(alpha) | {name: self.confidence_set(name, alpha) for name in names}

        legend = (
            "An automatic model's noise was chosen. Its sets allow for that, and its marks do not."
        )
        return replace(column, sets=sets, legend=f"{column.legend} {legend}".strip())


def auto_model(
    endog: Any,
    data: Any = None,
    *,
    season: int | bool | None = None,
    max_cycles: int = 1,
    outliers: bool = True,
    missing: str = "raise",
    time: Any = None,
    n_jobs: int | None = None,
) -> AutoResults:
    """Choose a model of a series' memory, with a confidence set that allows for the choice.

    It decides the trend, the seasons, a stochastic cycle, the noise, outliers and level shifts, and
    whether inference must be robust. Initial conditions are diffuse. The series is never
    transformed, so take logarithms first if they suit it.

    Parameters
    ----------
    endog : Series, array or str
        The series; or a formula such as ``"np.log(y) ~ x"``, whose terms all stay.
    data : DataFrame, polars frame or dict, optional
        The columns of a formula.
    season : int or False, optional
        The periods in a year. By default it is read from the dates. False seeks no seasons.
    max_cycles : int
        The most stochastic cycles to add.
    outliers : bool
        Whether to add terms for outliers and for level shifts.
    missing, time
        As in `FractionalModel`.
    n_jobs : int, optional
        Workers for the candidate noises, as in joblib.

    Returns
    -------
    AutoResults

    Warns
    -----
    SpecificationWarning
        If the chosen model still fails a check, or is weakly identified.

    Examples
    --------
    >>> import fracycle as fc
    >>> import statsmodels.api as sm
    >>> nile = sm.datasets.nile.load_pandas().data
    >>> fc.auto_model("volume ~ 1", nile).model.formula
    'volume ~ 1 + step(1899)'
    """
    reading = {"missing": missing, "time": time}
    sample, arguments = read(endog, data, reading, caller_namespace(0))
    return automatic(sample, arguments, season, max_cycles, outliers, n_jobs, warn=True)


def read(
    endog: Any, data: Any, reading: dict[str, Any], namespace: Mapping[str, Any] | None
) -> tuple[Sample, list[str]]:
    """Return the sample of a formula, or of a series under one, and its arguments as code."""
    if isinstance(endog, str) != (data is not None):
        raise TypeError(
            "auto_model takes a series alone, or a formula with its data, as in "
            "auto_model('y ~ x', frame). Regressors go in the formula."
        )
    source = "data"
    if data is None:
        with checks.held_warnings():
            name = FractionalModel(endog, **reading).endog_names
        is_frame = hasattr(endog, "columns") or isinstance(endog, Mapping)
        source = "y" if is_frame else f"{{{name!r}: y}}"
        data = endog if is_frame else {name: endog}
        endog = f"{name if name.isidentifier() else f'Q({name!r})'} ~ 1"
    elif "~" not in endog:
        endog = f"{endog} ~ 1"
    model = FractionalModel.from_formula(endog, data, eval_env=namespace or {}, **reading)
    given = {"missing": reading["missing"] != "raise", "time": reading["time"] is not None}
    return model._sample, [source, *(f"{name}={reading[name]!r}" for name in given if given[name])]


def automatic(
    sample: Sample,
    arguments: list[str],
    season: int | bool | None = None,
    max_cycles: int = 1,
    outliers: bool = True,
    n_jobs: int | None = None,
    warn: bool = False,
) -> AutoResults:
    """Check the options of `auto_model`, and choose the model of a sample."""
    if season is None or season is True:
        if season and not sample.season:
            raise ValueError("The dates show no seasons. Give their number, as in season=12.")
        season = sample.season
        for note in (note for note in sample.notes if note.kind == UNLABELLED and warn):
            finding = f"{note.finding} No seasons were sought, since the rows are only numbered."
            checks.warn_all([Note(UNLABELLED, finding, note.advice)])
    elif season is not False:
        season = checks.integer("season", season, 2)
    if not isinstance(outliers, bool | np.bool_):
        raise TypeError(f"outliers must be True or False, not {outliers!r}.")
    options = {"season": season or None, "outliers": bool(outliers)}
    options["max_cycles"] = checks.integer("max_cycles", max_cycles, 0)
    with working("auto_model"):
        results = AutoResults(*choose(sample, options, n_jobs), arguments)
    if warn:
        checks.warn_all(results._doubts)
    return results


def _has_trend(fitted: Fitted, other: Specification) -> bool:
    """Say whether a fit has the trend, given the model with the other choice."""
    return len(fitted.spec.exog_names) > len(other.exog_names)


def _check(fitted: Fitted) -> str:
    return "passes" if fitted.portmanteau().pvalue > WARNING_LEVEL else "fails"


def _own_set(fitted: Fitted, alpha: float, order: str | None = None) -> ConfidenceSet:
    """Return an order's likelihood-ratio set under one noise; by default the first order's."""
    order = order or fitted.spec.order_names[0]
    scaled = Normal().pvalue(normal_limit(alpha) * np.sqrt(inflation(fitted, order)))
    test = fitted.order_tests(Variant("lr"), Inference())[order]
    return test.confidence_set(scaled, *ORDER_BOUNDS)
