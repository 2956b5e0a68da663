"""A long file is read in blocks and on two cores. Neither may change what is read."""

import datetime as dt
import threading

import pyarrow as pa
import pytest
from click.testing import CliRunner
from pyarrow import parquet

from tests.intake.forms import CLAIMS, changed, facts, write_csv
from xl_reserve import intake
from xl_reserve.cli import commands
from xl_reserve.errors import InputError
from xl_reserve.intake import reader
from xl_reserve.intake.formats import long_text, text
from xl_reserve.intake.formats.arrow import ArrowColumn
from xl_reserve.intake.grid import Grid


@pytest.fixture(autouse=True)
def threads(monkeypatch):
    """Every file counts as long. Gives the threads that were started."""
    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda thread: started.append(thread) or start(thread))
    monkeypatch.setattr(reader, "_WORTH_A_THREAD", 0)
    monkeypatch.setattr(text, "SMALL_BYTES", 0)
    return started


def write_parquet(path, rows, group=2):
    columns = dict(zip(rows[0], map(list, zip(*rows[1:], strict=True)), strict=True))
    parquet.write_table(pa.table(columns), path, row_group_size=group, use_dictionary=False)
    return path


def outcome(path, workers=None, **settings):
    try:
        submission = intake.read(path, settings, workers=workers)
    except InputError as error:
        return error.problems
    source = submission.segments[0].source
    return facts(source.claims), source.notes, source.warnings, source.reads, submission.fingerprint


def from_cells(rows):
    return facts(intake.read_grids([Grid(rows)]).segments[0].source.claims)


@pytest.mark.parametrize("write", [write_csv, write_parquet])
@pytest.mark.parametrize("invalid_rows", ["refuse", "exclude"])
@pytest.mark.parametrize(
    "rows", [CLAIMS, changed(CLAIMS, 2, 1, dt.date(2001, 1, 1))], ids=["sound", "faulty"]
)
def test_two_cores_read_what_one_does(tmp_path, threads, write, invalid_rows, rows):
    path = write(tmp_path / "claims", rows)
    alone = outcome(path, 1, invalid_rows=invalid_rows)
    assert not threads
    assert outcome(path, invalid_rows=invalid_rows) == alone
    assert threads


@pytest.mark.parametrize("command", [["run", "mack"], ["inspect"]])
def test_one_worker_reads_on_one_core(tmp_path, threads, command):
    path = write_csv(tmp_path / "claims.csv", CLAIMS)
    result = CliRunner().invoke(commands, [*command, str(path), "--workers", "1"])
    assert result.exit_code == 0, result.output
    assert not threads


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("place", ["Zürich", "Zürich\nNord"])
def test_a_block_may_end_anywhere(tmp_path, monkeypatch, ending, encoding, place):
    rows = [[*CLAIMS[0], "place"], *([*row, place] for row in CLAIMS[1:])]
    lines = (",".join("" if cell is None else f'"{cell}"' for cell in row) for row in [["Motor"], *rows])
    (tmp_path / "a.csv").write_bytes(ending.join(lines).encode(encoding))
    for size in range(150, 230, 13):
        monkeypatch.setattr(long_text, "_BLOCK_BYTES", size)
        source = intake.read(tmp_path / "a.csv").segments[0].source
        assert facts(source.claims) == from_cells(rows)
        assert set(source.claims.covariates["place"]) == {place}


@pytest.mark.parametrize(
    ("given", "ids"),
    [
        (["A-1/x.y", "B_22", "3"], ["A-1/x.y", "B_22", "3"]),
        ([-5, 0, 12345678901234567], ["-5", "0", "12345678901234567"]),
        ([" A1 ", "Ä 2", "\uff233"], ["A1", "Ä 2", "C3"]),
        (["1" * 41, "1" * 42, "1"], ["1" * 41, "1" * 42, "1"]),
    ],
)
def test_identifiers_are_read_as_trimmed_text_and_a_blank_is_at_fault(tmp_path, given, ids):
    rows = [["claim_id", "occurrence_date", "report_date", "transaction_date", "paid"]]
    for month, name in enumerate([given[0], None, *given[1:]], 1):
        rows.append([name, *[dt.date(2020, month, 20)] * 3, 100.0])
    path = write_parquet(tmp_path / "a.parquet", rows)
    assert [problem.cell for problem in outcome(path)] == ["A3"]
    assert intake.read(path, {"invalid_rows": "exclude"}).segments[0].source.claims.ids.tolist() == ids


def test_a_null_anywhere_in_a_dictionary_is_a_blank():
    cells = pa.DictionaryArray.from_arrays(pa.array([2, 1, 0, None, 3]), pa.array(["A1", None, "B2", "C3"]))
    codes, texts = ArrowColumn(pa.chunked_array([cells])).text_array()
    assert texts[codes].tolist() == ["B2", "", "A1", "", "C3"]
