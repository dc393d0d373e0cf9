"""Real processes on loopback: workers that die, and commands that are stopped."""

import contextlib
import os
import shutil
import signal
import socket
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_info

import bayes_pde_find as bpf
from bayes_pde_find._util.parallel import Workers
from bayes_pde_find.assay.cluster import Cluster

PATIENCE = 60  # seconds after which a process counts as hung
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}


@pytest.fixture(scope="module")
def cluster():
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, **LOOPBACK) as local,
        Client(local) as client,
    ):
        yield client


def tasks_run(cluster):
    return sum(cluster.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_a_cluster_does_the_work_and_gives_what_one_core_gives(cluster):
    def on_both(command, *args, **options):
        before = tasks_run(cluster)
        there = command(*args, scheduler=cluster.scheduler.address, **options)
        assert tasks_run(cluster) > before
        return there, command(*args, jobs=1, **options)

    there, data = on_both(bpf.simulate, "II", replicates=12, frames=100)
    np.testing.assert_array_equal(there.u, data.u)
    for method in ("paper", "weak"):
        there, here = on_both(bpf.screen, data, method=method)
        np.testing.assert_array_equal(there.coefficients, here.coefficients)


def test_killing_a_worker_during_abc_changes_nothing(cluster, assay, assay_fit):
    pids, killed, finished = cluster.run(os.getpid), [], threading.Event()

    def kill_a_sampling_worker():
        while not (killed or finished.wait(0.01)):
            for worker, keys in cluster.processing().items():
                if not killed and keys:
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


def test_a_task_that_kills_each_dask_worker_is_named(cluster):
    cluster.run_on_scheduler(lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", 0))
    with pytest.raises(bpf.InferenceError, match="kept dying"):
        list(Cluster(address=cluster.scheduler.address).map(os._exit, [1]))


def test_a_cluster_with_no_workers_is_named(monkeypatch):
    monkeypatch.setattr("bayes_pde_find.assay.cluster.PATIENCE", 0.5)
    with (
        LocalCluster(n_workers=0, **LOOPBACK) as empty,
        pytest.raises(bpf.InferenceError, match="has had no workers"),
    ):
        bpf.simulate(scheduler=empty.scheduler_address)


def test_a_dead_local_worker_is_named_and_replaced():
    with pytest.raises(bpf.InferenceError, match="a worker process died.*--jobs"):
        list(Workers(2).map(os._exit, [1, 1]))
    assert list(Workers(2).map(abs, range(-9, 0))) == list(range(9, 0, -1))


def blas_threads(_):
    return {pool["num_threads"] for pool in threadpool_info()}


def test_local_workers_sum_on_one_thread(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    assert list(Workers(3).map(blas_threads, [0, 1])) == [{1}, {1}]


def test_an_absent_scheduler_is_named(monkeypatch):
    monkeypatch.setattr("bayes_pde_find.assay.cluster.CONNECTING", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, and not listening
        with pytest.raises(bpf.InputError, match="cannot reach a Dask scheduler at"):
            bpf.simulate(scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(
    ("stop", "seconds", "status"),
    [
        (signal.SIGINT, 0, 130),
        (signal.SIGINT, 8, 130),
        (signal.SIGTERM, 0, 143),
        (signal.SIGKILL, 0, -9),
    ],
    ids=["Ctrl-C as workers start", "Ctrl-C while sampling", "SIGTERM", "SIGKILL"],
)
def test_a_stopped_fit_leaves_no_workers(tmp_path, stop, seconds, status):
    bpf.simulate(replicates=24, frames=100).save(tmp_path / "runs.npz")
    words = [Path(sys.executable).with_name("bayes-pde-find"), "fit", tmp_path / "runs.npz"]
    words += ["--method", "paper", "--epsilon", "1e-9", "--budget", "9000000", "--jobs", "2"]
    with (tmp_path / "errors").open("w") as errors:
        process = psutil.Popen(
            [*words, "--out", tmp_path / "result"],
            stderr=errors,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )
    try:
        # Two of the children only keep track of shared resources.
        while len(children := process.children()) < 4 or process.cpu_times().user < seconds:
            assert process.poll() is None
            time.sleep(0.01)
        # A terminal signals the whole group, and `kill` only the command.
        (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
        assert process.wait(PATIENCE) == status
        deadline = time.monotonic() + PATIENCE
        while any(map(is_running, children)):
            assert time.monotonic() < deadline, "a worker outlived the command"
            time.sleep(0.05)
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    if stop != signal.SIGKILL:
        said = "bayes-pde-find: interrupted; earlier results are whole\n"
        assert (tmp_path / "errors").read_text() == (said if stop == signal.SIGINT else "")
    assert not (tmp_path / "result").exists()


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
@pytest.mark.parametrize(
    ("owner", "step", "kept"), [(Path, "write_bytes", "earlier"), (os, "replace", "later")]
)
def test_a_stop_during_the_write_leaves_one_whole_result(
    command, assay, tmp_path, monkeypatch, request, stop, status, owner, step, kept
):
    def files(name):
        return {path.name: path.read_bytes() for path in (tmp_path / name).iterdir()}

    def screen(terms, name):
        return command("screen", tmp_path / "a.csv", "--terms", terms, "--out", tmp_path / name)[0]

    def and_stop(*args):
        original(*args)
        signal.raise_signal(stop)

    assay.save(tmp_path / "a.csv")
    assert screen("u", "earlier") == screen("u_xx", "later") == 0
    assert all(files("earlier")[name] != content for name, content in files("later").items())
    shutil.copytree(tmp_path / "earlier", tmp_path / "out")
    # A shell starts a background job with Ctrl-C ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, handler))
    original = getattr(owner, step)
    monkeypatch.setattr(owner, step, and_stop)
    assert screen("u_xx", "out") == status
    assert files("out") == files(kept)


def test_a_notebook_shows_no_bar_inside_another(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    monkeypatch.delenv("BAYES_PDE_FIND_QUIET", raising=False)
    list(Workers(1).map(lambda _: list(Workers(1).map(abs, [1, 2], "inner")), [1, 2], "outer"))
    list(Workers(1).map(abs, [1, 2], "later"))
    shown = capsys.readouterr().out
    assert ["outer" in shown, "inner" in shown, "later" in shown] == [True, False, True]
