import pytest
from oracle import same_system, stable_system

import bilinlab as bl

RIGHT, LEFT = [(1j, 1j), (5j, 5j)], [(2j, 2j), (9j, 3.0)]


@pytest.mark.parametrize("sampled", [False, True])
def test_a_small_system_is_recovered_from_its_samples(sampled):
    fom = bl.first_order(**stable_system(n=4, m=1, p=1))
    result = bl.loewner(fom.transfer if sampled else fom, RIGHT, LEFT, 4)
    assert result.rom.is_real
    assert result.V is None
    assert same_system(result.rom, fom, tol=1e-7)


def test_refusals():
    siso = bl.first_order(**stable_system(m=1, p=1))
    with pytest.raises(bl.StructureError, match="SISO"):
        bl.loewner(bl.first_order(**stable_system()), RIGHT, LEFT, 2)
    with pytest.raises(bl.BilinlabError, match="share the point"):
        bl.loewner(siso, RIGHT, RIGHT, 2)
