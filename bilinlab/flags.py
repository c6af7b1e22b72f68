"""Say a message about Python's arguments in the words of the command line."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from .support.errors import BilinlabError

ARGUMENTS = (
    "tol|atol|time_limit|order|band|amplitude|end|x0|method|measure|per_output|keep_symmetry"
)
# Words such as "order" are nouns too. They are arguments only where a message begins with them, or
# after one of these words. A message that is worded otherwise is left as it is.
BEFORE_AN_ARGUMENT = {"pass", "as", "change", "widen", "or", "and", "with"}
NEVER_NOUNS = {"tol", "atol", "time_limit", "x0"}
PYTHON_WORDS = {"fom": "the model", "(lo, hi)": "LO HI"}

_WITH_A_VALUE = re.compile(rf'\b({ARGUMENTS}) ?= ?(?:True\b|"(\w+)"|([\d.e+-]*\d))')
_ALONE = re.compile(rf"(?<![\w-])({ARGUMENTS})(?![\w-]| \d)")


def with_flags(message: str) -> str:
    """The message with each argument of `reduce` spelt as its flag.

    >>> from bilinlab.flags import with_flags
    >>> with_flags("order is 0; pass a higher order, or keep_symmetry=True.")
    '--order is 0; pass a higher order, or --keep-symmetry.'
    """

    def with_its_value(found: re.Match[str]) -> str:
        name, word, number = found.groups()
        return " ".join(filter(None, [_flag(name), word, number]))

    def alone(found: re.Match[str]) -> str:
        before = found.string[: found.start()].lower().split()[-1:]
        is_an_argument = found[0] in NEVER_NOUNS or set(before) <= BEFORE_AN_ARGUMENT
        return _flag(found[0]) if is_an_argument else found[0]

    message = _ALONE.sub(alone, _WITH_A_VALUE.sub(with_its_value, message))
    for python, plain in PYTHON_WORDS.items():
        message = re.sub(rf"(?<!\w){re.escape(python)}(?!\w)", plain, message)
    return re.sub(r"(^|\. )the model", r"\1The model", message)


@contextmanager
def naming_flags() -> Iterator[None]:
    """Reword the errors of a call. Its messages must hold no file names, which would change too."""
    try:
        yield
    except BilinlabError as error:
        raise type(error)(with_flags(str(error))) from None


def _flag(argument: str) -> str:
    return "--" + argument.replace("_", "-")
