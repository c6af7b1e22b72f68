"""A matrix in each format that a folder may hold, written without bilinlab."""

import gzip

import numpy as np
import scipy.io
import scipy.sparse as sp


def table(M, separator=",", number=repr):
    return "".join(separator.join(number(float(x)) for x in row) + "\n" for row in np.atleast_2d(M))


def triplets(M, first=1):
    entries = zip(*sp.find(M), strict=True)
    return "".join(f"{i + first} {j + first} {float(value)!r}\n" for i, j, value in entries)


def harwell_boeing(M, kind="RUA", loads=None, tight=False):
    """As ANSYS writes it or, if `tight`, with several numbers to a line that touch each other."""
    M = sp.csc_array(sp.tril(M) if kind == "RSA" else M)
    formats = (
        "(10I2)          (10I2)          (1P,3E22.15)        (1P,3E22.15)"
        if tight
        else "(I14)           (I14)           (d25.15)            (d25.15)"
    )

    def lines(values, form, count):
        cells = [(form % value).replace("E", "E" if tight else "D") for value in values]
        return ["".join(cells[k : k + count]) for k in range(0, len(cells), count)]

    whole, real = (("%2d", 10), ("%22.15E", 3)) if tight else (("%14d", 1), ("%25.15E", 1))
    sections = [lines(M.indptr + 1, *whole), lines(M.indices + 1, *whole), lines(M.data, *real)]
    sections.append([] if loads is None else lines(loads, *real))
    lengths = [len(section) for section in sections]
    header = [
        "A matrix in Harwell-Boeing format",
        "".join(f"{count:14d}" for count in (sum(lengths), *lengths)),
        f"{kind:14}" + "".join(f"{count:14d}" for count in (*M.shape, M.nnz, 0)),
        formats,
        *([] if loads is None else [f"{'F':14}{1:14d}{len(loads):14d}"]),
    ]
    return "\n".join(header + [line for section in sections for line in section]) + "\n"


def abaqus(M, labels, symmetric=True):
    entries = zip(*sp.find(sp.tril(M) if symmetric else M), strict=True)
    return "".join(
        "{},{}, {},{}, {: .15e}\n".format(*labels[i], *labels[j], value) for i, j, value in entries
    )


def _text(make):
    return lambda path, M: path.write_text(make(M))


def _binary(save):
    def write(path, M):
        with path.open("wb") as file:
            save(file, M)

    return write


#: By the suffix, which says nothing true in some.
WRITERS = {
    ".csv": _text(table),
    ".tsv": _text(lambda M: table(M, "\t")),
    ".dat": _text(lambda M: table(M, "  ", "{: .16e}".format)),
    ".asc": _text(lambda M: table(M, ";").replace(".", ",")),
    "": _text(triplets),
    ".rua": _text(harwell_boeing),
    ".npy": _binary(np.save),
    ".npz": _binary(lambda file, M: sp.save_npz(file, sp.csr_array(M))),
    ".mat": _binary(lambda file, M: scipy.io.savemat(file, {"exported": M})),
    ".mtx": _binary(lambda file, M: scipy.io.mmwrite(file, sp.coo_array(M), precision=17)),
    ".txt": _binary(lambda file, M: scipy.io.mmwrite(file, M, precision=17)),
    ".csv.gz": lambda path, M: path.write_bytes(gzip.compress(table(M).encode())),
}


def folder_of(folder, suffix=".csv", **matrices):
    for name, M in matrices.items():
        WRITERS[suffix](folder / f"{name}{suffix}", np.atleast_2d(np.asarray(M, dtype=float)))
    return folder
