"""The steps of reading a table, in their order."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ....data.ensemble import Ensemble, listed
from ....errors import InputError
from ..names import parse
from ..options import Options
from ..sources import Origin, naming
from . import conditions, groups, parts
from .cells import counted_in_bins
from .grid import to_ensembles
from .header import Header, Score, find_header
from .layout import layout
from .melt import melt
from .pages import Page, frame_page, text_page, workbook_pages, xarray_frame
from .panels import panels, plots
from .records import Records, joined, with_same_factors
from .table import to_table


@contextmanager
def _in_sheet(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"sheet {name!r}: {error}") from None


def _records(header: Header | None, name: str, options: Options) -> Records:
    if header is None:
        raise InputError("the file is empty")
    if profiles := plots(header) if options.bin_width is None else {}:
        each = [_records(one, name, options) for one in profiles.values()]
        return joined(each, "block", list(profiles))
    if beside := [found for page in panels(header) if (found := find_header(page, options))]:
        titles = [found.title or str(k + 1) for k, found in enumerate(beside)]
        if len(set(titles)) < len(titles):
            titles = [f"{title} {k + 1}" for k, title in enumerate(titles)]
        return joined([_records(found, name, options) for found in beside], "block", titles)
    table = to_table(header, options)
    timed = any(map(parts.names_a_time, (name, header.page.name, header.title)))
    return melt(table, layout(table, options, timed), options)


def _holds_data(header: Header | None, best: Score, options: Options) -> bool:
    """Whether a sheet is read, when the best header in the workbook has the score `best`."""
    if header is None:
        return False
    name = header.page.name
    if options.sheet is not None or parts.is_well(name) or parts.names_a_time(name):
        return not parse(name).statistic or options.sheet is not None
    return header.score >= min(best, Score.TWO_NAMES) and not parse(name).statistic


def _workbook(path: Path, options: Options) -> Records:
    pages, others = workbook_pages(path, options.sheet)
    headers = [header for page in pages if (header := find_header(page, options))]
    if not headers:
        raise InputError("the workbook is empty")
    best = max(headers, key=lambda header: header.score)
    chosen = [header for header in headers if _holds_data(header, best.score, options)] or [best]
    found: dict[str, Records] = {}
    for header in chosen:
        with _in_sheet(header.page.name):
            try:
                found[header.page.name] = _records(header, path.stem, options)
            except InputError:
                name = header.page.name
                expected = options.sheet or parts.is_well(name) or parts.names_a_time(name)
                if expected or header.score == best.score:
                    raise
    if any("t" in records.values for records in found.values()) and options.sheet is None:
        # Beside a whole table, one with no times is a calibration or the like.
        found = {
            name: records
            for name, records in found.items()
            if "t" in records.values or parts.is_well(name) or parts.names_a_time(name)
        }
    records = joined(list(found.values()), "sheet", list(found))
    notes = [f"Read the sheet{'s' if len(found) > 1 else ''} {listed(list(found))}."]
    if unread := [header.page.name for header in headers if header.page.name not in found] + others:
        notes.append(f"Left out the sheet{'s' if len(unread) > 1 else ''} {', '.join(unread)}.")
    titles = records.titles | {"sheets": "\n".join(found)}
    return replace(records, notes=(*notes, *records.notes), titles=titles)


def load(source: Path | pd.DataFrame, kind: str, options: Options) -> Records:
    """Everything in one table or workbook."""
    if kind == "workbook":
        return _workbook(source, options)
    if options.sheet is not None:
        raise InputError(f"the option sheet does not apply to a {kind}")
    if kind == "xarray object":
        source, kind = xarray_frame(source), "frame"
    page: Page = frame_page(source) if kind == "frame" else text_page(source, options.encoding)
    return _records(find_header(page, options), "" if kind == "frame" else source.stem, options)


def _is_one_frame(records: Records, options: Options) -> bool:
    """Whether the records need those of other files to make a series in time."""
    values = parts.with_times(records, options).values
    return "t" not in values or values["t"].nunique() == 1


def _together(frames: Sequence[Records]) -> Records:
    """The records of a file for each time. Where each has a time of its own, its name is spare."""
    files = [records.origin.name for records in frames]
    names = [os.path.splitext(name)[0] for name in files]
    if all("t" in records.values for records in frames):
        times = {records.values["t"].iloc[0] for records in frames}
        names = ["" if len(times) == len(frames) else parts.without_time(name) for name in names]
    origin = Origin(frames[-1].origin.place, ", ".join(files), listed(files))
    with naming(origin.path):
        records = joined(frames, "file", names)
    return replace(records, origin=origin).noting(f"Put {len(frames)} files together, as frames.")


def _series(tables: Sequence[Records], options: Options) -> list[Records]:
    """The tables, each with its times and its wells. Files of one time are put together."""
    whole: list[Records] = []
    frames: list[Records] = []
    for records in tables:
        is_frame = len(tables) > 1 and records.origin.name and _is_one_frame(records, options)
        (frames if is_frame else whole).append(records)
    found = []
    for records in [*whole, _together(frames)] if frames else whole:
        with naming(records.origin.path):
            records = parts.with_wells(parts.require_times(parts.with_times(records, options)))
            found.append(groups.with_hidden_factors(conditions.spelled_alike(records)))
    return with_same_factors(found)


def to_conditions(
    tables: Sequence[Records], options: Options, apart: bool
) -> list[tuple[int, tuple[str, ...], Ensemble]]:
    """Every Ensemble in the tables, after its source's place and its label under each divider."""
    tables = _series(tables, options)
    with naming(tables[0].origin.path if len(tables) == 1 else ""):
        tables = conditions.selected(tables, options)
    divided: dict[tuple[str, ...], list[Records]] = {}
    for records in tables:
        with naming(records.origin.path):
            records = conditions.without_false_wells(records)
            for labels, group in conditions.split(records, options).items():
                group = groups.one_condition(conditions.pooled(group, options), records, options)
                divided.setdefault(labels, []).append(group)
    found = []
    for labels, members in divided.items():
        warnings = groups.across_tables(members, options)
        for records in members:
            with naming(records.origin.path):
                if options.bin_width is not None:
                    records = counted_in_bins(records, options)
                for data in to_ensembles(records.warning(*warnings), options, apart):
                    data.source = records.origin.name
                    data.read_options = options.given()
                    data.constants = records.constants
                    found.append((records.origin.place, labels, data))
    return found
