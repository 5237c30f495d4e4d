"""The mean models of the package arch, such as HARX, with their variance and distribution."""

from __future__ import annotations

import copy
import warnings
from typing import Any

import numpy as np

from fracycle.backtesting.forecasters.base import Issued, Request, Trained, ahead
from fracycle.backtesting.forecasters.foreign import ForeignForecaster
from fracycle.numerics import checks


class ArchForecaster(ForeignForecaster):
    """`HARX` and its special cases: `ARX`, `LS`, `ConstantMean` and `ZeroMean`."""

    def __init__(self, model: Any, results: Any) -> None:
        from arch import univariate as arch

        if type(model) not in (arch.HARX, arch.ARX, arch.LS, arch.ConstantMean, arch.ZeroMean):
            raise TypeError(
                f"backtest cannot forecast a {type(model).__name__}. Use HARX, ARX, LS, "
                "ConstantMean or ZeroMean, or write it as a function."
            )
        if results is not None and not hasattr(results, "convergence_flag"):
            raise ValueError(
                "The fit has fixed values, which backtest cannot repeat. Pass its .model to fit it "
                "freely, or write it as a function."
            )
        y, self._model = model.y, model
        labels = y.index if hasattr(y, "iloc") else None
        super().__init__(y, labels, model._y_series.name, model.x, model._x_names)

    def estimate(self, begin: int, origin: int, first: Trained | None) -> Trained:
        """Fit some observations."""
        model = self._model
        needed = model._hold_back + model.num_params + model.volatility.num_params + 1
        checks.enough(origin - begin, needed, "this model")
        # arch would say at every origin that a series is badly scaled; it is rescaled instead.
        own = self._build(begin, origin, 1.0, model.rescale is not False)
        with warnings.catch_warnings():
            # Older versions of arch change the user's filters.
            results = own.fit(disp="off", show_warning=False)
        return Trained((results.params, results.scale, origin), begin, not results.convergence_flag)

    def forecast(self, trained: Trained, origins: range, request: Request) -> Issued:
        """Forecast from all the origins in one call, by simulation where arch has no formula."""
        (params, scale, end), begin, steps = trained.fit, trained.begin, request.steps
        model = self._build(begin, origins[-1], scale, False)
        held = model.fix(params, last_obs=end - begin)
        options: dict[str, Any] = {"start": origins[0] - begin - 1, "reindex": False}
        if self.x.size:
            every = range(origins[0], origins[-1] + 1)
            options["x"] = np.nan_to_num(np.moveaxis(ahead(self.x, every, steps), -1, 0))
        law = copy.deepcopy(model.distribution)
        shape = params.to_numpy()[params.size - law.num_params :]
        try:
            model.volatility._check_forecasting_method("analytic", steps)
        except ValueError:
            law._generator = np.random.default_rng(0)
            options |= {"method": "simulation", "rng": law.simulate(shape)}
        found = held.forecast(horizon=steps, **options)
        mean = found.mean.to_numpy()[:: origins.step] / scale
        variance = found.variance.to_numpy()[:: origins.step] / scale**2
        tails = law.ppf(np.array([request.alpha / 2, 1 - request.alpha / 2]), shape)
        return Issued(mean, variance, *(mean + tail * np.sqrt(variance) for tail in tails))

    def _build(self, begin: int, origin: int, scale: float, rescale: bool) -> Any:
        from arch.univariate import HARX

        model, x = self._model, self.x[begin:origin]
        return HARX(
            scale * self.y[begin:origin],
            x if x.size else None,
            model.lags,
            model.constant,
            model.use_rotated,
            model._hold_back,
            *copy.deepcopy((model.volatility, model.distribution)),
            rescale=rescale,
        )
