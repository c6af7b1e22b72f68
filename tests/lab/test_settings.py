from bilinlab.lab.state import history
from bilinlab.lab.state.history import History
from bilinlab.lab.state.settings import Settings

BAND = (0.01, 100)
PLACED = Settings(((0.3j, 0.5j), (-1 + 2j, 7j), (9j, 11j)), (0, 2))


def test_hidden_points_come_back():
    hidden = PLACED.with_count(1, BAND).at_level(1)
    assert (hidden.points, hidden.derivatives) == (((0.3j,),), (0,))
    assert hidden.with_count(3, BAND).at_level(2) == PLACED
    assert hidden.moving(0, 0, 4j).at_level(2).with_count(2, BAND).points == (
        (4j, 0.5j),
        (-1 + 2j, 7j),
    )


def test_hidden_levels_stay_with_their_chains():
    edited = PLACED.at_level(1).removing(0).adding(5j).at_level(2)
    assert edited.points == ((-1 + 2j, 7j), (9j, 11j), (5j, 5j))


def test_a_further_chain_goes_into_the_widest_gap():
    assert PLACED.with_count(4, BAND).points == (*PLACED.points, (0.0548j, 0.0548j))


def test_spreading_one_level_leaves_the_other():
    assert PLACED.spread(0, (-1, 1)).points == ((0.1j, 0.5j), (-1 + 1j, 7j), (10j, 11j))


def test_a_drag_is_one_step(monkeypatch):
    clock = iter([0, 0.1, 0.1, 5, 5])
    monkeypatch.setattr(history, "monotonic", lambda: next(clock))
    steps, slider = History(PLACED), object()
    for omega in (1j, 2j, 3j):
        steps.record(PLACED.moving(0, 0, omega), dragged=slider)
    assert [each.points[0][0] for each in steps.past] == [0.3j, 2j]
    steps.undo()
    assert [each.points[0][0] for each in steps.future] == [3j]
