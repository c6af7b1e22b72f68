"""Sweeps that users have on disk resume only while names and receipts stay exactly as they are."""

import hashlib
import json

import nbformat
import pytest

from bilinlab.batch import run_folders
from bilinlab.batch.runner import Job, Outcome

JOB = Job(source="text", parameters={"n": 2, "band": [1, 10]}, files={"a.txt": b"a"})
NOTEBOOK = nbformat.writes(nbformat.v4.new_notebook())


def sha256(text):
    return hashlib.sha256(text.encode()).hexdigest()


def test_a_folder_is_named_after_version_notebook_files_and_parameters(tmp_path, monkeypatch):
    monkeypatch.setattr(run_folders, "version", lambda _: "0.1.0")
    described = f'[["0.1.0", "text", {{"a.txt": "{sha256("a")}"}}], {{"band": [1, 10], "n": 2}}]'
    expected = {tmp_path / sha256(described)[:12]: JOB}
    assert run_folders.assign_folders([JOB, JOB], tmp_path) == expected


def test_the_receipt_lists_parameters_and_checksums(tmp_path):
    run_folders.store_run(tmp_path, JOB, Outcome(notebook=NOTEBOOK, files={"b.txt": b"b"}))
    assert json.loads((tmp_path / "finished.json").read_text()) == {
        "parameters": JOB.parameters,
        "sha256": {"files/b.txt": sha256("b"), "notebook.ipynb": sha256(NOTEBOOK)},
    }
    assert run_folders.finished_rows(tmp_path) == []


@pytest.mark.parametrize("receipt", ["", "[]", "{}", '{"sha256": {}}', '{"sha256": [1]}'])
def test_a_damaged_receipt_means_that_the_run_is_not_finished(tmp_path, receipt):
    run_folders.store_run(tmp_path, JOB, Outcome(notebook=NOTEBOOK))
    (tmp_path / "finished.json").write_text(receipt)
    assert run_folders.finished_rows(tmp_path) is None
