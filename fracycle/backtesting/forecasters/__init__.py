"""One adapter for each family of models, behind the interface of `base.Forecaster`."""

__all__: list[str] = []
