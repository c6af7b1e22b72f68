"""What bilinlab raises. Each message gives the argument, the cause and a remedy."""

from .printing import printable


class BilinlabError(ValueError):
    """The base of all bilinlab's errors. It is raised as such for a malformed argument.

    Examples
    --------
    >>> import bilinlab as bl
    >>> try:
    ...     bl.Chain([])
    ... except bl.BilinlabError as error:
    ...     print(error)
    points is empty; a chain needs at least one point.
    """

    def __str__(self) -> str:
        return printable(super().__str__())


class SingularError(BilinlabError):
    """A point lies on a pole or a branch point, or a reduced K is singular there.

    Examples
    --------
    >>> import bilinlab as bl
    >>> try:
    ...     bl.first_order(A=-2, B=1, C=1).transfer(-2)
    ... except bl.SingularError as error:
    ...     print(error)  # doctest: +ELLIPSIS
    K(s) is singular at s = -2, up to rounding: the point is a pole. Move it, ...
    """


class StructureError(BilinlabError):
    """The operation does not exist for this kind of system.

    Examples
    --------
    >>> import bilinlab as bl
    >>> try:
    ...     bl.examples.heated_rod(5).to_first_order()
    ... except bl.StructureError as error:
    ...     print(error)
    The companion form does not exist: K holds a delay. Use `interpolate`.
    """


class TooLargeError(BilinlabError):
    """The request exceeds a stated limit, or a sparse factorisation has run out of memory.

    Examples
    --------
    >>> import bilinlab as bl
    >>> try:
    ...     bl.Chain([1j] * 500)
    ... except bl.TooLargeError as error:
    ...     print(error)
    points has 500 levels; use at most 100 in one chain.
    """


class ConvergenceError(BilinlabError):
    """An iteration has no limit, or did not reach it.

    Examples
    --------
    >>> import bilinlab as bl
    >>> try:
    ...     bl.gramians(bl.first_order(A=1, B=1, C=1))
    ... except bl.ConvergenceError as error:
    ...     print(error)  # doctest: +ELLIPSIS
    system has no Gramians: A is not stable ...
    """


class FileError(BilinlabError):
    """A file cannot be read or written.

    Examples
    --------
    >>> import bilinlab as bl
    >>> try:
    ...     bl.load("no_such_model.mat")
    ... except bl.FileError as error:
    ...     print("no_such_model.mat" in str(error))
    True
    """


class BilinlabWarning(UserWarning):
    """There is a result, with something that the user should know about it.

    Examples
    --------
    A script that must not go on after a missed tolerance turns these warnings into errors.

    >>> import warnings
    >>> import bilinlab as bl
    >>> with warnings.catch_warnings(action="error", category=bl.BilinlabWarning):
    ...     try:
    ...         bl.reduce(bl.examples.heated_rod(20), (0.1, 10), tol=1e-9, order=2)
    ...     except bl.BilinlabWarning as warning:
    ...         print(warning)  # doctest: +ELLIPSIS
    tol = 1e-09 was not met: ...
    """

    def __str__(self) -> str:
        return printable(super().__str__())
