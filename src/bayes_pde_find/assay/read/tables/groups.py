"""The rule for a column, a heading or a sheet that sorts the values into groups and has no role.

The table's structure decides whether it is a grouping at all. A constant is none, nor is a
measurement of each row, nor a second name for the time, the position or the frame. A grouping is
refused if pooling it is surely wrong, and is warned of otherwise. A name can make the one into the
other, as Treatment and Plate do.
"""

import re
from collections.abc import Sequence
from enum import Enum, auto

import numpy as np
import pandas as pd

from ....errors import InputError
from ..names import (
    SAMPLES,
    are_conditions,
    groups_in,
    is_batch,
    only_numbered,
    parse,
    plain,
)
from ..numerals import MISSING, is_number
from ..options import Options, flag
from ..rounds import ROUND
from ..units import is_dose
from .conditions import BLANK, alike, as_wells, shown
from .densities import FEW_LEVELS
from .records import CONDITION, HEADING, LEAST_VALUES, PARTS, Records, recoded

FEW_CLASSES = 12  # numbers that take no more values than this may be classes of cell
CROWD = 20  # cells in a frame: a label that has as many may be a well
FAINT = 5  # a well with this many times less in it than the others is no replicate of them


class Verdict(Enum):
    HARMLESS = auto()
    DOUBTFUL = auto()
    WRONG = auto()


def _places(records: Records) -> list[pd.Series]:
    return [records.values[name] for name in ("well", "t", "x", "y") if name in records.values]


def _distinct(*columns: pd.Series) -> int:
    """How many different rows these columns have."""
    return int((~pd.DataFrame(dict(enumerate(columns))).duplicated()).sum())


def _covers_grids(records: Records, labels: pd.Series) -> bool:
    """Whether each label spans several times and positions, as a condition or a well would."""
    extents = records.values[["t", "x"]].groupby(labels, sort=False).nunique().median()
    return 1 < labels.nunique() <= len(labels) / LEAST_VALUES and extents.min() > 1


def _tells_copies_apart(records: Records, labels: pd.Series) -> bool:
    """Whether the labels part densities that have the same well, time and position."""
    places = _places(records)
    return _covers_grids(records, labels) and _distinct(*places, labels) > _distinct(*places)


def _are_series(records: Records, labels: pd.Series) -> bool:
    """Whether a well's labels mark series of their own: moments apart, or on other days."""
    frames = records.values[["well", "t"]].assign(label=labels).drop_duplicates().sort_values("t")
    gaps, within = (frames.groupby(by)["t"].diff() for by in ("well", ["well", "label"]))
    between = gaps[within.isna()].min()  # before the first frame of each label
    equally_long = frames["label"].value_counts().nunique() == 1
    return 0 < between < ROUND * within.min() or (equally_long and between > 2 * within.max())


def with_hidden_factors(records: Records) -> Records:
    """Adds the groupings that have no column: wells named after conditions, and repeated blocks."""
    wells, factors = records.values["well"], records.factors
    if groups := groups_in(list(pd.unique(wells))):
        labels = recoded(wells, dict(groups))
        if not any(alike(labels, factors[name]) for name in factors):
            taken = CONDITION in map(plain, factors)
            records = records.labelled("well's name" if taken else CONDITION, labels)
    keys = _places(records)
    if "u" in records.values and factors["block"].nunique() == 1 and _distinct(*keys) < len(wells):
        keys += [
            factors[name]
            for name in factors
            if name in (*PARTS, CONDITION) or _tells_copies_apart(records, factors[name])
        ]
        repeat = records.values.groupby(keys, sort=False).cumcount()
        if repeat.max() > 0 and repeat.value_counts().nunique() == 1:
            records = records.labelled("block", (repeat + 1).astype(str).astype(object))
    return records


def _names_conditions(name: str, values: Sequence[str]) -> bool:
    said = parse(name)
    return said.role == CONDITION or is_dose(said.unit) or are_conditions(values)


