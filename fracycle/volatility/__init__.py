"""Factor models whose innovations have a conditional variance and a distribution from arch."""

__all__: list[str] = []
