"""Many fits at once: Monte Carlo studies, model choice and tables over many series."""

__all__: list[str] = []
