"""Quicker starts, for the processes that are ours: commands, workers and the book."""

import atexit
import gc
import sys
from types import ModuleType

EVERY = 1_000_000  # new objects: more than the libraries make as they load
UNUSED_IN_PYABC = ("sampler.dask_sampler", "sampler.redis_eps", "sumstat.subset")


def collect_rarely() -> None:
    """Searching the libraries for garbage, as they load and at exit, costs a process 2 s or so."""
    if gc.get_threshold()[0] < EVERY:
        gc.set_threshold(EVERY)
        atexit.register(gc.freeze)


class _Skipped(ModuleType):
    """Any class can be imported from such a module, and none of them can be used."""

    def __getattr__(self, name: str) -> type:
        if not name[0].isupper():
            raise AttributeError(name)

        def refuse(*args: object, **kwargs: object) -> None:
            raise ImportError(f"{name} needs {self.__name__}, which the command does not load")

        return type(name, (), {"__init__": refuse})


def trim_pyabc() -> None:
    """pyabc loads Dask, Redis and scikit-learn's mixtures for parts that we never use: 0.4 s.

    Only for a process that runs none of a user's code, which might want them.
    """
    for part in UNUSED_IN_PYABC:
        sys.modules.setdefault(f"pyabc.{part}", _Skipped(f"pyabc.{part}"))
