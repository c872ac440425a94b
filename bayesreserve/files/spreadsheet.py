"""The sheets of an xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import repeat
from typing import Any

from bayesreserve.errors import InputError, unknown_name
from bayesreserve.files import limits
from bayesreserve.files.grid import Grid, GridBuilder, quoted, text_of

UNCALCULATED = "#UNCALCULATED FORMULA"
"""Stands for a formula with no saved value, which would otherwise look like an empty cell."""


def read_workbook(content: bytes, source: str, sheet: str | None) -> list[Grid]:
    """The named sheet, or else every visible one."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            return _read(content, source, sheet)
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise InputError(
            f"{source}: this is not an xlsx workbook, or it is damaged. Open it and save it again "
            "as xlsx or CSV."
        ) from error


def _read(content: bytes, source: str, sheet: str | None) -> list[Grid]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.check_bytes(source, size, limits.UNPACKED_BYTES, "the workbook, unpacked,")
        parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        has_formulas = any(b"</f>" in part or b":f>" in part for part in parts)
    values = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    formulas = load_workbook(io.BytesIO(content), read_only=True) if has_formulas else None

    names = [each.title for each in values.worksheets]
    chosen = [each.title for each in values.worksheets if each.sheet_state == "visible"]
    if sheet is not None:
        chosen = [name for name in names if text_of(name).casefold() == text_of(sheet).casefold()]
        if not chosen:
            raise InputError(f"{source}: {unknown_name('sheet', sheet, names)}")
    grids = []
    for name in chosen:
        builder = GridBuilder(f"{source}, sheet {quoted(name)}")
        try:
            builder.add_rows(_rows(values[name], formulas[name] if formulas else None))
        except InputError as error:
            raise InputError(f"{error}{' Or choose a --sheet.' * (len(chosen) > 1)}") from None
        builder.source = source
        grids.append(builder.grid(sheet=name))
    return grids


def _rows(values: Any, formulas: Any) -> Iterator[list[Any]]:
    for sheet in filter(None, (values, formulas)):
        sheet.reset_dimensions()  # some programs record them wrongly
    written = formulas.iter_rows() if formulas else repeat(())
    for cells, sources in zip(values.iter_rows(), written, strict=False):
        # TRUE is no amount, though Python would take it for 1.
        row = [str(c.value).upper() if c.data_type == "b" else c.value for c in cells]
        for j, cell in enumerate(sources):
            if cell.data_type == "f" and row[j] is None and cells[j].data_type not in ("s", "str"):
                row[j] = UNCALCULATED
        while row and row[-1] is None:
            row.pop()
        yield row
