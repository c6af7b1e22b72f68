"""The command line: reproduce, lab, sweep, info, reduce and fmu.

Each command has one function that declares its arguments and one that runs it and returns its
failures. They import from `batch` late, so that the others start without Jupyter and plotly.
"""

from __future__ import annotations

import argparse
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from .analysis.measures import MEASURES
from .core.system import BilinearSystem
from .flags import naming_flags, with_flags
from .forms.states import with_x0
from .io.files import save, system_at
from .io.fmu import to_fmu
from .io.folders import names_in
from .io.info import info
from .io.libraries import optional
from .io.ode import highest_derivative
from .io.recognition import Choices, as_choices
from .io.recognition.naming import looks_like_a_role
from .methods.automatic import METHODS, reduce
from .support.checks import as_count
from .support.errors import BilinlabError, BilinlabWarning, FileError
from .support.printing import say

SUCCESS = 0
WORK_FAILED = 1
BAD_REQUEST = 2  # as argparse has it
INTERRUPTED = 130  # as shells report Ctrl-C
SCHEDULER_TIMEOUT = 10  # seconds; a mistyped address should fail soon
# By its own pattern, argparse would take -1e3 for an option.
NEGATIVE_NUMBER = re.compile(r"-\.?\d")


def main(argv: list[str] | None = None) -> int:
    """Run a command. Return 0 on success, 1 if work failed or fell short, 2 for a bad request."""
    parser = _parser()
    arguments, unknown = parser.parse_known_args(argv)
    if arguments.run is _lab:
        arguments.jupyter_options = unknown
    elif unknown:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")

    try:
        with warnings.catch_warnings(action="always", category=BilinlabWarning):
            warnings.showwarning = _show_as_note
            failures = arguments.run(arguments)
    except BilinlabError as error:
        _tell_stderr(f"error: {error}")
        return BAD_REQUEST
    except KeyboardInterrupt:
        _tell_stderr("interrupted")
        return INTERRUPTED
    for failure in failures:
        _tell_stderr(f"error: {failure}")
    return WORK_FAILED if failures else SUCCESS


def _tell_stderr(text: str) -> None:
    print(f"bilinlab: {text}", file=sys.stderr)


