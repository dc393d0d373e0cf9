"""Holding back a library's warnings, safely on threads."""

import contextlib
import threading
import warnings
from collections.abc import Iterator

# Python keeps one list of filters. Two threads that each saved and restored it would leave the
# filter of one of them in place for good.
_FILTERS = threading.RLock()


@contextlib.contextmanager
def ignoring_warnings(
    message: str = "", category: type[Warning] = Warning, module: str = ""
) -> Iterator[None]:
    """Within the block, ignore the warnings that match, as in ``warnings.filterwarnings``."""
    with _FILTERS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message, category, module)
        yield


@contextlib.contextmanager
def catching_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Within the block, the warnings that would be shown are put in a list instead."""
    with _FILTERS, warnings.catch_warnings(record=True) as caught:
        yield caught
