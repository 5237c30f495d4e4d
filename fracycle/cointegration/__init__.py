"""Fractional cointegration."""

__all__: list[str] = []
