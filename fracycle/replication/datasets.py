"""The papers' data sets, which users supply in a folder of their own."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import pandas as pd

from fracycle.inputs.columns import numeric
from fracycle.inputs.time.ordering import ordered

NELSON_PLOSSER = (
    "real_gnp",
    "nominal_gnp",
    "real_gnp_per_capita",
    "industrial_production",
    "employment",
    "unemployment_rate",
    "gnp_deflator",
    "cpi",
    "wages",
    "real_wages",
    "money_stock",
    "velocity",
    "bond_yield",
    "stock_prices",
)

# Each file's columns, its time column first, and where its numbers come from.
SOURCES = {
    "nelson_plosser.csv": (
        ("year", *NELSON_PLOSSER),
        "the extended Nelson-Plosser data, 1860-1988, in logs except the bond yield: NelPlo in R's "
        "tseries package, or npext in R's urca",
    ),
    "us_real_gdp.csv": (
        ("year", "real_gdp"),
        "US real GDP in levels, 1870-2000, from Angus Maddison's historical statistics (Groningen)",
    ),
    "shiller_annual.csv": (
        ("year", "price", "dividend", "ppi_spliced"),
        "the nominal January price and annual dividend in Robert Shiller's chapt26 workbook, "
        "with the January producer price index (from 1913 the BLS index, and the CPI rescaled "
        "before)",
    ),
    "us_currency.csv": (
        ("month", "currency_nsa", "currency_sa"),
        "the FRED series CURRNS and CURRSL, 1947-01 to 1997-11",
    ),
}


class MissingDataError(FileNotFoundError, ValueError):
    """A table needs data that are not at hand."""


def read(name: str, folder: Any) -> pd.DataFrame:
    """Return a data set from `folder`, or else from the one that FRACYCLE_DATA names."""
    columns, source = SOURCES[name]
    folder = folder or os.environ.get("FRACYCLE_DATA")
    advice = f"It holds {source}, under the columns {', '.join(columns)}."
    if not folder:
        raise MissingDataError(
            f"This table needs {name}: name its folder with data=, or in FRACYCLE_DATA. {advice}"
        )
    path = Path(folder).expanduser() / name
    if not path.is_file():
        raise MissingDataError(
            f"{name} is not in {str(folder)!r}. Obtain it and save it there. {advice}"
        )
    frame = pd.read_csv(path)
    if absent := [column for column in columns if column not in frame.columns]:
        raise ValueError(f"{name} has no column {absent[0]!r}. {advice}")
    return ordered(frame, columns[0]).frame.pipe(numeric, columns[1:])
