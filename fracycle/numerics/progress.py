"""A progress bar that costs nothing until the work has gone on for a while."""

from __future__ import annotations

import importlib.util
import sys
import time
from contextvars import ContextVar
from typing import Any

# The bar that the minimiser's steps keep moving.
CURRENT: ContextVar[Bar | None] = ContextVar("bar", default=None)


class Bar:
    """A bar over `total` pieces, or a count of steps if that is None, drawn after a `delay`.

    With `shown` None it is drawn in a terminal and in Jupyter, and never into a log file.
    """

    def __init__(self, total: int | None, label: str, shown: bool | None, delay: float) -> None:
        if shown is None:
            shown = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self.total, self._label, self._count = total, label, 0
        self._due = time.monotonic() + delay if shown else float("inf")
        self._drawn: Any = None

    def update(self, count: int = 1) -> None:
        """Count some work as done."""
        self._count += count
        if self._drawn is not None:
            self._drawn.update(count)
        elif time.monotonic() >= self._due:
            # Without ipywidgets tqdm.auto warns, and then draws the text bar.
            widgets = "ipykernel" in sys.modules and importlib.util.find_spec("ipywidgets")
            self._drawn = importlib.import_module("tqdm.auto" if widgets else "tqdm").tqdm(
                total=self.total, initial=self._count, desc=self._label, leave=False, miniters=0
            )

    def close(self) -> None:
        """Clear the bar."""
        if self._drawn is not None:
            self._drawn.close()


def step() -> None:
    """Show that work of unknown length goes on."""
    if (bar := CURRENT.get()) is not None:
        bar.update(int(bar.total is None))
