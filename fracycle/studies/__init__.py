"""Many fits at once: Monte Carlo studies, and tables over many series or models."""

__all__: list[str] = []
