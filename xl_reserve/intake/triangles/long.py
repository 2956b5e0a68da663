"""A triangle as rows of origin, age or valuation period, and amounts."""

from __future__ import annotations

import numpy as np

from xl_reserve.arrays import Bools, Ints
from xl_reserve.data.source import TRIANGLE_TITLES
from xl_reserve.errors import InputError
from xl_reserve.intake import words
from xl_reserve.intake.cells import text_of
from xl_reserve.intake.columns import Codes
from xl_reserve.intake.draft import VOLUMES
from xl_reserve.intake.labels import NUMBER, Label, label_of
from xl_reserve.intake.numbers import Numbers
from xl_reserve.intake.reader import Reader, listed
from xl_reserve.intake.records import Records, terms_of
from xl_reserve.intake.triangles.combine import TRIANGLES
from xl_reserve.intake.triangles.entries import Axis, Measure, SourceCells, TriangleEntries
from xl_reserve.intake.triangles.related import RELATED, related_measures
from xl_reserve.intake.triangles.stacked import result_rows, unstacked

AXIS_ROLES = ("origin", "occurrence_date", "age", "valuation", "transaction_date")
_LOSSES, _OTHERS = TRIANGLES[:2], (*TRIANGLES[2:], *VOLUMES)
_MOST_LABELS = 100_000


def column_labels(records: Records, column: int) -> tuple[Codes, list[Label | None], Bools]:
    """Each row's code, the label of each code, and which rows have no label."""
    codes, values = records.columns[column].distinct_days
    labels = [label_of(value, records.grid.date1904) for value in values[:_MOST_LABELS]]
    labels += [None] * (len(values) - len(labels))
    return codes, labels, np.array([label is None for label in labels], bool)[codes]


def cells_of(records: Records, column: int, rows: Ints) -> SourceCells:
    return SourceCells(
        lambda entry: records.columns[column].cell(int(rows[entry])),
        lambda message, entry: records.problem(message, rows[entry], column),
    )


def axis_of(records: Records, column: int, codes: Codes, labels: list[Label | None], rows: Ints) -> Axis:
    """The labels of some rows, all of which have one."""
    codes = codes[rows]
    counts = np.bincount(codes, minlength=len(labels))
    kept = [label for label, count in zip(labels, counts.tolist(), strict=True) if label and count]
    if len(kept) < len(labels):
        codes = ((counts > 0).cumsum() - 1)[codes]
    return Axis(kept, codes, records.headers[column], cells_of(records, column, rows))


