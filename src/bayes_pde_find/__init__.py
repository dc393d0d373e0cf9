"""Learn a PDE, with its uncertainty, from noisy replicates.

The names here are the public API. The modules beneath them serve the book, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import fit, screen, simulate
    from .data.ensemble import Ensemble
    from .data.read import read
    from .errors import InferenceError, InputError
    from .infer.posterior import Posterior, load
    from .infer.prediction import Prediction
    from .screening.screen import Screen

__all__ = [
    "Ensemble",
    "InferenceError",
    "InputError",
    "Posterior",
    "Prediction",
    "Screen",
    "fit",
    "load",
    "read",
    "screen",
    "simulate",
]


def __getattr__(name: str) -> Any:
    # Loading on first use keeps --help, a worker's start and an early Ctrl-C quick and clean.
    if name in __all__:
        for module in (".errors", ".infer.posterior", ".api"):
            if found := getattr(import_module(module, __name__), name, None):
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*globals(), *__all__]
