"""The methods of a factor model that are given values for its parameters."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from fracycle.estimation.estimators import Estimate
from fracycle.inference.outlier_search import innovations
from fracycle.inputs.by_label import in_order, param_vector
from fracycle.models import fit_arguments
from fracycle.results.fits import FitResults
from fracycle.results.fitted import Fitted, Settings
from fracycle.results.specification import Specification


class GivenParams:
    """The likelihood, predictions and constrained fits, under the names that statsmodels uses."""

    _spec: Specification
    fit: Callable[..., Any]

    def fit_constrained(self, constraints: Any, start_params: Any = None, **options: Any) -> Any:
        """Run `fit` with some parameters held.

        Parameters
        ----------
        constraints : dict, str or tuple
            Values by name, or restrictions that give each of their parameters a value, written as
            ``"d = 1"`` or as matrices ``(R, q)``.
        start_params, **options
            As in `fit`.

        Returns
        -------
        FitResults

        Examples
        --------
        >>> import fracycle as fc
        >>> fc.FractionalModel(fc.simulate(100, 0.9, seed=1)).fit_constrained("d = 1").fixed_params
        ['d']
        """
        if "fixed" in options:
            raise TypeError("Put the values of fixed= among the constraints, or use fit(fixed=).")
        held = fit_arguments.constrained_values(self._spec, constraints)
        return self.fit(fixed=held, start_params=start_params, **options)

    def loglike(self, params: Any) -> float:
        """Return the conditional Gaussian log-likelihood at values for all of `param_names`.

        A Series or a dict is matched by its labels.
        """
        return self._at(params).llf

    def predict(
        self,
        params: Any,
        start: Any = None,
        end: Any = None,
        dynamic: Any = False,
        exog: Any = None,
    ) -> Any:
        """Predict at `params`, given as to `loglike`, with the arguments of the results' `predict`.

        The process starts from zero, as it does under every estimator but "mle".

        Examples
        --------
        >>> import fracycle as fc
        >>> model = fc.FractionalModel(fc.simulate(100, 0.4, seed=1))
        >>> model.predict({"const": 2, "d": 0, "sigma2": 1}, 100, 101).round(6).tolist()
        [2.0, 2.0]
        """
        return FitResults(self, self._at(params), []).predict(start, end, dynamic, exog)

    def _at(self, params: Any) -> Fitted:
        """Return the model at some values. With rows held back, a NaN coefficient is solved for."""
        spec, count = self._spec, len(self._spec.exog_names)
        values = np.array(in_order("params", params, spec.param_names), dtype=float).ravel()
        lost = np.flatnonzero(np.isnan(values[:count]) & (spec.held > 0))
        values[lost] = 0.0
        values = param_vector(values, spec.param_names)
        if values[-1] <= 0:
            raise ValueError(f"params must list {spec.param_names}, with sigma2 above zero.")
        blank = np.zeros(values.size)
        fitted = Fitted(spec, Settings(), Estimate(values, np.diag(blank), 0.0, True, blank > 0))
        if lost.size:
            process, problem = fitted.process, fitted.problem
            z = spec.outline.at(process.factors).regressors()
            rest = problem.on(spec.outline.y - fitted.regression(), z[lost], follows=False)
            fit = innovations(rest, problem.identified(process.d), process.tau)
            values[lost] = rest.restore(fit.coefficients)
        return fitted
