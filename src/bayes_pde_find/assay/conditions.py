"""The conditions that `fit` compares: the values of a column, or data that are given by name."""

import itertools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..data.ensemble import Ensemble
from ..errors import InputError, check_choice, naming
from .read.combine import in_common_units
from .read.experiments import read_conditions
from .read.names import plain
from .read.options import flag, items
from .read.values import label
from .request import Request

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


def check_compare(data: object, request: Request) -> None:
    """Refuse `fit`'s `data` and its options for comparing, unless they go together."""
    compare = request.compare
    if isinstance(compare, Mapping):
        if data is not None:
            raise InputError(
                f"compare holds the data of every condition, so give no more: {EXAMPLE}"
            )
        if len(set(map(str, compare))) < max(2, len(compare)):
            raise InputError(f"compare needs two or more differently named conditions: {EXAMPLE}")
    elif data is None:
        raise InputError("fit needs data")
    elif _names_conditions(data):
        raise InputError(
            f"the data map names to data sets. To compare them, use {EXAMPLE}. To fit one "
            "equation to them all, give a list"
        )
    elif compare is None:
        for name in request.given("within", "reference"):
            raise InputError(f"--{name} goes with --compare, which names the conditions")
    elif not isinstance(compare, str) or not compare.strip():
        raise InputError(f"compare must name a column, or map names to data: {EXAMPLE}")


@dataclass(frozen=True)
class Group:
    """The wells of one condition in one block, such as a day. They are fitted together."""

    condition: str
    block: str  # empty if there are no blocks
    source: object  # what the user gave
    experiments: list[Ensemble]

    @property
    def name(self) -> str:
        return f"{self.condition} in {self.block}" if self.block else self.condition


def read_compared(data: Any, request: Request, reading: dict[str, Any]) -> list[Group]:
    """The groups that `request` compares, in the same units. The reference's come first."""
    reading = reading | {"within": request.within}
    found = []
    if isinstance(request.compare, Mapping):
        for name, source in request.compare.items():
            with naming(f"condition {name}"):
                for labels, experiments in read_conditions(source, "", **reading).items():
                    found.append(Group(str(name), _block(request, labels), source, experiments))
    else:
        read = read_conditions(data, request.column, **reading)
        for (name, *blocks), experiments in read.items():
            found.append(Group(name, _block(request, blocks), data, experiments))
    converted = iter(in_common_units([data for group in found for data in group.experiments]))
    for group in found:
        group.experiments[:] = [next(converted) for _ in group.experiments]
    reference = _reference(found, request)
    _check_blocks(found, reference, request)
    return sorted(found, key=lambda group: group.condition != reference)


def _block(request: Request, labels: Sequence[str]) -> str:
    """Such as Day 2."""
    columns = items(request.within)
    names = [
        text if plain(column) in plain(text) else f"{column} {text}"
        for column, text in zip(columns, labels, strict=True)
    ]
    return " ".join(names)


def _reference(groups: Sequence[Group], request: Request) -> str:
    conditions = list(dict.fromkeys(group.condition for group in groups))
    if len(conditions) < 2:
        raise InputError(
            f"--compare needs two conditions, and {request.column} is always {conditions[0]!r}"
        )
    if request.reference is None:
        return conditions[0]
    wanted = str(request.reference)
    wanted = wanted if wanted in conditions else label(wanted)
    check_choice("reference", wanted, conditions)
    return wanted


def _check_blocks(groups: Sequence[Group], reference: str, request: Request) -> None:
    """Refuse blocks in which no condition meets the reference."""
    blocks = {group.block for group in groups if group.condition == reference}
    if not any(group.block in blocks for group in groups if group.condition != reference):
        columns = items(request.within)
        raise InputError(
            f"no {' and '.join(columns)} has both {reference} and another condition, so none can "
            f"be compared within it. To take them as more wells, use {flag('pool', *columns)} "
            "instead"
        )


def confounders(groups: Sequence[Group]) -> list[str]:
    """The columns that have one value for the reference, and another for a condition beside it."""
    found = []
    references = [group for group in groups if group.condition == groups[0].condition]
    for below, above in itertools.product(references, groups[len(references) :]):
        if below.block != above.block:
            continue
        theirs = above.experiments[0].constants
        for name, value in below.experiments[0].constants.items():
            if theirs.get(name, value) not in (value, above.condition):
                found.append(name)
    return list(dict.fromkeys(found))
