"""Hand out a file's variables by the role that they play in a system.

A variable inside a struct goes by its key, such as "sys.A": the struct, a dot and its name.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NoReturn, TypeAlias

import numpy as np

from ..support.checks import as_choice
from ..support.errors import BilinlabError, FileError
from .values import Value, describe, is_empty, is_single, shape_of

#: For each role, the name of its variable, a list of names, or None for "there is none".
Names: TypeAlias = Mapping[str, str | Sequence[str | None] | None]

ROLES = ("A", "E", "B", "C", "D", "N", "Ad", "tau", "M", "K", "Np", "Nv", "Cp", "Cv", "feedthrough")
# There is one of these for each input or delay, so a file may call them N1, N2, ...
NUMBERED_ROLES = ("N", "Np", "Nv", "Ad", "tau")
# Every system has one of these, and it is n × n.
STATE_ROLES = ("A", "K", "M")
# Since letter case is free, the sizes n, m and k of a saved workspace look like these roles.
SIZE_NAMES = ("N", "M", "K")
# A saved workspace can hold hundreds of variables, which would bury a message.
MOST_LISTED = 40


def as_names(names: object) -> Names:
    """The argument `names` of `load`, checked."""
    if names is None:
        return {}
    if not isinstance(names, Mapping):
        raise BilinlabError("names is not a dict; pass {role: variable}, as in {'A': 'Amat'}.")
    for role, entry in names.items():
        as_choice(role, "a key of names", ROLES)
        items = entry if isinstance(entry, list | tuple) else [entry]
        if not all(item is None or (isinstance(item, str) and item) for item in items):
            raise BilinlabError(
                f"names[{role!r}] is {entry!r}; pass a name, a list of them or None."
            )
    return names


class Variables:
    """The variables of one file, each to be taken once.

    Attributes
    ----------
    names : Names
        The roles that the user has assigned.
    from_matlab : bool
        Whether MATLAB's conventions hold for the file.
    unclaimed : dict
        By name, the variables that may belong to the system and have no role yet.
    notices : list of str
        What has been assumed or left out. `load` turns each into a warning.
    """

    def __init__(self, variables: dict[str, Value], names: Names, from_matlab: bool) -> None:
        self.names = names
        self.from_matlab = from_matlab
        self.notices: list[str] = []
        self._values = _flatten(variables)
        # The key of each variable that the user has named.
        self._keys = {name: self._find(name) for role in names for name in self._named(role)}
        struct = self._struct_of_system()
        if struct:
            self._notice_roles_outside()
        self.unclaimed = self._candidates(struct)

    def take(self, role: str, alias: str | None = None) -> Value:
        """The value for a role or its alias; a list for N1, N2, ...; None if there is none."""
        spellings = [role] if alias is None else [role, alias]
        for spelling in spellings:
            if spelling in self.names:
                return self._assigned(self.names[spelling])

        suffix = r"(_?\d+)?" if role in NUMBERED_ROLES else ""
        pattern = re.compile(f"({'|'.join(spellings)}){suffix}", re.IGNORECASE)
        matches = [name for name in self.unclaimed if pattern.fullmatch(name)]
        if not matches:
            return None
        matches.sort(key=lambda name: _number_in(name) or 0)
        numbers = [_number_in(name) for name in matches]
        if numbers == [None]:
            return self._claim(matches[0])
        count = len(numbers)
        if numbers not in (list(range(count)), list(range(1, count + 1))):
            self.ask(
                f"{role} is not clear from {', '.join(matches)}",
                f"names={{{role!r}: {matches[0]!r}}}",
            )
        return [self._claim(name) for name in matches]

    def ask(self, problem: str, remedy: str) -> NoReturn:
        """Refuse to guess: raise an error that lists the variables and says how to choose."""
        listed = list(self._values.items())[:MOST_LISTED]
        held = ", ".join(f"{key} ({describe(value)})" for key, value in listed)
        raise FileError(f"{problem}. It holds: {held or 'nothing'}. Say which is which: {remedy}.")

    def _named(self, role: str) -> list[str]:
        """The names that the user has given for a role."""
        entry = self.names.get(role) or []
        if isinstance(entry, str):
            return [entry]
        return [name for name in entry if name is not None]

    def _find(self, name: str) -> str:
        """The key that a user's name means. Letter case and the struct count only if they must."""
        if name in self._values:
            return name
        similar = [
            key for key in self._values if name.lower() in (key.lower(), _name_in(key).lower())
        ]
        if len(similar) != 1:
            self.ask(
                f"names refers to {name!r}, which is not exactly one variable", "use one of these"
            )
        return similar[0]

    def _assigned(self, entry: str | Sequence[str | None] | None) -> Value:
        """The value that an entry of `names` stands for."""
        if entry is None:
            return None
        if isinstance(entry, str):
            return self._values[self._keys[entry]]
        return [self._assigned(name) for name in entry]

    def _claim(self, name: str) -> Value:
        value = self.unclaimed.pop(name)
        if value is None:
            self.ask(f"{name} is not a plain matrix", "save it as one, or map another variable")
        return value

    def _struct_of_system(self) -> str:
        """The struct that holds the system, or "" for the top level of the file."""
        # Every system has a B, and the user's names point to the system too.
        with_B = {_struct_in(key) for key in self._values if _name_in(key).upper() == "B"}
        structs = {_struct_in(key) for key in self._keys.values()}
        if len(with_B) == 1:
            structs |= with_B
        elif with_B and not structs:
            self.ask("it holds several systems", "names={'B': 'sys.B'} picks the struct sys")
        return max(structs, key=len, default="")  # the innermost has the longest key

    def _notice_roles_outside(self) -> None:
        """Tell of variables at the top level that look like parts of the system in the struct."""
        roles = {role.upper() for role in ROLES}
        outside = [
            key for key in self._values if key.upper() in roles and key not in self._keys.values()
        ]
        if outside:
            self.notices.append(f"{', '.join(outside)} beside the struct not used; map with names=")

    def _candidates(self, struct: str) -> dict[str, Value]:
        """The variables of a struct that may get a role by their names."""
        # With a single state, a number called N, M or K can be a matrix. Otherwise it is a size.
        several_states = self._has_several_states()
        candidates = {}
        for key, value in self._values.items():
            name = _name_in(key)
            if _struct_in(key) != struct or key in self._keys.values() or is_empty(value):
                continue
            if several_states and name.upper() in SIZE_NAMES and _may_be_size(value):
                continue
            candidates[name] = value
        return candidates

    def _has_several_states(self) -> bool:
        """Whether an A, K or M of the file, by its name or by the user's word, exceeds 1 × 1."""
        keys = [key for key in self._values if _name_in(key).upper() in STATE_ROLES]
        keys += [self._keys[name] for role in STATE_ROLES for name in self._named(role)]
        return any(length > 1 for key in keys for length in shape_of(self._values[key]))


def _flatten(variables: dict[str, Value], prefix: str = "") -> dict[str, Value]:
    """All variables by key, with every struct replaced by its fields."""
    flat: dict[str, Value] = {}
    for name, value in variables.items():
        if isinstance(value, dict):
            flat |= _flatten(value, f"{prefix}{name}.")
        else:
            flat[prefix + name] = value
    return flat


def _struct_in(key: str) -> str:
    return key.rpartition(".")[0]


def _name_in(key: str) -> str:
    return key.rpartition(".")[2]


def _number_in(name: str) -> int | None:
    """2 for N2 and for N_2; None for N."""
    digits = re.sub(r"\D", "", name)
    return int(digits) if digits else None


def _may_be_size(value: Value) -> bool:
    """Whether a value is a single item without a fractional part."""
    if not is_single(value):
        return False
    has_fraction = isinstance(value, np.ndarray) and (value.real % 1).any()
    return not has_fraction
