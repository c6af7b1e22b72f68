import csv
import os
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import nbformat
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

import bilinlab as bl
from bilinlab.batch.notebooks import folder
from bilinlab.batch.plans import read_plan
from bilinlab.cli import main
from bilinlab.support.executors import spread

CELL = """import bilinlab as bl
fom = bl.load("model.npz")
bl.lab.results(bl.compare(fom, {"rom": bl.interpolate(fom, bl.log_chains(k, (-1, 0)))}, grid=9))"""


def plan(path, counts):
    cells = [nbformat.v4.new_code_cell(source) for source in ("k = 1", CELL)]
    cells[0].metadata.tags = ["parameters"]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path / "small.ipynb")
    bl.save(bl.examples.mass_spring(30), path / "model.npz")
    (path / "plan.yml").write_text(
        f"notebook: small.ipynb\nfiles: [model.npz]\ngrid: {{k: {counts}}}"
    )
    return ["sweep", str(path / "plan.yml"), "--out", str(path / "out")]


def table(path):
    return list(csv.DictReader((path / "out/results.csv").read_text().splitlines()))


@pytest.mark.slow
def test_a_failed_run_is_reported_and_a_damaged_one_redone(tmp_path, capsys):
    command = plan(tmp_path, [1, 0, 2])
    assert main(command) == 1
    assert "count is 0" in capsys.readouterr().err
    rows = table(tmp_path)
    assert [(r["status"], r["order"]) for r in rows] == [("ok", "2"), ("failed", ""), ("ok", "4")]
    kept, cut = (tmp_path / "out/runs" / row["run"] / "notebook.ipynb" for row in rows[::2])
    stamp = kept.stat().st_mtime_ns
    cut.write_text(cut.read_text()[:500])
    main(command)
    assert "1 already finished, 2 to do" in capsys.readouterr().out
    assert (table(tmp_path), kept.stat().st_mtime_ns) == (rows, stamp)
    assert "reduced order" in (tmp_path / "out/errors.html").read_text()


def test_plans(tmp_path):
    assert len(read_plan(folder() / "sweep_example.yml").jobs) == 6
    for grid, message in [("{pionts: [1]}", "Did you mean"), ("{n: 3}", "list"), ("{", "YAML")]:
        (tmp_path / "plan.yml").write_text(f"notebook: heated_rod\ngrid: {grid}")
        with pytest.raises(bl.FileError, match=message):
            read_plan(tmp_path / "plan.yml")


def test_matrices_do_not_travel_with_every_point():
    class Counting(ProcessPoolExecutor):
        tasks = 0

        def submit(self, *arguments):
            self.tasks += 1
            return super().submit(*arguments)

    fom, omega = bl.examples.heated_rod(200), np.geomspace(0.1, 10, 300)
    with Counting(2, get_context("spawn")) as pool:
        G = bl.frequency_response(fom, omega, executor=pool)
    np.testing.assert_allclose(G, bl.frequency_response(fom, omega), rtol=1e-11)
    assert pool.tasks <= 4


@pytest.mark.slow
def test_a_cluster_gets_large_matrices_outside_its_graph():
    fom, band = bl.examples.mass_spring(100_000), (0.01, 100)
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with (
        LocalCluster(host="127.0.0.1", **options) as cluster,
        Client(cluster) as client,
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        result = bl.reduce(fom, band, 1e-3, executor=client.get_executor(pure=False))
    assert [str(w.message) for w in caught if "large graph" in str(w.message)] == []
    assert result.errors == pytest.approx(bl.reduce(fom, band, 1e-3).errors, rel=1e-3)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_results(tmp_path):
    fom, omega = bl.examples.heat_plate(70), np.geomspace(0.1, 100, 120)
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        pids, killed = client.run(os.getpid), []

        def kill_a_busy_worker():
            for _ in range(3000):
                if busy := [worker for worker, tasks in client.processing().items() if tasks]:
                    psutil.Process(pids[busy[0]]).kill()
                    return killed.append(busy[0])
                time.sleep(0.01)

        (killer := threading.Thread(target=kill_a_busy_worker)).start()
        executor = client.get_executor(pure=False)
        G = bl.frequency_response(fom, omega, executor=executor)
        killer.join()
        assert killed
        np.testing.assert_allclose(G, bl.frequency_response(fom, omega), rtol=1e-11)
        chains = [(1j,), (30j,)]
        remote, local = bl.interpolate(fom, chains, executor=executor), bl.interpolate(fom, chains)
        np.testing.assert_allclose(remote.rom.transfer(5j), local.rom.transfer(5j), rtol=1e-9)
        assert main([*plan(tmp_path, [1, 2]), "--scheduler", cluster.scheduler_address]) == 0
    assert [row["order"] for row in table(tmp_path)] == ["2", "4"]


@pytest.mark.slow
def test_a_cluster_that_has_no_worker_yet():
    fom, omega = bl.examples.mass_spring(30), [0.1, 1, 10]
    options = {"n_workers": 0, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        cluster.adapt(minimum=0, maximum=1, interval="100ms")
        G = bl.frequency_response(fom, omega, executor=client.get_executor())
    np.testing.assert_allclose(G, bl.frequency_response(fom, omega), rtol=1e-11)


@pytest.mark.slow
def test_a_cluster_that_loses_the_only_copy_of_the_task(tmp_path):
    def square_or_die_once(x):
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return x * x

    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        assert spread(square_or_die_once, [1, 2, 3], client.get_executor(), "Work") == [1, 4, 9]
    assert (tmp_path / "died").exists()
