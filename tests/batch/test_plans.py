from dataclasses import replace

import pytest
import yaml

import bilinlab as bl
from bilinlab.batch.plans import read_plan
from bilinlab.batch.run_folders import assign_folders, store_run
from bilinlab.batch.runner import Outcome

READ = "p = lab.parameters.read(\n    globals(), tol=lab.parameters.positive)"


def values_of(plan):
    return [job.parameters["tol"] for job in read_plan(plan).jobs]


@pytest.mark.parametrize("text", ["1e-3", "1E3", "-2.5e3", "+1.e2", ".5e1", "-.5", "0.01", "100"])
def test_a_number_is_a_number_unless_it_is_quoted(write_plan, text):
    plan = write_plan(f"[{text}, [{text}], '{text}']")
    assert values_of(plan) == [float(text), [float(text)], text]


def test_words_stay_text_and_other_readers_of_yaml_are_untouched(write_plan):
    assert values_of(write_plan("[e3, 1e, 1e3.mat, '010']")) == ["e3", "1e", "1e3.mat", "010"]
    assert yaml.safe_load("1e-3") == "1e-3"


@pytest.mark.parametrize("text", ["010", "-0100", "08", "1:10", "1:2:10", "1:0.5"])
def test_a_number_in_another_base_is_refused(write_plan, text):
    with pytest.raises(bl.FileError, match=f"{text} at line 3"):
        read_plan(write_plan(f"[{text}]"))


def test_complex_text_is_pointed_out_unless_the_notebook_converts_it(write_plan):
    with pytest.warns(bl.BilinlabWarning, match="tol reaches the notebook as text"):
        read_plan(write_plan("[1+2j]"))
    assert values_of(write_plan("[1+2j]", READ)) == ["1+2j"]


@pytest.mark.parametrize(("cell", "kept"), [(READ, True), ("2 * tol", False), (f"# {READ}", False)])
def test_a_run_that_got_text_is_kept_only_if_it_converted_it(write_plan, tmp_path, cell, kept):
    plan = read_plan(write_plan("[1e-3]", cell))
    with_text = replace(plan.jobs[0], parameters={"tol": "1e-3"})
    (folder,) = assign_folders([with_text], tmp_path)
    assert folder not in assign_folders(plan.jobs, tmp_path, plan.equivalents)
    store_run(folder, with_text, Outcome(notebook=with_text.source))
    assert (folder in assign_folders(plan.jobs, tmp_path, plan.equivalents)) == kept


def test_a_notebook_without_parameters_is_told_what_it_lacks(write_plan):
    with pytest.raises(bl.FileError, match="mine.ipynb: no cell has the tag 'parameters'"):
        read_plan(write_plan("[1]", tags=()))
    with pytest.raises(bl.FileError, match="'parameters' sets none"):
        read_plan(write_plan("[1]", first="# tol = 1"))
