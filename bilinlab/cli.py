"""The command line: reproduce, lab, sweep and reduce."""

import argparse
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from .analysis.measures import MEASURES
from .io.files import load, save
from .io.libraries import optional
from .methods.automatic import METHODS, reduce
from .support.errors import BilinlabError, BilinlabWarning, FileError


def main(argv: list[str] | None = None) -> int:
    """Exit with 0 on success, 1 if work failed or fell short, 2 for a bad request."""
    parser = _parser()
    arguments, rest = parser.parse_known_args(argv)
    if rest and arguments.run is not _lab:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    arguments.rest = rest
    try:
        with warnings.catch_warnings(action="always", category=BilinlabWarning):
            warnings.showwarning = lambda message, *_, **__: _say(f"note: {message}")
            failures = arguments.run(arguments)
    except BilinlabError as error:
        _say(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        _say("interrupted")
        return 130
    for failure in failures:
        _say(f"error: {failure}")
    return int(bool(failures))


def _say(text: str) -> None:
    print(f"bilinlab: {text}", file=sys.stderr)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("bilinlab", description="Reduce structured bilinear systems.")
    parser.add_argument("--version", action="version", version=version("bilinlab"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: Any, text: str) -> Any:
        sub = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        sub.set_defaults(run=run)
        return sub.add_argument

    pair = {"nargs": 2, "action": "append", "default": []}
    scheduler = {"metavar": "ADDRESS", "help": "work on this Dask scheduler's cluster"}

    add = command("reproduce", _reproduce, "Run the paper's experiments and write a report.")
    add("names", nargs="*", metavar="NAME", help="mass_spring_siso, heated_rod or mass_spring_mimo")
    add("-p", dest="parameters", metavar=("KEY", "VALUE"), help="a notebook parameter", **pair)
    add("--out", type=Path, default="results", metavar="DIR", help="default: %(default)s")

    add = command("lab", _lab, "Copy the notebooks and open JupyterLab, which gets other options.")
    add("--dir", type=Path, default="bilinlab-notebooks", help="default: %(default)s")

    add = command("sweep", _sweep, "Run a notebook over the grid of parameters in a YAML file.")
    add("plan", type=Path, metavar="PLAN")
    add("--out", type=Path, metavar="DIR", help="default: results/ and the plan's name")
    add("--workers", type=int, metavar="N", help="kernels at once; default: one for each core")
    add("--scheduler", **scheduler)

    add = command("reduce", _reduce, "Reduce the model in a file, with points chosen for you.")
    add("file", type=Path, metavar="FILE", help="a MAT or .npz file, or a Matrix Market folder")
    add("--band", type=float, nargs=2, required=True, metavar=("LO", "HI"), help="in rad/s")
    add("--tol", type=float, help="the largest relative error of G1 and G2")
    add("--order", type=int, help="the reduced order, or with --tol the largest one")
    add("--measure", choices=MEASURES, default=MEASURES[0], help="what errors are relative to")
    add("--method", choices=METHODS, default=METHODS[0])
    add("--name", metavar=("ROLE", "VARIABLE"), help="as in --name A Amat; none ignores", **pair)
    add("-o", "--out", type=Path, help="save the model here, as .npz or .mat")
    add("--scheduler", **scheduler)
    return parser


@contextmanager
def _cluster(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    distributed = optional("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise BilinlabError(
            f"--scheduler {address} does not answer ({error}); pass a running scheduler's "
            "address, as in tcp://127.0.0.1:8786."
        ) from None
    with client:
        yield client.get_executor(pure=False)


def _reproduce(arguments: argparse.Namespace) -> list[str]:
    from .batch.reproduction import reproduce

    return reproduce(arguments.names, dict(arguments.parameters), arguments.out)


def _lab(arguments: argparse.Namespace) -> list[str]:
    from .batch.notebooks import launch

    launch(arguments.dir, arguments.rest)


def _sweep(arguments: argparse.Namespace) -> list[str]:
    from .batch.sweeps import sweep

    out = arguments.out or Path("results", arguments.plan.stem)
    with _cluster(arguments.scheduler) as executor:
        rows = sweep(arguments.plan, out, executor, arguments.workers)
    print(f"Table: {out / 'results.csv'}\nPlot: {out / 'errors.html'}")
    return [f"{out / 'runs' / row['run']}: {row['message']}" for row in rows if row["message"]]


def _reduce(arguments: argparse.Namespace) -> list[str]:
    out = arguments.out
    if out and (
        not out.parent.is_dir() or out.is_dir() or out.resolve() == arguments.file.resolve()
    ):
        raise FileError(f"-o {out}: pass a file in an existing folder, other than the input.")
    names = {
        role: None if name == "none" else name.split(",") if "," in name else name
        for role, name in arguments.name
    }
    fom = load(arguments.file, names)
    with (
        _cluster(arguments.scheduler) as executor,
        warnings.catch_warnings(action="ignore", category=BilinlabWarning),
    ):
        options = {"measure": arguments.measure, "method": arguments.method, "executor": executor}
        result = reduce(fom, arguments.band, arguments.tol, arguments.order, **options)
    print(result)
    if out:
        save(result.rom, out)
        print(f"Saved {out}")
    return [] if result.converged else ["the tolerance is not assured; see the note above."]
