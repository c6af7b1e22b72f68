import argparse
import json
import re
import shlex

import numpy as np
import pytest
import writers
from parametric import wall, with_parameters

import bilinlab as bl
from bilinlab.batch.notebooks import copy_to
from bilinlab.cli import _parser, main
from bilinlab.flags import with_flags


@pytest.mark.slow
def test_reproduce_uses_its_own_kernel_and_writes_everything(tmp_path, monkeypatch, capsys):
    (foreign := tmp_path / "kernels/python3").mkdir(parents=True)
    (foreign / "kernel.json").write_text('{"argv": ["false"], "language": "python"}')
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    changes = ["-p", "n", "200", "-p", "grid", "20", "-p", "derivatives", "[1,0]"]
    assert main(["reproduce", "heated_rod", *changes, "--figures", "svg"]) == 0
    assert "BiLoewner" in capsys.readouterr().out
    numbers = json.loads((tmp_path / "results/heated_rod.json").read_text())
    assert numbers["errors"][0]["order"] == 12
    assert (
        max(numbers["figures"][1]["traces"][2]["y"], key=lambda y: y or 0)
        == numbers["errors"][0]["G1"]
    )
    report = (tmp_path / "results/report.html").read_text("utf-8")
    assert "<script src" not in report
    account = [
        "10.1007/s10444-021-09863-w",
        "n=200",
        "cos(10 t)",
        "Figure 6.",
        "our choice",
        "time error",
    ]
    assert [text for text in account if text not in report] == []
    written = sorted(path.name for path in (tmp_path / "results").glob("figure_*"))
    assert written == [f"figure_{number}.{kind}" for number in (4, 5, 6) for kind in ("csv", "svg")]
    table = np.genfromtxt(tmp_path / "results/figure_5.csv", delimiter=",", names=True)
    assert np.nanmax(table["StrInt_relative_error_pointwise"]) == pytest.approx(
        numbers["errors"][0]["G1"]
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rod"], "Unknown experiment 'rod'"),
        (["-p", "pionts", "2"], "Did you mean 'points'"),
        (["heated_rod", "-p", "side", "<script>"], "side is '<script>'"),
    ],
)
@pytest.mark.slow
def test_reproduce_fails_with_a_short_message(tmp_path, capsys, arguments, message):
    assert main(["reproduce", *arguments, "--out", str(tmp_path)]) != 0
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert all("'<script>" not in path.read_text()[-2000:] for path in tmp_path.glob("*.html"))


@pytest.mark.slow
def test_reduce(tmp_path, capsys):
    bl.save(fom := bl.examples.heated_rod(50), source := tmp_path / "rod.mat")
    command = ["reduce", str(source), "--band", "0.1", "10", "--tol", "1e-5", "-o"]
    assert main([*command, str(tmp_path / "rom.npz")]) == 0
    assert "stable" in capsys.readouterr().out
    assert bl.load(tmp_path / "rom.npz").transfer(1j) == pytest.approx(fom.transfer(1j), rel=1e-5)
    assert main([*command, str(tmp_path / "rom.npz"), "--order", "1"]) == 1
    assert main([*command, str(source)]) == 2
    assert main(["reduce", str(source), "--tol", "1e-3", "--keep-symmetry", "--per-output"]) == 0
    assert "it was guessed" in capsys.readouterr().out


def test_copying_notebooks_keeps_edits(tmp_path):
    (tmp_path / "00_index.ipynb").write_text("mine")
    copy_to(tmp_path)
    assert (tmp_path / "00_index.ipynb").read_text() == "mine"
    assert (tmp_path / "01_quick_start.ipynb").exists()


@pytest.mark.slow
def test_reduce_with_an_amplitude(tmp_path, capsys):
    bl.save(bl.examples.mass_spring(20, mimo=True), source := tmp_path / "chain.npz")
    command = ["reduce", str(source), "--band", "0.01", "1", "--tol", "1e-2", "--end", "50"]
    assert main([*command, "--amplitude", "0", "20", "--amplitude", "-20", "0"]) == 0
    assert "[0, 20] × [-20, 0], until t = 50" in capsys.readouterr().out
    assert main([*command, "--amplitude", "2"]) == 0
    assert "[-2, 2], until" in capsys.readouterr().out
    assert main([*command, "--amplitude", "0", "1", "2"]) == 2
    assert "amplitude holds" in capsys.readouterr().err
    assert main([*command, "--amplitude", "2", "--atol", "0.1", "1"]) == 0
    assert "time error (absolute)" in capsys.readouterr().out
    assert main([*command, "--amplitude", "2", "--time-limit", "1e-9"]) == 1
    assert "Raise --time-limit" in capsys.readouterr().out


