"""What the Jupyter kernel is doing at the moment, if this process is one."""

import os
import sys


def in_batch() -> bool:
    """Whether papermill or nbval runs this kernel: only a live front end can answer input()."""
    if "VOILA_REQUEST_URL" in os.environ:
        return False
    return _request("content").get("allow_stdin") is False


def has_a_page() -> bool:
    """Whether a live front end runs this code."""
    return _request("content").get("allow_stdin") is True


def answers_the_browser() -> bool:
    """Whether this code runs because a widget was moved, and not as part of a program."""
    return _request("header").get("msg_type") == "comm_msg"


def request_id() -> str:
    """A name that differs for each run of a cell."""
    return str(_request("header").get("msg_id"))


def _request(part: str) -> dict[str, object]:
    """A part of the message that the kernel is working on; empty outside a kernel."""
    if "ipykernel" not in sys.modules:  # then a script need not load IPython
        return {}
    from IPython import get_ipython

    kernel = getattr(get_ipython(), "kernel", None)
    return {} if kernel is None else kernel.get_parent().get(part, {})