def _are_numbers(values: Sequence[str]) -> bool:
    return all(is_number(value) or value.casefold() in MISSING for value in values)


def _between_wells(name: str, labels: pd.Series) -> Verdict:
    """For a factor that has one of the `labels` for each well."""
    wells = labels.value_counts(sort=False)
    values = list(wells.index)
    if _names_conditions(name, values):
        return Verdict.WRONG
    if wells.max() == 1:  # it may only be another name for the well
        numbered = (name in PARTS or is_batch(name)) and only_numbered(values, any_stem=True)
        return Verdict.HARMLESS if numbered else Verdict.DOUBTFUL
    if wells.min() == 1 or is_batch(name) or name == HEADING:  # such as a note on one well
        return Verdict.DOUBTFUL
    return Verdict.WRONG


def _between_frames(records: Records, name: str, labels: pd.Series) -> Verdict:
    """For a factor that changes with time, but never within a frame."""
    well, t = records.values["well"], records.values["t"]
    values = list(pd.unique(labels))
    is_time = parse(name).role == "t"
    if _covers_grids(records, labels) and (
        _names_conditions(name, values) or (not is_time and _are_series(records, labels))
    ):
        return Verdict.WRONG
    frames = _distinct(well, t)
    if is_time or alike(labels, t) or (_are_numbers(values) and 2 * len(values) > frames):
        return Verdict.HARMLESS
    if len(values) < frames:
        return Verdict.DOUBTFUL
    # Each frame has its own name, as an image does, and the words in those may tell wells apart.
    stems = {value: " ".join(re.findall(r"[^\W\d_]{2,}", value)) for value in values}
    stemmed = pd.Series(recoded(labels, dict(stems)), labels.index)
    parts_wells = stemmed.nunique() > 1 and _distinct(well, stemmed) == well.nunique()
    return Verdict.DOUBTFUL if parts_wells else Verdict.HARMLESS


def _in_runs(records: Records, labels: pd.Series) -> bool:
    """Whether each label's rows lie together within a frame, as those of separate images do."""
    frames = [records.values["well"], records.values["t"]]
    runs = (labels != labels.groupby(frames, sort=False).shift()).sum()
    sizes = labels.groupby([labels, *frames], sort=False).size()
    return bool(runs == len(sizes) and sizes.groupby(level=0).median().min() >= LEAST_VALUES)


def _between_densities(records: Records, name: str, labels: pd.Series) -> Verdict:
    """For a factor that changes within a frame of densities."""
    values = list(pd.unique(labels))
    if _tells_copies_apart(records, labels):
        return Verdict.WRONG
    if _names_conditions(name, values) and _covers_grids(records, labels):
        return Verdict.WRONG
    said = parse(name)
    is_measured = _are_numbers(values) and (
        len(values) > FEW_LEVELS or said.role in ("t", "x", "u") or bool(said.statistic)
    )
    if is_measured or LEAST_VALUES * len(values) > len(labels):
        return Verdict.HARMLESS
    return Verdict.HARMLESS if alike(labels, records.values["x"]) else Verdict.DOUBTFUL


def _between_cells(records: Records, name: str, labels: pd.Series) -> Verdict:
    """For a factor that changes within a frame of single cells, which would be added together."""
    values = list(pd.unique(labels))
    crowd = len(labels) / _distinct(records.values["well"], records.values["t"], labels)
    if name in PARTS or _in_runs(records, labels):
        return Verdict.WRONG
    if crowd < 2 and len(values) > FEW_CLASSES:  # it names each cell, or its track
        return Verdict.HARMLESS
    if _names_conditions(name, values):
        return Verdict.WRONG
    sizes = labels.value_counts()
    like_wells = crowd >= CROWD and 3 * sizes.min() > sizes.mean()  # a measurement has rare values
    if _are_numbers(values) and len(values) > FEW_CLASSES and not like_wells:
        return Verdict.HARMLESS
    return Verdict.DOUBTFUL


