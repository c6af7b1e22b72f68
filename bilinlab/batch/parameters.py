"""Convert and check notebook parameters, which papermill often passes as strings.

A notebook calls `read` with a *kind* for each parameter. A kind is a function
``kind(value, name)``, such as `count` or `band`, which returns the value in its proper type or
raises a `BilinlabError` that names the parameter.
"""

from __future__ import annotations

import ast
import difflib
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from types import SimpleNamespace
from typing import TypeAlias, cast

from ..analysis.box import Amplitude, as_ranges
from ..io.recognition.choices import as_unknowns
from ..support import checks
from ..support.errors import BilinlabError

#: A function ``kind(value, name)`` that converts and checks one parameter.
Kind: TypeAlias = Callable[[object, str], object]

SIDES = ("right", "left", "two-sided")
WORDS = {"true": True, "false": False, "none": None, "null": None}
LONGEST_LITERAL = 10_000  # characters; Python's parser can exhaust its stack on long text
INJECTED_HEADING = "# Parameters\n"  # the first line of the cell that papermill adds

_MATLAB_IMAGINARY_UNIT = re.compile(r"(?<=[\d.])i\b")  # the i of 2i or 2.i
_ASSIGNMENT = re.compile(
    r"""
    ^([^\W\d][^\s=:]*)  # a name at the start of a line
    \s*(?::[^=\n]+)?    # perhaps a type annotation
    =
    """,
    re.MULTILINE | re.VERBOSE,
)


def read(namespace: Mapping[str, object], **kinds: Kind) -> SimpleNamespace:
    """Read a notebook's parameters, each converted and checked by its kind.

    Call this in the cell after the one that is tagged "parameters".

    Parameters
    ----------
    namespace : dict
        The notebook's ``globals()``. It is not changed.
    **kinds : callable
        The kind of each parameter, such as ``n=count``. The dict ``EXPERIMENT`` of this module
        holds the kinds that the notebooks of the paper's experiments share.

    Returns
    -------
    types.SimpleNamespace
        The converted values as attributes.

    Raises
    ------
    BilinlabError
        If a parameter is not set or does not suit its kind, or if papermill was given a name
        that is not among `kinds`, which would otherwise be ignored silently.

    Examples
    --------
    >>> from bilinlab.lab import parameters as kinds
    >>> kinds.read({"n": "1e3", "sigma": "1+2j"}, n=kinds.count, sigma=kinds.point)
    namespace(n=1000, sigma=(1+2j))
    """
    require_known(_injected_names(namespace), kinds)
    for name in kinds:
        if name not in namespace:
            raise BilinlabError(f"{name} is not set; run the parameters cell first.")
    values = {name: kind(namespace[name], name) for name, kind in kinds.items()}
    return SimpleNamespace(**values)


def count(value: object, name: str, least: int = 1) -> int:
    """Convert a parameter to a whole number.

    Parameters
    ----------
    value : object
        A whole number, or text that spells one. A float such as 1e3 will do.
    name : str
        The parameter's name, for the error message.
    least : int, default 1
        The smallest number allowed.

    Returns
    -------
    int
        The number.

    Examples
    --------
    >>> from bilinlab.lab.parameters import count
    >>> count("1e3", "n")
    1000
    """
    value = _literal(value)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return checks.as_count(value, name, least)


def counts(value: object, name: str, least: int = 1) -> list[int]:
    """Convert a parameter to a list of whole numbers.

    Parameters
    ----------
    value : object
        One whole number or a non-empty list of them, or text that spells either.
    name : str
        The parameter's name, for the error message.
    least : int, default 1
        The smallest number allowed.

    Returns
    -------
    list of int
        The numbers.

    Examples
    --------
    >>> from bilinlab.lab.parameters import counts
    >>> counts("[4, 8]", "orders"), counts(4, "orders")
    ([4, 8], [4])
    """
    value = _literal(value)
    if isinstance(value, list) and value:
        return [count(item, name, least) for item in value]
    return [count(value, name, least)]  # which also refuses an empty list


def orders(value: object, name: str) -> list[int]:
    """Convert a parameter to the derivative orders of a chain of two points.

    Parameters
    ----------
    value : object
        Two whole numbers of at least 0, or one that serves both points, or such text.
    name : str
        The parameter's name, for the error message.

    Returns
    -------
    list of int
        The two orders.

    Examples
    --------
    >>> from bilinlab.lab.parameters import orders
    >>> orders("[1, 0]", "derivatives"), orders(2, "derivatives")
    ([1, 0], [2, 2])
    """
    values = counts(value, name, least=0)
    if len(values) > 2:
        raise BilinlabError(f"{name} has {len(values)} entries; pass one for each of two levels.")
    if len(values) == 1:
        return [values[0], values[0]]
    return values


