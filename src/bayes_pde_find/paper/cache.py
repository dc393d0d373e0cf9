"""A cache of expensive results: joblib's, in a folder named after all else that they depend on."""

import functools
import hashlib
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import ParamSpec, TypeVar

import joblib

from . import settings

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")
LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "pysindy", "py-pde", "pyabc")


def _code_digest() -> str:
    """Changes with any module of the package, and with the version of a numerical library."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    for library in LIBRARIES:
        digest.update(version(library).encode())
    return digest.hexdigest()[:16]


CODE = _code_digest()  # now, while the files are what was loaded


def cache_folder() -> Path:
    """Where the entries are for this code, scale and seed."""
    return settings.build_folder() / "cache" / f"{CODE}-{settings.SCALE}-{settings.SEED}"


def cached(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Store what `function` returns.

    Every setting that a reader can change must reach it as an argument.
    """

    @functools.wraps(function)
    def lookup(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Value:
        # Compression brings a checksum, by which a damaged entry is noticed and recomputed.
        memory = joblib.Memory(cache_folder(), compress=1, verbose=0)
        return memory.cache(function)(*args, **kwargs)

    return lookup
