"""Numbers as text."""

SHORT_DIGITS = 15  # as many as every double holds, so that 0.1 stays 0.1
EXACT_DIGITS = 17  # enough to tell any two doubles apart


def number(z: complex, digits: int = 6) -> str:
    """A number as one would type it.

    >>> from bilinlab.support.text import number
    >>> number(0.3), number(2j), number(1 - 2j)
    ('0.3', '2j', '1-2j')
    """
    if z.imag == 0:
        return f"{z.real:.{digits}g}"
    if z.real == 0:
        return f"{z.imag:.{digits}g}j"
    return f"{z.real:.{digits}g}{z.imag:+.{digits}g}j"


def exact_number(z: complex) -> str:
    """A number with the digits that it takes to read it back unchanged.

    >>> from bilinlab.support.text import exact_number
    >>> exact_number(0.3), exact_number(0.1 + 0.2)
    ('0.3', '0.30000000000000004')
    """
    short = number(z, SHORT_DIGITS)
    return short if complex(short) == z else number(z, EXACT_DIGITS)
