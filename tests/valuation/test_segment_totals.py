"""The total of segments that do not all have reinsurance."""

import pytest

from tests.books import EXACT, paid, study
from xl_reserve.valuation.segments import segment_summary, segments_json


def test_a_segment_that_cedes_nothing_counts_gross_in_the_net_total():
    # EXACT has an ultimate of 1,518, of which 488 is unpaid.
    results = [study(paid(EXACT), **each).result_with_notes("mack") for each in ({"quota_share": 0.25}, {})]
    total = segments_json([{"line": "a"}, {"line": "b"}], results, 0.0)["total"]
    assert [total["ceded_unpaid"], total["net_unpaid"]] == pytest.approx([122, 366 + 488])
    assert [total["ceded_ultimate"], total["net_ultimate"]] == pytest.approx([379.5, 1138.5 + 1518])
    shown = segment_summary(list(zip("ab", results, strict=True)), 0.0).table("provision")
    assert shown["net_unpaid"] == pytest.approx([366, 488, 854])