def positive(value: object, name: str) -> float:
    """Convert a parameter to a real number above zero.

    Parameters
    ----------
    value : object
        A finite number, or text that spells one.
    name : str
        The parameter's name, for the error message.

    Returns
    -------
    float
        The number.

    Examples
    --------
    >>> from bilinlab.lab.parameters import positive
    >>> positive("1e-4", "tol")
    0.0001
    """
    return checks.as_positive(_literal_number(value, name), name)


def positives(value: object, name: str) -> list[float]:
    """Convert a parameter to a list of real numbers above zero.

    Parameters
    ----------
    value : object
        One finite number or a non-empty list of them, or text that spells either.
    name : str
        The parameter's name, for the error message.

    Returns
    -------
    list of float
        The numbers.

    Examples
    --------
    >>> from bilinlab.lab.parameters import positives
    >>> positives("[0.1, 2]", "atol"), positives(0.1, "atol")
    ([0.1, 2.0], [0.1])
    """
    value = _literal(value)
    items = value if isinstance(value, list) and value else [value]
    return [positive(item, name) for item in items]


def point(value: object, name: str) -> complex:
    """Convert a parameter to a point in the complex plane.

    Parameters
    ----------
    value : object
        A finite number, or text that spells one with j or i as the imaginary unit.
    name : str
        The parameter's name, for the error message.

    Returns
    -------
    complex
        The point.

    Examples
    --------
    >>> from bilinlab.lab.parameters import point
    >>> point("1+2i", "sigma")
    (1+2j)
    """
    return checks.as_number(_literal_number(value, name), name)


def band(value: object, name: str) -> tuple[float, float]:
    """Convert a parameter to a band of frequencies.

    Parameters
    ----------
    value : object
        Two numbers with ``0 < lo < hi``, or text that spells them.
    name : str
        The parameter's name, for the error message.

    Returns
    -------
    lo, hi : float
        The ends of the band, in rad/s.

    Examples
    --------
    >>> from bilinlab.lab.parameters import band
    >>> band("[1e-2, 1e2]", "band")
    (0.01, 100.0)
    """
    return checks.as_band(_literal(value), name)


def amplitude(value: object, name: str) -> Amplitude:
    """Convert a parameter to the range of a model's inputs.

    Parameters
    ----------
    value : object
        A number, a pair ``(lo, hi)``, a list with one of these for each input, or text that
        spells it.
    name : str
        The parameter's name, for the error message.

    Returns
    -------
    list of [lo, hi]
        The ranges, as `reduce` takes them. A single one serves all inputs.

    Examples
    --------
    >>> from bilinlab.lab.parameters import amplitude
    >>> amplitude("[0, 20]", "amplitude"), amplitude("2", "amplitude")
    ([[0.0, 20.0]], [[-2.0, 2.0]])
    """
    return as_ranges(_literal_number(value, name), name).tolist()


def unknowns(value: object, name: str) -> list[int | tuple[int, int]]:
    """Convert a parameter to the unknowns of a model, as `load` takes them.

    Parameters
    ----------
    value : object
        A whole number, a list of them or of pairs ``(node, dof)``, or text that spells it.
    name : str
        The parameter's name, for the error message.

    Returns
    -------
    list
        The numbers or pairs.

    Examples
    --------
    >>> from bilinlab.lab.parameters import unknowns
    >>> unknowns("7", "forced"), unknowns("[[3, 1], [3, 2]]", "forced")
    ([7], [(3, 1), (3, 2)])
    """
    return list(as_unknowns(_literal(value), name))


def flag(value: object, name: str) -> bool:
    """Convert a parameter to a truth value.

    Parameters
    ----------
    value : object
        True, False, 1 or 0, or text that spells one of them in any letter case.
    name : str
        The parameter's name, for the error message.

    Returns
    -------
    bool
        The truth value.

    Examples
    --------
    >>> from bilinlab.lab.parameters import flag
    >>> flag("false", "plot")
    False
    """
    value = _literal(value)
    if not isinstance(value, int) or value not in (0, 1):
        raise BilinlabError(f"{name} is {value!r}; pass true or false.")
    return bool(value)


def text(value: object, name: str) -> str:
    """Check that a parameter is text.

    Parameters
    ----------
    value : object
        A string that is not empty.
    name : str
        The parameter's name, for the error message.

    Returns
    -------
    str
        The string as it is, even if it spells a number.

    Examples
    --------
    >>> from bilinlab.lab.parameters import text
    >>> text("1e3", "out")
    '1e3'
    """
    if not isinstance(value, str) or not value:
        raise BilinlabError(f"{name} is {value!r}; pass some text.")
    return value


