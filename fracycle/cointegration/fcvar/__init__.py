"""The fractionally cointegrated vector autoregression."""

__all__: list[str] = []
