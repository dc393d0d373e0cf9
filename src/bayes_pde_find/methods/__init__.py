"""The two methods, each from an Ensemble to weighted equations."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray


@dataclass(frozen=True)
class Outcome:
    """What a method found, on the terms that it was allowed."""

    terms: tuple[str, ...]
    coefficients: NDArray
    weights: NDArray
    settings: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
