"""From Records to conditions. Whatever sorts the values into groups needs a role.

The user gives it one with --only, --pool, --ignore, --compare or --within. A factor that has none
is refused, unless it only numbers the wells, names the frames, or measures something.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ...data.ensemble import listed
from ...errors import InputError, naming
from .names import (
    Match,
    are_conditions,
    groups_in,
    is_counted,
    is_named_as_conditions,
    matches,
    only_numbered,
    parse,
    plain,
    stem,
)
from .options import Options, flag, items
from .records import CONDITION, HEADING, LEAST_VALUES, PARTS, Records, together
from .values import MISSING, is_number, label
from .wells import (
    WELLS_NAME,
    alike,
    covers_grids,
    distinct,
    is_fixed_by,
    places,
    prefixed,
    refuse_strays,
    tells_copies_apart,
)

BLANK = "(blank)"  # what an empty label is called
FEW_CLASSES = 12  # numbers that take no more values than this may be classes of cell
RARE = 0.1  # a measurement of cells has at least this share of values that few cells have
UNNAMED = (*PARTS, CONDITION, HEADING, WELLS_NAME)  # the factors that may be no columns

Labels = tuple[str, ...]


def _shown(labels: Sequence[str]) -> str:
    return listed([text or BLANK for text in labels])


def _find(records: Records, name: str) -> tuple[str, pd.Series]:
    """The factor that a user's name means, and its labels. For the wells themselves it is ""."""
    factors = records.factors
    varied = [factor for factor in factors if factors[factor].nunique() > 1]
    found = [factor for factor in factors if matches([factor], name) >= Match.SAME_LETTERS]
    if not found and matches(["well", "replicate", records.titles.get("replicate", "")], name):
        return "", records.values["well"]
    if not found and plain(name) in (CONDITION, HEADING, "group", "treatment"):
        found = [factor for factor in varied if factor in UNNAMED]
    if len(found) != 1:
        known = listed([*varied, "well"])
        raise InputError(f"there is no column {name!r}. The data can be divided by {known}")
    return found[0], factors[found[0]]


def _meant(value: str, present: Sequence[str]) -> list[str]:
    """The labels that a user's value means: itself, or failing that the same in another case."""
    exact = [text for text in present if value == (text or BLANK)]
    return exact or [text for text in present if text.casefold() == label(value).casefold()]


def _selected(records: Records, options: Options) -> Records:
    """What --only keeps."""
    for name, wanted in options.selections().items():
        labels = _find(records, name)[1]
        present = list(labels.unique())
        kept = []
        for value in [wanted] if _meant(wanted, present) else items(wanted):
            if not _meant(value, present):
                raise InputError(f"--only: {name} is never {value!r}. It is: {_shown(present)}")
            kept += _meant(value, present)
        if others := [text for text in present if text not in kept]:
            note = f"Kept only {name} = {_shown(kept)}, and left out {_shown(others)}."
            records = records.where(labels.isin(kept)).noting(note)
    return records


def _split(records: Records, options: Options) -> dict[Labels, Records]:
    """The records under each set of labels that --compare and --within give, in their order."""
    groups: dict[Labels, Records] = {(): records}
    for column in options.dividers():
        with naming("--compare" if column == options.compare else "--within"):
            factor, labels = _find(records, column)
        if not factor and (shown := groups_in(list(labels.unique()))):
            labels = labels.map(shown)
        if factor not in PARTS:
            refuse_strays(records, labels, column)
        is_blank = labels == ""
        if 0 < 2 * is_blank.sum() < labels[~is_blank].astype(object).value_counts().min():
            row = records.values["row"][is_blank].iloc[0]
            raise InputError(f"a value on row {row} has no {column}. Fill that in")
        divided = {}
        for key, group in groups.items():
            own = labels[group.values.index]
            for name in own.unique():
                note = f"These are the wells with {column} = {name or BLANK}."
                part = group.where(own == name).labelled(factor or WELLS_NAME, "")
                divided[*key, name or BLANK] = part.noting(note)
        groups = divided
    return groups


def _as_wells(records: Records, factor: str) -> Records:
    """The records with a factor's values taken as more wells. Its twins are forgotten too."""
    labels = records.factors[factor]
    if not is_fixed_by(labels, *places(records, ())):
        records = prefixed(records, labels)
    for name, other in records.factors.items():
        if alike(labels, other):
            records = records.labelled(str(name), "")
    return records


def _pooled(records: Records, options: Options) -> Records:
    """The records once --pool and --ignore have been obeyed. An ignored column is no factor."""
    whole = records
    for name in records.factors.columns.intersection(items(options.ignore)):
        records = records.labelled(name, "")
    for name in items(options.pool):
        factor, labels = _find(whole, name)
        if factor:
            note = f"Pooled {name} = {_shown(list(labels.unique()))} as wells, as asked."
            records = _as_wells(records, factor).noting(note)
    return records


def _divides_wells(records: Records, name: str, crossed: bool) -> bool:
    """For a factor with one label for each well. That is harmless if it only numbers them."""
    values = records.levels(name)
    labels = records.factors[name]
    if name == "sheet" and is_fixed_by(labels, records.values["source"]):
        return are_conditions(values)  # the name of a file's only sheet is free text
    one_each = len(values) == distinct(*places(records, ()))
    if name == "file":  # files are experiments of one equation, but may be days of a comparison
        return not (only_numbered(values, any_stem=True) and (one_each or not crossed))
    if name not in PARTS and all(map(is_number, values)):
        return not (one_each and is_counted(name) and only_numbered(values))
    return is_named_as_conditions(name, values) or not (one_each and only_numbered(values))


