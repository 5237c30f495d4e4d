"""Statsmodels' second kind of summary, with exports in which users' text stays text."""

from __future__ import annotations

from statsmodels.iolib import summary2

from fracycle.report.cells import Verbatim
from fracycle.report.tables import Summary, Table


class EscapedSummary(summary2.Summary):
    """Its `tables` are frames, as in statsmodels, whose own exports escape little or nothing."""

    def as_html(self) -> str:
        """Return the summary as HTML."""
        return self._plain().as_html()

    def as_latex(self, label: str = "") -> str:
        """Return the summary as a LaTeX float."""
        return self._plain().as_latex(caption=self.title or "", label=label or None)

    def _plain(self) -> Summary:
        tables = []
        for frame, settings in zip(self.tables, self.settings, strict=True):
            form, rows = settings.get("float_format") or "%.4f", []
            for stub, *cells in frame.itertuples():
                cells = [form % cell if isinstance(cell, float) else str(cell) for cell in cells]
                rows.append([*map(Verbatim, [stub, *cells] if settings["index"] else cells)])
            header = [*map(str, frame.columns)] if settings["header"] else []
            header = ["", *header] if header and settings["index"] else header
            tables.append(Table(rows, header, prose=not header))
        return Summary(Verbatim(self.title or ""), tables, self.extra_txt)
