"""Null laws, bootstraps, confidence sets and specification checks, on NumPy arrays."""

__all__: list[str] = []
