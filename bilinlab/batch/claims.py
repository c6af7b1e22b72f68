"""What the paper says of its experiments, each with a test on the table that we measure."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias, cast

from ..support.types import Row

#: The rows of an experiment's table, by the model's name.
Rows: TypeAlias = Mapping[str, Row]

ACCURATE = 0.01  # a relative error that cannot be seen in a plot of the output
SAME_NUMBER = 1.05  # the ratio up to which our error is the paper's
SAME_TIME = 1.25  # wider, since the paper reads its times off a plot
SAME_SIZE = 10  # errors within this ratio count as alike
FAR_BETTER = 100  # "orders of magnitude"

ROUNDING_DECIDES = "Rounding decides this, so it differs from machine to machine."
MODEL_IS_OURS = "The paper gives no N, B or C, so this is not quite its model."
SEEN_BY_EYE = "The paper does not say from which error on it counts."


class Finding(NamedTuple):
    """What we measured, in words, and whether it bears the claim out."""

    agrees: bool
    measured: str


class Claim(NamedTuple):
    """A statement of the paper in our words, and what we know of why it may come out otherwise."""

    statement: str
    test: Callable[[Rows], Finding]
    caveat: str = ""


def _stays_accurate(model: str) -> Claim:
    def test(rows: Rows) -> Finding:
        error = rows[model]["time"]
        if error is None:
            return Finding(False, "It diverges.")
        return Finding(cast(float, error) < ACCURATE, f"Its largest error in time is {error:.1e}.")

    return Claim(f"{model} follows the full model to the end.", test)


def _is_far_better(model: str, rival: str) -> Claim:
    def test(rows: Rows) -> Finding:
        ratios = [_number(rows, rival, key) / _number(rows, model, key) for key in ("G1", "G2")]
        said = f"It is {ratios[0]:.0f} times better in G1, and {ratios[1]:.0f} times in G2."
        return Finding(min(ratios) >= FAR_BETTER, said)

    return Claim(f"{model} is far better than {rival}, at the same order.", test)


def _are_alike(model: str, rival: str) -> Claim:
    def test(rows: Rows) -> Finding:
        first, second = (_number(rows, each, "G2") for each in (model, rival))
        said = f"Their errors of G2 are {first:.1e} and {second:.1e}."
        return Finding(_ratio(first, second) <= SAME_SIZE, said)

    return Claim(f"{model} and {rival} are alike in frequency.", test)


def _has_g2_error(model: str, published: float) -> Claim:
    def test(rows: Rows) -> Finding:
        error = _number(rows, model, "G2")
        return Finding(_ratio(error, published) <= SAME_NUMBER, f"It is {error:.2e}.")

    return Claim(f"The largest error of G2 for {model} is {published:.2e}.", test)


def _has_linear_part(model: str, verdict: str) -> Claim:
    def test(rows: Rows) -> Finding:
        ours = rows[model]["linear part"]
        return Finding(ours == verdict, f"Ours is {ours}.")

    return Claim(f"The linear part of {model} is {verdict}.", test)


def _diverges(model: str, near: float | None = None) -> Claim:
    def test(rows: Rows) -> Finding:
        start, end = rows[model]["first error > 1"], rows[model]["diverged at"]
        if start is None or end is None:
            return Finding(False, "It does not diverge.")
        is_on_time = near is None or _ratio(cast(float, start), near) <= SAME_TIME
        return Finding(is_on_time, f"It diverges, and its error passes 1 at t = {start:.0f}.")

    when = "" if near is None else f", from about t = {near:g}"
    return Claim(f"{model} diverges{when}.", test)


def _number(rows: Rows, model: str, key: str) -> float:
    return cast(float, rows[model][key])


def _ratio(a: float, b: float) -> float:
    return max(a, b) / min(a, b)


# The paper prints no errors. Those here are the tops of the colour bars in Figures 3, 6 and 9.
CLAIMS = {
    "mass_spring_siso": [
        _stays_accurate("StrInt"),
        _is_far_better("StrInt", "FOInt(12)"),
        _are_alike("StrInt", "FOInt(24)"),
        _has_g2_error("FOInt(12)", 2.81e-2),
        _has_linear_part("FOInt(12)", "stable"),
        _has_linear_part("FOInt(24)", "stable"),
        _diverges("FOInt(12)", near=20)._replace(caveat=SEEN_BY_EYE),
        _diverges("FOInt(24)", near=50),
    ],
    "heated_rod": [
        _is_far_better("StrInt", "BiLoewner"),
        _has_g2_error("BiLoewner", 0.25)._replace(caveat=MODEL_IS_OURS),
    ],
    "mass_spring_mimo": [
        _stays_accurate("StrInt"),
        _are_alike("StrInt", "FOInt(72)")._replace(caveat=ROUNDING_DECIDES),
        _has_g2_error("FOInt(36)", 4.77e-3),
        _has_linear_part("FOInt(36)", "stable"),
        _diverges("FOInt(36)"),
        _has_linear_part("FOInt(72)", "unstable")._replace(caveat=ROUNDING_DECIDES),
        _diverges("FOInt(72)")._replace(caveat=ROUNDING_DECIDES),
    ],
}
