import errno
import glob
import os
import shutil

import nbformat
import pytest

from bilinlab.batch.plans import read_plan
from bilinlab.batch.runner import execute

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("%matplotlb inline", "UsageError: Line magic function `%matplotlb` not found."),
        ("1 / 0", "ZeroDivisionError: division by zero"),
    ],
)
def test_a_failed_cell_is_named_with_its_cause(write_plan, code, message):
    (job,) = read_plan(write_plan("[1]", code)).jobs
    assert execute(job).error == f"cell 3 failed: {message}"


@pytest.mark.skipif(os.name != "posix", reason="only there are the kernels reached by socket files")
def test_a_kernel_needs_no_port_and_the_lab_loads_no_papermill(write_plan):
    code = """
import sys, bilinlab.lab
from ipykernel.connect import get_connection_info
connection = get_connection_info(unpack=True)
print(connection["transport"], connection["ip"], *{"papermill", "nbformat"} & set(sys.modules))
"""
    (job,) = read_plan(write_plan("[1]", code)).jobs
    printing = nbformat.reads(execute(job).notebook, as_version=4).cells[-1]
    transport, path, *loaded = printing.outputs[0].text.split()
    assert (transport, loaded) == ("ipc", [])
    assert glob.glob(f"{path}*") == []


def test_a_dead_kernel_names_its_cell_and_leaves_the_earlier_output(write_plan):
    (job,) = read_plan(write_plan("[1e-3]", "print(2 * tol)", "", "import os; os._exit(1)")).jobs
    outcome = execute(job)
    assert outcome.error.startswith("cell 4 (import os; os._exit(1)) failed: DeadKernelError")
    printing = nbformat.reads(outcome.notebook, as_version=4).cells[2]
    assert (printing.execution_count, printing.outputs[0].text) == (3, "0.002\n")


def test_a_kernel_that_lingers_after_its_last_reply_is_not_interrupted(write_plan, capfd):
    linger = """
import time
handlers = get_ipython().kernel.shell_handlers
reply = handlers["kernel_info_request"]

async def reply_and_linger(*arguments):
    await reply(*arguments)
    time.sleep(1)

handlers["kernel_info_request"] = reply_and_linger
"""
    (job,) = read_plan(write_plan("[1]", linger)).jobs
    assert execute(job).error is None
    assert "KeyboardInterrupt" not in capfd.readouterr().err


def test_a_folder_that_cannot_be_removed_does_not_fail_a_finished_run(write_plan, monkeypatch):
    """On Windows, a handle that lingers has this effect."""
    (job,) = read_plan(write_plan("[1]", "print(tol)")).jobs
    folders = []

    def refuse(path, **options):
        folders.append(path)
        raise OSError(errno.EBUSY, "The folder is in use")

    with monkeypatch.context() as patch:
        patch.setattr(os, "rmdir", refuse)
        assert execute(job).error is None
    shutil.rmtree(folders[-1])
