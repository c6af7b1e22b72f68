"""What the user has said about a file, and how to say it in Python and on the command line."""

from __future__ import annotations

import reprlib
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import NamedTuple, TypeAlias

import numpy as np

from ...support.checks import as_choice, as_flag, is_sequence
from ...support.errors import BilinlabError
from ...support.types import MatrixLike
from ..labels import DOF_NUMBERS
from .naming import ROLES

#: For each role, the name of its variable, a matrix, a list of these, or None for "there is none".
Names: TypeAlias = Mapping[str, str | MatrixLike | Sequence[str | MatrixLike | None] | None]
#: Unknowns by their numbers, which count from 1, or as pairs (node, dof).
Unknowns: TypeAlias = int | Sequence[int | str | Sequence[int | str]]
Unknown: TypeAlias = int | tuple[int, int]


class TwoNumbers(NamedTuple):
    """A bare (3, 2). Only the file can tell whether it is two rows, or a node with its dof."""

    first: int
    second: int


@dataclass(frozen=True)
class Choices:
    """The checked arguments of `load`. With `as_flags`, messages spell them as options."""

    names: Names = field(default_factory=dict)
    forced: tuple[Unknown, ...] = ()
    observed: tuple[Unknown, ...] = ()
    mirror: bool | None = None
    as_flags: bool = False

    def with_answer(self, answer: Choices) -> Choices:
        """These choices, with the names and the forced unknowns of the `answer` added."""
        names = {**self.names, **answer.names}
        return replace(self, names=names, forced=answer.forced or self.forced)

    def spell(self, answer: Choices) -> str:
        """An answer, whose names are all text or None, as this user would type it."""
        words = _flags(answer) if self.as_flags else _arguments(answer)
        return (" " if self.as_flags else ", ").join(words)

    def argument(self, name: str) -> str:
        """The argument "names", "forced" or "observed", as this user knows it."""
        return _spelt(name, self.as_flags)

    def spell_unknown(self, unknown: Unknown) -> str:
        """One of `forced` or `observed`, as this user would type it."""
        return _with_commas(unknown) if self.as_flags else str(unknown)


def as_choices(
    names: object, forced: object, observed: object, mirror: object, as_flags: bool = False
) -> Choices:
    """The arguments of `load`, checked."""
    choices = Choices(
        names=_as_names(names, as_flags),
        forced=as_unknowns(forced, _spelt("forced", as_flags)),
        observed=as_unknowns(observed, _spelt("observed", as_flags)),
        mirror=None if mirror is None else as_flag(mirror, "mirror"),
        as_flags=as_flags,
    )
    for argument, roles in (("forced", ("B",)), ("observed", ("C", "Cp"))):
        if getattr(choices, argument) and any(choices.names.get(r) is not None for r in roles):
            both = f"{choices.argument(argument)} and {choices.argument('names')}"
            raise BilinlabError(f"{both} both give {roles[0]}; pass one of them.")
    return choices


def _spelt(argument: str, as_flags: bool) -> str:
    return f"--{argument.removesuffix('s')}" if as_flags else argument


def _as_names(names: object, as_flags: bool) -> Names:
    if names is None:
        return {}
    if not isinstance(names, Mapping):
        raise BilinlabError("names is not a dict; pass {role: variable}, as in {'A': 'Amat'}.")
    for role, entry in names.items():
        if entry is not None or not isinstance(role, str):  # None may ignore any variable
            as_choice(role, "the ROLE of --name" if as_flags else "a key of names", ROLES)
        if isinstance(entry, bool | Mapping | set) or (isinstance(entry, str) and not entry):
            given = f"--name {role}" if as_flags else f"names[{role!r}]"
            raise BilinlabError(
                f"{given} is {reprlib.repr(entry)}; pass a name, a matrix, a list of them or None."
            )
    return dict(names)


def as_unknowns(value: object, name: str) -> tuple[Unknown, ...]:
    """The argument `forced` or `observed`, checked as far as that needs no file."""
    if value is None:
        return ()
    items = list(value) if is_sequence(value) else [value]
    if len(items) == 2 and isinstance(items[1], str):
        items = [items]
    unknowns = [_as_unknown(item, name) for item in items]
    match unknowns:
        case [int(first), int(second)] if isinstance(value, tuple):
            return TwoNumbers(first, second)
    return tuple(unknowns)


def _as_unknown(item: object, name: str) -> Unknown:
    numbers = list(item) if is_sequence(item) else [item]
    if len(numbers) == 2 and isinstance(numbers[1], str):
        numbers[1] = DOF_NUMBERS.get(numbers[1].upper())
    are_whole = all(isinstance(k, Integral) and not isinstance(k, bool) for k in numbers)
    if not are_whole or len(numbers) not in (1, 2):
        raise BilinlabError(
            f"{name} holds {reprlib.repr(item)}; pass the numbers of unknowns, counted from 1, or "
            f"pairs (node, dof). A dof is a number or one of {', '.join(DOF_NUMBERS)}."
        )
    first, *second = np.array(numbers).tolist()
    return (first, second[0]) if second else first


def _arguments(answer: Choices) -> list[str]:
    words = [f"names={dict(answer.names)!r}"] if answer.names else []
    if answer.forced:
        words.append(f"forced={list(answer.forced)}")
    if answer.observed:
        words.append(f"observed={list(answer.observed)}")
    if answer.mirror is not None:
        words.append(f"mirror={answer.mirror}")
    return words


def _with_commas(unknown: Unknown) -> str:
    return ",".join(map(str, np.atleast_1d(unknown)))


def _flags(answer: Choices) -> list[str]:
    words = []
    for role, entry in answer.names.items():
        variables = ",".join(map(str, entry)) if isinstance(entry, list) else str(entry or "none")
        words += ["--name", shlex.quote(role), shlex.quote(variables)]
    for unknown in answer.forced:
        words += ["--forced", _with_commas(unknown)]
    if answer.mirror is not None:
        words.append("--mirror" if answer.mirror else "--no-mirror")
    return words
