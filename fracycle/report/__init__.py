"""Tables, LaTeX and figures, and the test and table objects that all topics return."""

__all__: list[str] = []
