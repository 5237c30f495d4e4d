"""Summaries as LaTeX for a paper."""

__all__: list[str] = []
