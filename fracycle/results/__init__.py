"""The objects that users get back."""

__all__: list[str] = []
