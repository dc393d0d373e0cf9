"""Several Ensembles: bringing them to the same units, and merging their wells."""

import copy
import os
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...data.ensemble import GRID_SLACK, Ensemble, check_size, counted, listed
from ...errors import InputError
from .options import flag
from .units import MEASURES, conversion

# Where a file does not state its unit, values this many times another file's are in another one.
OTHER_UNIT = {"t": 20.0, "x": 100.0, "u": 1000.0}
# These two are shares of the shortest interval between a well's frames.
ROUND = 0.1  # the longest that a round of images may take
JITTER = 0.02  # how far a well's place in the round may vary
ROUND_OFF = 1e-10  # of an axis's range: values that are closer are the same


def in_rounds(times: list[NDArray]) -> tuple[list[NDArray], list[str]]:
    """Each well's sorted times, moved to the start of their rounds if they have any, and a note.

    A microscope images the wells in turn, minutes apart. An equation does not depend on the clock,
    so moving all of a well's times alike loses nothing.
    """
    interval = np.concatenate(list(map(np.diff, times))).min(initial=np.inf)
    every = np.unique(np.concatenate(times))
    starts = every[np.append(True, np.diff(every) > ROUND * interval)]
    moved = [starts[np.searchsorted(starts, t, side="right") - 1] for t in times]
    delays = list(map(np.subtract, times, moved))
    longest = max(map(np.max, delays))
    if not longest <= ROUND * interval < np.inf or max(map(np.ptp, delays)) > JITTER * interval:
        return times, []
    if longest <= ROUND_OFF * np.ptp(every):
        return moved, []
    return moved, [
        f"The wells were imaged in turn, up to {longest:.3g} apart in time. "
        "Each round of images has the time of its first."
    ]


def _name(data: Ensemble) -> str:
    return data.source or "one set of arrays"


def _size(data: Ensemble, axis: str) -> float:
    if axis == "u":
        return np.fmax.reduce(np.abs(data.u[0]), axis=None)
    return np.ptp(getattr(data, axis))


def _in_unit_of(data: Ensemble, other: Ensemble, axis: str) -> Ensemble:
    """`data` with t, x or u in the unit that the `other` states."""
    unit = data.units.get(axis)
    target = other.units[axis]
    what = MEASURES[axis]
    factor = conversion(unit or target, target)
    note = f"Converted the {what} from {unit} to {target}."
    if unit is None:
        note = f"No unit is stated for the {what}: {target} is assumed."
        ratio = _size(data, axis) / (_size(other, axis) or np.nan)
        if ratio > OTHER_UNIT[axis] or 0 < ratio < 1 / OTHER_UNIT[axis]:
            raise InputError(
                f"{_name(other)} gives its {what} in {target}. {_name(data)} states no unit, and "
                f"its are {ratio:.3g} times as large. Put the unit in its heading"
            )
    elif factor is None:
        raise InputError(
            f"{_name(data)} gives its {what} in {unit}, and {_name(other)} in {target}. "
            "Give them in one unit"
        )
    elif factor == 1:
        return data
    data = copy.copy(data)
    for name in (axis, "dx") if axis == "x" else (axis,):
        setattr(data, name, getattr(data, name) * factor)
    data.units = data.units | {axis: target}
    data.notes = [*data.notes, note]
    return data


def in_common_units(ensembles: Sequence[Ensemble]) -> list[Ensemble]:
    """The Ensembles, in the units of the first to state each."""
    firsts = {axis: data for data in reversed(ensembles) for axis in data.units}
    for axis in filter(firsts.__contains__, MEASURES):
        ensembles = [_in_unit_of(data, firsts[axis], axis) for data in ensembles]
    return list(ensembles)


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
    later.notes = [*data.notes, f"Left out {counted((~kept).sum(), 'frame')} before {start:g}."]
    later.read_options = data.read_options | {"from_time": start}
    return later


def _are_wells_of_one(a: Ensemble, b: Ensemble) -> bool:
    """Whether these are files of a single well each, with the same positions and times."""
    if not (len(a) == len(b) == 1 and a.source and b.source):
        return False
    if a.geometry != b.geometry or a.x.size != b.x.size or abs(a.x - b.x).max() > GRID_SLACK * a.dx:
        return False
    first, second = map(set, in_rounds([a.t, b.t])[0])
    return first <= second or second <= first


def as_experiments(ensembles: Sequence[Ensemble]) -> list[Ensemble]:
    """The Ensembles, with files of a single well merged where they share times and positions."""
    groups: dict[Ensemble, list[Ensemble]] = {}
    for data in ensembles:
        first = next((first for first in groups if _are_wells_of_one(first, data)), data)
        groups.setdefault(first, []).append(data)
    return list(map(merged, groups.values()))


def merged(ensembles: Sequence[Ensemble]) -> Ensemble:
    """The wells of several Ensembles on one grid, at the union of their times and positions."""
    first = ensembles[0]
    if len(ensembles) == 1:
        return first
    start = min(data.x[0] for data in ensembles)
    offsets = [round((data.x[0] - start) / first.dx) for data in ensembles]
    size = max(offset + data.x.size for offset, data in zip(offsets, ensembles, strict=True))
    own_times, notes = in_rounds([data.t for data in ensembles])
    times = np.unique(np.concatenate(own_times))
    shape = (sum(map(len, ensembles)), times.size, size)
    check_size(shape)
    u = np.full(shape, np.nan)
    x = start + first.dx * np.arange(size)
    sources = list(dict.fromkeys(data.source for data in ensembles))
    labels: list[str] = []
    for data, t, offset in zip(ensembles, own_times, offsets, strict=True):
        places = slice(offset, offset + data.x.size)
        if data.geometry != first.geometry or abs(x[places] - data.x).max() > GRID_SLACK * data.dx:
            only = f"well={','.join(first.labels)}"
            raise InputError(
                f"the wells of {listed(sources)} have different positions, so they cannot share "
                "one grid. `fit` takes them as they are. Otherwise read one file at a time, or "
                f"some of the wells, as with {flag('only', only)}"
            )
        u[len(labels) : len(labels) + len(data), np.searchsorted(times, t), places] = data.u
        stem = os.path.splitext(data.source)[0]
        if len(sources) == 1:
            labels += data.labels
        else:
            labels += [stem] if len(data) == 1 else [f"{stem} {label}" for label in data.labels]
    notes = [*dict.fromkeys(note for data in ensembles for note in data.notes), *notes]
    source = ", ".join(filter(None, sources))
    result = Ensemble(
        u,
        times,
        first.x if first.x.size == size else x,
        first.units,
        source,
        labels=labels if len(set(labels)) == len(labels) else None,
        geometry=first.geometry,
        notes=[*notes, f"Took {source or 'the arrays'} as wells of one experiment."],
        warnings=list(dict.fromkeys(text for data in ensembles for text in data.warnings)),
    )
    result.read_options = first.read_options
    result.constants = first.constants
    return result
