"""Less garbage collection, for the processes that are ours: commands, workers and the book."""

import atexit
import gc

EVERY = 1_000_000  # new objects: more than the libraries make as they load


def collect_rarely() -> None:
    """Searching the libraries for garbage, as they load and at exit, costs a process 2 s or so."""
    if gc.get_threshold()[0] < EVERY:
        gc.set_threshold(EVERY)
        atexit.register(gc.freeze)
