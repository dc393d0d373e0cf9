"""The command line. Each flag is the API argument of the same name."""

import argparse
import contextlib
import difflib
import inspect
import logging
import re
import signal
import sys
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from typing import Any

from ..errors import InferenceError, InputError
from .options import add_flags
from .read.options import Options
from .request import Request, Run, ScreenRequest

INTERRUPTED, TERMINATED = 130, 143  # the statuses that a shell gives after Ctrl-C and SIGTERM


def _blocks(text: str) -> list[tuple[int, int]]:
    if not re.fullmatch(r"\d+-\d+(,\d+-\d+)*", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not like 96-105 or 1-80,121-200")
    return [(int(first), int(last)) for first, last in re.findall(r"(\d+)-(\d+)", text)]


def _simulate_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", required=True, metavar="FILE", help="a .npz, .csv, .tsv or .xlsx file")
    add("--case", choices=("I", "II", "III"), help="diffusion (default), bias, or proliferation")
    add("--protocol", choices=("released", "text"), help="the paper's code, or its text (default)")
    add("--replicates", type=int, metavar="N", help="default 10")
    add("--average", type=int, metavar="K", help="runs averaged in each replicate; default 1")
    add = parser.add_argument_group("overrides of the case and protocol").add_argument
    add("--motility", type=float, metavar="P", help="probability of a move per step")
    add("--bias", type=float, metavar="R", help="from -1 (left) to 1 (right)")
    add("--proliferation", type=float, metavar="P", help="probability of a division per step")
    add("--update", choices=("sweep", "replacement"), help="how agents take turns")
    add("--boundary", choices=("periodic", "zero-flux"), help="the lattice's edges")
    add("--filled", type=_blocks, metavar="A-B,...", help="columns populated at the start")
    add("--density", type=float, metavar="P", help="their occupancy; default 1")
    add("--columns", type=int, metavar="N", help="default 200")
    add("--rows", type=int, metavar="N", help="default 20")
    add("--frames", type=int, metavar="N", help="times recorded; default 500")
    add("--every", type=int, metavar="N", help="steps between them; default 2")


def _data_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", nargs="+", metavar="DATA", help="one or more files, which share one equation")
    add("--out", required=True, metavar="DIR", help="the folder for the results")
    add_flags(parser.add_argument_group("reading the data"), Options)


def _parse(argv: Sequence[str] | None) -> dict[str, Any]:
    parser = argparse.ArgumentParser(
        prog="bayes-pde-find",
        description="Learn a PDE, with its uncertainty, from noisy replicates.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=version("bayes-pde-find"))
    commands = parser.add_subparsers(dest="command", required=True)
    for name, options, purpose in (
        ("simulate", Run, "run the lattice model"),
        ("screen", ScreenRequest, "find candidate equations quickly"),
        ("fit", Request, "find the posterior over equations, and write a report"),
    ):
        command = commands.add_parser(
            name,
            help=purpose,
            description=purpose,
            allow_abbrev=False,
            argument_default=argparse.SUPPRESS,
        )
        if name == "simulate":
            _simulate_flags(command)
        else:
            _data_flags(command)
        add_flags(command, options)
    given, unknown = parser.parse_known_args(argv)
    if unknown:
        command = commands.choices[given.command]
        near = difflib.get_close_matches(unknown[0], re.findall(r"--[\w-]+", command.format_help()))
        command.error(
            f"unknown argument {unknown[0]}" + (f". Did you mean {near[0]}?" if near else "")
        )
    return vars(given)


@contextlib.contextmanager
def _commentary() -> Iterator[None]:
    """Print what was read, and send each phase of a fit to stderr as it begins."""
    logger = logging.getLogger("bayes_pde_find")
    level = logger.level
    read, phases = logging.StreamHandler(sys.stdout), logging.StreamHandler(sys.stderr)
    read.addFilter(lambda record: record.name != logger.name)
    phases.addFilter(lambda record: record.name == logger.name)
    logger.setLevel(logging.INFO)
    logger.handlers += [read, phases]
    try:
        yield
    finally:
        logger.setLevel(level)
        logger.removeHandler(read)
        logger.removeHandler(phases)


@contextlib.contextmanager
def _exiting_on_sigterm() -> Iterator[None]:
    """So drafts are deleted and workers are stopped, as after Ctrl-C."""
    previous = signal.signal(signal.SIGTERM, lambda *_: sys.exit(TERMINATED))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _run(command: str, out: str, **options: Any) -> None:
    from ..data.write import check_ensemble_destination
    from . import api
    from .results.folders import check_folder

    if command == "simulate":
        check_ensemble_destination(out)
    else:
        check_folder(out, "comparison" if options.get("compare") else command)
    with _exiting_on_sigterm(), _commentary():
        result = inspect.unwrap(getattr(api, command))(**options)  # less what suits only Python
        result.save(out)
    if command == "simulate":
        print(f"Wrote {len(result)} replicates to {out}")
        return
    for note in result.notes:
        print(f"note: {note}")
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print(f"{result.brief()}\nWrote the results to {out}")


def main(argv: Sequence[str] | None = None) -> int:
    with contextlib.suppress(AttributeError):
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        _run(**_parse(argv))
    except (InputError, InferenceError, OSError, MemoryError) as error:
        print(f"bayes-pde-find: error: {str(error) or 'out of memory'}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("bayes-pde-find: interrupted; earlier results are whole", file=sys.stderr)
        return INTERRUPTED
    return 0
