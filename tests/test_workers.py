"""Real processes on loopback: a Dask cluster that loses a worker, and Ctrl-C."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

import bayes_pde_find as bpf


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, **options) as local,
        Client(local) as client,
    ):
        yield client


def tasks_run(cluster):
    return sum(cluster.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_a_cluster_gives_what_one_core_gives(cluster):
    address, before = cluster.scheduler.address, tasks_run(cluster)
    data = bpf.simulate("II", replicates=12, frames=100, scheduler=address)
    np.testing.assert_array_equal(data.u, bpf.simulate("II", replicates=12, frames=100, jobs=1).u)
    for method in ("paper", "weak"):
        assert tasks_run(cluster) > before
        before = tasks_run(cluster)
        there = bpf.screen(data, method=method, scheduler=address)
        np.testing.assert_array_equal(
            there.coefficients, bpf.screen(data, method=method, jobs=1).coefficients
        )


def test_killing_a_worker_during_abc_changes_nothing(cluster, assay, assay_fit):
    pids, killed, finished = cluster.run(os.getpid), [], threading.Event()

    def kill_a_sampling_worker():
        while not (killed or finished.wait(0.01)):
            for worker, keys in cluster.processing().items():
                if not killed and any(key.startswith("batch") for key in keys):
                    os.kill(pids[worker], signal.SIGKILL)
                    killed.append(worker)

    killer = threading.Thread(target=kill_a_sampling_worker)
    killer.start()
    try:
        result = bpf.fit(assay, samples=200, scheduler=cluster.scheduler.address)
    finally:
        finished.set()
        killer.join()
    assert killed
    np.testing.assert_array_equal(result.samples, assay_fit.samples)


def test_an_absent_scheduler_is_named():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, and not listening
        with pytest.raises(bpf.InputError, match="cannot reach a Dask scheduler at"):
            bpf.simulate(scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


@pytest.mark.parametrize("moment", ["workers starting", "sampling"])
def test_ctrl_c_stops_cleanly_and_keeps_earlier_results(assay_fit, tmp_path, moment):
    out = tmp_path / "result"
    assay_fit.save(out)
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    bpf.simulate(replicates=24, frames=100).save(tmp_path / "runs.npz")
    words = [Path(sys.executable).with_name("bayes-pde-find"), "fit", tmp_path / "runs.npz"]
    words += ["--method", "paper", "--epsilon", "0", "--budget", "9000000", "--jobs", "2"]
    process = psutil.Popen(
        [*words, "--out", out],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    while process.poll() is None and not (
        len(process.children()) > 2
        if moment == "workers starting"
        else process.cpu_times().user > 10
    ):
        time.sleep(0.01)
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    errors = process.communicate(timeout=120)[1]
    assert (process.returncode, errors) == (
        130,
        "bayes-pde-find: interrupted; earlier results are whole\n",
    )
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before
