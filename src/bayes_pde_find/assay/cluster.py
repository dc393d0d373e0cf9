"""Workers on a Dask cluster.

joblib's Dask back end would be shorter, but it waits for ever on a task that kills its workers.
"""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from .._util.parallel import Results, Workers, batches
from ..errors import InferenceError, InputError

CONNECTING = 10.0  # seconds to wait for a scheduler to answer
PATIENCE = 60.0  # seconds to wait for a cluster that has no workers
ROUND = 16  # tasks for each of the cluster's threads at a time


def workers_for(jobs: int | None, scheduler: str | None) -> Workers:
    """The cluster at the address `scheduler` if there is one, and else `jobs` local cores."""
    if scheduler is None:
        return Workers(jobs)
    return Cluster(jobs, address=scheduler)


@dataclass(frozen=True, kw_only=True)
class Cluster(Workers):
    """The workers of the Dask scheduler at `address`. A worker that dies costs only time."""

    address: str

    def _results(self, function: Callable, items: Sequence, threads: bool) -> Results:
        from distributed import Client, KilledWorker

        try:
            client = Client(self.address, timeout=CONNECTING, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {self.address}: {error}") from None
        task = partial(_on_one_thread, function)
        with client:  # closing it cancels the tasks that are left
            try:
                width = sum(client.nthreads().values()) or 1
                for some in batches(items, ROUND * width):
                    for future in client.map(task, some, pure=False):
                        yield _result(client, future)
            except KilledWorker as error:
                raise InferenceError(
                    "the Dask workers that took one of the tasks kept dying, most likely for lack "
                    "of memory. Give each worker more, or see the workers' logs"
                ) from error
            except Exception:
                if client.status != "running":
                    raise InferenceError("lost the connection to the Dask scheduler") from None
                raise


def _on_one_thread(function: Callable, item: Any) -> Any:
    with threadpool_limits(1):
        return function(item)


def _result(client: Any, future: Any) -> Any:
    """Wait for `future`, for as long as the cluster has a worker."""
    while not future.done():
        with contextlib.suppress(TimeoutError):
            return future.result(timeout=2)
        try:
            client.wait_for_workers(1, timeout=PATIENCE)
        except TimeoutError:
            raise InferenceError(
                f"the Dask cluster has had no workers for {PATIENCE:g} s"
            ) from None
    return future.result()
