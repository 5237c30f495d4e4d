"""The triangular system, by maximum likelihood."""

__all__: list[str] = []
