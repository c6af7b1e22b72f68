"""Read the files that give the node and the dof of each row of a matrix.

ANSYS writes a ``.mapping`` beside each matrix, and CalculiX one ``.dof`` for all::

    Matrix Eqn    Node    DOF           4.2
             1       4     UY           2.2
"""

import re

import numpy as np

from ..support.errors import FileError
from .values import Labels

# The numbers that Abaqus and CalculiX have for the names of ANSYS.
DOF_NUMBERS = {
    **{"UX": 1, "UY": 2, "UZ": 3, "ROTX": 4, "ROTY": 5, "ROTZ": 6},
    **{"WARP": 7, "PRES": 8, "VOLT": 9, "TEMP": 11},
}
NO_DOF = 0  # for any other name: such a row can be picked by its number only

MAPPING_HEADINGS = re.compile(r"Matrix\W+Eqn\W+Node\W+DOF", re.IGNORECASE)
MAPPING_LINE = re.compile(r"^[^\w\n]*(\d+)[^\w\n]+(\d+)[^\w\n]+([A-Z]\w*)", re.I | re.MULTILINE)
DOF_LINE = re.compile(r"^[^\w\n]*(\d+)[.,](\d+)[^\w\n]*$", re.MULTILINE)


def parse_mapping(text: str) -> Labels:
    """The labels of ANSYS."""
    lines = sorted(
        (int(row), int(node), DOF_NUMBERS.get(name.upper(), NO_DOF))
        for row, node, name in MAPPING_LINE.findall(MAPPING_HEADINGS.split(text)[-1])
    )
    table = np.array(lines, int).reshape(-1, 3)
    if (table[:, 0] != np.arange(1, len(table) + 1)).any():
        raise FileError("it does not list each equation once. Export it again.")
    return Labels(table[:, 1:])


def parse_dofs(text: str) -> Labels:
    """The labels of CalculiX, which writes 0 for a temperature."""
    temperature = DOF_NUMBERS["TEMP"]
    pairs = [(int(node), int(dof) or temperature) for node, dof in DOF_LINE.findall(text)]
    return Labels(np.array(pairs, int).reshape(-1, 2))
