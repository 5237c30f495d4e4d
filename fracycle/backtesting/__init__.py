"""Forecasts from many origins, and their comparison."""

__all__: list[str] = []
