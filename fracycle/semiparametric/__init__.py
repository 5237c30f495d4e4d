"""Estimators of the order from the periodogram near a pole, which need no noise model."""

__all__: list[str] = []
