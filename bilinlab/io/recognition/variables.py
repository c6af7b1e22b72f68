"""Hand out a file's variables by the role that they play in a system.

A role goes to what the user has named, or else to the variable of exactly that name in any letter
case, or else to one that spells it in another way.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import NoReturn, cast

import numpy as np

from ...support.errors import FileError, TooLargeError
from ..formats import MATRIX_MARKET
from ..values import (
    Labels,
    Unreadable,
    Value,
    Variable,
    is_empty,
    is_numeric,
    is_single,
    may_be_square,
    shape_of,
)
from . import naming
from .choices import Choices, Names
from .naming import MAIN_ROLES, NUMBERED_ROLES

# Since letter case is free, the sizes n, m and k of a saved workspace look like these roles.
SIZE_NAMES = ("N", "M", "K")
SMALL_LETTERS = [role.lower() for role in naming.ROLES if len(role) == 1]
MOST_PROPOSALS = 4
GIVEN = "names"  # the format of a matrix that the user has passed
DISCRETE_TAG = re.compile(r"_(d|dt|dis\w*)", re.IGNORECASE)


class QuestionError(FileError):
    """A refusal to guess. The `answers` are only proposals, until they have been tried."""

    def __init__(self, problem: str, answers: Sequence[Choices]) -> None:
        super().__init__(problem)
        self.answers = answers


def ask(problem: str, *answers: Names | Choices) -> NoReturn:
    """Stop with a question."""
    raise QuestionError(problem, [a if isinstance(a, Choices) else Choices(a) for a in answers])


class Variables:
    """The variables of one file, each to be taken once.

    Attributes
    ----------
    all : list of Variable
        All that the file holds.
    unclaimed : list of Variable
        Those that may belong to the system and have no role yet.
    taken : dict
        The role of each variable that has one.
    lists : dict
        What the lines hold, for each table that has been read as a list of entries.
    notices : list of str
        What has been assumed or left out. `load` turns each into a warning.
    """

    def __init__(self, variables: list[Variable], choices: Choices) -> None:
        self.all = variables
        self.choices = choices
        self.names = choices.names
        self._argument = choices.argument("names")
        self.taken: dict[Variable, str] = {}
        self.lists: dict[Variable, str] = {}
        self.notices: list[str] = []
        self.unclaimed: list[Variable] = []
        self.group = ""
        self._assigned: dict[str, list[Variable | None]] = {}
        self._loose_names: dict[Variable, str] = {}

    def choose_the_system(self) -> None:
        """Find the user's variables, and the struct or the model in a folder that is meant."""
        for role, entry in self.names.items():
            self._assigned[role] = [self._find(role, item) for item in _as_list(entry)]
            if role not in naming.ROLES and not any(self.is_called(v, role) for v in self.all):
                ask(f"{self._argument} ignores {role!r}, which is neither a role nor a variable")
        named = [v for role in naming.ROLES for v in self._assigned.get(role, []) if v is not None]
        self.group = self._group_of_the_system([v for v in named if v.format != GIVEN])

        sized = [v for v in self.all if naming.looks_like(v.name, ("A", "K", "M"))]
        sized += [v for role in "AKM" for v in self._assigned.get(role, []) if v is not None]
        # With a single state, a number called N, M or K can be a matrix. Otherwise it is a size.
        has_several_states = any(length > 1 for v in sized for length in shape_of(v.value))
        self.unclaimed = [
            v
            for v in self.all
            if v.group == self.group and v not in named and not is_empty(v.value)
            if not (has_several_states and _may_be_a_size(v)) and not self._is_a_stray_file(v)
            if not any(self.is_called(v, key) for key in self.names if key not in naming.ROLES)
        ]
        self._loose_names = self._spell_loosely()

    def take(self, role: str, *aliases: str) -> list[Variable | None]:
        """The variables for a role or its aliases. There are several for N1, N2, ..."""
        given = next((key for key in (role, *aliases) if key in self.names), None)
        found = self._assigned[given] if given else self.matching(role, *aliases)
        return [None if variable is None else self.claim(variable, role) for variable in found]

    def take_one(self, role: str, *aliases: str) -> Variable | None:
        """The same, for a role that has one variable at most."""
        found = self.take(role, *aliases)
        if len(found) > 1:
            ask(f"{self._argument} gives {len(found)} matrices for {role}; give one")
        return found[0] if found else None

    def matching(self, role: str, *aliases: str) -> list[Variable]:
        """What `take` would find if the user had said nothing."""
        suffix = r"(_?\d+)?" if role in NUMBERED_ROLES else ""
        pattern = re.compile(f"({'|'.join([role, *aliases])}){suffix}", re.IGNORECASE)
        exact = {v: v.name for v in self.unclaimed if pattern.fullmatch(v.name)}
        loose = {v: self._loose_names.get(v, "") for v in self.unclaimed}
        loose = {v: name for v, name in loose.items() if pattern.fullmatch(name)}
        for matches in (exact, loose):
            if (variables := _in_order(matches)) is not None and len(variables) > 0:
                return variables
        keys = [variable.key for variable in exact or loose]
        if keys:
            as_a_list = [{role: keys}] if role in NUMBERED_ROLES else []
            ask(
                f"{role} is not clear from {', '.join(keys)}",
                *as_a_list,
                *({role: k} for k in keys),
            )
        return []

    def claim(self, variable: Variable, role: str) -> Variable:
        """Give a variable this role."""
        if isinstance(variable.value, Unreadable):
            error = variable.value.error
            if isinstance(error, TooLargeError):
                raise error
            ask(str(error), {variable.key: None})
        if variable.value is None or isinstance(variable.value, str | Labels):
            ask(f"{variable.key} is not a plain matrix; save it as one", {role: None})
        if variable in self.unclaimed:
            self.unclaimed.remove(variable)
        self.taken[variable] = role
        return variable

    def given_roles(self) -> list[str]:
        """The roles and the ignored variables that the user has spoken of."""
        ports = {"B": self.choices.forced, "C": self.choices.observed, "Cp": self.choices.observed}
        return [*self.names, *(role for role, unknowns in ports.items() if unknowns)]

    def is_called(self, variable: Variable, name: str) -> bool:
        """Whether this is the variable's key, or its name in any spelling."""
        return name in self.spellings(variable)

    def spellings(self, variable: Variable) -> list[str]:
        """Its key with and without a suffix, its name, and that name without the tag."""
        loose_name = self._loose_names.get(variable, variable.name)
        return [variable.key, variable.stem, variable.name, loose_name]

    def candidates(self, roles: tuple[str, ...]) -> list[Variable]:
        """All that have one of these roles or may yet get it, without claiming any."""
        named = [v for role in roles for v in self._assigned.get(role, []) if v is not None]
        is_B_given = "B" in self.given_roles()
        wanted = tuple(role for role in roles if not (is_B_given and role in ("B", "Bu")))
        spelt = [v for v in self.unclaimed if naming.looks_like(self.spellings(v)[-1], wanted)]
        return [*(v for v, role in self.taken.items() if role in roles), *named, *spelt]

    def require_names_used(self) -> None:
        """Refuse what the user has named for a role that the system does not have."""
        for role, variables in self._assigned.items():
            if any(v is not None and v not in self.taken for v in variables):
                ask(f"{self._argument} gives {role}, for which this system has no place")

    def systems(self) -> list[str]:
        """The groups that look like whole systems."""
        with_main = _groups(v for v in self.all if _is_main(v))
        with_B = _groups(v for v in self.all if naming.looks_like(v.name, ("B",)))
        with_both = [group for group in with_main if group in with_B]
        is_a_folder = any(variable.is_a_file for variable in self.all)
        return with_main if is_a_folder else with_both or with_B or with_main

    def _is_a_stray_file(self, variable: Variable) -> bool:
        """Beside A.mtx, a d.txt may be anything. But vectors are often called b and c."""
        name = variable.name
        if not variable.is_a_file or variable.format == MATRIX_MARKET or name not in SMALL_LETTERS:
            return False
        is_a_port = name in ("b", "c") and not isinstance(variable.value, Unreadable)
        return not is_a_port and any(v.name in MAIN_ROLES for v in self.all)

    def _find(self, role: str, item: object) -> Variable | None:
        """What an item of `names` means. Letter case and the group count only if they must."""
        if item is None:
            return None
        if not isinstance(item, str):
            value = item if hasattr(item, "shape") else _as_array(item)
            return Variable(f"names[{role!r}]", self.group, role, cast(Value, value), GIVEN)
        wanted = item.lower()
        for matches in (
            [v for v in self.all if v.key == item],
            [v for v in self.all if v.name == item],
            [v for v in self.all if wanted in (v.key.lower(), v.name.lower())],
            [v for v in self.all if wanted == v.stem.lower()],
            [v for v in self.all if v.is_a_file and item in re.split(r"[._-]", v.key)[1:]],
        ):
            if len(matches) == 1:
                return matches[0]
        ask(f"{self._argument} refers to {item!r}, which is not exactly one variable")

    def _group_of_the_system(self, named: list[Variable]) -> str:
        systems = self.systems()
        pointed_to = [variable.group for variable in named if variable.group in systems]
        if pointed_to:
            return pointed_to[0]
        if len(systems) <= 1:
            return next(iter([*systems, *_groups(named)]), "")
        mains = [v for v in self.all if v.group in systems and _is_main(v)]
        if (preferred := _only_matrix_market(mains)) is not None:
            others = ", ".join(v.key for v in mains if v.group != preferred.group)
            self.notices.append(f"the model of {preferred.key} is read, and not that of {others}")
            return preferred.group
        first_of_each = {v.group: v for v in reversed(mains)}
        ports = [v for v in self.all if v.group in systems and v.name.upper() == "B"]
        ask(
            "it holds several systems",
            *({naming.plain(v.name)[0].upper(): v.key} for v in reversed(first_of_each.values())),
            *({"B": v.key} for v in ports if v.group not in first_of_each),
        )

    def _spell_loosely(self) -> dict[Variable, str]:
        """The names in the letters of the roles, and without the tag of the main matrix."""
        exact = {v.name.upper() for v in self.unclaimed}
        exact |= {role for role in ("A", "K", "M") if any(self._assigned.get(role, []))}
        tag = self._tag() if exact.isdisjoint(MAIN_ROLES) or self._named_main() else ""
        # Exact names decide whether the system is of first or of second order.
        barred = {"M", "K"} if "A" in exact else {"A"} if {"M", "K"} <= exact else set()
        loose = {}
        for variable in self.unclaimed:
            name = naming.plain(variable.name).removesuffix(tag).rstrip("_")
            can_be_its_word = may_be_square(variable.value) and "A" not in exact
            is_only_a_word = naming.is_a_word(variable.name) and not can_be_its_word
            is_too_thin = naming.looks_like(name, ("E", "N", "Ad")) and _is_a_vector(variable)
            if name not in barred and not is_only_a_word and not is_too_thin:
                loose[variable] = name
        return loose

    def _named_main(self) -> Variable | None:
        named = (v for role in MAIN_ROLES for v in self._assigned.get(role, []))
        return next(filter(None, named), None)

    def _tag(self) -> str:
        """What the names of this system's matrices end in, as the 25 of A25 and B25."""
        if (named := self._named_main()) is not None:
            return naming.tag_of(named.name) or ""
        names = [naming.plain(v.name) for v in self.unclaimed]
        tags = {v: naming.tag_of(v.name) or "" for v in self.unclaimed if may_be_square(v.value)}
        # A word is a tag only if another matrix has it too, since A_inv is no A.
        tags = {
            v: tag
            for v, tag in tags.items()
            if tag and (tag[-1].isdigit() or sum(name.endswith(tag) for name in names) > 1)
            if not DISCRETE_TAG.fullmatch(tag)
        }
        if not tags or any(name.upper() in MAIN_ROLES for name in names):
            return ""
        delays = [v for v in self.unclaimed if v.name.lower() in ("ha", "tau")]
        if len(set(tags.values())) > 1 and not delays and not {"hA", "tau"} & self.names.keys():
            ask(
                f"{', '.join(v.key for v in tags)} may be several models or, with their delays as "
                "hA, the terms of one",
                *({naming.plain(v.name)[0].upper(): v.key} for v in tags),
            )
        return min(tags.values(), key=lambda tag: naming.number_in(tag) or 0)


