"""Convolutions, least squares, the minimiser, batches and argument checks, on NumPy arrays."""

__all__: list[str] = []
