"""Periodic means and unit-root cycles: Hinich-Wild, Ahtola-Tiao and the AR(2) period."""

__all__: list[str] = []
