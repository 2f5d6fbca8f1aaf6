"""Arrays among the parameters, which become the files that the thorns read.

So they pass the same checks as any file, and the command line can repeat or resume the run. A file's name follows from
its content, which lets a resume tell whether the arrays are the same.
"""

import hashlib
import io
import itertools
import os
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Array = NDArray[np.float64]

_OWN_NAME = re.compile(r"(table|arrays)-[0-9a-f]{16}\.(txt|h5)")
# A matrix on the grid has this many indices. A list that is deeper, or holds itself, is refused for its shape.
_MOST_INDICES = 5
_VECTORS = {"vel": ("vel[0]", "vel[1]", "vel[2]"), "shift": ("betax", "betay", "betaz")}
_MATRICES = {"metric": "g", "curv": "k"}


def has_unit(value: Any, depth: int = 0) -> bool:
    """Whether a value is or holds a quantity of astropy, unyt, pint or the like, whose unit NumPy would drop."""
    if isinstance(value, list | tuple):
        return depth < _MOST_INDICES and any(has_unit(item, depth + 1) for item in value)
    if any(getattr(value, name, None) is not None for name in ("unit", "units", "magnitude")):
        return True
    # An xarray may wrap one.
    return hasattr(value, "dims") and has_unit(getattr(value, "data", None))


def _doubles(value: Any, place: str) -> Array:
    if isinstance(value, np.ma.MaskedArray) and np.any(value.mask) or has_unit(value):
        raise InputError(f"{place}: expected plain numbers, without a mask or a unit")
    # The indices of an xarray have names, which count above their order.
    if {"x", "y", "z"} <= set(getattr(value, "dims", ())):
        value = value.transpose(..., "x", "y", "z")
    try:
        array = np.asarray(value)
    except ValueError as cause:
        raise InputError(f"{place}: expected an array: {cause}") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{place}: expected real numbers, found {array.dtype.name}")
    if not np.isfinite(array).all():
        index = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        raise InputError(f"{place}: the value at {index} is {np.atleast_1d(array)[tuple(index)]}, which is not finite")
    return np.asarray(array, dtype=np.float64, order="C")


def _columns(table: Any, place: str) -> Array:
    """k and P as the columns of one array."""
    if isinstance(table, np.ndarray) and table.ndim == 2 and table.shape[1] == 2 != table.shape[0]:
        table = table.T
    if not (isinstance(table, list | tuple) or isinstance(table, np.ndarray) and table.ndim) or len(table) != 2:
        raise InputError(f"{place}: expected the pair (k, P)")
    # CAMB gives a row for each redshift, even if there is only one.
    k, power = (np.squeeze(_doubles(column, f"{place}, {name}")) for name, column in zip("kP", table, strict=True))
    if k.ndim != 1 or k.shape != power.shape:
        raise InputError(f"{place}: expected one P for each k, found the shapes {k.shape} and {power.shape}")
    return np.column_stack([k, power])


def _components(arrays: Any, place: str) -> Iterator[tuple[str, Array]]:
    if not isinstance(arrays, Mapping):
        raise InputError(f"{place}: expected a dictionary of arrays, found {type(arrays).__name__}")
    for name, value in arrays.items():
        if not isinstance(name, str) or not re.fullmatch(r"[\w\[\]]+", name):
            raise InputError(f"{place}: {name!r} is not the name of a variable")
        array = _doubles(value, f"{place}.{name}")
        indices = (3,) * ((name in _VECTORS) + 2 * (name in _MATRICES))
        if array.shape[: len(indices)] != indices or array.ndim - len(indices) not in (0, 3):
            wanted = ", ".join([*map(str, indices), "nx, ny, nz"])
            raise InputError(f"{place}.{name}: expected the shape ({wanted}), found {array.shape}")
        if name in _VECTORS:
            yield from zip(_VECTORS[name], array, strict=True)
        elif name in _MATRICES:
            if np.abs(array - array.swapaxes(0, 1)).max(initial=0) > 1e-12 * np.abs(array).max(initial=0):
                raise InputError(f"{place}.{name}: it is not symmetric in its first two indices")
            for i, j in itertools.combinations_with_replacement(range(3), 2):
                yield _MATRICES[name] + "xyz"[i] + "xyz"[j], array[i, j]
        else:
            yield name, array


