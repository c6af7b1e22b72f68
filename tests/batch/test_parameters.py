import pytest
from hypothesis import given
from hypothesis import strategies as st

import bilinlab as bl
from bilinlab.lab import parameters as kinds


def test_papermills_strings_are_coerced():
    given = {"a": "1e-4", "b": "true", "c": "[1,2]", "d": "1+2j", "e": ["1e-2", "1e2"]}
    p = kinds.read(
        given, a=kinds.positive, b=kinds.flag, c=kinds.orders, d=kinds.point, e=kinds.band
    )
    assert vars(p) == {"a": 1e-4, "b": True, "c": [1, 2], "d": 1 + 2j, "e": (0.01, 100)}


def test_a_misspelt_name_is_an_error():
    with pytest.raises(bl.BilinlabError, match="Did you mean 'points'"):
        kinds.read({"In": ["# Parameters\npionts = 2\n"], "points": 3}, points=kinds.count)


@given(st.recursive(st.text("0123e.,-+j[]{}():'tru ") | st.floats() | st.integers(), st.lists))
def test_any_value_gives_a_result_or_our_error(value):
    for kind in (*kinds.EXPERIMENT.values(), kinds.flag, kinds.point, kinds.mapping):
        try:
            assert kind(value, "knob") is not None
        except bl.BilinlabError as error:
            assert "knob" in str(error)
