"""From Records to conditions. Whatever sorts the values into groups needs a role.

The user gives it one with --only, --pool, --ignore, --compare or --within. A factor that has none
is refused, unless it only numbers the wells, names the frames, or measures something.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ...data.ensemble import listed
from ...errors import InputError
from .names import are_conditions, groups_in, is_counted, matches, only_numbered, parse, plain, stem
from .options import Options, flag, items
from .records import CONDITION, HEADING, LEAST_VALUES, PARTS, Records, together
from .units import is_dose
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


def _find(records: Records, name: str, option: str) -> tuple[str, pd.Series]:
    """The factor that a user's name means, and its labels. The wells' own column is ``""``."""
    factors = records.factors
    varied = [factor for factor in factors if factors[factor].nunique() > 1]
    scores = {f: (matches([f, *records.aliases.get(f, ())], name), f in varied) for f in factors}
    best = max(scores, key=scores.__getitem__)
    if scores[best][0]:
        return best, factors[best]
    if matches(["well", "replicate", *records.aliases.get("", ())], name):
        return "", records.values["well"]
    unnamed = [factor for factor in varied if factor in UNNAMED and factor != "title"]
    if plain(name) in (CONDITION, HEADING, "group", "treatment", "block") and len(unnamed) == 1:
        return unnamed[0], factors[unnamed[0]]
    known = ", ".join(map(repr, [*varied, records.titles.get("replicate", "well")]))
    raise InputError(f"--{option}: there is no column {name!r}. The data can be divided by {known}")


def _meant(value: str, present: Sequence[str]) -> list[str]:
    """The labels that a user's value means: itself, or failing that the same in another case."""
    exact = [text for text in present if value == (text or BLANK)]
    return exact or [text for text in present if text.casefold() == label(value).casefold()]


def _selected(records: Records, options: Options) -> Records:
    """What --only keeps."""
    for name, wanted in options.selections().items():
        labels = _find(records, name, "only")[1]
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
        factor, labels = _find(
            records, column, "compare" if column == options.compare else "within"
        )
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
    for name in records.factors.columns.intersection(items(options.ignore)):
        records = records.labelled(name, "")
    for name, (factor, labels) in {
        n: _find(records, n, "pool") for n in items(options.pool)
    }.items():
        if factor:
            note = f"Pooled {name} = {_shown(list(labels.unique()))} as wells, as asked."
            records = _as_wells(records, factor).noting(note)
    return records


def _is_named_as_conditions(name: str, values: Sequence[str]) -> bool:
    said = parse(name)
    return said.role == CONDITION or is_dose(said.unit) or are_conditions(values)


def _divides_wells(records: Records, name: str, options: Options) -> bool:
    """For a factor with one label for each well. That is harmless if it only numbers them."""
    values = records.levels(name)
    labels = records.factors[name]
    if name == "title" or (name == "sheet" and is_fixed_by(labels, records.values["source"])):
        return are_conditions(values)  # it is free text
    one_each = len(values) == distinct(*places(records, ()))
    if name == "file":  # files are experiments of one equation, but in a comparison may be days
        return not (only_numbered(values, any_stem=True) and (one_each or options.compare is None))
    if name not in PARTS and all(map(is_number, values)):
        return not (one_each and is_counted(name))
    return _is_named_as_conditions(name, values) or not (one_each and only_numbered(values))


def _divides_cells(records: Records, labels: pd.Series, are_numbers: bool) -> bool:
    """For a factor that changes within a frame of single cells, which would be added together."""
    sizes = labels.groupby([labels, *places(records, ("t",))], observed=True).size()
    crowds = sizes.groupby(level=0, observed=True).median()
    if are_numbers and len(crowds) > FEW_CLASSES:
        return crowds.quantile(RARE) >= LEAST_VALUES
    return crowds.median() > 1  # or else it names each cell, or its track


def _is_grouping(records: Records, name: str, options: Options) -> bool:
    """Whether a factor that varies may sort the values into conditions."""
    labels = records.factors[name]
    if is_fixed_by(labels, *places(records, ())):
        return _divides_wells(records, name, options)
    values = [value for value in records.levels(name) if value.casefold() not in MISSING]
    are_numbers = all(map(is_number, values))
    frames = places(records, ("t",))
    if is_fixed_by(labels, *frames):
        if name == "title" or parse(name).role == "t" or alike(labels, records.values["t"]):
            return False
        if 2 * len(values) > distinct(*frames):  # as with the names of images, whose words count
            return len(set(map(stem, values))) > 1
        return True
    if "u" not in records.values:
        return name in PARTS or _divides_cells(records, labels, are_numbers)
    if are_numbers and not _is_named_as_conditions(name, values):
        return tells_copies_apart(records, labels)
    return name != "title" and covers_grids(records, labels)


def _first_grouping(records: Records, options: Options) -> str:
    """Of the factors that need a role: one that is named as a condition, or else the coarsest."""
    levels = records.factors.nunique()

    def urgency(name: str) -> tuple[bool, bool, int]:
        return parse(name).role != CONDITION, name in PARTS, levels[name]

    varied = sorted(levels.index[levels > 1], key=urgency)
    return next((name for name in varied if _is_grouping(records, name, options)), "")


def _typed(name: str) -> str:
    """A factor's name without the marks that separate the items of a flag. It still matches."""
    return re.sub(r"\s*[,;=]\s*", " ", name).strip()


def _refusal(records: Records, name: str, options: Options) -> InputError:
    """The refusal of a grouping, with every flag that it would take to read the data."""
    values = records.levels(name)
    others = []
    rest = _as_wells(records, name)
    while other := _first_grouping(rest, options):
        others.append(_typed(other))
        rest = _as_wells(rest, other)
    typed = _typed(name)
    is_column = name in records.aliases
    what = f"values of {name!r}" if is_column else f"{name}s" if name in PARTS else "wells' names"
    verb = "are" if is_column and _is_named_as_conditions(name, values) else "may be"
    compare = f"Compare them with fit {flag('compare', typed)}"
    if options.compare is not None:
        compare = f"Compare your conditions inside each with {options.adding('within', typed)}"
    earlier = f"{options.only};" if options.only else ""
    message = (
        f"the {what} ({_shown(values)}) {verb} different conditions, which are never pooled "
        f"unasked. {compare}, or read one with {flag('only', f'{earlier}{typed}={values[0] or BLANK}')}"
    )
    if others:
        message += f" (for {listed(others)}, add {options.adding('pool', *others)} to either)"
    pool = options.adding("pool", typed, *others)
    if is_column and not others and not records.values["well"].iloc[0]:
        pool = flag("replicate-column", name)
    message += f". If they are only wells of one condition: {pool}"
    if "u" not in records.values or not tells_copies_apart(records, records.factors[name]):
        message += (
            f". If they have no bearing on the fit: {options.adding('ignore', typed, *others)}"
        )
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
    for labels, group in _split(_selected(records, options), options).items():
        constants = _constants(group) if options.compare is not None else {}
        group = _pooled(group, options)
        if name := _first_grouping(group, options):
            raise _refusal(group, name, options)
        for k in group.values["source"].unique():
            source = sources[k]
            values = group.where(group.values["source"] == k).values[source.values.columns]
            own = replace(source, values=values, factors=values[[]], constants=constants)
            found.setdefault(labels, []).append(own.noting(*group.notes))
    return found
