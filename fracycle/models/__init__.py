"""The four factor models."""

__all__: list[str] = []
