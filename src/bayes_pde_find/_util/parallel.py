"""An ordered map over the local cores, with a progress bar.

Every task carries its own seed and results come back in order, so the number of workers never
changes an answer.
"""

import contextlib
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from multiprocessing import resource_tracker
from typing import Any

import cloudpickle
import loky
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ..errors import InferenceError, check_count
from .files import uninterrupted

Results = Generator[Any, None, None]

ROUND = 32  # tasks for each core at a time. ABC has very many, and stops once it has enough
IDLE = 120  # seconds for which idle processes are kept, to spare starting them again
ENVIRONMENT = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "BLIS")}
ENVIRONMENT["LOKY_MAX_MEMORY_LEAK_SIZE"] = "1e15"  # or loky takes pyabc's late import for a leak
_ONE_BAR = threading.Lock()  # a notebook cannot draw one bar inside another


@contextlib.contextmanager
def progress(label: str | None, total: int | None) -> Iterator[tqdm]:
    """A progress bar that shows in a terminal or in JupyterLab, and never in the built book."""
    notebook = "ipykernel" in sys.modules
    watched = (notebook or sys.stderr.isatty()) and "BAYES_PDE_FIND_QUIET" not in os.environ
    shown = watched and label is not None and _ONE_BAR.acquire(blocking=False)
    # A notebook shows stderr in a pink box, and a delayed bar only at its first update.
    where: dict[str, Any] = {"file": sys.stdout} if notebook else {"delay": 1}
    try:
        with tqdm(desc=label, total=total, disable=not shown, leave=False, **where) as bar:
            yield bar
    finally:
        if shown:
            _ONE_BAR.release()


def batches(items: Any, size: int) -> list[Any]:
    """A range, a list or an array, cut into consecutive pieces of `size`."""
    return [items[start : start + size] for start in range(0, len(items), size)]


@dataclass(frozen=True)
class Workers:
    """The local cores.

    Args:
        jobs: How many to use. By default, all.
        processes: Never use threads. That pays in a long run of many short solves.
    """

    jobs: int | None = None
    processes: bool = False

    def __post_init__(self) -> None:
        if self.jobs is not None:
            check_count("jobs", self.jobs)

    @cached_property
    def cores(self) -> int:
        return self.jobs or loky.cpu_count()

    def for_callables(self, *given: object) -> "Workers":
        """These workers, for tasks that call any functions of the user's that are among `given`.

        Those need not be safe on threads, so they get processes, or this one if they won't pickle.
        """
        functions = [item for item in given if callable(item)]
        if not functions:
            return self
        try:
            cloudpickle.dumps(functions)
        except (TypeError, ValueError, pickle.PicklingError):
            return Workers(1)
        return replace(self, processes=True)

    def map(
        self, function: Callable, items: Sequence, label: str | None = None, threads: bool = False
    ) -> Results:
        """Yield ``function(item)`` for each item, in order. Close the generator to stop early.

        Args:
            function, items: The work.
            label: Of the progress bar. Without one, there is no bar.
            threads: Whether the work releases the GIL. Threads then spare starting processes.
        """
        results = self._results(function, items, threads)
        # BLAS sums in another order on more threads, which would change the last digits.
        with threadpool_limits(1), progress(label, len(items)) as bar, contextlib.closing(results):
            for result in results:
                bar.update()
                yield result

    def _results(self, function: Callable, items: Sequence, threads: bool) -> Results:
        if self.cores == 1 or len(items) == 1:
            yield from map(function, items)
        elif threads and not self.processes:
            with ThreadPoolExecutor(self.cores) as pool:
                for some in batches(items, ROUND * self.cores):
                    yield from pool.map(function, some)
        else:
            yield from _in_processes(function, items, self.cores)


def _in_processes(function: Callable, items: Sequence, cores: int) -> Results:
    pool = loky.get_reusable_executor(
        cores, timeout=IDLE, initializer=_end_with_parent, initargs=(os.getpid(),), env=ENVIRONMENT
    )
    try:
        for some in batches(items, ROUND * cores):
            with uninterrupted(), _deaf_children():  # a half-started pool cannot be shut down
                results = pool.map(function, some)
            yield from results
    except loky.BrokenProcessPool as error:
        raise InferenceError(
            "a worker process died, most likely for lack of memory. Try fewer --jobs"
        ) from error
    except (KeyboardInterrupt, SystemExit):
        pool.shutdown(kill_workers=True)
        raise


def _end_with_parent(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _deaf_children() -> Iterator[None]:
    """Processes that start in the block leave Ctrl-C to this one."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the mask
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
