import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bilinlab.analysis.box import as_box


@pytest.mark.parametrize(
    ("amplitude", "lo", "hi"),
    [
        (2, [-2, -2], [2, 2]),
        ([[1], [2]], [-1, -2], [1, 2]),
        ((0, 3), [0, 0], [3, 3]),
        ([(0, 3)], [0, 0], [3, 3]),
        ([(0, 1), (-2, 0)], [0, -2], [1, 0]),
        ([1, (0, 2)], [-1, 0], [1, 2]),
        (np.array([[0, 1], [5, 5]]), [0, 5], [1, 5]),
    ],
)
def test_the_ways_to_write_an_amplitude(amplitude, lo, hi):
    box = as_box(amplitude, m=2)
    assert (box.lo.tolist(), box.hi.tolist()) == (lo, hi)


@given(st.lists(st.tuples(st.integers(-9, 9), st.integers(1, 9)), min_size=1, max_size=8))
def test_the_examined_inputs_are_distinct_and_stay_in_the_box(ranges):
    box = as_box([(lo, lo + width) for lo, width in ranges], m=len(ranges))
    inputs = box.typical_inputs(most_corners=16)
    assert ((box.lo <= inputs) & (inputs <= box.hi)).all()
    assert len(np.unique(inputs, axis=0)) == len(inputs)
    assert all(u.tolist() in inputs.tolist() for u in (box.lo, box.hi, box.rest))
    on_faces = box.on_faces(100, np.random.default_rng(0))
    assert ((box.lo <= on_faces) & (on_faces <= box.hi)).all()
    assert 0.3 < np.mean((on_faces == box.lo) | (on_faces == box.hi)) < 0.7
    if len(ranges) <= 4:
        assert len(box.corners(16)) == 2 ** len(ranges)
