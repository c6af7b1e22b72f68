"""The roles in a system, and the ways in which people spell them."""

import re
from collections.abc import Collection

ROLES = (
    *("A", "E", "B", "C", "D", "N", "Ad", "tau", "hA"),
    *("M", "K", "Np", "Nv", "Cp", "Cv", "feedthrough", "alpha", "beta"),
    *("x0", "q0", "v0"),
)
# There is one of these for each input or delay, so a file may call them N1, N2, ...
NUMBERED_ROLES = ("N", "Np", "Nv", "Ad", "tau")
# Every system has one of these, and it is n × n.
MAIN_ROLES = ("A", "K")
PORTS = ("B", "Bu", "C", "Cp", "Cv")

# The roles of the n × n matrices for each order. In the second, C or E may be the damping.
FIRST_ORDER_SQUARES = ("A", "K", "E", "Ad", "N")
SECOND_ORDER_SQUARES = ("M", "D", "K", "C", "E", "N", "Np", "Nv")

# Abaqus writes STIF, MASS, DMPV for viscous damping, and LOAD, each with the number of its step.
WORDS = {"stiffness|stiff?": "K", "mass": "M", "damping|dmpv": "D", r"(?-i:LOAD)(?=\d)": "B"}
SUBSCRIPT = re.compile(r"^([ANC])_([dpv])(?![a-z])")  # A_d, N_p and C_v
THE_WORD_MATRIX = re.compile(r"^matrix[_ ]?|[_ ]?matrix(?=_?\d*$)", re.IGNORECASE)
# A tag tells a size, a step or a model, as in A25, K_300 and A_full.
TAGGED_MAIN = re.compile(r"[AK](?P<tag>_?\d+|_[a-z]\w*)", re.IGNORECASE)
ANY_ROLE = re.compile(rf"({'|'.join(ROLES)}|Bu|h[BCD]|Ts|dt)(_?\d+){{0,2}}", re.IGNORECASE)


def plain(name: str) -> str:
    """A name in the letters of the roles: K for KMatrix, K2 for STIF2, A for A_, Ad for A_d."""
    name = SUBSCRIPT.sub(r"\1\2", THE_WORD_MATRIX.sub("", name).rstrip("_"))
    for words, role in WORDS.items():
        name = re.sub(rf"^({words})(?=_|\d|$)", role, name, flags=re.IGNORECASE)
    return name


def is_a_word(name: str) -> bool:
    """Whether a name starts with a word such as "mass", which may also stand for a number."""
    return re.match("|".join(WORDS), name, re.IGNORECASE) is not None


def looks_like_a_role(name: str) -> bool:
    """Whether a name is that of a role in some spelling, perhaps with numbers."""
    return ANY_ROLE.fullmatch(plain(name)) is not None


def looks_like(name: str, roles: tuple[str, ...]) -> bool:
    """The same, for one of these roles."""
    return re.fullmatch(rf"({'|'.join(roles)})(_?\d+)?", plain(name), re.IGNORECASE) is not None


def shared_starts(names: Collection[str]) -> dict[str, str]:
    """What names such as railB have before their role, if there is a railA or a railK too."""
    found: dict[str, str] = {}
    for start in (name[:-1] for name in sorted(names, key=len) if name.endswith(MAIN_ROLES)):
        ends = {name.removeprefix(start) for name in names if name.startswith(start)}
        roles = [end for end in ends if end[:1].isupper() and looks_like_a_role(end)]
        if len(roles) > 1:
            found |= {start + role: start for role in roles}
    return found


def tag_of(name: str) -> str | None:
    """What follows A or K in a name such as A25, K_300 or A_full."""
    match = TAGGED_MAIN.fullmatch(plain(name))
    return match["tag"] if match else None


def number_in(name: str) -> int | None:
    """2 for N2 and for N_2; None for N."""
    digits = re.search(r"\d+$", name)
    return int(digits[0]) if digits else None