def test_info_helps_with_a_folder_that_load_refuses(tmp_path, capsys):
    K = 2 * np.eye(4) - np.eye(4, k=-1)
    writers.folder_of(tmp_path, KMatrix=K, MMatrix=np.eye(4), notes_on_it=[1.5], extra=[1.5, 2])
    assert main(["info", str(tmp_path)]) == 0
    shown = capsys.readouterr().out
    assert re.search(r"KMatrix.csv +text table +4 × 4 +K\n", shown)
    assert "one triangle of KMatrix.csv" in shown
    assert "it has no B" in shown

    _, *command = shlex.split(shown.splitlines()[-1])
    assert main([*command, "--mirror", "--name", "beta", "1e-2", "--observed", "2", "4"]) == 0
    shown = capsys.readouterr().out
    assert re.search(r"extra.csv .* left out\n", shown)
    assert "n = 4, m = 1, p = 2" in shown
    assert re.search(r"\nD +symmetric\nK +symmetric\n", shown)
    assert re.search(r"--band 0.01 100+\n", shown)
    assert main(["info", str(tmp_path / "missing")]) == 2


def test_reduce_spells_its_answers_as_options(tmp_path, capsys):
    writers.folder_of(tmp_path, A=-np.diag([1.5, 2, 3, 4]))
    command = ["reduce", str(tmp_path), "--order", "1", "--band", "0.1", "10"]
    assert main(command) == 2
    assert "it loads with --forced 1." in capsys.readouterr().err
    assert main([*command, "--forced", "3", "-o", str(tmp_path / "rom.npz")]) == 0
    assert "C = Bᵀ" in capsys.readouterr().err
    assert bl.load(tmp_path / "rom.npz").transfer(0).item() == pytest.approx(1 / 3)
    assert main([*command, "--forced", "3", "-o", str(tmp_path / "A.csv")]) == 2


def test_the_names_that_info_offers_work(tmp_path, capsys):
    np.savez(path := tmp_path / "my model.npz", A=-np.eye(2), B=[1, 2], N1=np.eye(2), N3=np.eye(2))
    main(["info", str(path)])
    offers = [line for line in capsys.readouterr().out.splitlines() if "bilinlab info" in line]
    assert len(offers) == 2
    for offer in offers:
        main(shlex.split(offer)[1:])
        assert "Suggested band" in capsys.readouterr().out


def test_reduce_takes_parameters_and_an_initial_state(tmp_path, capsys):
    fom, x0 = with_parameters(wall, "a", n=30), np.linspace(0, 1, 30)
    bl.save(bl.BilinearSystem(fom.K, fom.N, fom.B, fom.C, x0=x0), source := tmp_path / "wall.npz")
    assert main(["info", str(source)]) == 0
    assert "a in [0.5, 2]" in capsys.readouterr().out
    assert (
        main(["reduce", str(source), "--tol", "1e-3", "--x0", "-o", str(tmp_path / "r.mat")]) == 0
    )
    rom = bl.load(tmp_path / "r.mat")
    y, z = (bl.simulate(m.at(a=1.3), 0, [0, 0.1], x0=x).y for m, x in [(fom, x0), (rom, rom.x0)])
    assert z == pytest.approx(y, abs=1e-3 * y.max())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "--tol and --order are both missing; pass one, as in --tol 1e-4 or --order 12."),
        ("--tol 2", "--tol is 2.0; it is a relative error"),
        ("--order 1 --amplitude 1 0", "--amplitude holds"),
        ("--order 1 --amplitude 1 --amplitude 2", "pass one range for all inputs, or one for each"),
        ("--order 0", "--order is 0;"),
        ("--order 1 --band 2 1", "--band is [2.0, 1.0]; pass LO HI in rad/s"),
        (
            "--order 1 --end 2",
            "--end is given, but simulations need an amplitude; pass --amplitude or --x0.",
        ),
        ("--order 1 --amplitude 1 --method greedy", '--method is "greedy"'),
        ("--order 1 --forced 9", "--forced holds 9;"),
        ("--order 1 --forced 1 --name B b", "--forced and --name both give B"),
        ("--order 1 --name A nothing", "--name refers to 'nothing'"),
        ("--order 1 --name Z A", "the ROLE of --name is 'Z'"),
        ("--order 1 --tol 1e-9", "--tol 1e-09 was not met: the best model, of order 1, has"),
        ("--order 1", "No band was given"),
        ("--order 1", "pass their range as --amplitude."),
    ],
)
def test_messages_name_flags(tmp_path, capsys, options, message):
    path = tmp_path / "order tol.npz"
    np.savez(path, A=-np.diag([1.5, 2, 3]), N=np.eye(3), B=np.ones(3), C=np.ones(3))
    main(["reduce", str(path), *options.split()])
    shown = "".join(capsys.readouterr())
    assert message in shown
    assert "--tol.npz" not in shown


def test_nouns_are_not_taken_for_flags():
    prose = "The order is 3, of first order; lower the derivative order, or narrow the band."
    assert with_flags(prose) == prose
    assert with_flags("fom rings. Pass end to go on.") == "The model rings. Pass --end to go on."


def test_every_flag_has_a_help_text():
    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    actions = [action for command in commands.choices.values() for action in command._actions]
    assert len(actions) > 30
    assert [a.dest for a in actions if (a.help or "default").startswith("default")] == []
