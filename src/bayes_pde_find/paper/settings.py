"""The build's scale, seeds, workers and folder, which the Makefile sets in the environment."""

import os
import zlib
from pathlib import Path
from typing import TypeVar

from .._util.parallel import Workers
from ..errors import check_choice

Value = TypeVar("Value")

LAB_MARK = ".pages.json"  # in a folder of working copies: where each page's copy is
SEED = 0
SCALE = os.environ.get("BAYES_PDE_FIND_SCALE") or "quick"  # a notebook on its own starts small
check_choice("scale", SCALE, ("paper", "quick"))


def scaled(paper: Value, quick: Value) -> Value:
    return paper if SCALE == "paper" else quick


def seed_for(*purpose: object) -> int:
    """A seed that follows from what it is for, so that none is chosen for its result."""
    return zlib.crc32(repr((SEED, *purpose)).encode())


def workers(processes: bool = False) -> Workers:
    jobs = os.environ.get("BAYES_PDE_FIND_JOBS")
    return Workers(int(jobs) if jobs else None, processes=processes)


def build_folder() -> Path:
    """``_build`` among the working copies, in the enclosing clone, or in the working folder."""
    if chosen := os.environ.get("BAYES_PDE_FIND_BUILD"):
        return Path(chosen)
    here = Path.cwd()
    for folder in (here, *here.parents):
        if (folder / LAB_MARK).exists() or (folder / "_toc.yml").exists():
            return folder / "_build"
    return here / "_build"