class Inputs:
    """The files of one run's arrays: in `input` beside its segments, or without output in a temporary directory."""

    def __init__(self, output: Path | None) -> None:
        self._folder = output / "input" if output else None
        self._temporary: tempfile.TemporaryDirectory[str] | None = None
        self._made: list[Path] = []
        records = output.glob("output-*/*/parameters.yaml") if output else ()
        self._earlier = {name[0] for record in records for name in _OWN_NAME.finditer(_text_of(record))}

    def replace_arrays(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """A copy of the parameters with a `file` in place of each `table` and `arrays`."""
        thorns = parameters.get("thorns")
        if not isinstance(thorns, Mapping):
            return dict(parameters)
        return {**parameters, "thorns": {name: self._of_thorn(name, own) for name, own in thorns.items()}}

    def _of_thorn(self, thorn: str, own: Any) -> Any:
        key = {"power_spectrum": "table", "file_data": "arrays"}.get(thorn)
        if key is None or not isinstance(own, Mapping) or key not in own:
            return own
        rest = {name: value for name, value in own.items() if name != key}
        if rest.get("file") is not None:
            raise InputError(f"{thorn}: give `{key}` or `file`, not both")
        if key == "table":
            columns = _columns(own[key], f"{thorn}.{key}")
            return {**rest, "file": self._keep("table-{}.txt", {"": columns}, lambda to: np.savetxt(to, columns))}
        components = list(_components(own[key], f"{thorn}.{key}"))
        arrays = dict(components)
        if len(arrays) < len(components):
            raise InputError(f"{thorn}.{key}: a component is given twice, by itself and in its tensor")
        if rest.get("axes", "xyz") != "xyz" and any(hasattr(value, "dims") for value in own[key].values()):
            raise InputError(f"{thorn}.axes: leave it out where the arrays' indices have names")
        return {"axes": "xyz", **rest, "file": self._keep("arrays-{}.h5", arrays, lambda to: _write_hdf5(to, arrays))}

    def _keep(self, pattern: str, arrays: Mapping[str, Array], write: Callable[[BinaryIO], None]) -> Path:
        digest = hashlib.sha256()
        for name, array in sorted(arrays.items()):
            digest.update(f"{name}{np.shape(array)}".encode())
            digest.update(np.ravel(array).data)
        if self._folder is None:
            self._temporary = tempfile.TemporaryDirectory(prefix="cereus-")
            self._folder = Path(self._temporary.name)
        path = self._folder / pattern.format(digest.hexdigest()[:16])
        draft = path.with_name(f".{path.name}.{os.getpid()}.part")
        try:
            if not path.exists():
                self._made += [*reversed([it for it in path.parents if not it.exists()]), draft, path]
                self._folder.mkdir(parents=True, exist_ok=True)
                with draft.open("wb") as file:
                    write(file)
                    file.flush()
                    os.fsync(file.fileno())
                draft.rename(path)
        except OSError as cause:
            raise InputError(f"cannot write {path}: {cause.strerror or cause}") from None
        return path

    def undo(self) -> None:
        """Removes what was made for a run that did not start."""
        for path in reversed(self._made):
            with suppress(OSError):
                path.rmdir() if path.is_dir() else path.unlink()
        self.release()

    def clear_all_but(self, parameters: str) -> None:
        """Removes the files of a run that has been overwritten, unless the new one's parameters name them."""
        for path in self._folder.glob("*") if self._folder else ():
            if path.name in self._earlier and path.name not in parameters:
                path.unlink()

    def release(self) -> None:
        """Removes any temporary directory."""
        if self._temporary:
            self._temporary.cleanup()


def _text_of(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def _write_hdf5(target: BinaryIO, arrays: Mapping[str, Array]) -> None:
    """Writes arrays as HDF5. The file is made in memory, since the library does not report every failure to write."""
    import h5py

    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        for name, array in arrays.items():
            file[name] = array
    target.write(image.getbuffer())