def _divides_cells(records: Records, labels: pd.Series, are_numbers: bool) -> bool:
    """For a factor that changes within a frame of single cells, which would be added together."""
    sizes = labels.groupby([labels, *places(records, ("t",))], observed=True).size()
    crowds = sizes.groupby(level=0, observed=True).median()
    if are_numbers and len(crowds) > FEW_CLASSES:
        return crowds.quantile(RARE) >= LEAST_VALUES
    return crowds.median() > 1  # or else it names each cell, or its track


def _is_grouping(records: Records, name: str, crossed: bool) -> bool:
    """Whether a factor that varies may sort the values into conditions."""
    labels = records.factors[name]
    if is_fixed_by(labels, *places(records, ())):
        return _divides_wells(records, name, crossed)
    values = [value for value in records.levels(name) if value.casefold() not in MISSING]
    are_numbers = all(map(is_number, values))
    frames = places(records, ("t",))
    if is_fixed_by(labels, *frames):
        if parse(name).role == "t" or alike(labels, records.values["t"]):
            return False
        if 2 * len(values) > distinct(*frames):  # as with the names of images, whose words count
            return len(set(map(stem, values))) > 1
        return True
    if "u" not in records.values:
        return name in PARTS or _divides_cells(records, labels, are_numbers)
    if are_numbers and not is_named_as_conditions(name, values):
        return tells_copies_apart(records, labels)
    return covers_grids(records, labels)


def _first_grouping(records: Records, crossed: bool = False) -> str:
    """Of the factors that need a role: one that is named as a condition, or else the coarsest.

    Args:
        crossed: Whether the records' files hold other conditions too.
    """
    levels = records.factors.nunique()

    def urgency(name: str) -> tuple[bool, bool, int]:
        return parse(name).role != CONDITION, name in PARTS, levels[name]

    varied = sorted(levels.index[levels > 1], key=urgency)
    return next((name for name in varied if _is_grouping(records, name, crossed)), "")


def _typed(name: str) -> str:
    """A factor's name without the marks that separate the items of a flag. It still matches."""
    return re.sub(r"\s*[,;=]\s*", " ", name).strip()


def _refusal(records: Records, name: str, options: Options) -> InputError:
    """The refusal of a grouping, with every flag that it would take to read the data."""
    values = records.levels(name)
    others = []
    rest = _as_wells(records, name)
    while other := _first_grouping(rest):
        others.append(_typed(other))
        rest = _as_wells(rest, other)
    typed = _typed(name)
    what = f"values of {name!r}"
    if name in UNNAMED:
        what = f"{name}s" if name in PARTS else "labels"
    compare = f"Compare them with fit {flag('compare', typed)}"
    if options.compare is not None:
        compare = f"Compare your conditions inside each with {options.adding('within', typed)}"
    only = ";".join(filter(None, [options.only, f"{typed}={values[0] or BLANK}"]))
    message = (
        f"the {what} ({_shown(values)}) may be different conditions, which are never pooled "
        f"unasked. {compare}, or read one with {flag('only', only)}"
    )
    if others:
        message += f" (for {listed(others)}, add {options.adding('pool', *others)} to either)"
    pool = options.adding("pool", typed, *others)
    if name not in UNNAMED and not others and not records.values["well"].iloc[0]:
        pool = flag("replicate-column", name)
    message += f". If they are only wells of one condition: {pool}"
    labels = records.factors[name]
    divides_wells = not is_fixed_by(labels, *places(records, ()))
    if divides_wells and ("u" not in records.values or not tells_copies_apart(records, labels)):
        ignore = options.adding("ignore", typed, *others)
        message += f". If they have no bearing on the fit: {ignore}"
    return InputError(message)


def _constants(records: Records) -> dict[str, str]:
    """What each column says, if that is the same in every row."""
    constants = {}
    for name in records.factors.columns.difference([*PARTS, HEADING, WELLS_NAME], sort=False):
        values = records.levels(name)
        if len(values) == 1 and values[0]:
            constants[name] = values[0]
    return constants


def conditions(sources: Sequence[Records], options: Options) -> dict[Labels, list[Records]]:
    """What each source holds under each set of labels that ``options.dividers()`` have."""
    numbered = [replace(one.having(source=k), notes=()) for k, one in enumerate(sources)]
    records = together(numbered)
    if shown := groups_in(records.levels("file")):  # as ctrl_1 and ctrl_2 are one condition
        records = records.labelled("file", records.factors["file"].map(shown))
    found: dict[Labels, list[Records]] = {}
    records = _selected(records, options)
    for labels, group in _split(records, options).items():
        own_sources = group.values["source"].unique()
        crossed = records.values["source"].isin(own_sources).sum() > len(group.values)
        constants = _constants(group) if options.compare is not None else {}
        group = _pooled(group, options)
        if name := _first_grouping(group, crossed):
            raise _refusal(group, name, options)
        for k in own_sources:
            source = sources[k]
            values = group.where(group.values["source"] == k).values[source.values.columns]
            own = replace(source, values=values, factors=values[[]], constants=constants)
            found.setdefault(labels, []).append(own.noting(*group.notes))
    return found
