"""Reading NumPy archives, with no unpickling and no surprise allocations."""

import contextlib
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ...data.ensemble import check_size
from ...data.write import ARCHIVE_FORMAT
from ...errors import InputError

DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, RuntimeError)


def check_format(found: object, path: Path) -> None:
    if found != ARCHIVE_FORMAT:
        raise InputError(
            f"{path} has format version {found}, and this release reads version {ARCHIVE_FORMAT}. "
            "Upgrade bayes-pde-find"
        )


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
    return shape, dtype


def read_npy(file: IO[bytes], name: str, complex_too: bool = False) -> NDArray:
    """One array of numbers, from an open ``.npy`` file."""
    shape, dtype = _header(file)
    if dtype.hasobject:
        raise InputError(
            f"{name} holds pickled Python objects, which are never loaded. "
            "Save it as an array of numbers"
        )
    if dtype.kind not in ("biufc" if complex_too else "biuf"):
        raise InputError(f"{name} must hold real numbers, not {dtype}")
    check_size(shape)
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


@contextlib.contextmanager
def _archive(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            if "format.npy" in archive.namelist():
                with archive.open("format.npy") as member:
                    check_format(np.squeeze(read_npy(member, f"format in {path}")).tolist(), path)
            yield archive
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"{path} is damaged, or is not a .npz file: {error}") from None


def array_shapes(path: Path) -> dict[str, tuple[int, ...]]:
    """The shape of each array in a ``.npz`` file. None is loaded."""
    shapes = {}
    with _archive(path) as archive:
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as member:
                    shapes[name.removesuffix(".npy")] = _header(member)[0]
    return shapes


def read_arrays(path: Path, names: Sequence[str], complex_too: bool = False) -> dict[str, NDArray]:
    """The named arrays of a ``.npz`` file."""
    arrays = {}
    with _archive(path) as archive:
        present = [name.removesuffix(".npy") for name in archive.namelist()]
        if absent := [name for name in names if f"{name}.npy" not in archive.namelist()]:
            raise InputError(
                f"{path} has no array named {' or '.join(absent)}. "
                f"It holds: {', '.join(present) or 'nothing'}"
            )
        for name in names:
            with archive.open(f"{name}.npy") as member:
                arrays[name] = read_npy(member, f"{name} in {path}", complex_too)
    return arrays
