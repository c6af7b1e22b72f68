"""Numbers, formulas and tables as text, LaTeX and HTML."""


def number(z: complex, digits: int = 6) -> str:
    """A number as one would type it.

    >>> number(0.3), number(2j), number(1 - 2j)
    ('0.3', '2j', '1-2j')
    """
    if not z.imag:
        return f"{z.real:.{digits}g}"
    return f"{z.real:.{digits}g}{z.imag:+.{digits}g}j" if z.real else f"{z.imag:.{digits}g}j"
