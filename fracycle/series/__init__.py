"""Differencing, integrating, simulating and plotting a series."""

__all__: list[str] = []
