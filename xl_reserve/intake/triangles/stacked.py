"""Several measures in one table, told apart by a column that says Paid, Incurred, Projected and so on."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xl_reserve.arrays import Bools
from xl_reserve.intake import words
from xl_reserve.intake.columns import Codes
from xl_reserve.intake.draft import VOLUMES
from xl_reserve.intake.numbers import Numbers
from xl_reserve.intake.reader import Reader, counted, listed
from xl_reserve.intake.records import Records
from xl_reserve.intake.triangles.combine import TRIANGLES
from xl_reserve.intake.triangles.entries import Measure

_MOST_KINDS = 20
_RESULT = re.compile(
    r"(?<!booked )\b(project\w+|forecast\w*|predict\w+|fitted|expected|future|ult|ultimates?)\b|^estimated?$"
)
_OBSERVED = re.compile(r"\b(actuals?|observed|historic\w*|ist)\b")


def result_rows(records: Records, columns: list[int], keep: Bools, reader: Reader) -> Bools:
    """The rows that one of `columns` marks as a method's results, in words or by a flag under Projected or Actual."""
    for column in columns:
        if len(records.columns[column].distinct_days[1]) > _MOST_KINDS:
            continue
        header, (codes, texts) = words.english(records.headers[column]), records.columns[column].texts()
        said = list(map(words.english, texts))
        marked = np.array([bool(_RESULT.search(text)) for text in said])
        if any(map(_OBSERVED.fullmatch, said)):
            marked |= [
                bool(re.search(r"\b(ladder|bf|cl|method|model\w*|budget|plan)\b", text)) for text in said
            ]
        elif set(said) <= {*words.YES, *words.NO, ""} and bool(_RESULT.search(header)) != bool(
            _OBSERVED.search(header)
        ):
            marked = np.isin(said, words.YES) == bool(_RESULT.search(header))
        if (rows := marked[codes] & keep).any() and (keep & ~rows).any():
            reader.warn(
                f"{records.headers[column]!r} marks {counted(int(rows.sum()), 'row')} as results and not observed "
                f"amounts, as in {records.address(int(rows.argmax()), column)}. They were left out. "
                "If they were observed, remove that column."
            )
            return rows
    return keep & False


def unstacked(measure: Measure, codes: Codes, texts: Sequence[str], reader: Reader) -> list[Measure]:
    """A measure for each text, if the texts name different ones; otherwise none. `codes` gives each entry's text."""
    present = np.unique(codes).tolist() if 1 < len(texts) <= _MOST_KINDS else []
    said = {code: words.measure_of(texts[code]) for code in present}
    names = [name for name in said.values() if name in (*TRIANGLES, *VOLUMES)]
    if len(names) < 2 or len(set(names)) < len(names) or {"paid", "incurred"}.isdisjoint(names):
        return []
    reader.note(f"The rows were told apart as {listed(texts[code] for code in said if said[code] in names)}.")
    if others := [texts[code] or "blank" for code in said if said[code] not in names]:
        reader.warn(f"The rows for {listed(others)} were not used.")
    values, states = measure.numbers
    return [
        replace(
            measure,
            name=name,
            titles=(texts[code], *measure.titles),
            numbers=Numbers(np.where(codes == code, values, np.nan), states * (codes == code)),
        )
        for name in (*TRIANGLES, *VOLUMES)
        for code in said
        if said[code] == name
    ]
