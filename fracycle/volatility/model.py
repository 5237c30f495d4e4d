"""A factor model whose innovations have a conditional variance."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fracycle.estimation.estimators import Estimate
from fracycle.inputs.by_label import param_vector
from fracycle.inputs.sample import Sample
from fracycle.models import fit_arguments
from fracycle.models.base import SampleModel, restored_model
from fracycle.models.factor_model import FactorModel
from fracycle.numerics import checks
from fracycle.numerics.batches import working
from fracycle.results.fitted import Settings
from fracycle.volatility.doubts import joint_doubts
from fracycle.volatility.fitted import JointFitted, check_sample, joint_parameters
from fracycle.volatility.results import VolatilityResults
from fracycle.volatility.shocks import ShockModel


class VolatilityModel(SampleModel):
    """A long-memory mean with GARCH-type innovations, estimated jointly by maximum likelihood.

    It needs the package arch, which supplies the variance processes and the distributions.

    Parameters
    ----------
    mean : FractionalModel, GegenbauerModel, ZeroCycleModel or MultiFactorModel
        The series with its regressors, factors, noise and initial conditions, and no gaps.
    volatility : arch.univariate.volatility.VolatilityProcess, optional
        Such as ``EGARCH(1, 1, 1)`` or ``FIGARCH()``. By default ``GARCH(1, 0, 1)``.
    distribution : arch.univariate.Distribution, optional
        Such as ``StudentsT()`` or ``SkewStudent()``. By default ``Normal()``.

    Examples
    --------
    >>> import fracycle as fc
    >>> from arch.data import core_cpi
    >>> from arch.univariate import StudentsT
    >>> inflation = 1200 * core_cpi.load()["CPILFESL"].pct_change().loc["1983":]
    >>> results = fc.VolatilityModel(fc.FractionalModel(inflation), None, StudentsT()).fit()
    >>> list(results.params.index)
    ['const', 'd', 'omega', 'alpha[1]', 'beta[1]', 'nu']
    """

    def __init__(self, mean: Any, volatility: Any = None, distribution: Any = None) -> None:
        if not isinstance(mean, FactorModel):
            raise TypeError(
                "mean must be one of the four factor models before it is fitted, such as "
                f"FractionalModel(y) or a fit's .model; got {type(mean).__name__}."
            )
        self._join(mean, ShockModel.of(volatility, distribution), True)

    @classmethod
    def from_formula(cls, *arguments: Any, **options: Any) -> Any:
        """Point to the mean, which takes the formula."""
        raise TypeError(
            "The formula belongs to the mean, as in "
            "VolatilityModel(FractionalModel.from_formula(formula, data))."
        )

    def fit(
        self,
        *,
        fixed: Any = None,
        start_params: Any = None,
        bounds: Any = None,
        maxiter: int = 200,
        disp: Any = False,
    ) -> VolatilityResults:
        """Estimate the mean, the variance and the distribution together.

        Parameters
        ----------
        fixed : dict, optional
            Values to hold, by name: any parameter but the variance's intercept, `omega`.
        start_params : dict or array, optional
            Starting values, by name or for all of `param_names`. The others come from the mean's
            own fit and from arch. A period given here replaces the global search.
        bounds : dict, optional
            ``(low, high)`` by name, for orders, periods and noise, as in the mean's `fit`.
        maxiter : int
            The most iterations from each starting point.
        disp : bool
            Whether to print the outcome of the search. An integer above 0 counts as true.

        Returns
        -------
        VolatilityResults

        Warns
        -----
        SpecificationWarning
            As the mean's own fit does, and if the standardised innovations still cluster, hold an
            outlier or do not follow the distribution.
        """
        spec, law = self._spec.validated(), self._law
        own = self.param_names[len(self.param_names) - len(law.names) :]
        held, limits = self._named("fixed", fixed), self._named("bounds", bounds)
        mean = fit_arguments.fixed_values(spec, {n: v for n, v in held.items() if n not in own})
        if refused := [name for name in limits if name in own]:
            raise ValueError(f"{refused[0]} has arch's bounds, and no others. Hold it with fixed=.")
        limits = fit_arguments.bound_values(spec, limits, mean)
        held = mean | self._held({name: held[name] for name in own if name in held}, own)
        settings = Settings("css", held, limits, "robust", checks.integer("maxiter", maxiter))
        if not isinstance(start_params, Mapping | pd.Series | None):
            values = param_vector(start_params, self.param_names)
            start_params = dict(zip(self.param_names, values, strict=True))
        given = self._named("start_params", start_params)
        start = {name: checks.real(f"start_params[{name!r}]", v) for name, v in given.items()}
        fit_arguments.start_values(spec, {n: start[n] for n in start if n not in own}, settings)
        with working("fit"):
            fitted = JointFitted.jointly(spec, settings, law, start)
            doubts = checks.warn_all(joint_doubts(fitted))
        fit_arguments.display(disp, fitted)
        return VolatilityResults(self, fitted, doubts)

    def loglike(self, params: Any) -> float:
        """Return the log-likelihood at values for all of `param_names`, in order or by label."""
        values = param_vector(params, self.param_names)
        rows, limits = self._law.constraints()
        if (rows @ values[values.size - rows.shape[1] :] < limits - 1e-6).any():
            raise ValueError(
                "params lie outside arch's limits for the variance or the distribution."
            )
        blank = np.zeros(values.size)
        estimate = Estimate(values, np.diag(blank), 0.0, True, blank > 0)
        fitted = JointFitted(self._spec, Settings(), estimate, self._law, 1.0, blank[:0])
        return fitted.restarted(self._spec).llf

    def __repr__(self) -> str:
        lines = [f"  {name}: {value}" for name, value in self._law.facts().items()]
        return "\n".join([f"{type(self).__name__} of a {self.mean!r}", *lines])

    def _named(self, argument: str, given: Any) -> dict[str, Any]:
        return fit_arguments.named_values(self._spec, argument, given, self.param_names)

    def _held(self, given: dict[str, Any], names: list[str]) -> dict[str, float]:
        """Check the fixed parameters of the variance and the distribution."""
        held, ends = {}, self._law.bounds(np.array([-1.0, 1.0]))
        for name, value in given.items():
            if names.index(name) in self._law.sized:
                raise ValueError(f"{name} cannot be fixed, since it sets the scale. Leave it free.")
            held[name] = checks.real(f"fixed[{name!r}]", value)
            low, high = ends[:, names.index(name)]
            if not low <= held[name] <= high:
                raise ValueError(f"fixed[{name!r}] must lie from {low:g} to {high:g}, not {value}.")
        return held

    def _join(self, mean: FactorModel, law: ShockModel, validate: bool) -> None:
        if validate:
            mean._spec.require_data()
            check_sample(mean._spec, law)
        self.mean, self._spec, self._law, self.notes = mean, mean._spec, law, mean.notes
        self.volatility, self.distribution = law.volatility, law.distribution
        self.param_names = [own.name for own in joint_parameters(self._spec, law)]
        self._attach(mean._sample, self._spec.exog_names, self.param_names)

    def _with_sample(self, sample: Sample, validate: bool) -> VolatilityModel:
        model = object.__new__(type(self))
        model._join(self.mean._with_sample(sample, validate), self._law, validate)
        return model

    def _state(self, remove_data: bool = False) -> dict[str, Any]:
        mean = self.mean._state(remove_data)
        return mean | {"class": "VolatilityModel", "mean": mean["class"], "law": self._law.state}

    def __setstate__(
        self, saved: dict[str, Any], namespace: Mapping[str, Any] | None = None
    ) -> None:
        mean = restored_model(saved | {"class": saved["mean"]}, namespace)
        self._join(mean, ShockModel(*saved["law"]), False)
