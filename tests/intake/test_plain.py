"""The short way for a plain data frame must give just what the general reader gives."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from xl_reserve.errors import InputError
from xl_reserve.intake import submit
from xl_reserve.intake.formats.frames import frame_sheet
from xl_reserve.intake.triangles.plain import plain_source
from xl_reserve.settings import CATALOGUE, Settings

ORIGINS = {
    "starts": lambda starts, months: starts.astype("datetime64[D]"),
    "ends": lambda starts, months: (starts + months).astype("datetime64[D]") - 1,
    "middles": lambda starts, months: starts.astype("datetime64[D]") + 14,
    "months": lambda starts, months: starts.astype(str),
    "years": lambda starts, months: starts.astype("datetime64[Y]").astype(int) + 1970,
    "numbers": lambda starts, months: (starts - starts.min()).astype(int) // months + 1,
}
AGES = {
    "ends": lambda ends, ages, months: ends.astype("datetime64[D]") - 1,
    "firsts": lambda ends, ages, months: ends.astype("datetime64[D]"),
    "years": lambda ends, ages, months: (ends - 1).astype("datetime64[Y]").astype(int) + 1970,
    "from 1": lambda ends, ages, months: ages + 1,
    "from 0": lambda ends, ages, months: ages,
    "months": lambda ends, ages, months: (ages + 1) * months,
    "part": lambda ends, ages, months: (ages + 1) * months - months // 2,
}
HEADERS = (
    ("origin", "Accident Year", "origin", "loss date", "UW quarter", "year"),
    ("valuation", "development", "Age in months", "dev quarter", "as at", "payment date", "valuation"),
    ("paid", "Incurred", "CumPaid", "incremental paid", "paid", "amount", "premium", "paid 2019", "Reported"),
)


def staircase(rng, origin="starts", age="ends", months=12, size=5, headers=("origin", "valuation", "paid")):
    rows, ages = np.nonzero(np.add.outer(range(size), range(size)) < size)
    starts = np.datetime64("2011-01") + rows * months
    increments = rng.gamma(8, 100 * 0.5 ** np.arange(size), (size, size)).round(2) + 1
    amounts = increments.cumsum(axis=1) if rng.random() < 0.7 else increments
    ends = starts + (ages + 1) * months
    columns = ORIGINS[origin](starts, months), AGES[age](ends, ages, months), amounts[rows, ages]
    return pd.DataFrame(dict(zip(headers, columns, strict=True)))


def spoilt(rng, frame):
    frame, row, other = frame.copy(), *rng.integers(len(frame), size=2)
    match rng.integers(8):
        case 0:
            return frame.drop(index=row)
        case 1:
            frame.iloc[row, 2] = rng.choice([0, -5, np.nan, np.inf, 1e20])
        case 2:
            frame.iloc[row, 1] = frame.iloc[other, 1]
        case 3:
            frame.iloc[row, 0] = frame.iloc[other, 0]
    return frame.iloc[rng.permutation(len(frame)), rng.permutation(3)]


def outcome(frame, settings):
    try:
        submission = submit.read_frame(frame, settings)
    except InputError as error:
        return str(error)
    found = [submission.settings, submission.name, submission.fingerprint]
    for segment in submission.segments:
        if isinstance(segment.source, InputError):
            return str(segment.source)
        found += [segment.key, vars(replace(segment.source, triangles={}))]
        for name, each in segment.source.triangles.items():
            layout = each.origins, each.origin_months, each.step_months, each.first_age, each.start
            found.append((name, layout, repr(each.cumulative.tolist())))
    return found


@pytest.fixture
def took_short_way(monkeypatch):
    """Asserts that both ways agree, and says whether the short one was open."""

    def compare(frame, settings):
        short = outcome(frame, settings)
        with monkeypatch.context() as patch:
            patch.setattr(submit, "plain_source", lambda *_: None)
            assert short == outcome(frame, settings), (frame, settings)
        return plain_source(frame_sheet(frame)[0], Settings().updated(settings)) is not None

    return compare


def test_both_ways_agree_on_varied_and_spoilt_frames(took_short_way):
    rng, taken = np.random.default_rng(1), []
    for _ in range(1_500):
        headers = [str(rng.choice(names)) for names in HEADERS]
        shape = rng.choice([12, 12, 6, 3, 1]), rng.choice([3, 4, 5, 9, 13])
        frame = staircase(rng, rng.choice(list(ORIGINS)), rng.choice(list(AGES)), *shape, headers)
        settings = {
            "amounts": rng.choice(["auto", "cumulative", "incremental"]),
            "year_end": rng.choice([12, 12, 6]),
        }
        taken.append(took_short_way(spoilt(rng, frame), settings))
    assert 100 < sum(taken) < 1_000


def other_values(setting):
    usual = ["origin", "paid=origin", "2014-12-31", "2015-06-30", 6, 0.5, not setting.default]
    for value in setting.choices or usual:
        try:
            setting.parse(value)
        except ValueError:
            continue
        yield value


@pytest.mark.parametrize(
    ("origin", "age", "header"), [("starts", "ends", "as at"), ("years", "from 0", "lag")]
)
def test_both_ways_agree_under_every_setting(took_short_way, origin, age, header):
    frame = staircase(np.random.default_rng(1), origin, age, headers=("origin", header, "paid"))
    assert took_short_way(frame, {})
    for name, setting in CATALOGUE.items():
        for value in other_values(setting):
            took_short_way(frame, {name: value})


def test_a_plain_frame_by_hand():
    cells = [(2020 + row, age + 1, 10.0 * row + age + 1) for row in range(4) for age in range(4 - row)]
    frame = pd.DataFrame(cells[::-1], columns=["AY", "Lag", "Incremental paid"])
    triangle = plain_source(frame_sheet(frame)[0], Settings()).triangles["paid"]
    assert triangle.latest.tolist() == [10, 36, 43, 31]
    assert triangle.valuation_date == dt.date(2023, 12, 31)
