"""From the arguments of `fit` to a fitted model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fracycle.estimation.dispatch import estimate
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.process.factors import Cycle, check_identified
from fracycle.results.solution import Fitted, Settings
from fracycle.results.specification import Specification
from fracycle.scores.variants import Variant


def named_values(spec: Specification, argument: str, given: Any) -> dict[str, Any]:
    """Return a dict or Series of values, refusing names that are not parameters."""
    if given is None:
        return {}
    if not isinstance(given, Mapping | pd.Series):
        raise TypeError(
            f"{argument} must be a dict from parameters' names, such as "
            f"{{{spec.order_names[0]!r}: ...}}."
        )
    return {
        checks.choice(f"parameter in {argument}", name, spec.param_names): value
        for name, value in given.items()
    }


def fixed_values(spec: Specification, fixed: Any) -> dict[str, float]:
    """Check the parameters to hold."""
    values = {
        name: checks.real(f"fixed[{name!r}]", v)
        for name, v in named_values(spec, "fixed", fixed).items()
    }
    allowed = spec.exog_names[: len(spec.sample.values.z)] + spec.shape_names
    for name, value in values.items():
        if name not in allowed:
            raise ValueError(f"{name} cannot be fixed. These can: {', '.join(allowed)}.")
        if name in spec.period_names:
            _check_period(spec, name, value)
            if value == 2 and spec.sample.design.follows:
                raise ValueError(
                    "With a cycle() term, give period=2 to the model in place of fixing it."
                )
    return values


def bound_values(spec: Specification, bounds: Any, fixed: dict[str, float]) -> dict[str, Any]:
    """Check the bounds, each a pair in which None keeps the default."""
    out = {}
    for name, pair in named_values(spec, "bounds", bounds).items():
        if name not in spec.shape_names or name in fixed:
            free = [other for other in spec.shape_names if other not in fixed]
            raise ValueError(f"{name} cannot be bounded. These can: {', '.join(free)}.")
        if np.shape(np.array(pair, dtype=object)) != (2,):
            raise ValueError(f"bounds[{name!r}] must be a pair (low, high), not {pair!r}.")
        low, high = (None if end is None else checks.real(f"bounds[{name!r}]", end) for end in pair)
        if low is not None and high is not None and low >= high:
            raise ValueError(f"bounds[{name!r}] must have low below high. To hold it, use fixed=.")
        for end in (low, high):
            if name in spec.period_names and end is not None:
                _check_period(spec, name, end)
        out[name] = (low, high)
    return out


def start_values(spec: Specification, start: Any, settings: Settings) -> Array | None:
    """Return starting values for the orders, periods and noise, NaN where none is given."""
    if start is None:
        return None
    if not isinstance(start, Mapping | pd.Series):
        values = checks.vector("start_params", start)
        names = spec.shape_names if values.size == len(spec.shape_names) else spec.param_names
        if values.size != len(names):
            raise ValueError(
                f"start_params must be a dict, or list {spec.shape_names} or all of "
                f"{spec.param_names}."
            )
        start = dict(zip(names, values, strict=True))
    given = {
        name: checks.real(f"start_params[{name!r}]", v)
        for name, v in named_values(spec, "start_params", start).items()
    }
    for name in set(given) & set(spec.period_names):
        _check_period(spec, name, given[name])
    return np.array([(given | settings.fixed).get(name, np.nan) for name in spec.shape_names])


def fit_model(spec: Specification, settings: Settings, start: Array | None) -> Fitted:
    """Estimate the free parameters, and set the fixed ones among them."""
    found = estimate(
        settings.problem(spec),
        settings.space(spec),
        settings.method,
        start=start,
        robust=settings.cov_type == "robust",
        variant=Variant(settings.variant, settings.trim),
        maxiter=settings.maxiter,
    )
    names = spec.param_names
    solved = [name not in settings.fixed or name in spec.shape_names for name in names]
    place = np.eye(len(names))[:, solved]
    params = np.array(
        [
            settings.fixed.get(name, value)
            for name, value in zip(names, place @ found.params, strict=True)
        ]
    )
    whole = replace(
        found, params=params, cov=place @ found.cov @ place.T, on_bound=place @ found.on_bound > 0
    )
    return Fitted(spec, settings, whole)


def _check_period(spec: Specification, name: str, value: float) -> None:
    check_identified([Cycle(checks.real(name, value, 2))], spec.sample.nobs)
