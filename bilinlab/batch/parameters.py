"""Coerce and check notebook parameters, which papermill often passes as strings."""

import ast
import difflib
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from types import SimpleNamespace
from typing import Any, TypeAlias

from ..support import checks
from ..support.errors import BilinlabError

Kind: TypeAlias = Callable[[Any, str], Any]
SIDES = ("right", "left", "two-sided")
WORDS = {"true": True, "false": False, "none": None, "null": None}


def _literal(value: Any) -> Any:
    """Strings that spell numbers, truth values or lists, as those. Nothing is evaluated."""
    if isinstance(value, list | tuple):
        return [_literal(item) for item in value]
    if not isinstance(value, str) or len(value) > 10_000:
        return value
    if value.strip().lower() in WORDS:
        return WORDS[value.strip().lower()]
    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = ast.literal_eval(re.sub(r"(?<=[\d.])i\b", "j", value.strip()))
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError, OverflowError):
        return value
    return _literal(parsed) if isinstance(parsed, list | tuple) else parsed


def count(value: Any, name: str, least: int = 1) -> int:
    """A whole number; 1e3 will do."""
    value = _literal(value)
    whole = isinstance(value, float) and value.is_integer()
    return checks.as_count(int(value) if whole else value, name, least)


def counts(value: Any, name: str, least: int = 1) -> list[int]:
    """A list of whole numbers; one will do."""
    value = _literal(value)
    return [
        count(item, name, least)
        for item in (value if value and isinstance(value, list) else [value])
    ]


def orders(value: Any, name: str) -> list[int]:
    """Derivative orders for two levels; one number serves both."""
    values = counts(value, name, least=0)
    if len(values) > 2:
        raise BilinlabError(f"{name} has {len(values)} entries; pass one for each of two levels.")
    return (values * 2)[:2]


def _numeric(value: Any, name: str) -> Any:
    if isinstance(value := _literal(value), bool):
        raise BilinlabError(f"{name} is {value}; pass a number.")
    return value


def positive(value: Any, name: str) -> float:
    return checks.as_positive(_numeric(value, name), name)


def point(value: Any, name: str) -> complex:
    return checks.as_number(_numeric(value, name), name)


def band(value: Any, name: str) -> tuple[float, float]:
    return checks.as_band(_literal(value), name)


def flag(value: Any, name: str) -> bool:
    if not isinstance(value := _literal(value), int) or value not in (0, 1):
        raise BilinlabError(f"{name} is {value!r}; pass true or false.")
    return bool(value)


def text(value: Any, name: str) -> str:
    if not isinstance(value, str) or not value:
        raise BilinlabError(f"{name} is {value!r}; pass some text.")
    return value


def mapping(value: Any, name: str) -> dict[Any, Any]:
    if not isinstance(value := _literal(value), dict):
        raise BilinlabError(f"{name} is {value!r}; pass a dict, such as {{'A': 'Amat'}}.")
    return value


def choice(*words: str) -> Kind:
    return lambda value, name: checks.as_choice(value, name, words)


def optional(kind: Kind) -> Kind:
    return lambda value, name: None if _literal(value) is None else kind(value, name)


EXPERIMENT: dict[str, Kind] = {
    "n": count,
    "points": count,
    "derivatives": orders,
    "side": choice(*SIDES),
    "band": band,
    "grid": count,
    "t_end": positive,
}


def assigned(source: str) -> list[str]:
    """The names that a parameters cell sets."""
    return re.findall(r"^([^\W\d][^\s=:]*)\s*(?::[^=\n]+)?=", source, re.M)


def require_known(given: Iterable[str], known: Collection[str], what: str = "parameter") -> None:
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(str(name), list(known), 1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise BilinlabError(f"Unknown {what} {name!r}.{hint} Choose from: {', '.join(known)}.")


def read(namespace: Mapping[str, Any], **kinds: Kind) -> SimpleNamespace:
    """The parameters in a notebook's `globals()`, each checked by its kind.

    A name that papermill injected but the notebook does not know is an error.

    >>> read({"n": "1e3", "sigma": "1+2j"}, n=count, sigma=point)
    namespace(n=1000, sigma=(1+2j))
    """
    cells = [cell for cell in namespace.get("In", ()) if cell.startswith("# Parameters\n")]
    injected = [name for cell in cells[-1:] for name in assigned(cell)]
    require_known([name for name in injected if not name.startswith("PAPERMILL_")], kinds)
    if missing := [name for name in kinds if name not in namespace]:
        raise BilinlabError(f"{missing[0]} is not set; run the parameters cell first.")
    return SimpleNamespace(**{name: kind(namespace[name], name) for name, kind in kinds.items()})