def long_entries(
    records: Records,
    name: str,
    titles: tuple[str, ...],
    reader: Reader,
    companion: bool,
    shares: bool = False,
) -> TriangleEntries:
    """`name` is the measure that the titles give. A `companion` gives only that measure."""
    roles = records.assign(AXIS_ROLES, reader)
    _require_axes(records, roles)
    origin = roles["origin"] if "origin" in roles else roles["occurrence_date"]
    origins = column_labels(records, origin)
    age = _age_column(records, roles, dated=any(label and label.kind != NUMBER for label in origins[1]))
    ages = column_labels(records, age)
    if records.inferred:
        reader.note(
            f"{records.headers[origin]!r} was read as the origin and {records.headers[age]!r} as the age, as their "
            "values show. The setting columns changes that."
        )
    keys_of_rows = records.assign(("claim_id",), reader).values()
    taken = {*roles.values(), *keys_of_rows, *(records.find(header) for header in reader.settings.by)}
    amounts = _amount_columns(
        records, [c for c in range(len(records.headers)) if c not in taken], name, reader, companion
    )
    if clash := {origin, age}.intersection(amounts.values()):
        message = (
            "This column holds origins or ages, not amounts. Name another in the setting value or columns."
        )
        raise InputError(records.problem(message, -1, min(clash)))
    used = [origin, age, *amounts.values()]
    keep = ~records.furniture(origins[2] | ages[2], used, used[2:], reader)
    others = [c for c, header in enumerate(records.headers) if header and c not in (*taken, *used)]
    keep &= ~result_rows(records, others, origins[0], ages[0], keep, reader)
    problems = []
    for column, blank, wanted in (
        (origin, origins[2], "an origin such as 2019 or 2019Q3"),
        (age, ages[2], "an age or a valuation date"),
    ):
        if blank.any():
            problems += records.problems(
                np.flatnonzero(blank & keep), column, records.unreadable(column, wanted)
            )
    problems += records.overflow_problems(keep)
    rows = keep.nonzero()[0]
    if problems or not rows.size:
        raise InputError(*problems or [records.problem("There are no rows under this header.", -1, origin)])
    segments, keys = records.segments(reader.settings.by, keep, reader)
    measures = []
    for measure, column in amounts.items():
        share = shares and measure in (*_LOSSES, "case_reserve")
        numbers = records.numbers(column, reader, percent=share or measure == "loss_ratio")
        kept = Numbers(numbers.values[rows], numbers.states[rows])
        terms = mapped_terms(records, measure, reader)
        if terms and terms[0][1] == column:
            kept = Numbers(-kept.values if terms[0][0] == "-" else kept.values, kept.states)
            for sign, part in terms[1:]:
                kept = _with_part(kept, sign, records, part, rows, reader, share)
        measures.append(
            Measure(measure, (records.headers[column], *titles), kept, cells_of(records, column, rows), share)
        )
    spare = [
        c
        for c, header in enumerate(records.headers)
        if header and c not in taken and not words.amount_of(header)
    ]
    for column in spare if len(measures) == 1 and not companion else ():
        codes, texts = records.columns[column].texts()
        if kinds := unstacked(measures[0], codes[rows], texts, reader):
            measures = kinds
            break
    if reader.settings.repeated_cells == "sum":
        _refuse_totals(records, spare, keep)

    def unused(one: int, other: int) -> list[str]:
        differ = (
            c
            for c in spare
            if len({text_of(records.columns[c].cell(int(rows[i]))) for i in (one, other)}) > 1
        )
        return [records.headers[column] for column in differ if column not in amounts.values()]

    axes = axis_of(records, origin, *origins[:2], rows), axis_of(records, age, *ages[:2], rows)
    return TriangleEntries(
        *axes, segments[rows], keys, measures, segments[rows], False, records.grid.name, unused
    )


def mapped_terms(records: Records, measure: str, reader: Reader) -> list[tuple[str, int]]:
    """The sign and column of each term that the setting columns gives a measure, if this table has the first."""
    formula = words.mapping(reader.settings).get(measure)
    terms = terms_of(formula, records) if formula else []
    if not terms or records.find(terms[0][1]) is None:
        return []
    return [(sign, records.require(header, "columns")) for sign, header in terms]


def _with_part(
    total: Numbers, sign: str, records: Records, column: int, rows: Ints, reader: Reader, percent: bool
) -> Numbers:
    """Add or deduct a column. A blank part is nil, unless all are blank."""
    values, states = (each[rows] for each in records.numbers(column, reader, percent=percent))
    if states.any():
        raise InputError(*records.problems(rows[states > 0], column, records.unreadable(column, "a number")))
    parts = np.array([total.values, -values if sign == "-" else values])
    return Numbers(np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0)), total.states)


def _require_axes(records: Records, roles: dict[str, int]) -> None:
    """The headers gave both axes, but a setting may have claimed either column."""
    for axis, wanted in (("origins", AXIS_ROLES[:2]), ("ages or valuation dates", AXIS_ROLES[2:])):
        if roles.keys().isdisjoint(wanted):
            named = [at for at, header in enumerate(records.headers) if words.role_name(header) in wanted]
            message = (
                f"The triangle needs this column for its {axis}. Take it out of the settings by and columns."
            )
            raise InputError(records.problem(message, -1, min(named, default=0)))


def _refuse_totals(records: Records, columns: list[int], keep: Bools) -> None:
    """Rows of totals among rows that are to be added up would count twice."""
    for column in columns:
        codes, texts = records.columns[column].texts()
        if (
            len(texts) <= _MOST_LABELS
            and (total := np.array([words.is_total(t) for t in texts])[codes] & keep).any()
        ):
            message = "This row seems to be a total of others, and would be added to them. Remove the totals."
            raise InputError(records.problem(message, int(total.argmax()), column))


def _age_column(records: Records, roles: dict[str, int], dated: bool) -> int:
    """Of an age and a valuation date, the date says more: it shows a part-year."""
    columns = [roles[role] for role in ("age", "valuation", "transaction_date") if role in roles]
    for column in columns[1:] if dated else ():
        labels = [label for label in column_labels(records, column)[1] if label]
        if len(labels) > 1 and all(label.kind != NUMBER for label in labels):
            return column
    return columns[0]


