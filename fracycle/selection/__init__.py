"""Choosing a model."""

__all__: list[str] = []
