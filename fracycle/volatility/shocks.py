"""The innovations' variance process and distribution, as the package arch computes them."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, special

from fracycle.inputs.frame import distinct
from fracycle.numerics.checks import Array
from fracycle.process.parameters import VARIANCE, Parameter, order

# The range of a variance, for innovations of about unit size. It only keeps a search finite.
_VARIANCE_RANGE = (1e-12, 1e12)
# The smallest tail probability that survives being taken from one.
_TAIL = 1e-15
_GREEK = r"(omega|alpha|beta|gamma|delta|phi|theta|nu|eta|lambda)(?:\[(\d+)\])?"


class ShockModel:
    """A variance process and a distribution, whose parameters come in that order.

    arch's bounds and starting values suit innovations of about unit size, so callers scale theirs,
    and convert the parameters with `rescaled`.
    """

    def __init__(self, volatility: tuple[str, dict], distribution: tuple[str, dict]) -> None:
        """Build arch's objects afresh, each from its class name and its arguments."""
        self.state, known = (volatility, distribution), _arch()
        self.volatility, self.distribution = (getattr(known, n)(**given) for n, given in self.state)
        self._count = self.volatility.num_params
        self.names = [*self.volatility.parameter_names(), *self.distribution.parameter_names()]

    @classmethod
    def of(cls, volatility: Any, distribution: Any) -> ShockModel:
        """Check the user's objects. None means GARCH(1, 1), and the normal distribution."""
        known = _arch()
        volatility = known.GARCH() if volatility is None else volatility
        distribution = known.Normal() if distribution is None else distribution
        if isinstance(volatility, known.FixedVariance):
            raise ValueError(
                "FixedVariance has no variance beyond its own sample, so it cannot be the "
                "volatility. Use a process that follows the innovations, such as GARCH()."
            )
        return cls(
            _described("volatility", volatility, known.volatility.VolatilityProcess, "EGARCH()"),
            _described("distribution", distribution, known.Distribution, "StudentsT()"),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return ShockModel, self.state

    def facts(self) -> dict[str, str]:
        """Return the lines of a summary that name the two."""
        shown = (self.volatility, self.distribution.name)
        volatility, distribution = (" ".join(str(part).split()) for part in shown)
        return {"Variance": volatility, "Distribution": distribution}

    def parameters(self, taken: list[str]) -> list[Parameter]:
        """Return the records, under arch's names unless an order or a regressor has one."""
        names = distinct([*dict.fromkeys([*taken, "d"]), *self.names], "variance")
        records = []
        for own, name in zip(self.names, names[len(names) - len(self.names) :], strict=True):
            symbol = order("variance").symbol if own == "d" else ""
            if greek := re.fullmatch(_GREEK, own):
                symbol = f"\\{greek[1]}" + (f"_{{{greek[2]}}}" if greek[2] else "")
            shared = name == VARIANCE.name
            records.append(VARIANCE if shared else Parameter(name, "dynamics", symbol))
        return records

    @property
    def sized(self) -> list[int]:
        """The position of the one parameter that is in the data's units, if there is one."""
        return [i for i, name in enumerate(self.names) if name in ("omega", VARIANCE.name)]

    def rescaled(self, params: Array, factor: float) -> Array:
        """Return the parameters that describe the innovations times a `factor`."""
        out, process = np.array(params), self.volatility
        if isinstance(process, _arch().EGARCH):
            out[0] += 2 * np.log(factor) * (1 - params[self._count - process.q : self._count].sum())
        else:
            power = getattr(process, "delta", getattr(process, "power", 2.0))
            out[self.sized] *= factor ** (params[self._count - 1] if np.isnan(power) else power)
        return out

    def start(self, resid: Array) -> Array:
        """Return starting values."""
        own = self.volatility.starting_values(resid)
        scaled = resid / np.sqrt(self.variances(own, resid, np.mean(resid**2)))
        return np.append(own, self.distribution.starting_values(scaled))

    def bounds(self, resid: Array) -> Array:
        """Return the lower bounds and the upper ones."""
        pairs = [*self.volatility.bounds(resid), *self.distribution.bounds(resid)]
        return np.array(pairs, dtype=float).reshape(-1, 2).T

    def constraints(self) -> tuple[Array, Array]:
        """Return A and b of the restrictions ``A @ params >= b``."""
        parts = (self.volatility, self.distribution)
        rows, limits = zip(*(part.constraints() for part in parts), strict=True)
        blocks = (
            np.reshape(a, (len(b), part.num_params))
            for a, b, part in zip(rows, limits, parts, strict=True)
        )
        return linalg.block_diag(*blocks), np.concatenate(limits)

    def variances(self, params: Array, resid: Array, first: float = 1.0) -> Array:
        """Return each innovation's variance given the earlier ones, from a variance of `first`."""
        own, resid, *start = self._inputs(params, resid, first)
        return self.volatility.compute_variance(own, resid, np.zeros(resid.size), *start)

    def densities(self, params: Array, resid: Array, variances: Array) -> Array:
        """Return each innovation's log density."""
        return self.distribution.loglikelihood(params[self._count :], resid, variances, True)

    def quantile(self, params: Array, probability: Any) -> Array:
        """Return quantiles of the standardised innovations."""
        return self.distribution.ppf(np.atleast_1d(probability), params[self._count :])

    def is_symmetric(self, params: Array) -> bool:
        """Say whether the distribution has its median at its mean."""
        return bool(abs(self.quantile(params, 0.5)[0]) < 1e-9)

    def normal_scores(self, params: Array, standardised: Array) -> Array:
        """Return the normal values that have the same probabilities as standardised innovations."""
        below = self.distribution.cdf(standardised, params[self._count :])
        return special.ndtri(np.clip(below, _TAIL, 1 - _TAIL))

    def expected(self, params: Array, resid: Array, steps: int) -> Array | None:
        """Return the variances that follow the innovations, if arch has a formula for them.

        Beyond one step its formulas take the distribution to be symmetric.
        """
        if steps > 1 and not self.is_symmetric(params):
            return None
        try:
            return self.volatility.forecast(*self._inputs(params, resid), horizon=steps).forecasts[
                0
            ]
        except ValueError:
            return None

    def continued(
        self, params: Array, resid: Array, rng: np.random.Generator, shape: tuple[int, int]
    ) -> tuple[Array, Array]:
        """Draw paths of innovations to follow these, and return them with their mean variances."""
        draw = self._draw(params, rng)
        # Drawn period by period, a path's first steps do not depend on its length.
        found = self.volatility.forecast(
            *self._inputs(params, resid),
            horizon=shape[1],
            method="simulation",
            simulations=shape[0],
            rng=lambda size: draw(size[::-1]).T,
        )
        return found.shocks[0], found.forecasts[0]

    def fresh(self, params: Array, rng: np.random.Generator, shape: tuple[int, int]) -> Array:
        """Draw paths of innovations that follow nothing observed."""
        arguments = params[: self._count], shape[1], self._draw(params, rng)
        return np.array([self.volatility.simulate(*arguments)[0] for _ in range(shape[0])])

    def _draw(self, params: Array, rng: np.random.Generator) -> Callable[[Any], Array]:
        return type(self.distribution)(seed=rng).simulate(params[self._count :])

    def _inputs(self, params: Array, resid: Array, first: float = 1.0) -> tuple[Any, ...]:
        """Return the arguments that arch's recursions and forecasts begin with."""
        limits = np.empty((resid.size, 2))
        limits[:, 0], limits[:, 1] = _VARIANCE_RANGE
        own = np.array(params[: self._count])
        return own, np.array(resid), self.volatility.backcast_transform(float(first)), limits


def _arch() -> Any:
    try:
        from arch import univariate
    except ImportError:
        raise ImportError(
            "VolatilityModel needs the package arch. Install it with: pip install arch"
        ) from None
    return univariate


def _described(argument: str, given: Any, base: type, example: str) -> tuple[str, dict]:
    """Return one of arch's objects as its class name and its arguments, in plain values."""
    own = type(given)
    if not isinstance(given, base) or getattr(_arch(), own.__name__, None) is not own:
        raise TypeError(
            f"{argument} must be an object of one of arch.univariate's own classes, such as "
            f"arch.univariate.{example}; got {given!r}."
        )
    arguments = {}
    for name in inspect.signature(own).parameters:
        if name not in ("seed", "random_state"):
            value = np.asarray(
                getattr(given, name if hasattr(given, name) else f"_{name}")
            ).tolist()
            # A value that is to be estimated is given as None, and kept as NaN.
            arguments[name] = None if value != value else value
    return own.__name__, arguments
