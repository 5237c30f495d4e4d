"""Score statistics, p-values, grids, confidence sets and specification checks."""

__all__: list[str] = []
