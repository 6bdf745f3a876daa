import pytest

from benchmarks.cases import CASES


@pytest.mark.parametrize("name", CASES)
def test_both_sides_reach_the_same_answer(name):
    pair = CASES[name][0]()
    assert pair.difference() <= pair.tolerance
