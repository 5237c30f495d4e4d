"""From users' data to clean arrays: index, missing values, formulas and terms."""

__all__: list[str] = []
