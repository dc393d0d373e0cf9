"""The command line. Each flag is the API argument of the same name."""

import argparse
import contextlib
import difflib
import inspect
import re
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from .errors import InferenceError, InputError

INTERRUPTED = 130


def _blocks(text: str) -> list[tuple[int, int]]:
    if not re.fullmatch(r"\d+-\d+(,\d+-\d+)*", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not like 96-105 or 1-80,121-200")
    return [(int(first), int(last)) for first, last in re.findall(r"(\d+)-(\d+)", text)]


def _simulate_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", required=True, metavar="FILE", help="a .npz, .csv, .tsv or .xlsx file")
    add("--case", choices=("I", "II", "III"), help="diffusion (default), bias, or proliferation")
    add("--protocol", choices=("released", "text"), help="the paper's code (default) or its text")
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


def _screen_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", metavar="DATA", help="a CSV, TSV, xlsx or npz file")
    add("--out", required=True, metavar="DIR", help="the folder for the results")
    add("--method", choices=("paper", "weak"), help="default weak")
    add("--terms", metavar="LIST", help="fix the equation's terms, such as 'u,u^2,u_xx'")
    add("--include", metavar="LIST", help="terms that must be present")
    add("--exclude", metavar="LIST", help="terms that may not be")
    add("--ridge", type=float, metavar="L", help="paper method: lambda, on the data as they are")
    add("--tolerance", type=float, metavar="D", help="paper method: d_tol, likewise")
    add = parser.add_argument_group("reading a table").add_argument
    add("--t-column", metavar="NAME", help="the time column")
    add("--x-column", metavar="NAME", help="the position column")
    add("--u-column", metavar="NAME,...", help="the density column, or one for each replicate")
    add("--replicate-column", metavar="NAME", help="the column that labels the replicates")
    add("--sheet", metavar="NAME", help="the worksheet")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1250")


def _fit_flags(parser: argparse.ArgumentParser) -> None:
    _screen_flags(parser)
    add = parser.add_argument
    add(
        "--boundary",
        metavar="KIND",
        help="auto (default), zero-flux, zero-gradient, periodic, fixed",
    )
    add("--samples", type=int, metavar="N", help="posterior size; default 1000 (paper method: 300)")
    add("--budget", type=int, metavar="N", help="the most ABC draws; default 100000")
    add("--epsilon", type=float, metavar="E", help="paper method: the ABC tolerance")


def _parse(argv: Sequence[str] | None) -> dict[str, Any]:
    parser = argparse.ArgumentParser(
        prog="bayes-pde-find",
        description="Learn a PDE, with its uncertainty, from noisy replicates.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=version("bayes-pde-find"))
    commands = parser.add_subparsers(dest="command", required=True)
    for name, flags, purpose in (
        ("simulate", _simulate_flags, "run the lattice model"),
        ("screen", _screen_flags, "find candidate equations quickly"),
        ("fit", _fit_flags, "find the posterior over equations, and write a report"),
    ):
        command = commands.add_parser(
            name,
            help=purpose,
            description=purpose,
            allow_abbrev=False,
            argument_default=argparse.SUPPRESS,
        )
        flags(command)
        command.add_argument("--seed", type=int, metavar="S", help="default 0")
        command.add_argument("--jobs", type=int, metavar="N", help="local cores; default all")
        command.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    options, unknown = parser.parse_known_args(argv)
    if unknown:
        command = commands.choices[options.command]
        near = difflib.get_close_matches(unknown[0], re.findall(r"--[\w-]+", command.format_help()))
        command.error(
            f"unknown argument {unknown[0]}" + (f". Did you mean {near[0]}?" if near else "")
        )
    return vars(options)


def _run(command: str, out: str, **options: Any) -> None:
    from . import api
    from .data.read import read
    from .data.write import check_ensemble_destination
    from .files import check_destination
    from .screening.screen import check_holds_no_fit

    if command == "simulate":
        check_ensemble_destination(out)
        data = api.simulate(**options)
        data.save(out)
        print(f"Wrote {len(data)} replicates to {out}")
        return
    check_destination(out, folder=True)
    if command == "screen":
        check_holds_no_fit(out)
    reading = {
        name: options.pop(name) for name in inspect.signature(read).parameters if name in options
    }
    result = getattr(api, command)(read(options.pop("data"), **reading), **options)
    result.save(out)
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print(f"{result}\nWrote the results to {out}")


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
