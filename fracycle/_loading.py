"""Opening saved results."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from fracycle.cointegration.fcvar.model import FCVAR
from fracycle.cointegration.fcvar.results import FCVARResults
from fracycle.cointegration.model import FracCointegration
from fracycle.cointegration.triangular.results import SystemFit, TriangularResults
from fracycle.cointegration.two_step.results import CointegrationResults, Findings
from fracycle.models import classes
from fracycle.results import storage
from fracycle.results.fits import FitResults, FitResultsWrapper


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
    FitResults, FCVARResults or CointegrationResults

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
    if state["kind"] == "fcvar":
        return FCVARResults._restore(object.__new__(FCVAR), state)
    is_fit = state["kind"] == "fit"
    model = object.__new__(
        getattr(classes, state["model"]["class"]) if is_fit else FracCointegration
    )
    model.__setstate__(state["model"], namespace)
    if is_fit:
        return FitResultsWrapper(FitResults._restore(model, state))
    if state["kind"] == "triangular":
        return TriangularResults(model, SystemFit(**state["findings"]))
    return CointegrationResults(model, Findings(**state["findings"]))
