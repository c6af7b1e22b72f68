"""Text that can be printed whatever the encoding of the output.

On Windows, output that goes to a file or a pipe is in a code page such as cp1252, and `print`
raises at the first symbol that the code page lacks.
"""

import sys
import unicodedata

SPELLINGS = {
    "∂": "D",  # not d, which stands for the weights
    "⊗": "kron",
    "ᴴ": "^H",
    "ᵀ": "^T",
    "⁻": "^-",
    "×": "x",
    "≠": "!=",
    "≤": "<=",
    "≥": ">=",
    "‖": "||",
    "∞": "inf",
}


def printable(text: str) -> str:
    """The text, with the symbols that standard output cannot encode spelt in ASCII."""
    if _can_print(text):
        return text
    return "".join(symbol if _can_print(symbol) else _spelt(symbol) for symbol in text)


def say(text: str) -> None:
    """Print a line at once, so that it also shows in the log of work that is still running."""
    print(printable(text), flush=True)


def _can_print(text: str) -> bool:
    encoding = getattr(sys.stdout, "encoding", None)
    if encoding is None:  # there is no output, or it keeps text as text
        return True
    try:
        text.encode(encoding, getattr(sys.stdout, "errors", None) or "strict")
    except UnicodeEncodeError:
        return False
    return True


def _spelt(symbol: str) -> str:
    if symbol in SPELLINGS:
        return SPELLINGS[symbol]
    name = unicodedata.name(symbol, "")
    if name.startswith("GREEK SMALL LETTER"):
        return name.split()[-1].lower()
    return symbol.encode("ascii", "backslashreplace").decode()
