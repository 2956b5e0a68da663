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
# Each must be the whole of a mark or a header. A remark such as Above expected is made of an observed amount.
_METHOD = re.compile(r"(chain ladder|bf|cl|model\w*|budget|plan|\w+ method)")
_RESULT = re.compile(
    rf"(is |{_METHOD.pattern} )?(project(ed|ions?)|forecast\w*|predict\w+|fitted|expected|future|ult|ultimates?|"
    rf"estimated?)( flag| {_METHOD.pattern})?"
)
_OBSERVED = re.compile(r"(is )?(actuals?|observed|ist)( flag)?")


def result_rows(
    records: Records, columns: list[int], origins: Codes, ages: Codes, keep: Bools, reader: Reader
) -> Bools:
    """The rows that one of `columns` marks as a method's results. `origins` and `ages` are each row's codes."""
    for column in columns:
        if len(records.columns[column].distinct_days[1]) > _MOST_KINDS:
            continue
        codes, texts = records.columns[column].texts()
        rows = _say_result(records.headers[column], texts)[codes] & keep
        if rows.any() and _lie_ahead(rows, keep & ~rows, origins, ages):
            reader.warn(
                f"{records.headers[column]!r} marks {counted(int(rows.sum()), 'row')} as results and not observed "
                f"amounts, as in {records.address(int(rows.argmax()), column)}. They were left out. "
                "If they were observed, remove that column."
            )
            return rows
    return np.zeros_like(keep)


def _say_result(header: str, texts: list[str]) -> Bools:
    """Which texts do: in words, as a flag under Projected or Actual, or as a method's name beside Actual."""
    said = list(map(words.english, texts))
    of_results, of_observed = (bool(each.fullmatch(words.english(header))) for each in (_RESULT, _OBSERVED))
    if of_results != of_observed and set(said) <= {*words.YES, *words.NO, ""}:
        return np.array([(text in words.YES) == of_results for text in said])
    has_actual = any(map(_OBSERVED.fullmatch, said))
    return np.array(
        [bool(_RESULT.fullmatch(text) or (has_actual and _METHOD.fullmatch(text))) for text in said]
    )


def _lie_ahead(marked: Bools, observed: Bools, origins: Codes, ages: Codes) -> bool:
    """Whether marked rows add cells to the origins that have the fewest, as any projection does.

    A product named Projects only repeats the other rows' cells, and a flag At ultimate marks the oldest origins.
    """
    cells = origins.astype(np.int64) * (int(ages.max()) + 1) + ages
    known, first = np.unique(cells[observed], return_index=True)
    seen, sizes = np.unique(origins[observed][first], return_counts=True)
    extended = origins[marked & ~np.isin(cells, known)]
    return bool(len(seen)) and bool(np.isin(seen[sizes == sizes.min()], extended).all())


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
