"""Tables and draws as files to download."""

import re

import pandas as pd

from tbwiv_core.fits.fit import Fit

_FORMULA = re.compile(r"(?!-[0-9.,]+(e[-+]?[0-9]+)?\Z)[=+\-@\t\r]")  # and not a negative number


def csv_bytes(table: pd.DataFrame) -> bytes:
    """Return a table as a CSV file, in the UTF-8 that Excel recognises.

    Text that a spreadsheet would run as a formula gets an apostrophe before it.
    """

    def defused(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    return table.map(defused).rename(columns=defused).to_csv(index=False).encode("utf-8-sig")


def netcdf_bytes(fit: Fit) -> bytes:
    """Return a fit's draws as the file that ``arviz.from_netcdf`` reads.

    It is made in memory, because HDF5 can crash when a disk is full.
    """
    return bytes(fit.inference_data.to_datatree().to_netcdf(engine="h5netcdf"))
