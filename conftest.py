import os

import pytest

# A bar appears after a second, so whether it is in a cell's output would depend on the machine.
os.environ["BILINLAB_PROGRESS"] = "0"

pytest_plugins = ["notebook_checks"]


def pytest_collection_modifyitems(items):
    for item in items:
        # An example must run when it is pasted, so it does not get its module's names.
        if isinstance(item, pytest.DoctestItem):
            item.dtest.globs = {"__name__": "__main__"}
        # A doctest cannot carry a mark of its own, and this one starts a kernel.
        if item.name == "bilinlab.batch.sweeps.sweep":
            item.add_marker("slow")
