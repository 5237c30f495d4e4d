"""The tables of five papers, recomputed beside the published figures.

Each module has ``TABLES``, which lists its tables, and ``table(number)``, which computes one.

Examples
--------
>>> from fracycle.replication import long_run_cycles
>>> list(long_run_cycles.table(5).to_frame())
['row', 'column', 'ours', 'published', 'gap']
"""

from fracycle.replication import (
    cointegration,
    deterministic_cycles,
    long_run_cycles,
    periodic_mean,
    stochastic_cycles,
)

__all__ = [
    "cointegration",
    "deterministic_cycles",
    "long_run_cycles",
    "periodic_mean",
    "stochastic_cycles",
]
