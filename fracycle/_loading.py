"""Opening saved results."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from fracycle.cointegration.fcvar.results import FCVARResults
from fracycle.cointegration.triangular.results import TriangularResults
from fracycle.cointegration.two_step.results import CointegrationResults
from fracycle.models.base import restored_model
from fracycle.results import storage
from fracycle.results.fits import FitResults
from fracycle.selection.auto import AutoResults
from fracycle.stability.regime_results import RegimeResults
from fracycle.volatility.results import VolatilityResults

_RESULTS: list[Any] = [
    AutoResults,
    FitResults,
    RegimeResults,
    CointegrationResults,
    TriangularResults,
    FCVARResults,
    VolatilityResults,
]


def load(path: Any, *, namespace: Mapping[str, Any] | None = None) -> Any:
    """Open results that were written by their `save` method.

    The file is a pickle, and a forecast runs the formula in it as Python. Load only files
    that you trust.

    Parameters
    ----------
    path : str, Path or binary file
        The saved results.
    namespace : dict, optional
        Functions of your own that the formula uses and that cannot be imported. Only forecasts
        and new data need them.

    Returns
    -------
    results
        Of the class that was saved.

    Examples
    --------
    >>> import io
    >>> import fracycle as fc
    >>> results, file = fc.FractionalModel(fc.simulate(100, 0.4, seed=1)).fit(), io.BytesIO()
    >>> results.save(file)
    >>> fc.load(io.BytesIO(file.getvalue())).params.equals(results.params)
    True
    """
    state = storage.read(path)
    model = restored_model(state["model"], namespace)
    kinds = {own._saved_as: own for own in _RESULTS}
    return kinds[state["kind"]]._restore(model, state)
