"""Each theorem against the literal formula, on systems where nothing holds by accident."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import Literal, gap

import bilinlab as bl
from bilinlab import Chain
from bilinlab.core import conditions, recursion

a, b, c, d = 0.3 + 1j, 0.5 - 2j, 1 + 0.4j, 0.1 + 3j


def check(expected, unpromised, m=1, p=1, complex_=False, **sides):
    """`expected` maps theorems to exactly the (points, orders) that they promise."""
    full = Literal.random(m, p, complex_=complex_)
    result = bl.interpolate(full.system(), real=False, **sides)
    reduced = Literal.of(result.rom)
    for theorem, promised in expected.items():
        listed = [(x.points, x.derivatives) for x in result.conditions if x.theorem == theorem]
        assert sorted(listed, key=str) == sorted(promised, key=str)
    for row in result.verify():
        assert gap(reduced.matched(row), full.matched(row)) < 1e-8, row
        assert row.residual < 1e-10
    assert gap(reduced.G(*unpromised), full.G(*unpromised)) > 1e-5
    return result


def plain(*chains):
    return [(points, (0,) * len(points)) for points in chains]


@pytest.mark.parametrize("complex_", [False, True])
def test_theorem_1(complex_):
    expected = {"Theorem 1": plain((a,), (a, b), (a, b, c))}
    result = check(expected, [(b, c)], complex_=complex_, right=[(a, b, c)])
    assert result.rom.order == 3


@pytest.mark.parametrize("complex_", [False, True])
def test_theorem_2(complex_):
    expected = {"Theorem 2": plain((c,), (b, c), (a, b, c))}
    check(expected, [(a, b)], complex_=complex_, left=[(a, b, c)])


def test_theorem_3():
    expected = {"Theorem 3": plain((a, d), (a, c, d), (a, b, d), (a, b, c, d))}
    result = check(expected, [(a, c)], right=[(a, b)], left=[(c, d)])
    assert len(result.conditions) == 2 + 2 + 2 * 2


def test_theorem_4():
    expected = [((a,), (0,)), ((a,), (1,)), *(((a, b), (1, j)) for j in range(3))]
    check({"Theorem 4": expected}, [(a, b), (0, 1)], right=[Chain((a, b), (1, 2))])


def test_theorem_5():
    expected = [*(((b,), (j,)) for j in range(3)), ((a, b), (0, 2)), ((a, b), (1, 2))]
    check({"Theorem 5": expected}, [(a, b), (1, 0)], left=[Chain((a, b), (1, 2))])


def test_theorem_6():
    gradient = [((a, b, c), orders) for orders in ((1, 0, 0), (0, 1, 0), (0, 0, 1))]
    check({"Theorem 6": gradient}, [(a, b, c), (1, 1, 0)], right=[(a, b, c)], left=[(a, b, c)])


def test_theorem_7_on_the_papers_worked_example():
    expected = {
        "Theorem 4": [((a,), (j,)) for j in range(3)],
        "Theorem 5": [((b,), (i,)) for i in range(2)],
        "Theorem 7": [((a, b), (j, i)) for j in range(3) for i in range(2)],
    }
    result = check(expected, [(a, b), (0, 2)], right=[Chain(a, 2)], left=[Chain(b, 1)])
    assert result.notes[0] == "Widened W from 2 to 3."


def test_corollary_1():
    chain, expected = [Chain((a, b), (1, 2))], {"Corollary 1": [((a, b), (2, 2)), ((a, b), (1, 3))]}
    check(expected, [(a, b), (3, 4)], right=chain, left=chain)


@pytest.mark.parametrize(("m", "p"), [(2, 3), (3, 1), (1, 2)])
def test_theorem_8(m, p):
    check({"Theorem 8": plain((a,), (a, b))}, [(b,)], m, p, right=[(a, b)])
    check({"Theorem 8": plain((b,), (a, b))}, [(a,)], m, p, left=[(a, b)])
    mixed = plain((a,), (c, d), (d,), (a, d), (a, c, d))
    check({"Theorem 8": mixed}, [(c,)], m, p, complex_=True, right=[(a,)], left=[(c, d)])


def test_theorem_9():
    right, left = [Chain((a, b), (1, 1))], [Chain((c, d), (1, 0))]
    result = check({}, [(b, a)], 2, 3, right=right, left=left)
    assert [x.theorem for x in result.conditions] == ["Theorem 9"] * (4 + 3 + 4 * 3)


@pytest.mark.parametrize(("i", "j"), [(0, 0), (1, 0)])
def test_corollary_2(i, j):
    chain = [Chain((a, b), (i, j))]
    expected = {"Corollary 2": [((a, b), (i + 1, j)), ((a, b), (i, j + 1))]}
    check(expected, [(b, a)], 2, 3, right=chain, left=chain)


@pytest.mark.parametrize(
    ("right_weights", "left_weights", "order", "gradients"),
    [
        ([[1, 2j]], [[1, 2j]], 3, 2),
        ([[1, 2j]], None, 5, 2),
        (None, None, 5, 2),
        ([[1, 2j]], [[3, 1]], 3, 0),
    ],
)
def test_tangential(right_weights, left_weights, order, gradients):
    right = [Chain((a, b), (1, 0), [1j, 2], right_weights)]
    left = [Chain((a, b), (1, 0), [1, -1j, 2], left_weights)]
    result = check({}, [(a,)], 2, 3, right=right, left=left)
    assert result.rom.order == order
    assert sum(x.theorem == "Corollary 2, tangential" for x in result.conditions) == gradients


@st.composite
def chains(draw, ports):
    k = draw(st.integers(1, 3))

    def several(options, count):
        return draw(st.lists(st.sampled_from(options), min_size=count, max_size=count))

    weights = several([None, [1, -2], [1j, 1]], k - 1) if k < 3 else [[1, -2], None]
    direction = draw(st.sampled_from([None, [1, 2j, 3][:ports]])) if k < 3 else [1] * ports
    return Chain(several([a, b, 0.7], k), several([0, 0, 1], k), direction, weights)


@settings(max_examples=12)
@given(right=chains(2), left=chains(3), seed=st.integers(0, 99))
def test_all_listed_conditions_hold_for_real_models(right, left, seed):
    full = Literal.random(2, 3, n=50, seed=seed)
    result = bl.interpolate(full.system(), [right], [left])
    assert result.rom.is_real
    assert result.verify().worst < 1e-7
    reduced = Literal.of(result.rom)
    for condition in result.conditions[:: 1 + len(result.conditions) // 8]:
        assert gap(reduced.matched(condition), full.matched(condition)) < 1e-6


def test_mixed_conditions_include_conjugate_pairs():
    result = bl.interpolate(Literal.random().system(), right=[(a,)], left=[(b,)])
    pairs = {x.points for x in result.conditions if x.theorem == "Theorem 3"}
    assert pairs == {(x, y) for x in (a, np.conj(a)) for y in (b, np.conj(b))}


def test_verify_measures_the_literal_residual():
    full = Literal.random(2, 3)
    other = Literal.random(2, 3, seed=1)
    right, left = Chain((a, b), (0, 1), [1, 2j]), Chain((c, d, a), None, None, [None, [1, 1j]])
    wrong = bl.Reduction("none", full.system(), other.system(), right=(right,), left=(left,))
    for row in wrong.verify():
        assert row.residual == pytest.approx(gap(other.matched(row), full.matched(row)), rel=1e-7)


def test_the_theory_page_names_functions_and_tests_that_exist():
    page = (Path(__file__).parents[2] / "docs/theory.md").read_text("utf-8")
    rows = re.findall(r"^\| (?:Theorem|Corollary|Tangential).*", page, re.M)
    assert len(rows) == 9 + 2 + 1
    for row in rows:
        *functions, test = re.findall(r"`(\w+)`", row)
        assert set(functions) <= {*vars(recursion), *vars(conditions)}
        assert test in globals()
