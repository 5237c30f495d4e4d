"""Finding a frame's dates, reading them, and placing labels among them."""

__all__: list[str] = []
