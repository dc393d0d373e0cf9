"""Threads for the wells of one fit. Their tasks take a millisecond, so the pool is kept open."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import Any

_map: ContextVar[Callable[..., Iterator[Any]]] = ContextVar("map", default=map)


@contextlib.contextmanager
def spare_threads(count: int) -> Iterator[None]:
    """Within the block, and on this thread alone, `each` shares its work among `count` threads."""
    with ThreadPoolExecutor(count) as pool:
        token = _map.set(pool.map if count > 1 else map)
        try:
            yield
        finally:
            _map.reset(token)


def each(function: Callable[..., Any], *columns: Iterable[Any]) -> list[Any]:
    """`map`, for calls that release the GIL."""
    return list(_map.get()(function, *columns))
