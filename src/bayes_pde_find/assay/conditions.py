"""The conditions that `fit` compares: the values of a column, or data that are given by name."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from typing import Any

from ..data.ensemble import Ensemble
from ..errors import InferenceError, InputError
from .read.combine import in_common_units
from .read.experiments import read_conditions, read_experiments

EXAMPLE = "fit(compare={'control': a, 'drug': b})"


def _names_conditions(data: object) -> bool:
    """Whether `data` maps names to whole data sets, and not u, t and x to their arrays."""

    def whole(value: Any) -> bool:
        if isinstance(value, list | tuple) and value:  # several files, or (u, t, x)
            return whole(value[0]) or (len(value) == 3 and getattr(value[0], "ndim", 0) > 1)
        return isinstance(value, Ensemble | str | os.PathLike | Mapping) or hasattr(
            value, "columns"
        )

    return isinstance(data, Mapping) and bool(data) and all(map(whole, data.values()))


def check_compare(data: object, compare: object) -> None:
    """Refuse `fit`'s `data` and `compare`, unless they go together."""
    if isinstance(compare, Mapping):
        if data is not None:
            raise InputError(
                f"compare holds the data of every condition, so give no more: {EXAMPLE}"
            )
    elif data is None:
        raise InputError("fit needs data")
    elif _names_conditions(data):
        raise InputError(
            f"the data map names to data sets. To compare them, use {EXAMPLE}. To fit one "
            "equation to them all, give a list"
        )
    elif not isinstance(compare, str | None):
        raise InputError(f"compare must name a column, or map names to data: {EXAMPLE}")


@contextlib.contextmanager
def naming_condition(name: str) -> Iterator[None]:
    """An error in the block says which condition it is about."""
    try:
        yield
    except (InputError, InferenceError) as error:
        raise type(error)(f"condition {name}: {error}") from None


def read_compared(
    data: Any, compare: str | Mapping[str, Any], reading: dict[str, Any]
) -> dict[str, tuple[object, list[Ensemble]]]:
    """For each condition, the source that was given and its experiments, all in the same units."""
    if isinstance(compare, str):
        conditions = read_conditions(data, compare, **reading)
        return {name: (data, experiments) for name, experiments in conditions.items()}

    sources = {str(name): source for name, source in compare.items()}
    if len(sources) < max(2, len(compare)):
        raise InputError(f"compare needs two or more differently named conditions: {EXAMPLE}")
    found = {}
    for name, source in sources.items():
        with naming_condition(name):
            found[name] = read_experiments(source, **reading)
    converted = iter(in_common_units([data for group in found.values() for data in group]))
    return {name: (sources[name], [next(converted) for _ in found[name]]) for name in found}
