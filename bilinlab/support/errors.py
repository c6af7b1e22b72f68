"""What bilinlab raises. Each message gives the argument, the cause and a remedy."""


class BilinlabError(ValueError):
    """Base of all bilinlab's errors; raised as such for a malformed argument."""


class SingularError(BilinlabError):
    """A point lies on a pole or a branch point, or a reduced K is singular there."""


class StructureError(BilinlabError):
    """The operation does not exist for this kind of system."""


class TooLargeError(BilinlabError):
    """The request exceeds a stated limit."""


class ConvergenceError(BilinlabError):
    """An iteration has no limit, or did not reach it."""


class FileError(BilinlabError):
    """A file cannot be read or written."""


class BilinlabWarning(UserWarning):
    """There is a result, with something that the user should know about it."""
