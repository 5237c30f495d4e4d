"""From plain frames to text, LaTeX, HTML, CSV and figures."""

__all__: list[str] = []