def _as_list(entry: object) -> list[object]:
    """The items of an entry of `names`. A nested list of numbers is one matrix."""
    if entry is None:
        return []
    if isinstance(entry, list | tuple) and not all(map(_is_numbers, entry)):
        return list(entry)
    return [entry]


def _is_numbers(item: object) -> bool:
    """Whether this is a number or a row of them."""
    row = item if isinstance(item, list | tuple) else [item]
    return all(isinstance(number, int | float | complex | np.number) for number in row)


def _as_array(item: object) -> object:
    try:
        return np.asarray(item)
    except ValueError:
        ask("a matrix in names is ragged; give all its rows one length")


def _in_order(matches: dict[Variable, str]) -> list[Variable] | None:
    """One variable, or several that are numbered without a gap; otherwise None."""
    if len(matches) > 1 and len({name.upper() for name in matches.values()}) == 1:
        preferred = _only_matrix_market(list(matches))
        return None if preferred is None else [preferred]
    variables = sorted(matches, key=lambda variable: naming.number_in(matches[variable]) or 0)
    numbers = [naming.number_in(matches[variable]) for variable in variables]
    count = len(numbers)
    are_in_order = numbers in ([None], list(range(count)), list(range(1, count + 1)))
    return variables if are_in_order else None


def _only_matrix_market(rivals: list[Variable]) -> Variable | None:
    """A folder of Matrix Market files loads whatever copies in other formats lie beside them."""
    in_that_format = [variable for variable in rivals if variable.format == MATRIX_MARKET]
    return in_that_format[0] if len(in_that_format) == 1 else None


def _groups(variables: Iterable[Variable]) -> list[str]:
    return list(dict.fromkeys(variable.group for variable in variables))


def _is_main(variable: Variable) -> bool:
    if variable.name in MAIN_ROLES:
        return True
    return naming.looks_like(variable.name, MAIN_ROLES) and may_be_square(variable.value)


def _is_a_vector(variable: Variable) -> bool:
    shape = shape_of(variable.value)
    return is_numeric(variable.value) and (len(shape) < 2 or min(shape[:2]) == 1)


def _may_be_a_size(variable: Variable) -> bool:
    """Whether this is a single item without a fractional part, and is called N, M or K."""
    value = variable.value
    if variable.name.upper() not in SIZE_NAMES or not is_single(value):
        return False
    return not (isinstance(value, np.ndarray) and is_numeric(value) and (value.real % 1).any())