def _show_as_note(message: Warning | str, *_: object, **__: object) -> None:
    """Show a warning without its file and line, which mean nothing on the command line."""
    _tell_stderr(f"note: {message}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("bilinlab", description="Reduce structured bilinear systems.")
    parser.add_argument("--version", action="version", version=version("bilinlab"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        name: str, run: Callable[[argparse.Namespace], list[str]], summary: str
    ) -> argparse.ArgumentParser:
        subparser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        subparser.set_defaults(run=run)
        subparser._negative_number_matcher = NEGATIVE_NUMBER
        return subparser

    _declare_reproduce(
        command("reproduce", _reproduce, "Run the paper's experiments and write a report.")
    )
    _declare_lab(
        command("lab", _lab, "Copy the notebooks and open JupyterLab, which gets other options.")
    )
    _declare_sweep(
        command("sweep", _sweep, "Run a notebook over the grid of parameters in a YAML file.")
    )
    _declare_model(command("info", _info, "Show what a file holds, and how it would be read."))
    _declare_reduce(
        command("reduce", _reduce, "Reduce the model in a file, with points chosen for you.")
    )
    _declare_fmu(
        command("fmu", _fmu, "Write the model in a file as an FMU, for a system simulator.")
    )
    return parser


def _declare_reproduce(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help="mass_spring_siso, heated_rod or mass_spring_mimo; default: all three",
    )
    parser.add_argument(
        "-p",
        dest="parameters",
        nargs=2,
        action="append",
        default=[],
        metavar=("KEY", "VALUE"),
        help="set a parameter of the notebooks, as in -p n 200; repeat it for more",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default="results",
        metavar="DIR",
        help="the folder for the report and its files; default: %(default)s",
    )
    parser.add_argument(
        "--figures",
        choices=("pdf", "svg", "png"),
        help="also write Figures 1 to 9 for print; needs kaleido, and Chromium or Chrome",
    )


def _reproduce(arguments: argparse.Namespace) -> list[str]:
    from .batch.reproduction import reproduce

    return reproduce(arguments.names, dict(arguments.parameters), arguments.out, arguments.figures)


def _declare_lab(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--dir",
        type=Path,
        default="bilinlab-notebooks",
        help="the folder for the notebooks; default: %(default)s",
    )


def _lab(arguments: argparse.Namespace) -> list[str]:
    from .batch.notebooks import launch

    launch(arguments.dir, arguments.jupyter_options)


def _declare_sweep(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN", help="the YAML file")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="the folder for the results; default: results/ and the plan's name",
    )
    parser.add_argument(
        "--workers", type=int, metavar="N", help="kernels at once; default: one for each core"
    )
    _declare_scheduler(parser)


def _sweep(arguments: argparse.Namespace) -> list[str]:
    from .batch.sweeps import sweep

    out = arguments.out or Path("results", arguments.plan.stem)
    if arguments.workers is not None:
        as_count(arguments.workers, "--workers")
    with _cluster(arguments.scheduler) as executor:
        rows = sweep(arguments.plan, out, executor, arguments.workers)
    say(f"Table: {out / 'results.csv'}")
    say(f"Plot: {out / 'errors.html'}")
    failed = [row for row in rows if row["message"]]
    return [f"{out / 'runs' / str(row['run'])}: {row['message']}" for row in failed]


def _declare_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a MAT or .npz file, or a folder of matrices"
    )
    parser.add_argument(
        "--name",
        nargs=2,
        action="append",
        default=[],
        metavar=("ROLE", "VARIABLE"),
        help="say which variable is which, as in --name A Amat or --name alpha 0.1; the VARIABLE "
        "none leaves a role empty",
    )
    for option, matrix in (("--forced", "B"), ("--observed", "C")):
        parser.add_argument(
            option,
            type=_unknown,
            nargs="+",
            action="extend",
            metavar="UNKNOWN",
            help=f"in place of {matrix}: numbers from 1, or NODE,DOF where the export has nodes",
        )
    parser.add_argument(
        "--mirror",
        action=argparse.BooleanOptionalAction,
        help="whether triangular matrices are halves of symmetric ones",
    )


def _unknown(text: str) -> list[int | str]:
    try:
        return [word if word.isalpha() else int(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor NODE,DOF") from None


def _choices(arguments: argparse.Namespace) -> Choices:
    names = {role: _variables(text) for role, text in arguments.name}
    return as_choices(names, arguments.forced, arguments.observed, arguments.mirror, as_flags=True)


def _variables(text: str) -> str | float | list[str | float | None] | None:
    """The VARIABLE of --name as `load` takes it: "none", a number, a name, or a list "Nx,Ny"."""
    items = [_variable(item) for item in text.split(",")]
    return items if len(items) > 1 else items[0]


def _variable(text: str) -> str | float | None:
    try:
        return float(text)
    except ValueError:
        return None if text == "none" else text


def _info(arguments: argparse.Namespace) -> list[str]:
    for count, paragraph in enumerate(info(arguments.file, _choices(arguments))):
        say(f"\n{paragraph}" if count else paragraph)
    return []


def _declare_reduce(parser: argparse.ArgumentParser) -> None:
    _declare_model(parser)
    parser.add_argument(
        "--band",
        type=float,
        nargs=2,
        metavar=("LO", "HI"),
        help="the frequencies of the inputs, in rad/s; guessed by default",
    )
    parser.add_argument(
        "--tol",
        type=float,
        help="the largest relative error: in time with --amplitude, or else of G1 and G2",
    )
    parser.add_argument(
        "--atol",
        type=float,
        nargs="+",
        help="the largest error in time, in the outputs' own units: one number, or one for each",
    )
    parser.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help="then return the best model so far"
    )
    _declare_amplitude(parser)
    parser.add_argument(
        "--x0", action="store_true", help="hold tol from the file's initial state too, and save it"
    )
    parser.add_argument(
        "--end", type=float, help="with --amplitude or --x0, the time up to which tol holds"
    )
    parser.add_argument(
        "--order", type=int, help="the reduced order, or with --tol the largest one"
    )
    parser.add_argument(
        "--measure",
        choices=MEASURES,
        default="pointwise",
        help="divide an error by the response at the same frequency, or by the largest one; "
        "default: %(default)s",
    )
    parser.add_argument(
        "--method",
        choices=METHODS,
        default="auto",
        help="greedy interpolation, compression of many samples, or the better of the two; "
        "default: %(default)s",
    )
    parser.add_argument("--per-output", action="store_true", help="hold the error for each output")
    parser.add_argument(
        "--keep-symmetry", action="store_true", help="keep matrices symmetric and definite"
    )
    parser.add_argument("-o", "--out", type=Path, help="save the model here, as .npz, .mat or .fmu")
    _declare_scheduler(parser)


def _declare_amplitude(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--amplitude",
        type=float,
        nargs="+",
        action="append",
        metavar=("LO", "HI"),
        help="the range of the inputs, or one number A for -A to A; repeat it for each input",
    )


def _reduce(arguments: argparse.Namespace) -> list[str]:
    out = arguments.out
    if out is not None:
        _require_place_to_save(out, source=arguments.file)
    fom = _loaded(arguments)
    is_an_fmu = out is not None and out.suffix.lower() == ".fmu"
    if is_an_fmu:  # refuse it now, and not after the work
        highest_derivative(fom, "an FMU")
    if arguments.x0 and fom.x0 is None:
        raise BilinlabError(
            "--x0 is given, but the file has none; name it with --name x0 VARIABLE."
        )
    with (
        _cluster(arguments.scheduler) as executor,
        # The printed result holds the same remarks as the warnings.
        warnings.catch_warnings(action="ignore", category=BilinlabWarning),
        naming_flags(),
    ):
        result = reduce(
            fom,
            arguments.band,
            tol=arguments.tol,
            order=arguments.order,
            amplitude=arguments.amplitude,
            x0=fom.x0 if arguments.x0 else None,
            end=arguments.end,
            measure=arguments.measure,
            method=arguments.method,
            executor=executor,
            per_output=arguments.per_output,
            keep_symmetry=arguments.keep_symmetry,
            atol=arguments.atol,
            time_limit=arguments.time_limit,
        )
    print(replace(result, remarks=tuple(map(with_flags, result.remarks))))
    if out is not None:
        if is_an_fmu:
            to_fmu(result, out)
        else:
            save(with_x0(result.rom, result.x0), out)
        say(f"Saved {out}")
    if not result.converged:
        return ["the tolerance is not assured; see the note above."]
    return []


def _declare_fmu(parser: argparse.ArgumentParser) -> None:
    _declare_model(parser)
    parser.add_argument("-o", "--out", type=Path, required=True, help="the file to write, as .fmu")
    parser.add_argument(
        "--inputs",
        nargs="+",
        metavar="NAME",
        help="a name for each input; default: u1, u2 and so on",
    )
    parser.add_argument(
        "--outputs",
        nargs="+",
        metavar="NAME",
        help="a name for each output; default: y1, y2 and so on",
    )
    _declare_amplitude(parser)


def _fmu(arguments: argparse.Namespace) -> list[str]:
    _require_place_to_save(arguments.out, source=arguments.file)
    to_fmu(
        _loaded(arguments),
        arguments.out,
        inputs=arguments.inputs,
        outputs=arguments.outputs,
        amplitude=arguments.amplitude,
    )
    say(f"Saved {arguments.out}")
    return []


def _loaded(arguments: argparse.Namespace) -> BilinearSystem:
    system, notices = system_at(arguments.file, _choices(arguments))
    for notice in notices:
        _show_as_note(notice)
    return system


def _require_place_to_save(out: Path, source: Path) -> None:
    """Refuse a bad -o before the work is done, and never overwrite the full model."""
    folder = source if source.is_dir() else source.parent
    is_a_matrix = out.exists() and looks_like_a_role(names_in(out.parent)[out.name].matrix)
    is_input = out.resolve() == source.resolve() or (is_a_matrix and out.parent.samefile(folder))
    if not out.parent.is_dir() or out.is_dir() or is_input:
        raise FileError(f"-o {out}: pass a file in an existing folder, other than the input.")


def _declare_scheduler(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="work on this Dask scheduler's cluster"
    )


@contextmanager
def _cluster(address: str | None) -> Iterator[Executor | None]:
    """The executor of the Dask cluster at `address`, or None to work on this machine."""
    if address is None:
        yield None
        return
    distributed = optional("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=SCHEDULER_TIMEOUT)
    except (OSError, ValueError) as error:
        raise BilinlabError(
            f"--scheduler {address} does not answer ({error}); pass a running scheduler's "
            "address, as in tcp://127.0.0.1:8786."
        ) from None
    with client:
        # Without pure=False, Dask would hash every task's arguments in order to reuse results.
        yield client.get_executor(pure=False)
