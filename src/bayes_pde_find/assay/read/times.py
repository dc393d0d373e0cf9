"""Records' times: from the names of sheets, blocks and files, and from dates and times of day."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...data.ensemble import listed
from ...errors import InputError
from .names import TIME, is_well, names_a_time, natural, parse, plain, without_time
from .options import Options, times_flag
from .records import PARTS, Records
from .values import DATE, coordinates, is_number

IMAGE_NUMBER = "ImageNumber"  # CellProfiler's count of its images, which runs on through the wells
SERIAL_DATES = (40_000, 55_000)  # the years 2009 to 2050, as a spreadsheet counts days
YEARS = (1990, 2100)
YEAR_FIRST = {"%Y%m%d": 8, "%Y%m%d%H": 10, "%Y%m%d%H%M": 12, "%Y%m%d%H%M%S": 14}  # and their digits
OTHER_DATES = {"%y%m%d": 6, "%d%m%y": 6, "%m%d%y": 6, "%d%m%Y": 8, "%m%d%Y": 8}
MORNING = 6  # o'clock: numbers that start before it are not taken for a working day's times


def _split_times(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """The time in each name, and the rest of it.

    The names show what a mark means: beside a_0h and a_1h, a_0_5h has a decimal mark and a_-2h a
    minus sign, since they have more before the number than the others have.
    """
    pieces = []
    for name in names:
        match = TIME.search(name)
        if not match:  # the name is a time already, such as a date
            return list(names), [""] * len(names)
        start = match.start() + len(re.split(r"\d", match[0])[0])
        pieces.append((name[:start], name[start : match.end()], name[match.end() :]))
    fronts = {front for front, _, _ in pieces}
    times = []
    rests = []
    for name, (front, digits, back) in zip(names, pieces, strict=True):
        time = parse(name).time
        whole = re.fullmatch(r"(.*?)(\d+)[_,-]", front)
        if whole and whole[1] in fronts:
            front, time = whole[1], f"{whole[2]}.{digits}"
        if front.endswith(("-", "−")) and (front[:-1] in fronts or front[-2:-1] in "_=("):
            front, time = front[:-1], "-" + re.sub(r"^\D*", "", time)
        times.append(time)
        rests.append(without_time(front + digits + back))
    return times, rests


def _from_names(records: Records, part: str, options: Options) -> Records | None:
    """The records with the times that the names of a part give, if they all give one."""
    names = records.levels(part)
    numbered = part != "block" and len(names) > 1 and all(map(is_number, names))
    if not (numbered or all(map(names_a_time, names))):
        return None
    cells, rests = _split_times(names)
    times, unit = coordinates(cells, "t", order=options.date_order)
    if None in times:
        return None
    labels = records.factors[part]
    records = records.having(t=labels.map(dict(zip(names, times, strict=True))).astype(float))
    records = records.labelled(part, labels.map(dict(zip(names, rests, strict=True))))
    return records.with_unit("t", unit).noting(f"Took the times from the {part}s {listed(names)}.")


def _series_of(records: Records) -> str:
    """The factor whose labels may be successive frames, if any may."""
    for part in (*PARTS, IMAGE_NUMBER):
        names = records.levels(part)
        if len(names) > 1 and (part == IMAGE_NUMBER or not all(map(is_well, names))):
            return part
    return ""


def has_frames(records: Records) -> bool:
    return "t" in records.values and records.values["t"].min() < records.values["t"].max()


def with_times(records: Records, options: Options) -> Records:
    """Records with no times of their own take them from the names of their parts, if they can."""
    if has_frames(records):
        return records
    for part in records.factors.columns.intersection(PARTS):
        named = _from_names(records, part, options)
        if named and has_frames(named):
            return named
    part = _series_of(records)
    if not part or options.times is None:
        return records
    names = records.levels(part)
    if len({re.sub(r"\d+", "", name) for name in names}) == 1:
        names.sort(key=natural)  # a shell puts frame10 before frame2
    order = {name: k for k, name in enumerate(names)}
    records = records.having(t=records.factors[part].map(order).astype(float)).labelled(part, "")
    records = replace(records, titles=records.titles | {"t": part})
    return records.noting(f"Took the {part}s as successive times, in this order: {listed(names)}.")


def require_frames(records: Records) -> None:
    """Refuse records that have no times, or only one."""
    if has_frames(records):
        return
    message = "no column has the times (t), or it has only one. Name it with --t-column"
    if part := _series_of(records):
        message += (
            f". If each {part} is a time ({listed(records.levels(part))}), give the times in that "
            "order, as in --times 0,12,..."
        )
    raise InputError(message)


def _as_dates(levels: NDArray, forms: dict[str, int]) -> list[NDArray]:
    """The hours since 1970, for each of these forms in which every number is a date."""
    readings = []
    for form, digits in forms.items():
        if 10 ** (digits - 2) <= levels[0] and levels[-1] < 10**digits:
            texts = [f"{n:0{digits}.0f}" for n in levels]
            dates = pd.to_datetime(texts, format=form, errors="coerce")
            if dates.year.isin(range(*YEARS)).all():
                readings.append((dates - pd.Timestamp(0)) / pd.Timedelta(hours=1))
    return list(map(np.array, readings))


def _as_clock(levels: NDArray) -> list[NDArray]:
    """The hours, if the numbers look like times of day: 0, 30, 100, 130, or 900, 1000, 1100."""
    hours, rest = np.divmod(levels * (100 if levels[-1] < 2400 else 1), 10_000)
    minutes, seconds = np.divmod(rest, 100)
    if not 0 <= hours[0] < hours[-1] < 24 or max(*minutes, *seconds) > 59:
        return []
    hours += minutes / 60 + seconds / 3600
    if np.ptp(np.diff(levels)) == 0:
        return [hours] if hours[0] >= MORNING and hours[1] - hours[0] == 1 else []
    return [hours] if hours[0] >= MORNING or np.ptp(np.diff(hours)) < 1e-9 else []


def _decoded(records: Records) -> Records:
    """Numbers with no unit that are really dates or times of day are read as such, or refused."""
    if plain(records.units.get("t", "")) not in ("", "hhmm", "hhmmss", "yyyymmdd"):
        return records
    t = records.values["t"]
    levels = np.sort(t.unique())
    readings = [24 * levels] if SERIAL_DATES[0] < levels[0] < levels[-1] < SERIAL_DATES[1] else []
    if not np.any(levels % 1):
        for hours in _as_dates(levels, YEAR_FIRST):
            records = records.having(t=hours[np.searchsorted(levels, t)]).with_unit("t", DATE)
            return records.noting(f"Read times such as {levels[0]:.0f} as dates.")
        readings = readings or _as_clock(levels) or _as_dates(levels, OTHER_DATES)
    if not readings:
        return records
    hours = min(readings, key=np.ptp)
    raise InputError(
        f"the times, from {levels[0]:.12g}, look like dates or times of day. If they are, give "
        f"them in hours: {times_flag((hours - hours.min()).round(6), 'h')}. If they are plain "
        "numbers, put their unit in the heading, as in 'Time (d)'"
    )


def elapsed(records: Records) -> Records:
    """Dates as hours since the start. A well that ends after the first did has its own start."""
    records = _decoded(records)
    if records.units.get("t") != DATE:
        return records
    t = records.values["t"]
    wells = t.groupby(records.values["well"], observed=True)
    first = wells.transform("min")
    earliest = np.unique(t[first == t.min()])
    later = wells.transform("max") > earliest[-1] + np.diff(earliest).min(initial=np.inf) / 2
    note = f"Counted the hours from {pd.Timestamp(round(t.min() * 60), unit='m'):%Y-%m-%d %H:%M}"
    note += ", or from its own first frame for a well that began later." if later.any() else "."
    hours = (t - first.where(later, t.min())).round(8)
    return records.having(t=hours).with_unit("t", "h").noting(note)
