"""Figures, in greyscale."""

__all__: list[str] = []
