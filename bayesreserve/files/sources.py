"""From whatever a user gives to grids of cells. A file's content says its kind, not its name."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesreserve.errors import InputError
from bayesreserve.files import frames
from bayesreserve.files.delimited import read_delimited
from bayesreserve.files.grid import Grid
from bayesreserve.files.spreadsheet import read_workbook
from bayesreserve.files.text import read_bytes

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "a compressed file",
}


def read_grids(source: Any, sheet: str | None = None, encoding: str | None = None) -> list[Grid]:
    """One grid, or for a workbook one for each sheet."""
    if isinstance(source, str | os.PathLike):
        grids = _read_file(Path(source).expanduser(), sheet, encoding)
    elif isinstance(source, pd.DataFrame):
        grids = [frames.from_frame(source)]
    elif isinstance(source, np.ndarray):
        grids = [frames.from_array(source)]
    else:
        raise InputError(
            f"A {type(source).__name__} cannot be read. Give a path, a DataFrame or an array."
        )
    if sheet is not None and not grids[0].sheet:
        raise InputError(f"{grids[0].source}: this is not a workbook. Leave out --sheet.")
    if not any(grid.codes.size for grid in grids):
        place = grids[0].place if len(grids) == 1 else source
        raise InputError(f"{place}: this is empty. Check that it is the right one.")
    return [grid for grid in grids if grid.codes.size]


def _read_file(path: Path, sheet: str | None, encoding: str | None) -> list[Grid]:
    content, source = read_bytes(path), str(path)
    for signature, kind in _UNREAD.items():
        if content.startswith(signature):
            raise InputError(f"{source}: this is {kind}. Save it as plain xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content, source, sheet)
    if content.startswith(b"PAR1"):
        return [frames.read_parquet(content, source)]
    return [read_delimited(content, source, encoding)]
