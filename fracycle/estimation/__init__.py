"""Estimators, the period search and forecasts, on NumPy arrays."""

__all__: list[str] = []
