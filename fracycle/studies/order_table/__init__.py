"""The table of orders: series down, deterministic cases across."""

__all__: list[str] = []
