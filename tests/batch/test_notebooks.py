import json
import signal
import sys
from types import SimpleNamespace

import pytest

from bilinlab.batch import notebooks


def test_on_windows_jupyterlab_is_a_child_that_gets_whole_arguments(tmp_path, monkeypatch):
    stand_in = "import json, sys; json.dump(sys.argv[1:], open('got.json', 'w')); sys.exit(7)"
    (tmp_path / "jupyterlab.py").write_text(stand_in)
    monkeypatch.chdir(tmp_path)
    windows = SimpleNamespace(platform="win32", executable=sys.executable, exit=sys.exit)
    monkeypatch.setattr(notebooks, "sys", windows)
    monkeypatch.setattr(notebooks.os, "execv", lambda *_: pytest.fail("execv does not quote"))
    target = tmp_path.resolve() / "My Documents"
    on_interrupt = signal.getsignal(signal.SIGINT)

    with pytest.raises(SystemExit) as ending:
        notebooks.launch(target, ["--name=a b"])

    arguments = json.loads((tmp_path / "got.json").read_text())
    assert arguments[0] == f"--ServerApp.root_dir={target}"
    assert arguments[-1] == "--name=a b"
    assert ending.value.code == 7
    assert signal.getsignal(signal.SIGINT) is on_interrupt
