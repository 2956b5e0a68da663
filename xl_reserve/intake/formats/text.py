"""Delimited text: its encoding and its separator."""

from __future__ import annotations

import codecs
import io
import re
from itertools import islice
from pathlib import Path

import numpy as np

from xl_reserve.errors import InputError
from xl_reserve.intake import limits
from xl_reserve.intake.columns import InputColumn
from xl_reserve.intake.formats.text_file import TextFile
from xl_reserve.intake.grid import Grid
from xl_reserve.intake.reader import Reader
from xl_reserve.intake.records import InputSheet

SMALL_BYTES = 2_000_000  # up to here the csv module is quicker than importing Arrow
_HEAD_ROWS = 200
_CHUNK = 1 << 22
_LONGEST_LINE = 1 << 22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = "\t;,|"
_DECIMAL_HINTS = {",": ".", ";": ","}
_NUMBER_WITH_COMMAS = re.compile(r"[^,;|\t]{0,6}(?:\d[\d.' \u00a0\u202f]*,)+\d+[^,;|\t]{0,6}")


def text_sheet(path: Path, packed: bool, reader: Reader) -> InputSheet:
    file = TextFile(path, packed)
    encoding, size = _survey(file, reader)
    with io.TextIOWrapper(file.open(), encoding, newline="") as text:
        sample = text.read(1 << 16)
    if len(re.findall("[\0-\x08\x0e-\x19]", sample)) > max(2, len(sample) // 20):
        raise file.fault("This is not a text file or a workbook. Give an Excel, CSV or Parquet file.")
    if re.match(
        r"\s*(<(\?xml|!|html|HTML|table|TABLE|meta|head|body|style|div)|%PDF|\{\s*\"|\[\s*[\[{])", sample
    ):
        raise file.fault(
            "This is a web page, XML, JSON or PDF file. Open it in Excel and save it as .xlsx or .csv."
        )
    file = TextFile(path, packed, encoding, _separator(sample))
    hint = _DECIMAL_HINTS.get(file.separator, "")

    def grid(most: int | None = None) -> Grid:
        rows, cells = [], 0
        for row in islice(file.rows(), most):
            rows.append(row)
            cells += len(row) + 1
            if cells > limits.MOST_CELLS // 10:
                raise file.fault(
                    "No header of a claim listing or a long triangle was found, and the file is too long "
                    "for a wide one."
                )
        return Grid(rows, path.name, decimal=hint)

    if size <= SMALL_BYTES:
        return InputSheet(grid(), path.name)
    head = grid(_HEAD_ROWS)

    def below(header_row: int) -> list[InputColumn]:
        from xl_reserve.intake.formats.long_text import read_columns

        return read_columns(file, head, header_row, reader)

    return InputSheet(head, path.name, below, grid)


def _survey(file: TextFile, reader: Reader) -> tuple[str, int]:
    """The encoding that decodes the whole file, and its unpacked size, which is checked against the limits."""
    with file.open() as stream:
        start = stream.read(4096)
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), "")
    if not marked and 4 * start.count(0) > len(start) > 0:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    chosen = marked or reader.settings.encoding
    for encoding in (chosen,) if chosen else ("utf-8", "cp1252", "latin-1"):
        try:
            b"a".decode(encoding, "ignore")
            size = _decoded_size(file, encoding)
        except LookupError:
            raise InputError(
                f"Setting encoding is {encoding!r}; use a name such as utf-8, cp1250 or cp932."
            ) from None
        except UnicodeError:
            continue
        if not chosen and encoding != "utf-8":
            reader.note(
                f"{file.path.name} is not Unicode, and was read as Western European text. "
                "If names look wrong, set encoding."
            )
        return encoding, size
    raise file.fault(
        f"The file is not valid {chosen} text. Save it as UTF-8, or correct the setting encoding."
    )


def _decoded_size(file: TextFile, encoding: str) -> int:
    name, packed = file.path.name, file.path.stat().st_size
    limits.check_unpacked(packed, packed, name)
    decoder = codecs.getincrementaldecoder(encoding)()
    size = lines = 0
    with file.open() as stream:
        while chunk := stream.read(_CHUNK):
            decoder.decode(chunk)
            ends = int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n"))) or chunk.count(b"\r")
            size, lines = size + len(chunk), lines + ends
            limits.check_unpacked(size, packed, name)
            limits.check_size(lines - _HEAD_ROWS, limits.MOST_ROWS, "rows", name)
            if not ends and len(chunk) >= _LONGEST_LINE:
                raise file.fault(
                    "The file has a line of several megabytes, so it is not a table. "
                    "Give an Excel, CSV or Parquet file."
                )
    decoder.decode(b"", final=True)
    return size


def _separator(sample: str) -> str:
    """The separator that splits most lines, and leaves fewest other separators inside cells."""
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\r?\n', sample, re.IGNORECASE):
        return declared[1] if declared[1] in _SEPARATORS else ","
    lines = [
        line for line in re.split(r"[\r\n]+", re.sub(r'"[^"]*"', "q", sample))[:_HEAD_ROWS] if line.strip()
    ]
    counts = {mark: sum(mark in line for line in lines) for mark in _SEPARATORS}
    likely = [mark for mark, count in counts.items() if 2 * count >= max(counts.values()) > 0]

    def cleanliness(mark: str) -> float:
        cells = [cell for line in lines if mark in line for cell in line.split(mark)]
        others = re.compile(f"[{_SEPARATORS.replace(mark, '')}]")
        clean = sum(
            not others.search(cell.strip()) or bool(_NUMBER_WITH_COMMAS.fullmatch(cell)) for cell in cells
        )
        return clean / len(cells) * counts[mark]

    return max(likely, key=cleanliness) if len(likely) > 1 else likely[0] if likely else ","
