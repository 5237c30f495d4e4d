"""The statistics of a null, at one point or over a grid, on NumPy arrays."""

__all__: list[str] = []