def mapping(value: object, name: str) -> dict[object, object]:
    """Convert a parameter to a dict.

    Parameters
    ----------
    value : object
        A dict, or text that spells one in Python's notation.
    name : str
        The parameter's name, for the error message.

    Returns
    -------
    dict
        The dict. Its keys and values are neither converted nor checked.

    Examples
    --------
    >>> from bilinlab.lab.parameters import mapping
    >>> mapping("{'A': 'Amat'}", "names")
    {'A': 'Amat'}
    """
    value = _literal(value)
    if not isinstance(value, dict):
        raise BilinlabError(f"{name} is {value!r}; pass a dict, such as {{'A': 'Amat'}}.")
    return value


def choice(*words: str) -> Kind:
    """Make a kind that accepts one of a few words.

    Parameters
    ----------
    *words : str
        The words allowed. Letter case matters.

    Returns
    -------
    callable
        A kind for `read`, which returns the word.

    Examples
    --------
    >>> from bilinlab.lab.parameters import choice, read
    >>> read({"measure": "peak"}, measure=choice("pointwise", "peak"))
    namespace(measure='peak')
    """

    def one_of_the_words(value: object, name: str) -> str:
        return checks.as_choice(value, name, words)

    return one_of_the_words


def optional(kind: Kind) -> Kind:
    """Make a kind that also accepts None.

    Parameters
    ----------
    kind : callable
        The kind for all other values.

    Returns
    -------
    callable
        A kind for `read`. It returns None for None, and for "none" or "null" in any letter case.

    Examples
    --------
    >>> from bilinlab.lab.parameters import count, optional, positive, read
    >>> read({"tol": "none", "order": "12"}, tol=optional(positive), order=optional(count))
    namespace(tol=None, order=12)
    """

    def none_or_kind(value: object, name: str) -> object:
        if _literal(value) is None:
            return None
        return kind(value, name)

    return none_or_kind


#: The parameters that the notebooks of the paper's three experiments share.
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
    r"""Find the names that a parameters cell sets, without running it.

    Parameters
    ----------
    source : str
        The cell's code. Only lines that begin with ``name =`` or ``name: type =`` count.

    Returns
    -------
    list of str
        The names, in the order of their lines.

    Examples
    --------
    >>> from bilinlab.lab.parameters import assigned
    >>> assigned("n = 100  # masses\ntol: float = 1e-4")
    ['n', 'tol']
    """
    return _ASSIGNMENT.findall(source)


def require_known(given: Iterable[str], known: Collection[str], what: str = "parameter") -> None:
    """Refuse a name that is not known, and suggest the one that was probably meant.

    Parameters
    ----------
    given : iterable of str
        The names to check.
    known : collection of str
        The names allowed.
    what : str, default "parameter"
        What the error message calls such a name.

    Raises
    ------
    BilinlabError
        At the first name that is not known.

    Examples
    --------
    >>> from bilinlab import BilinlabError
    >>> from bilinlab.lab.parameters import require_known
    >>> try:
    ...     require_known(["pionts"], ["n", "points"])
    ... except BilinlabError as error:
    ...     print(error)
    Unknown parameter 'pionts'. Did you mean 'points'? Choose from: n, points.
    """
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(str(name), list(known), n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise BilinlabError(f"Unknown {what} {name!r}.{hint} Choose from: {', '.join(known)}.")


def _injected_names(namespace: Mapping[str, object]) -> list[str]:
    """The names that the user gave to papermill; there are none in an interactive run."""
    # IPython keeps the code of all cells that have run in the list `In`.
    cells = cast(list[str], namespace.get("In", []))
    injected = [cell for cell in cells if cell.startswith(INJECTED_HEADING)]
    if not injected:
        return []
    return [name for name in assigned(injected[-1]) if not name.startswith("PAPERMILL_")]


def _literal(value: object) -> object:
    """What a string spells, such as a number or a list; anything else stays. No code is run."""
    if isinstance(value, list | tuple):
        return [_literal(item) for item in value]
    if not isinstance(value, str) or len(value) > LONGEST_LITERAL:
        return value
    stripped = value.strip()
    if stripped.lower() in WORDS:
        return WORDS[stripped.lower()]
    try:
        with warnings.catch_warnings(action="ignore"):  # the parser warns of odd text
            parsed = ast.literal_eval(_MATLAB_IMAGINARY_UNIT.sub("j", stripped))
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError, OverflowError):
        return value
    if isinstance(parsed, list | tuple):
        return _literal(parsed)  # its items may be strings again
    return parsed


def _literal_number(value: object, name: str) -> object:
    """Like `_literal`, but it refuses truth values, which would pass for 1 and 0."""
    value = _literal(value)
    if isinstance(value, bool):
        raise BilinlabError(f"{name} is {value}; pass a number.")
    return value