def _amount_columns(
    records: Records, free: list[int], name: str, reader: Reader, companion: bool
) -> dict[str, int]:
    """The column of each measure, with the one to project first."""
    named: dict[str, list[int]] = {}
    related = _related_columns(records, free, reader)
    for column in free:
        named.setdefault(related.get(column) or words.amount_of(records.headers[column]), []).append(column)
    if not named.keys() & {*_LOSSES, "amount"}:  # loss ratios stand in for the amounts
        for column in (*named.pop("loss_ratio", ()), *named.pop("ratio", ())):
            named.setdefault(words.triangle_measure(records.headers[column]) or "amount", []).append(column)
    for role in (*_LOSSES, *_OTHERS):
        if mapped := [column for _, column in mapped_terms(records, role, reader)]:
            named = {measure: [c for c in columns if c not in mapped] for measure, columns in named.items()}
            named[role], free = mapped[:1], [column for column in free if column not in mapped[1:]]

    def numeric() -> list[int]:
        return [
            column for column in named.get("", ()) if records.headers[column] and records.is_numeric(column)
        ]

    found = {}
    if reader.settings.value and not companion:
        column = records.require(reader.settings.value, "value")
        measure = next((measure for measure in _LOSSES if column in named.get(measure, ())), "")
        found[measure or ("incurred" if name == "incurred" else "paid")] = column
    elif companion:
        known = [
            c
            for measure in ("amount", *_LOSSES, *_OTHERS)
            if measure not in VOLUMES
            for c in named.get(measure, ())
        ]
        return {
            name: _only(records, named.get(name) or named.get(name.rpartition("_")[2]) or known or numeric())
        }
    elif not any(named.get(measure) for measure in (*_LOSSES, "new_claims")):
        others = [c for measure in _OTHERS if measure not in VOLUMES for c in named.get(measure, ())]
        vague = named.get("amount") or others or numeric()
        found[name] = _only(records, vague)
    for measure in (*_LOSSES, *_OTHERS):
        columns = [column for column in named.get(measure, ()) if column not in found.values()]
        if measure in VOLUMES:
            columns = words.likeliest({column: records.headers[column] for column in columns})
        if columns and measure not in found and (len(columns) == 1 or not found):
            found[measure] = _only(records, columns)
    for measure, column in found.items():
        if measure in RELATED:
            reader.note(
                f"The column {records.headers[column]!r} was read as {TRIANGLE_TITLES[measure]!r}, beside gross claims."
            )
    if ignored := [records.headers[c] for c in free if records.headers[c] and c not in found.values()]:
        reader.note(f"These columns were not used: {listed(ignored)}.")
    bulk = [header for header in ignored if "bulk" in words.english(header).split()]
    if bulk and "incurred" in found:
        incurred = records.headers[found["incurred"]]
        reader.warn(
            f"If {incurred!r} includes {bulk[0]!r}, as in Schedule P, set columns to incurred={incurred}-{bulk[0]}."
        )
    return found


def _related_columns(records: Records, free: list[int], reader: Reader) -> dict[int, str]:
    """None, if the user has named one of them as the claims to project."""
    asked = {column for name in _LOSSES for _, column in mapped_terms(records, name, reader)[:1]}
    value = records.find(reader.settings.value) if reader.settings.value else None
    related = related_measures(
        {c: [records.headers[c]] for c in free if records.headers[c] and records.is_numeric(c)}
    )
    return {} if {*asked, value} & related.keys() else related


def _only(records: Records, columns: list[int]) -> int:
    bases = [words.basis_of(records.headers[column]) for column in columns]
    if len(columns) == 1:
        return columns[0]
    if sorted(bases) == [words.CUMULATIVE, words.INCREMENTAL]:  # the same amounts in both forms
        return columns[bases.index(words.CUMULATIVE)]
    names = listed(records.headers[column] for column in columns)
    fault = f"There are several amount columns: {names}." if columns else "No column of amounts was found."
    remedy = "Set value to the header of the one to project."
    measures = {words.amount_of(records.headers[column]) for column in columns}
    if len(measures) == 1 and (measure := measures.pop()) in _LOSSES:
        remedy += f" If they are parts of one amount, set columns to {measure}=HEADER+HEADER."
    raise InputError(records.problem(f"{fault} {remedy}", -1, columns[1] if columns else 0))
