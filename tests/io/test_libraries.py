import numpy as np
from oracle import gap, same_system, stable_system

import bilinlab as bl
from bilinlab.examples import heated_rod, mass_spring

NAMED = stable_system()
FIRST = bl.first_order(**NAMED)
LINEAR = {key: NAMED[key] for key in "EABC"}


def test_other_libraries_agree():
    linear = bl.first_order(**LINEAR, D=np.ones((3, 2)))
    others = [bl.BilinearSystem(x.K, None, x.B, x.C) for x in (mass_spring(9), heated_rod(9))]
    for system in (linear, *others):
        model = bl.to_pymor(system)
        assert gap(model.transfer_function.eval_tf(2j), system.transfer(2j)) < 1e-12
        assert same_system(bl.from_pymor(model), system)
    assert same_system(bl.from_pymor(bl.to_pymor(FIRST)), FIRST)
    assert gap(bl.to_control(linear)(2j), linear.transfer(2j)) < 1e-12
    assert same_system(bl.from_control(bl.to_control(linear)), linear)
