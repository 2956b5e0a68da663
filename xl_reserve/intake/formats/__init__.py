"""Files and data frames as sheets of cells. A file's format is told by its first bytes, not by its name."""

from __future__ import annotations

import hashlib
import zlib
from collections.abc import Callable
from pathlib import Path

from xl_reserve.errors import InputError, Problem
from xl_reserve.intake.grid import Grid, InputWorkbook
from xl_reserve.intake.reader import Reader
from xl_reserve.intake.records import InputSheet


def file_sheets(
    path: Path, reader: Reader, choose: Callable[[InputWorkbook], list[Grid]]
) -> tuple[list[InputSheet], bytes]:
    """The file's sheets and its SHA-256. `choose` loads the sheets that are wanted of a workbook."""
    try:
        with path.open("rb") as stream:
            start = stream.read(4)
            stream.seek(0)
            digest = reader.meanwhile(
                lambda: hashlib.file_digest(stream, "sha256").digest(), path.stat().st_size
            )
            return _sheets(path, start, reader, choose), digest()
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check its name and folder.") from None
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        message = (
            f"The file cannot be read ({reason}). Check that it is whole and that no "
            "other program has locked it."
        )
        raise InputError(Problem(message, path.name)) from None


def _sheets(
    path: Path, start: bytes, reader: Reader, choose: Callable[[InputWorkbook], list[Grid]]
) -> list[InputSheet]:
    if start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        from xl_reserve.intake.formats import workbooks

        grids = workbooks.zipped_grids if start.startswith(b"PK") else workbooks.xls_grids
        return [InputSheet(grid, path.name) for grid in grids(path, choose)]
    if start == b"PAR1":
        from xl_reserve.intake.formats.frames import parquet_sheet

        return [parquet_sheet(path, reader)]
    from xl_reserve.intake.formats.text import text_sheet

    return [text_sheet(path, start.startswith(b"\x1f\x8b"), reader)]
