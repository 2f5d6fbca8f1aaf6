"""HDF5 output as labelled arrays, of which only the parts that are asked for are ever read."""

import functools
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple

import h5py
import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from . import _native
from ._arrays import Array
from ._errors import RunError
from ._segments import Segment

Key = tuple[int | slice, ...]


class _Lazy(BackendArray):
    """An array that is read on demand. `read` is no closure, so that another process can unpickle and use it."""

    def __init__(self, shape: tuple[int, ...], dtype: Any, read: Callable[[Key], Any]) -> None:
        self.shape, self.dtype, self._read = shape, np.dtype(dtype), read

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)


def _variable(dims: Sequence[str], shape: tuple[int, ...], dtype: Any, read: Callable[[Key], Any]) -> xr.Variable:
    return xr.Variable(dims, indexing.LazilyIndexedArray(_Lazy(shape, dtype, read)))


class Slice(NamedTuple):
    """One box of a variable at one time."""

    segment: Segment
    file: str
    name: str
    iteration: int
    time: float
    #: `axes` and `ghosts` have an entry for x, y and z, or for the two of them that span a plane.
    axes: tuple[Array, ...]
    ghosts: tuple[int, ...]

    def read(self, key: Key) -> Array:
        """A part of the box, without the ghost points."""
        stored: list[int | slice] = []
        for part, axis, ghost in zip(key, self.axes, self.ghosts, strict=True):
            points = range(ghost, ghost + len(axis))[part]
            stored.append(slice(points.start, points.stop, points.step) if isinstance(points, range) else points)
        with self.segment.hdf5(self.file) as file:
            if self.name not in file or file[self.name].attrs["time"] != self.time:
                raise RunError(f"a resume has superseded `{self.name}` since the run was loaded: load it again")
            return np.transpose(file[self.name][tuple(reversed(stored))])


def slices(files: Sequence[tuple[Segment, str]], level: int, iteration: int | None = None) -> list[Slice]:
    """The boxes of a level in the order of time, or only its boxes at one iteration."""
    found = []
    with ExitStack() as stack:
        opened = [stack.enter_context(segment.hdf5(name)) for segment, name in files]
        for file, name, own_iteration, own_level in _native.dataset_history([list(it) for it in opened]):
            if own_level == level and iteration in (None, own_iteration):
                segment, file_name = files[file]
                found.append(Slice(segment, file_name, name, own_iteration, *_geometry(opened[file][name])))
    return found


def _geometry(dataset: h5py.Dataset) -> tuple[float, tuple[Array, ...], tuple[int, ...]]:
    origins, spacings, ghosts = (dataset.attrs[name] for name in ("origin", "delta", "cctk_nghostzones"))
    along = zip(origins, spacings, ghosts, reversed(dataset.shape), strict=False)
    axes = tuple(
        (origin + ghost * delta) + delta * np.arange(count - 2 * ghost) for origin, delta, ghost, count in along
    )
    return float(dataset.attrs["time"]), axes, tuple(map(int, ghosts[: len(axes)]))


def _read_history(found: Sequence[Slice], shape: tuple[int, ...], key: Key) -> Array:
    chosen = range(len(found))[key[0]]
    if isinstance(chosen, int):
        return found[chosen].read(key[1:])
    values = np.empty(np.broadcast_to(0, shape)[key].shape)
    for row, n in enumerate(chosen):
        values[row] = found[n].read(key[1:])
    return values


def history(found: Sequence[Slice], dims: str) -> xr.DataArray:
    """The base level at all times."""
    shape = (len(found), *map(len, found[0].axes))
    dates = {"time": [it.time for it in found], "iteration": ("time", [it.iteration for it in found])}
    values = _variable(["time", *dims], shape, float, functools.partial(_read_history, found, shape))
    return xr.Dataset({"data": values}, {**dates, **dict(zip(dims, found[0].axes, strict=True))})["data"]


def box(found: Slice, dims: str) -> xr.DataArray:
    """One box at one time."""
    values = _variable(list(dims), tuple(map(len, found.axes)), float, found.read)
    places = dict(zip(dims, found.axes, strict=True))
    return xr.Dataset({"data": values}, {"time": found.time, "iteration": found.iteration, **places})["data"]


def _read_dataset(segment: Segment, file: str, name: str, key: Key) -> Any:
    with segment.hdf5(file) as opened:
        return opened[name][key]


def _whole(segment: Segment, file: str, dataset: h5py.Dataset, dims: Sequence[str]) -> xr.Variable:
    return _variable(dims, dataset.shape, dataset.dtype, functools.partial(_read_dataset, segment, file, dataset.name))


def sky(segment: Segment, observer: str) -> xr.Dataset:
    """What an observer sees, by redshift and ray. It is read at once, since `cereus trace` may replace the file."""
    by_ray = {"direction": ["ray", "axis"], "fate": ["ray"], "drift": ["ray"], "stop": ["ray", "event"]}
    with segment.hdf5("rays.h5") as file:
        group, variables = file[observer], {}
        for name, dataset in group.items():
            if isinstance(dataset, h5py.Dataset):
                variables[name] = (by_ray.get(name, ["redshift", "ray", "axis"][: dataset.ndim]), dataset[()])
        for name, dataset in group["start"].items():
            variables[f"start_{name}"] = (["ray", "axis"][: dataset.ndim], dataset[()])
        return xr.Dataset(variables, {"axis": list("xyz"), "event": list("txyz")}, dict(group.attrs))


def snapshot(segment: Segment, name: str, group: str) -> xr.Dataset:
    """Particles or tracers at one time, with Gadget's names, and its header as attributes."""
    with segment.hdf5(name) as file:
        variables = {key: _whole(segment, name, it, ["particle", "axis"][: it.ndim]) for key, it in file[group].items()}
        return xr.Dataset(variables, {"axis": list("xyz")}, dict(file["Header"].attrs))
