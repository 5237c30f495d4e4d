"""What the four factor models return."""

__all__: list[str] = []
