import numpy as np
import pytest

from xl_reserve.arrays import LONG_TEXT, any_width, stable_order, text_order


@pytest.mark.parametrize("size", [0, 1, 1_000])
@pytest.mark.parametrize("bits", [0, 20, 59])
def test_stable_order_is_a_stable_argsort(size, bits):
    rng = np.random.default_rng(1)
    keys = (rng.integers(8, size=size) << bits) + rng.integers(3, size=size)
    np.testing.assert_array_equal(stable_order(keys), np.argsort(keys, kind="stable"))


@pytest.mark.parametrize("size", [0, 1, 1_000])
@pytest.mark.parametrize("letters", ["01", "aé中😀"])
@pytest.mark.parametrize("start", ["", "x" * (LONG_TEXT - 3)])
def test_text_order_is_python_s_order(size, letters, start):
    rng = np.random.default_rng(1)
    texts = [start + "".join(rng.choice(list(letters), rng.integers(12))) for _ in range(size)]
    order = text_order(np.array(texts, np.dtypes.StringDType()))
    assert order.tolist() == sorted(range(size), key=texts.__getitem__)


@pytest.mark.parametrize("texts", [[], [""], ["A1", "", "B 22"], ["é", "1"], ["\u0141", "A"]])
def test_any_width_keeps_the_text(texts):
    assert any_width(np.array(texts, str)).tolist() == texts
