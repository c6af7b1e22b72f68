"""From a full model to all that a panel starts with."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...analysis.band import guess_band
from ...analysis.simulation.signals import InputLike
from ...core.chains import Chain, without_conjugates
from ...io.files import system_at
from ...io.recognition import Choices
from ...methods.reduction import Reduction
from ...support.errors import BilinlabError
from ...support.types import Array
from .session import Model, Session
from .settings import MAX_LEVEL, PRESETS, Settings, defaults, seed

TIMES = 401  # of a time response


class Start(NamedTuple):
    """The arguments of a `Panel`."""

    session: Session
    model: Model
    presets: dict[str, Settings]
    u: InputLike
    t: Array
    name: str


def start(
    session: Session,
    chains: list[Chain],
    side: str,
    u: InputLike,
    t: Array | None,
    name: str,
    order: int | None = None,
) -> Start:
    """Begin with `chains` or, if there are none, with the first default that gives a model.

    If the panel is to go on to an `order`, that default is a single chain.
    """
    candidates = [replace(each, side=side) for each in defaults(session.fom, session.band)]
    presets = {"Across the band": candidates[0]} | PRESETS
    if chains:
        candidates = [_as_settings(chains, side)]
    elif order is not None:
        candidates[:-1] = [replace(seed(session.fom, session.band), side=side)]
    model = _first_model(session, candidates)
    if t is None:
        t = default_times(session.band)
    return Start(session=session, model=model, presets=presets, u=u, t=t, name=name)


def chains_of(result: Reduction) -> tuple[list[Chain], str]:
    """The chains and the side that rebuild a reduction; no chains if the controls cannot."""
    side = "two-sided" if result.right and result.left else "left" if result.left else "right"
    chains = without_conjugates(result.right or result.left)
    sides_agree = side != "two-sided" or result.right == result.left
    return (chains, side) if chains and sides_agree and _fit_the_controls(chains) else ([], "right")


def default_times(band: tuple[float, float]) -> Array:
    """Those of the time response, until the time that the lowest frequency stands for."""
    return np.linspace(0, 1 / band[0], TIMES)


def start_from_file(
    path: Path, choices: Choices, grid: int, measure: str
) -> tuple[Start, list[str]]:
    """Begin with the model in a file. The list holds what `load` would have warned of."""
    fom, notices = system_at(path, choices)
    if fom.parameters:
        raise BilinlabError(
            f"{path.name} has parameters; open it with bl.lab.explore(bl.load(...))."
        )
    session = Session(fom, guess_band(fom), grid, measure)
    arguments = filter(None, [repr(path.as_posix()), choices.spell(choices)])
    session.origin = f"fom = bl.load({', '.join(arguments)})"
    beginning = start(session, chains=[], side="right", u=1.0, t=None, name=path.name)
    return beginning, notices


def _first_model(session: Session, candidates: list[Settings]) -> Model:
    for settings in candidates[:-1]:
        with suppress(BilinlabError):
            return session.build(settings)
    return session.build(candidates[-1])


def _fit_the_controls(chains: list[Chain]) -> bool:
    orders = chains[0].derivatives
    are_alike = all(chain.derivatives == orders for chain in chains)
    are_tangential = any(chain.direction or any(chain.weights) for chain in chains)
    return len(orders) <= MAX_LEVEL and are_alike and not are_tangential


def _as_settings(chains: list[Chain], side: str) -> Settings:
    if not _fit_the_controls(chains):
        raise BilinlabError(
            f"chains must share one length (at most {MAX_LEVEL}) and one set of derivative "
            "orders, and have no directions; use `interpolate` for anything else."
        )
    return Settings(tuple(chain.points for chain in chains), chains[0].derivatives, side)
