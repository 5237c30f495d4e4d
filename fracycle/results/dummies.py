"""Seasonal dummies and pulses, which take one row each in a paper's table."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from fracycle.inputs.terms import Regressor
from fracycle.numerics.checks import Array
from fracycle.process.parameters import Dummy, Parameter
from fracycle.report.cells import Verbatim, probability

SEASONS = "Seasons"
SEASONS_LEGEND = "Seasons is the p-value of the joint test of the seasonal dummies."


def dummy_of(regressor: Regressor) -> Dummy | None:
    """Return the record of a seasonal dummy or a pulse, and None for any other regressor."""
    if regressor.kind == "pulse":
        return Dummy(regressor.label.removeprefix("pulse at "))
    if regressor.kind == "seasonal" and regressor.period:
        return Dummy(regressor.label, int(regressor.period))
    return None


def grouped(parameters: Iterable[Parameter]) -> dict[str, Dummy]:
    """Return the dummies by name, without a lone one, whose own row is no longer."""
    found = {own.name: own.dummy for own in parameters if own.dummy}
    periods = [dummy.period for dummy in set(found.values())]
    return {name: dummy for name, dummy in found.items() if periods.count(dummy.period) > 1}


def pulse_dates(parameters: Iterable[Parameter]) -> list[str]:
    """Return the dates of the pulses."""
    dummies = dict.fromkeys(own.dummy for own in parameters)
    return [dummy.label for dummy in dummies if dummy and not dummy.period]


def term_facts(coefficients: Sequence[Parameter], label: str = "Regressors") -> dict[str, Verbatim]:
    """Return the facts that list a model's terms, with several pulses on a line of their own."""
    dates = pulse_dates(coefficients)
    if len(dates) < 2:
        return {label: Verbatim.terms(coefficients)}
    terms = Verbatim.terms([own for own in coefficients if not pulse_dates([own])])
    terms.names, terms.parameters = [own.name for own in coefficients], coefficients
    return {label: terms, "Pulses": Verbatim(", ".join(dates))}


def dummy_cells(
    parameters: Sequence[Parameter], shared: dict[str, Dummy], pvalue: float
) -> dict[str, str]:
    """Return what a table of several models shows of one's dummies that are among the `shared`."""
    own, cells = [own for own in parameters if own.dummy and own.name in shared], {}
    if any(shared[one.name].period for one in own):
        cells[SEASONS] = "no test" if np.isnan(pvalue) else probability(pvalue, 3)
    if dates := pulse_dates(own):
        cells["Pulses"] = str(len(dates))
    return cells


def equal_seasons(parameters: Sequence[Parameter]) -> Array:
    """Return the rows of the linear restrictions that make all the seasons alike."""
    unit, places = np.eye(len(parameters)), defaultdict(list)
    for i, own in enumerate(parameters):
        if own.dummy and own.dummy.period:
            places[own.dummy.period].append(i)
    rows = [unit[:0]]
    for period, own_places in places.items():
        # With a dummy for every season they hold the intercept, which stays free.
        whole = len({parameters[i].dummy for i in own_places}) == period
        if whole and len(own_places) > period:
            return unit[:0]
        rows.append(np.diff(unit[own_places], axis=0) if whole else unit[own_places])
    return np.vstack(rows)
