"""Options that are declared once, as the fields of a dataclass.

From that come a function's keywords and their documentation, the command's flags, and the checks.
"""

import argparse
import inspect
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from ..errors import check_choice

Function = TypeVar("Function", bound=Callable[..., Any])


def option(
    text: str,
    *,
    default: Any = None,
    check: Callable[[str, Any], None] | None = None,
    paper: bool = False,
    **flag: Any,
) -> Any:
    """The field of one option.

    Args:
        text: What it means.
        default: Its value if it is not given.
        check: ``f(name, value)`` refuses a bad value.
        paper: Whether only the paper's method takes it.
        flag: For argparse, such as ``metavar`` or ``choices``. With none, there is no flag.
            ``name`` is the flag's, where that differs from the keyword's.
    """
    if paper:
        text = f"Paper method: {text}"
    metadata = {"text": text, "check": check, "paper": paper, "flag": flag}
    return field(default=default, metadata=metadata)


@dataclass(frozen=True, kw_only=True)
class Declared:
    """A set of options, each of which is checked when it is given."""

    def __post_init__(self) -> None:
        for item in declared(type(self)):
            value = getattr(self, item.name)
            if value is item.default:
                continue
            if "choices" in item.metadata["flag"]:
                check_choice(item.name.replace("_", " "), value, item.metadata["flag"]["choices"])
            if item.metadata["check"]:
                item.metadata["check"](item.name, value)


def declared(*kinds: type[Declared]) -> Sequence[Any]:
    """The fields of these classes that are options."""
    return [item for kind in kinds for item in fields(kind) if item.metadata]


def picked(kind: type[Declared], options: dict[str, Any]) -> dict[str, Any]:
    """Those of `options` that belong to `kind`."""
    return {item.name: options[item.name] for item in declared(kind) if item.name in options}


def check_names(options: dict[str, Any], *kinds: type[Declared]) -> None:
    """Refuse an option that none of `kinds` has."""
    for name in options:
        check_choice("option", name, [item.name for item in declared(*kinds)])


def taking(*kinds: type[Declared]) -> Callable[[Function], Function]:
    """Show a function's ``**options`` one by one, in its signature and after its other Args."""

    def decorate(function: Any) -> Any:
        signature = inspect.signature(function)
        *parameters, rest = signature.parameters.values()
        lines = [inspect.getdoc(function) or ""]
        for item in declared(*kinds):
            keyword = rest.replace(name=item.name, kind=rest.KEYWORD_ONLY, annotation=item.type)
            parameters.append(keyword.replace(default=item.default))
            entry = f"    {item.name}: {item.metadata['text']}"
            lines.append(textwrap.fill(entry, 96, subsequent_indent=8 * " "))
        function.__signature__ = signature.replace(parameters=parameters)
        function.__doc__ = "\n".join(lines)
        return function

    return decorate


def add_flags(parser: Any, kind: type[Declared]) -> None:
    """Give an argparse parser, or a group of one, the flags of these options."""
    for item in declared(kind):
        if flag := dict(item.metadata["flag"]):
            name = flag.pop("name", item.name.replace("_", "-"))
            text = item.metadata["text"].replace("%", "%%")
            if item.default is not None:
                text += f" Default: {item.default}."
            parser.add_argument(f"--{name}", dest=item.name, help=text, **flag)


class Gathered(argparse.Action):
    """A flag that may be given again, to add to its list. `const` separates the items."""

    def __call__(self, _: Any, found: argparse.Namespace, value: Any, flag: Any = None) -> None:
        earlier = getattr(found, self.dest, None)
        setattr(found, self.dest, f"{earlier}{self.const}{value}" if earlier else value)
