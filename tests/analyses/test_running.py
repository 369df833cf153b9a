"""Batches that are killed, resumed, and spread over Dask workers on this machine."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest

import scam
from scam import imported_code
from scam.errors import ClusterError
from scam.fitting.refits import batch, cluster

REPLICATES = 480  # twelve chunks
# A job in the background, as the tests may be, inherits a deafness to Ctrl-C.
AS_IN_A_TERMINAL = (
    "import signal, scam.cli; signal.signal(signal.SIGINT, signal.default_int_handler); "
    "scam.cli.main()"
)


@pytest.fixture(scope="module")
def alone(toy_fit):
    return scam.bootstrap(toy_fit, replicates=REPLICATES, progress=False)["runs"]


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline, "the other process never got there"
        time.sleep(0.01)


def test_a_killed_run_resumes_but_never_on_changed_input(toy_path, alone, tmp_path, monkeypatch):
    output, saved = tmp_path / "results", tmp_path / ".results.checkpoints" / "bootstrap"
    arguments = [
        "run",
        str(toy_path),
        "-o",
        str(output),
        "--set",
        f"bootstrap.replicates={REPLICATES}",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "scam", *arguments], stderr=subprocess.DEVNULL
    ) as process:
        try:
            wait_for(lambda: len(list(saved.glob("*.npz"))) >= 2 or process.poll() is not None)
        finally:
            process.kill()
    finished = len(list(saved.glob("*.npz")))
    assert 2 <= finished < 12 and not output.exists()

    attempted, attempt = [], batch._attempt
    monkeypatch.setattr(
        batch, "_attempt", lambda task: attempted.append(task.fits) or attempt(task)
    )
    assessment = scam.load(toy_path, {"bootstrap.replicates": REPLICATES})
    changed = scam.fit(assessment.with_changes({"biology.natural_mortality": 0.3001}))
    scam.bootstrap(changed, replicates=80, checkpoints=saved, progress=False)
    assert attempted == [40, 40]

    attempted.clear()
    runs = scam.run(assessment, output, report=False, progress=False)["runs"]
    assert len(attempted) == 12 - finished
    assert runs["f_terminal"][1:].tolist() == alone["f_terminal"].tolist()
    assert list(tmp_path.iterdir()) == [output]


def test_a_local_cluster_gives_the_same_draws(toy_fit, alone):
    spread = scam.bootstrap(toy_fit, replicates=120, workers=2, progress=False)
    pd.testing.assert_frame_equal(spread["runs"], alone[:120], check_exact=True)


@pytest.mark.slow
def test_a_worker_killed_in_a_batch_loses_nothing(toy_fit, alone, tmp_path):
    def dask(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        processes.append(
            subprocess.Popen(
                [*command, "--dashboard-address", "127.0.0.1:0"], cwd=tmp_path, **quiet
            )
        )

    def kill_a_busy_worker():
        wait_for(lambda: any(saved.glob("*.npz")) and all(client.processing().values()))
        processes[1].kill()
        finished_then.append(len(list(saved.glob("*.npz"))))

    from distributed import Client

    processes, finished_then = [], []
    saved, contact = tmp_path / "saved", tmp_path / "scheduler.json"
    try:
        dask("scheduler", "--port", "0", "--scheduler-file", str(contact))
        wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        for _ in range(2):
            dask("worker", address, "--nthreads", "1", "--no-nanny")
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            killer = threading.Thread(target=kill_a_busy_worker, daemon=True)
            killer.start()
            options = {"scheduler": address, "checkpoints": saved, "progress": False}
            result = scam.bootstrap(toy_fit, replicates=REPLICATES, **options)
            killer.join(5)
            assert len(client.nthreads()) == 1
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert 0 < finished_then[0] < 12
    pd.testing.assert_frame_equal(result["runs"], alone, check_exact=True)


def test_a_scheduler_that_does_not_answer(toy_fit, monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(ClusterError, match="no Dask scheduler answers"):
            scam.jitter(toy_fit, scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")


@pytest.fixture
def squares(toy_fit):
    """Runs a batch that squares 0, 1 and 2, and gives the numbers that it had to work out."""

    def square(_, number):
        worked.append(number)
        return {"square": np.array(number**2)}

    def run(folder):
        worked.clear()
        tasks = [batch.Task(square, toy_fit.problem, (number,)) for number in range(3)]
        found = batch.run_tasks("squares", tasks, {"checkpoints": folder, "progress": False})
        assert [outcome["square"] for outcome in found] == [0, 1, 4]
        return list(worked)

    worked = []
    return run


def test_damaged_checkpoints_are_done_again(squares, tmp_path):
    squares(tmp_path)
    cut, changed, _ = tmp_path.iterdir()
    cut.write_bytes(cut.read_bytes()[:60])
    changed.write_bytes(changed.read_bytes().replace(b"square", b"squire"))
    assert len(squares(tmp_path)) == 2 and squares(tmp_path) == []


def test_checkpoints_that_cannot_be_stored_are_skipped(squares, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert squares(tmp_path) == [0, 1, 2] and not list(tmp_path.iterdir())


@pytest.mark.parametrize(("digest", "stored"), [("other", 6), (None, 3)])
def test_other_code_finds_no_checkpoints(squares, tmp_path, monkeypatch, digest, stored):
    squares(tmp_path)
    monkeypatch.setattr(imported_code._WATCH, "digest", digest)
    assert squares(tmp_path) == [0, 1, 2] and len(list(tmp_path.iterdir())) == stored


def test_a_worker_with_other_code_stops_the_batch():
    with pytest.raises(ClusterError, match="another version"):
        batch._attempt_with("other code", None)


def test_lack_of_memory_is_not_taken_for_a_failed_fit(toy_fit):
    with pytest.raises(MemoryError):
        task = batch.Task(lambda _: {"all": np.empty(2**58)}, toy_fit.problem)
        batch.run_tasks("large", [task], {"progress": False})


@pytest.mark.parametrize(("part", "words"), [("scheduler", "scheduler"), ("worker", "workers")])
def test_a_lost_cluster_is_one_error(monkeypatch, part, words):
    import dask
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as local,
        Client(local.scheduler_address, timeout=2, set_as_default=False) as client,
    ):
        finished = cluster.spread(client, time.sleep, dict.fromkeys(range(100), (0.01,)))
        next(finished)
        monkeypatch.setattr(cluster, "_SECONDS_OF_SILENCE", 2)
        local.sync((local.scheduler if part == "scheduler" else local.workers[0]).close)
        with pytest.raises(ClusterError, match=f"was lost .*{words}.*resumes"):
            list(finished)


@pytest.mark.slow
def test_ctrl_c_with_workers_gives_one_line(toy_path, tmp_path):
    arguments = ["-o", tmp_path / "results", "--workers", "2", "--set", "jitter.starts=1000"]
    saved = tmp_path / ".results.checkpoints" / "jitter"
    with subprocess.Popen(
        [sys.executable, "-c", AS_IN_A_TERMINAL, "run", toy_path, *arguments],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            wait_for(lambda: any(saved.glob("*.npz")) or process.poll() is not None)
        finally:
            os.killpg(process.pid, signal.SIGINT)  # As a terminal does, to the workers too.
        lines = process.stderr.read().splitlines()
    assert process.returncode == 130
    assert [line[:11] for line in lines if not line.startswith("jitter")] == ["Interrupted"]
