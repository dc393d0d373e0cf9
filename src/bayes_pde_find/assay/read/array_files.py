"""From bytes to named arrays: .npz, .npy, .mat and TIFF files. Nothing is ever unpickled."""

import contextlib
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
from numpy.lib import format as npy
from numpy.typing import NDArray

from ..._util.quiet import ignoring_warnings
from ...data.ensemble import check_size
from ...data.write import ARCHIVE_FORMAT
from ...errors import InputError, naming
from .files import optional
from .names import parse

NUMERIC = "biufc"  # NumPy's kinds of number

Arrays = dict[str, NDArray]


@contextlib.contextmanager
def _reporting_damage() -> Iterator[None]:
    from scipy.io.matlab import MatReadError

    try:
        yield
    except InputError:
        raise
    except (
        *(zipfile.BadZipFile, zlib.error, MatReadError, EOFError, OSError),
        *(ValueError, TypeError, LookupError, RuntimeError),
    ) as error:
        raise InputError(f"the file is damaged, or of a kind that is not read: {error}") from None


def _npy(file: IO[bytes], name: str, needed: bool = True) -> Arrays:
    """The array in an open ``.npy`` file. One that holds no numbers is refused if it is needed."""
    is_first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(file)
    if dtype.kind in NUMERIC:
        check_size(shape)
        file.seek(0)
        return {name: npy.read_array(file, allow_pickle=False)}
    if needed:
        raise InputError(f"{name} must hold numbers, not {dtype}. Anything pickled is never loaded")
    return {}


def _npz(path: Path, names: Sequence[str] | None = None) -> Arrays:
    """The arrays of numbers in a ``.npz`` file, or those that have these `names`."""
    arrays: Arrays = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            name = member.removesuffix(".npy")
            if name != member and (names is None or name in (*names, "format")):
                with archive.open(member) as file:
                    arrays |= _npy(file, name, needed=name in ("u", "t", "x"))
    version = np.squeeze(arrays.get("format", ARCHIVE_FORMAT)).tolist()
    if version != ARCHIVE_FORMAT:
        raise InputError(
            f"the file has format version {version}, and this release reads version "
            f"{ARCHIVE_FORMAT}. Upgrade bayes-pde-find"
        )
    return arrays


def read_arrays(path: Path, names: Sequence[str]) -> Arrays:
    """The arrays of a ``.npz`` file that have these names, in their order."""
    with naming(path), _reporting_damage():
        arrays = _npz(path, names)
        for name in names:
            if name not in arrays or np.iscomplexobj(arrays[name]):
                raise InputError(f"there is no array named {name} that holds real numbers")
    return {name: arrays[name] for name in names}


def _structs(fields: dict[str, Any], struct: str = "") -> Iterator[tuple[str, Arrays]]:
    """Each struct's name and its arrays of numbers. A cell array's cells are a first axis."""
    arrays = {}
    for name, value in fields.items():
        value = _with_frames_stacked(value)
        if isinstance(value, dict):
            yield from _structs(value, f"{struct}.{name}".lstrip("."))
        elif (array := _numbers(value)) is not None:
            arrays[name] = array
        elif isinstance(value, list):
            yield from _structs({f"{name}{k + 1}": cell for k, cell in enumerate(value)}, struct)
    yield struct, arrays


def _with_frames_stacked(value: Any) -> Any:
    """An array of structs as one struct if each holds a frame, and otherwise as a list of them."""
    if isinstance(value, dict) and set(map(type, value.values())) == {list}:
        if len(set(map(len, value.values()))) > 1:
            return value
        value = pd.DataFrame(value).to_dict("records")  # pymatreader gives a list for each field
    if isinstance(value, list) and set(map(type, value)) == {dict}:
        dimensions = {parse(k).role: getattr(field, "ndim", 0) for k, field in value[0].items()}
        if dimensions.get("t") == 0 or max(dimensions.values(), default=0) < 2:
            return pd.DataFrame(value).to_dict("list")
    return value


def _numbers(value: Any) -> NDArray | None:
    with contextlib.suppress(ValueError):  # of cells that differ in shape
        array = np.asarray(value)
        if array.size and array.dtype.kind in NUMERIC:
            return array
    return None


def _mat(path: Path) -> dict[str, Arrays]:
    from pymatreader import read_mat, whosmat

    listing = []
    with contextlib.suppress(TypeError, ValueError):  # it fails on strings and tables
        listing = whosmat(path)
    for _, shape, _ in listing:
        check_size(shape)
    with ignoring_warnings(category=UserWarning):  # of strings and tables, which are passed over
        variables = read_mat(path)
    structs: dict[str, Arrays] = {}
    for struct, arrays in _structs(variables):
        structs[struct] = structs.get(struct, {}) | arrays
    return _by_experiment(structs)


def _by_experiment(structs: dict[str, Arrays]) -> dict[str, Arrays]:
    """The structs that hold densities, if several do, each with the arrays that are outside them.

    Otherwise all the arrays are under "". A field whose name is taken is called ``struct.field``.
    """
    matrices = [(s, name) for s in structs for name, array in structs[s].items() if array.ndim > 1]
    names = [name for _, name in matrices]
    rivals = {
        s: structs[s] for s, name in matrices if names.count(name) > 1 or parse(name).role == "u"
    }
    if len(rivals) < 2 or "" in rivals:
        rivals = {"": structs[""]}
    for arrays in rivals.values():
        for struct in sorted(structs.keys() - rivals.keys()):
            for name, array in structs[struct].items():
                arrays[f"{struct}.{name}" if name in arrays else name] = array
    return rivals


def _tiff(path: Path) -> Arrays:
    with optional("tifffile").TiffFile(path) as file:
        stack = file.series[0]
        if len(file.series) > 1 or {"C", "S"} & set(stack.axes):
            raise InputError("the file has several channels or series. Save the one to be fitted")
        check_size(stack.shape)
        return {"u": stack.asarray()}


def load_arrays(path: Path, kind: str) -> dict[str, Arrays]:
    """The arrays of each struct that holds densities, or else all of a file's under "".

    Args:
        kind: What `files.kind_of` says of the file.
    """
    with _reporting_damage():
        if kind == ".mat file":
            return _mat(path)
        if kind == ".npz file":
            return {"": _npz(path)}
        if kind == "TIFF file":
            return {"": _tiff(path)}
        with path.open("rb") as file:
            return {"": _npy(file, "u")}
