import pickle
from dataclasses import dataclass, replace

import pytest

from tests.books import NOISY, paid, study
from xl_reserve.deferred import deferrable, deferred
from xl_reserve.methods.triangles import mack
from xl_reserve.valuation import views


@dataclass(frozen=True)
class Holder:
    value: object = deferrable("default")


def test_a_deferred_field_is_made_once_and_only_when_read():
    left = [1, 2]
    holder = Holder(deferred(left.pop))
    assert left == [1, 2]
    assert (holder.value, holder.value, replace(holder).value, left) == (2, 2, 2, [1])
    assert (Holder().value, Holder(len).value) == ("default", len)


def test_a_result_crosses_to_another_process_with_its_workings_still_to_do():
    result = study(paid(NOISY), discount_rate=0.03).result_with_notes("mack")
    sent = pickle.loads(pickle.dumps(result))
    assert views.as_json(sent) == views.as_json(result)
    assert sent.horizon_se[-1] == pytest.approx(result.total_se)


def test_a_reserve_and_its_error_need_none_of_the_workings(monkeypatch):
    for name in ("third_moments", "one_year_variances", "horizon_errors", "factor_table"):
        monkeypatch.setattr(mack, name, lambda *_: pytest.fail("This was not asked for."))
    assert study(paid(NOISY), discount_rate=0.03).result_with_notes("mack").total_se > 0
