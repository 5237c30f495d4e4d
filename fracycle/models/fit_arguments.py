"""From the arguments of `fit` to a fitted model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inputs.by_label import restrictions
from fracycle.inputs.sample import redundant
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.process.factors import Cycle, check_identified, unknown_cycles
from fracycle.process.start import pole_terms, unspanned, waves
from fracycle.results.fitted import Fitted, Settings
from fracycle.results.specification import Specification

# Beyond this the filtered series' fourth moments overflow.
_LARGEST_ORDER = 100.0


def named_values(
    spec: Specification, argument: str, given: Any, names: list[str] | None = None
) -> dict[str, Any]:
    """Return a dict or Series of values, refusing any but the model's `names`."""
    if given is None:
        return {}
    if not isinstance(given, Mapping | pd.Series):
        raise TypeError(
            f"{argument} must be a dict from parameters' names, such as "
            f"{{{spec.order_names[0]!r}: ...}}."
        )
    return {
        checks.choice(f"parameter in {argument}", name, names or spec.param_names): value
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
        if name in spec.order_names:
            _check_order(f"fixed[{name!r}]", value)
        if name in spec.period_names:
            _check_period(spec, name, value)
            if spec.diffuse and not spec.sample.design.follows and _has_waves(spec, value):
                raise ValueError(
                    f"The model already has waves of period {value:g}, which diffuse initial "
                    "conditions would add again. Give the model that period in place of fixing it."
                )
            if value == 2 and spec.sample.design.follows:
                raise ValueError(
                    "With a cycle() term, give period=2 to the model in place of fixing it."
                )
    return values


def constrained_values(spec: Specification, constraints: Any) -> dict[str, Any]:
    """Return the values at which linear restrictions hold their parameters."""
    if constraints is None or isinstance(constraints, Mapping | pd.Series):
        return named_values(spec, "constraints", constraints)
    rows, values = restrictions(constraints, spec.param_names)
    used = rows.any(axis=0)
    rows, names = rows[:, used], np.array(spec.param_names)[used].tolist()
    if np.linalg.matrix_rank(rows) < len(names):
        raise ValueError(
            f"The constraints tie {', '.join(names)} together, and only ones that give each a "
            "value can be imposed, as in 'd = 1'. Test a tie with results.wald_test, or write it "
            "into the formula: I(a + b) gives a and b one coefficient."
        )
    # Solving a square system keeps simple values exact.
    square = len(rows) == len(names)
    solved = np.linalg.solve(rows, values) if square else np.linalg.lstsq(rows, values, None)[0]
    if not np.allclose(rows @ solved, values, rtol=1e-10, atol=1e-12):
        raise ValueError(f"The constraints on {', '.join(names)} contradict each other. Drop one.")
    return dict(zip(names, solved.tolist(), strict=True))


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
        if name in spec.order_names:
            for end in (max(low or 0, 0), min(high or 0, 0)):
                _check_order(f"bounds[{name!r}]", end)
            low, high = low and max(low, -_LARGEST_ORDER), high and min(high, _LARGEST_ORDER)
        out[name] = (low, high)
    return out


def start_values(spec: Specification, start: Any, settings: Settings) -> Array | None:
    """Return starting values for the orders, periods and noise, NaN where none is given."""
    if start is None:
        return None
    if isinstance(start, pd.Series) and start.index.dtype.kind in "iu":
        start = start.to_numpy()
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


def display(disp: Any, fitted: Fitted) -> None:
    """Print the outcome of a search, if `disp` asks for it."""
    if disp is not None and disp > 0:
        outcome = "converged" if fitted.estimate.converged else "did not converge"
        print(f"The search {outcome}, with log-likelihood {fitted.estimate.llf:.6f}.")


def _check_order(name: str, value: float) -> None:
    if abs(value) > _LARGEST_ORDER:
        raise ValueError(
            f"{name} asks for an order of {value:g}, and a fit takes orders from "
            f"{-_LARGEST_ORDER:g} to {_LARGEST_ORDER:g}. Those of real series lie between -1 and 3."
        )


def _check_period(spec: Specification, name: str, value: float) -> None:
    check_identified([Cycle(checks.real(name, value, 2))], spec.sample.nobs)


def _has_waves(spec: Specification, period: float) -> bool:
    """Say whether the regressors or the known poles hold a wave of this period."""
    known = [f for i, f in enumerate(spec.factors) if i not in unknown_cycles(spec.factors)]
    time = np.arange(1.0, spec.sample.nobs + 1)
    others = np.vstack([spec.problem.z, pole_terms(known, time)])
    others = others[~redundant(others)]
    return period == 2 or not unspanned(waves(2 * np.pi / period, time), others).all()
