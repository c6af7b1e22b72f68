"""The Jupyter kernels of batch runs: how they start, and how they end on an interruption."""

from __future__ import annotations

import os
import secrets
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from weakref import WeakSet

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

KERNEL_ENVIRONMENT = {
    "BILINLAB_PROGRESS": "0",  # a bar would end up in the saved notebook
    "OMP_NUM_THREADS": "1",  # parallel runs share the cores
    "OPENBLAS_NUM_THREADS": "1",
}
LONGEST_SOCKET_PATH = 95  # in bytes. The system allows about 100, and Jupyter adds a number.

# Papermill does not hand out its kernels, so each one enters itself here as it starts.
_started: WeakSet[OwnKernel] = WeakSet()


class OwnKernel(AsyncKernelManager):
    """A kernel of this interpreter, whatever the kernel named python3 may point to."""

    def __init__(self, **options: object) -> None:
        super().__init__(**options)
        # Jupyter chooses free ports before the kernel binds them, and a parallel run may take one
        # in between. The name of a socket file is this kernel's own.
        path = os.path.join(tempfile.gettempdir(), f"bilinlab-{secrets.token_hex(8)}")
        if os.name == "posix" and len(os.fsencode(path)) <= LONGEST_SOCKET_PATH:
            self.transport, self.ip = "ipc", path

    @property
    def kernel_spec(self) -> KernelSpec:
        """How to start the kernel."""
        _started.add(self)
        command = [sys.executable, "-m", "ipykernel_launcher"]
        options = ["-f", "{connection_file}", "--log-level=ERROR"]
        return KernelSpec(argv=command + options, language="python", env=dict(KERNEL_ENVIRONMENT))

    async def shutdown_kernel(self, now: bool = False, restart: bool = False) -> None:  # type: ignore[override]
        """End the kernel, without the interrupt that Jupyter would send first.

        Papermill ends a kernel as soon as it has the last reply. On a busy machine, the kernel is
        then still in the code that sent it, and would print "KeyboardInterrupt caught in kernel".
        """
        await self.request_shutdown(restart=restart)
        await self.finish_shutdown(waittime=0 if now else None, restart=restart)
        await self.cleanup_resources(restart=restart)


@contextmanager
def local_executor(workers: int) -> Iterator[Executor]:
    """Threads that each wait for a kernel. An interruption ends the kernels too."""
    executor = ThreadPoolExecutor(workers)
    try:
        yield executor
    except BaseException:
        executor.shutdown(wait=False, cancel_futures=True)
        _kill_kernels()
        raise
    finally:
        executor.shutdown()


def _kill_kernels() -> None:
    for kernel in list(_started):
        # A kernel that is still starting, or has ended, has no process.
        process = getattr(kernel.provisioner, "process", None)
        if process is not None:
            with suppress(OSError):
                process.kill()
