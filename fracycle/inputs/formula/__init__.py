"""Formulas that keep their meaning on later rows."""

__all__: list[str] = []
