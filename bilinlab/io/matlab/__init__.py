"""MAT files.

SciPy reads versions 4 and 5, but it trusts their headers: it allocates what they claim, and can
crash on damaged ones. So version4.py and version5.py check a file first, after octave.py has
mended one of Octave's. Version 7.3 is HDF5, which SciPy does not read and hdf5.py does.
"""

from .files import read, version_of, write
from .version5 import HEADER_BYTES

__all__ = ["HEADER_BYTES", "read", "version_of", "write"]
