"""What every model class shares: its data, its formula and its saved state."""

from __future__ import annotations

import copy
import inspect
import sys
from collections import ChainMap
from collections.abc import Mapping
from typing import Any

import numpy as np
import patsy
from statsmodels.base.model import Model

from fracycle.inputs import reading, storage
from fracycle.inputs.holes import Missing
from fracycle.inputs.sample import Sample
from fracycle.results.storage import family, is_ours, pack_part, unpack_part


def caller_namespace(eval_env: Any) -> Mapping[str, Any]:
    """Return the variables that the `eval_env` of a call to ``from_formula`` stands for."""
    if isinstance(eval_env, patsy.EvalEnvironment):
        return eval_env.namespace
    if eval_env is None or isinstance(eval_env, int):
        frame = sys._getframe((eval_env or 0) + 2)
        return {} if eval_env == -1 else ChainMap(dict(frame.f_locals), frame.f_globals)
    return eval_env


class SampleModel(Model):
    """A statsmodels model built on a clean sample."""

    _sample: Sample
    _estimates_holes = False

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        drop_cols: Any = None,
        *,
        eval_env: Any = 0,
        **options: Any,
    ) -> Any:
        """Build the model from a formula and a data frame.

        Parameters
        ----------
        formula : str
            A patsy formula, such as ``"np.log(gdp) ~ 1 + trend()"``. Besides columns it may use
            ``trend()``, ``cycle(period)``, ``cycle()``, ``seasonal(s)``, ``chebyshev(m)``,
            ``step(at)``, ``ramp(at)`` and ``pulse(at)``. ``0 +`` removes the intercept.
        data : DataFrame, polars frame or dict
            The columns. Missing values at either end are trimmed; for those inside see `missing`.
        subset : array_like or slice, optional
            The rows to use, as in ``data.loc[subset]``.
        drop_cols : list of str, optional
            Regressors to leave out, by their names among the parameters.
        eval_env : int, dict or patsy.EvalEnvironment
            Where other names in the formula are found, or how many calls up to look for them.
            -1 looks nowhere.
        **options
            The class's keyword options, apart from `trend`.

        Returns
        -------
        model
        """
        if options.get("trend") is not None:
            raise TypeError(
                "With a formula, the formula alone decides the trend. Drop trend= and write "
                "'0', '1' or '1 + trend()' among its terms."
            )
        known = list(inspect.signature(cls).parameters)[2:]
        if unknown := [name for name in options if name not in known]:
            raise TypeError(
                f"Unknown option {unknown[0]!r}. {cls.__name__} takes {', '.join(known)}."
            )
        eval_env = caller_namespace(eval_env)
        time = options.pop("time", None)
        missing = Missing.requested(options.pop("missing", "raise"), cls._estimates_holes)
        sample = reading.from_formula(formula, data, eval_env, time, subset, drop_cols, missing)
        return cls(sample, None, **options)

    def _read(self, endog: Any, exog: Any, trend: str | None, time: Any, missing: str) -> Sample:
        if isinstance(endog, Sample):
            return endog
        holes = Missing.requested(missing, self._estimates_holes)
        return reading.from_arrays(endog, exog, trend, time, holes)

    def _attach(self, sample: Sample, exog_names: list[str], param_names: list[str]) -> None:
        """Give the statsmodels base class its arrays and their names."""
        self._sample, values = sample, sample.values
        y, z = values.y.view(), values.z.view()
        if np.isnan(y[0]):
            y, z = np.zeros_like(y), np.zeros_like(z)
        elif sample.holes:
            y = sample.series.to_numpy().copy()
        y.flags.writeable = z.flags.writeable = False
        constant = any(np.ptp(row) == 0 for row in z)
        Model.__init__(self, y, z.T if len(z) else None, hasconst=constant)
        self.data.ynames, self.data.xnames = values.endog_name, list(exog_names)
        self.data.param_names = list(param_names)
        self.formula = getattr(sample.design, "text", None)
        self.nobs = sample.nobs

    def _options(self) -> dict[str, Any]:
        """Return the constructor's options: plain values, factors and noise models."""
        raise NotImplementedError

    def _setup(self, sample: Sample, validate: bool, **options: Any) -> None:
        """Initialise from a sample and the output of `_options`."""
        raise NotImplementedError

    def _with_sample(self, sample: Sample, validate: bool) -> Any:
        model = object.__new__(type(self))
        model._setup(sample, validate, **self._options())
        return model

    def _state(self, remove_data: bool = False) -> dict[str, Any]:
        sample = storage.pack_sample(self._sample)
        options = self._options()
        if "noise" in options:
            options["noise"] = pack_part(options["noise"])
        if "factors" in options:
            options["factors"] = [pack_part(factor) for factor in options["factors"]]
        # A user's subclass is saved as the class of ours that it extends.
        name = next(c.__name__ for c in type(self).__mro__ if is_ours(c))
        return {
            "class": name,
            "sample": storage.without_data(sample) if remove_data else sample,
            "options": options,
        }

    def _saved(self, remove_data: bool = False) -> dict[str, Any]:
        """Return the state for a file, once it is known to give this model back."""
        saved = self._state(remove_data)
        storage.check_restores(self._sample, saved["sample"])
        return saved

    # Copies do not go through the state, which cannot hold a function that has no import path.
    def __copy__(self) -> Any:
        other: Any = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        other: Any = object.__new__(type(self))
        memo[id(self)] = other
        vars(other).update(copy.deepcopy(vars(self), memo))
        return other

    def __getstate__(self) -> dict[str, Any]:
        return self._state()

    def __setstate__(
        self, saved: dict[str, Any], namespace: Mapping[str, Any] | None = None
    ) -> None:
        options = dict(saved["options"])
        if "noise" in options:
            options["noise"] = unpack_part(options["noise"])
        if "factors" in options:
            options["factors"] = [unpack_part(factor) for factor in options["factors"]]
        self._setup(storage.unpack_sample(saved["sample"], namespace), False, **options)


def restored_model(saved: dict[str, Any], namespace: Mapping[str, Any] | None) -> Any:
    """Return the model of any class that a state describes."""
    models = {own.__name__: own for own in family(SampleModel) if is_ours(own)}
    model = object.__new__(models[saved["class"]])
    model.__setstate__(saved, namespace)
    return model
