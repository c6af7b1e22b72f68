import pytest
from oracle import Literal

import bilinlab as bl
from bilinlab.support import cache


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr(cache, "BUDGET_BYTES", 5)


def test_the_entry_unused_the_longest_is_forgotten(small_budget):
    kept, computed = cache.Cache(), []
    for key in "abcdeafab":
        kept.get(key, lambda key=key: computed.append(key), size=lambda _: 1)
    assert "".join(computed) == "abcdefb"


def test_forgetting_changes_no_result(request):
    fom = Literal.random(2, 2).system()
    chains = [bl.Chain((1j, 2j, 1), (1, 0, 0), [1, 2])]
    before = [check.residual for check in bl.interpolate(fom, chains, chains).verify()]
    request.getfixturevalue("small_budget")
    assert [check.residual for check in bl.interpolate(fom, chains, chains).verify()] == before