def _is_of_wells(records: Records, labels: pd.Series) -> bool:
    return _distinct(records.values["well"], labels) == records.values["well"].nunique()


def _verdict(records: Records, name: str) -> Verdict:
    labels = records.factors[name]
    well, t = records.values["well"], records.values["t"]
    if _is_of_wells(records, labels):
        return _between_wells(name, labels.groupby(well, sort=False).first())
    if _distinct(well, t, labels) == _distinct(well, t):
        return _between_frames(records, name, labels)
    if "u" in records.values:
        return _between_densities(records, name, labels)
    return _between_cells(records, name, labels)


def _verdicts(records: Records) -> dict[str, Verdict]:
    """For each factor that varies: those named as conditions first, and then the coarsest."""
    levels = records.factors.nunique()
    order = sorted(
        levels.index[levels > 1],
        key=lambda name: (parse(name).role != CONDITION, name in PARTS, levels[name]),
    )
    return {name: _verdict(records, name) for name in order}


def _typed(name: str) -> str:
    """A factor's name without the marks that separate the items of a flag. It still matches."""
    return re.sub(r"\s*[,;=]\s*", " ", name).strip()


def _called(name: str, values: Sequence[str]) -> str:
    what = f"the {name}s" if name in (*PARTS, HEADING) else f"the values of {name!r}"
    return f"{what} ({shown(values)})"


def _only(name: str, values: Sequence[str], options: Options) -> str:
    earlier = f"{options.only};" if options.only else ""
    return flag("only", f"{earlier}{_typed(name)}={values[0] or BLANK}")


def _pool(names: Sequence[str], options: Options) -> str:
    return flag("pool", *options.pooled(), *map(_typed, names))


def _ignore(name: str, options: Options) -> str:
    return flag("ignore", *options.ignored(), _typed(name))


def _refusal(
    name: str, values: list[str], options: Options, one: str, pool: str, more: str = ""
) -> InputError:
    verb = "are" if _names_conditions(name, values) else "may be"
    compare = f"Compare them with fit {flag('compare', _typed(name))}"
    if options.compare is not None:
        compare = f"Compare your conditions inside each with {options.within_flag(_typed(name))}"
    return InputError(
        f"{_called(name, values)} {verb} different conditions, which are never pooled unasked. "
        f"{compare}, or read one with {one}{more}. "
        f"If they are only wells of one condition: {pool}"
    )


def _refusal_within(records: Records, name: str, options: Options) -> InputError:
    """The refusal of a factor, with every flag that it would take to read the table."""
    values = list(pd.unique(records.factors[name]))
    if parse(name).role == "y" and "u" in records.values:
        return InputError(
            f"the densities have a second coordinate, {name!r}. Average over it with "
            f"{flag('y-column', name)}, or over rings with --geometry radial. If its values are "
            f"wells: {_pool([name], options)}"
        )
    others: list[str] = []
    rest = as_wells(records, name)
    while wrong := [other for other, found in _verdicts(rest).items() if found is Verdict.WRONG]:
        others.append(wrong[0])
        rest = as_wells(rest, wrong[0])
    one = _only(name, values, options)
    if name == "sheet" and values[0] in records.titles.get("sheets", "").split("\n"):
        one = flag("sheet", values[0])
    pool = _pool([name, *others], options)
    if name in records.aliases and not others and not records.values["well"].iloc[0]:
        pool = flag("replicate-column", name)
    if "u" not in records.values and not _is_of_wells(records, records.factors[name]):
        pool += f". To count all their cells together: {_ignore(name, options)}"
    more = ""
    if others:
        more = f" ({shown([repr(other) for other in others])} needs a role too: for wells, add "
        more += f"{_pool(others, options)} to either)"
    return _refusal(name, values, options, one, pool, more)


def _warning(name: str, values: list[str], options: Options, of_wells: bool) -> str:
    silencer = _pool([name], options) if of_wells else _ignore(name, options)
    return (
        f"The data were pooled over {_called(name, values)}. If that is meant, {silencer} silences "
        f"this. If they are different conditions, use fit {flag('compare', _typed(name))} or "
        f"{_only(name, values, options)}."
    )


