"""Ensembles from several files: bringing them to the same units, and merging their wells."""

import copy
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from ...data.ensemble import GRID_SLACK, Ensemble, check_size, counted, listed
from ...errors import InputError
from .rounds import in_rounds
from .units import conversion

AXES = {"t": "times", "x": "positions", "u": "densities"}
# Where a file does not state its unit, values this many times another file's are in another one.
OTHER_UNIT = {"t": 20.0, "x": 100.0, "u": 1000.0}


def _name(data: Ensemble) -> str:
    return data.source or "one set of arrays"


def _size(data: Ensemble, axis: str) -> float:
    if axis == "u":
        return float(np.fmax.reduce(np.abs(data.u[0]), axis=None))
    return float(np.ptp(getattr(data, axis)))


def _in_units(data: Ensemble, first: dict[str, Ensemble]) -> Ensemble:
    """`data` in the units of the `first` Ensemble to state each."""
    factors, notes = dict.fromkeys(AXES, 1.0), []
    for axis, other in first.items():
        unit, target = data.units.get(axis), other.units[axis]
        if unit is None:
            ratio = _size(data, axis) / (_size(other, axis) or np.nan)
            if ratio > OTHER_UNIT[axis] or 0 < ratio < 1 / OTHER_UNIT[axis]:
                raise InputError(
                    f"{_name(other)} gives its {AXES[axis]} in {target}. {_name(data)} states no "
                    f"unit, and its are {ratio:.3g} times as large. Put the unit in its heading"
                )
            notes.append(f"No unit is stated for the {AXES[axis]}: {target} is assumed.")
        elif (factor := conversion(unit, target)) is None:
            raise InputError(
                f"{_name(data)} gives its {AXES[axis]} in {unit}, and {_name(other)} in {target}. "
                "Give them in one unit"
            )
        elif factor != 1:
            factors[axis] = factor
            notes.append(f"Converted the {AXES[axis]} from {unit} to {target}.")
    if not notes:
        return data
    converted = Ensemble(
        data.u * factors["u"],
        data.t * factors["t"],
        data.x * factors["x"],
        {axis: other.units[axis] for axis, other in first.items()},
        data.source,
        labels=data.labels,
        geometry=data.geometry,
        notes=[*data.notes, *notes],
        warnings=data.warnings,
    )
    converted.read_options = data.read_options
    converted.constants = data.constants
    return converted


def in_common_units(ensembles: Sequence[Ensemble]) -> list[Ensemble]:
    first = {axis: data for data in reversed(ensembles) for axis in AXES if axis in data.units}
    return [_in_units(data, first) for data in ensembles]


def from_time(data: Ensemble, start: float) -> Ensemble:
    """`data` without its frames before `start`, which may have been printed to six digits."""
    kept = data.t >= start - min(1e-5 * abs(start), np.diff(data.t).min() / 2)
    if kept.sum() < 2:
        raise InputError(
            f"--from-time {start:g} leaves under 2 frames of {_name(data)}, which ends at "
            f"{data.t[-1]:g}"
        )
    later = copy.copy(data)
    later.u = data.u[:, kept]
    later.t = data.t[kept]
    dropped = counted(data.t.size - later.t.size, "frame")
    later.notes = [*data.notes, f"Left out {dropped} before {start:g}."]
    later.read_options = data.read_options | {"from_time": start}
    return later


def _same_grid(a: Ensemble, b: Ensemble) -> bool:
    alike = a.geometry == b.geometry and a.x.size == b.x.size
    return alike and bool(np.abs(a.x - b.x).max() <= GRID_SLACK * a.dx)


def _same_times(a: Ensemble, b: Ensemble) -> bool:
    first, second = (set(t) for t in in_rounds([a.t, b.t])[0])
    return first <= second or second <= first


def as_experiments(ensembles: Sequence[Ensemble]) -> list[Ensemble]:
    """The Ensembles, with files of a single well merged where they share times and positions."""
    groups: list[list[Ensemble]] = []
    for data in ensembles:
        for group in groups:
            first = group[0]
            lone_files = len(first) == len(data) == 1 and first.source and data.source
            if lone_files and _same_grid(first, data) and _same_times(first, data):
                group.append(data)
                break
        else:
            groups.append([data])
    return [merged(group) for group in groups]


def shared_constants(ensembles: Sequence[Ensemble]) -> dict[str, str]:
    """The columns that have one value in all these Ensembles."""
    return {
        name: value
        for name, value in ensembles[0].constants.items()
        if all(data.constants.get(name) == value for data in ensembles)
    }


def merged(ensembles: Sequence[Ensemble]) -> Ensemble:
    """The wells of several Ensembles on one grid, at the union of their times."""
    first = ensembles[0]
    if len(ensembles) == 1:
        return first
    for data in ensembles:
        if not _same_grid(first, data):
            raise InputError(
                f"{_name(first)} and {_name(data)} have different positions, so they cannot share "
                "one grid. `fit` takes them as they are; otherwise read them one at a time"
            )
    own_times, moved = in_rounds([data.t for data in ensembles])
    times = np.unique(np.concatenate(own_times))
    shape = (sum(map(len, ensembles)), times.size, first.x.size)
    check_size(shape)
    u = np.full(shape, np.nan)
    labels: list[str] = []
    for k, data in enumerate(ensembles):
        u[len(labels) : len(labels) + len(data), np.searchsorted(times, own_times[k])] = data.u
        stem = str(PurePath(data.source).with_suffix("")) if data.source else str(k + 1)
        labels += [stem] if len(data) == 1 else [f"{stem} {label}" for label in data.labels]
    sources = list(dict.fromkeys(data.source for data in ensembles if data.source))
    notes = list(dict.fromkeys(note for data in ensembles for note in data.notes))
    result = Ensemble(
        u,
        times,
        first.x,
        first.units,
        ", ".join(sources),
        labels=labels if len(set(labels)) == len(labels) else None,
        geometry=first.geometry,
        notes=[
            *notes,
            *moved,
            f"Took {listed(sources) or 'the arrays'} as wells of one experiment.",
        ],
        warnings=list(dict.fromkeys(text for data in ensembles for text in data.warnings)),
    )
    result.read_options = first.read_options
    result.constants = shared_constants(ensembles)
    return result
