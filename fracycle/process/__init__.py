"""What a model is: factors, noise, filters, spectra and simulation, on NumPy arrays."""

__all__: list[str] = []