def _with_wells_checked(records: Records, options: Options) -> Records:
    """A column of wells may hold a name that is no well's, or under Sample, none that is."""
    title = records.titles.get("well", "")
    names = list(pd.unique(records.values["well"]))
    pooled = {plain(title), "well"} & set(map(plain, options.pooled()))
    if not title or options.replicate_column is not None or pooled or len(names) < 2:
        return records
    odd = [name for name in names if not re.search(r"\d", name) and len(name) > 1]
    usual = [name for name in names if name not in odd]
    if not odd or (not usual and parse(title).rank < SAMPLES):
        return records
    confirm = flag("replicate-column", title)
    choose = flag("only", f"{_typed(title)}={','.join(usual or odd[:1])}")
    if usual and "u" in records.values:
        means = records.values["u"].abs().groupby(records.values["well"]).mean()
        if FAINT * means[odd].min() < np.median(means[usual]):
            raise InputError(
                f"{means[odd].idxmin()!r} is unlike the other wells in its name and in its "
                f"densities, as a blank would be. Leave it out with {choose}, or keep it with "
                f"{confirm}"
            )
    return records.warning(
        f"Under {title!r}, {shown(odd)} may be no replicate of the others. If all are wells of one "
        f"condition, {confirm} silences this. If not, choose among them, as with {choose}."
    )


def _makes_blocks(records: Records, name: str, table: Records) -> bool:
    """Whether a factor's values are shared by wells, as a plate is and a note on one is not."""
    labels = records.factors[name]
    fewer = labels.nunique() < records.values["well"].nunique()
    in_other_conditions = table.factors[name].isin(labels).sum() > len(labels)
    named = bool((labels != "").all())
    return (fewer or in_other_conditions) and named and _is_of_wells(records, labels)


def one_condition(records: Records, table: Records, options: Options) -> Records:
    """Refuse records that hold several conditions, and warn of what may. They are from `table`."""
    verdicts = _verdicts(records)
    for name, verdict in verdicts.items():
        in_comparison = options.compare is not None and verdict is Verdict.DOUBTFUL
        if verdict is Verdict.WRONG or (in_comparison and _makes_blocks(records, name, table)):
            raise _refusal_within(records, name, options)
    for name, verdict in verdicts.items():
        if verdict is Verdict.DOUBTFUL:
            labels = records.factors[name]
            of_wells = _is_of_wells(records, labels)
            records = records.warning(_warning(name, list(pd.unique(labels)), options, of_wells))
    return _with_wells_checked(records, options)


def across_tables(tables: Sequence[Records], options: Options) -> list[str]:
    """The same rule for the factors that are constant in each table. Returns the warnings."""
    if len(tables) < 2:
        return []
    wells = [records.values["well"].nunique() for records in tables]
    found: dict[Verdict, dict[str, list[str]]] = {verdict: {} for verdict in Verdict}
    for name in tables[0].factors:
        if not all(
            name in records.factors and records.factors[name].nunique() == 1 for records in tables
        ):
            continue
        labels = pd.Series([records.factors[name].iloc[0] for records in tables]).repeat(wells)
        values = list(pd.unique(labels))
        if len(values) < 2 or (name in PARTS and not are_conditions(values)):
            continue  # a title or a sheet's name is free text
        verdict = _between_wells(name, labels)
        if verdict is Verdict.WRONG and "" in values and len(values) == 2:
            verdict = Verdict.DOUBTFUL  # some of the tables merely lack it
        found[verdict][name] = values
    for name, values in found[Verdict.WRONG].items():
        pool = _pool(list(found[Verdict.WRONG]), options)
        raise _refusal(name, values, options, _only(name, values, options), pool)
    return [_warning(name, v, options, True) for name, v in found[Verdict.DOUBTFUL].items()]
