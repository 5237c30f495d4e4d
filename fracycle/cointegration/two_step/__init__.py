"""The two-step method: the series' orders, and then the residuals'."""

__all__: list[str] = []
