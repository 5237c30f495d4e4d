"""The stand-alone filters, tests and estimators."""

__all__: list[str] = []
