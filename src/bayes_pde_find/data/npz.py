"""Reading NumPy archives, with no unpickling and no surprise allocations."""

import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ..errors import InputError
from .limits import check_size

FORMAT = 1  # of every file that this package stores; one without a version is read as 1
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, RuntimeError)


def check_format(found: object, path: Path) -> None:
    if found != FORMAT:
        raise InputError(
            f"{path} has format version {found}, and this release reads version {FORMAT}. "
            "Upgrade bayes-pde-find"
        )


def _array(archive: zipfile.ZipFile, name: str, path: Path) -> NDArray:
    with archive.open(f"{name}.npy") as member:
        first = npy.read_magic(member) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(
            member
        )
        if dtype.hasobject:
            raise InputError(
                f"{name} in {path} holds pickled Python objects, which are never loaded. "
                "Save it as an array of numbers"
            )
        if dtype.kind not in "biuf":
            raise InputError(f"{name} in {path} must hold real numbers, not {dtype}")
        check_size(shape)
        member.seek(0)
        return npy.read_array(member, allow_pickle=False)


def read_arrays(path: Path, names: Sequence[str]) -> dict[str, NDArray]:
    """The named arrays of a ``.npz`` file."""
    try:
        with zipfile.ZipFile(path) as archive:
            present = [name.removesuffix(".npy") for name in archive.namelist()]
            if "format" in present:
                check_format(np.squeeze(_array(archive, "format", path)).tolist(), path)
            if absent := [name for name in names if f"{name}.npy" not in archive.namelist()]:
                raise InputError(
                    f"{path} has no array named {' or '.join(absent)}. "
                    f"It holds: {', '.join(present) or 'nothing'}"
                )
            return {name: _array(archive, name, path) for name in names}
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"{path} is damaged, or is not a .npz file: {error}") from None
