"""The model classes."""

__all__: list[str] = []
