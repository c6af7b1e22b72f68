"""From a full model to all that a panel starts with."""

from __future__ import annotations

import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...analysis.band import guess_band
from ...analysis.simulation.signals import InputLike
from ...core.chains import Chain
from ...io.files import load
from ...support.errors import BilinlabError, BilinlabWarning
from ...support.types import Array
from .session import Model, Session
from .settings import MAX_LEVEL, PRESETS, Settings, defaults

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
    session: Session, chains: list[Chain], side: str, u: InputLike, t: Array | None, name: str
) -> Start:
    """Begin with `chains` or, if there are none, with the first default that gives a model."""
    candidates = [replace(each, side=side) for each in defaults(session.fom, session.band)]
    presets = {"Across the band": candidates[0]} | PRESETS
    model = _first_model(session, [_as_settings(chains, side)] if chains else candidates)
    if t is None:
        t = default_times(session.band)
    return Start(session=session, model=model, presets=presets, u=u, t=t, name=name)


def default_times(band: tuple[float, float]) -> Array:
    """Those of the time response, until the time that the lowest frequency stands for."""
    return np.linspace(0, 1 / band[0], TIMES)


def start_from_file(path: Path, grid: int, measure: str) -> tuple[Start, list[str]]:
    """Begin with the model in a file. The list holds what `load` had to say about it."""
    with warnings.catch_warnings(record=True, action="always", category=BilinlabWarning) as caught:
        fom = load(path)
    if fom.parameters:
        raise BilinlabError(
            f"{path.name} has parameters; open it with bl.lab.explore(bl.load(...))."
        )
    session = Session(fom, guess_band(fom), grid, measure)
    session.origin = f"fom = bl.load({path.as_posix()!r})"
    beginning = start(session, chains=[], side="right", u=1.0, t=None, name=path.name)
    return beginning, [str(warning.message) for warning in caught]


def _first_model(session: Session, candidates: list[Settings]) -> Model:
    for settings in candidates[:-1]:
        with suppress(BilinlabError):
            return session.build(settings)
    return session.build(candidates[-1])


def _as_settings(chains: list[Chain], side: str) -> Settings:
    orders = chains[0].derivatives
    are_alike = all(chain.derivatives == orders for chain in chains)
    are_tangential = any(chain.direction or any(chain.weights) for chain in chains)
    if len(orders) > MAX_LEVEL or not are_alike or are_tangential:
        raise BilinlabError(
            f"chains must share one length (at most {MAX_LEVEL}) and one set of derivative "
            "orders, and have no directions; use `interpolate` for anything else."
        )
    return Settings(tuple(chain.points for chain in chains), orders, side)
