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
    from .infer.comparison import Comparison
    from .infer.posterior import Posterior, load
    from .infer.prediction import Prediction
    from .screening.screen import Screen

__all__ = [
    "Comparison",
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


_HOMES = {
    ".errors": ("InferenceError", "InputError"),
    ".data.ensemble": ("Ensemble",),
    ".data.read": ("read",),
    ".api": ("fit", "screen", "simulate"),
    ".screening.screen": ("Screen",),
    ".infer.posterior": ("Posterior", "load"),
    ".infer.prediction": ("Prediction",),
    ".infer.comparison": ("Comparison",),
}


def __getattr__(name: str) -> Any:
    # Loading on first use keeps --help, a worker's start and an early Ctrl-C quick and clean.
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*globals(), *__all__]
