"""What a run has written."""

import functools
import pathlib
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from . import _hdf5, _native, _text
from ._errors import CereusWarning, InputError, TrustWarning, UnknownName, advice, warn
from ._parameters import Path, read_parameters
from ._segments import Segment

_GRID = re.compile(r"(.+)\.(xyz|xy|xz|yz)\.h5")
_TEXT = re.compile(r"(.+?)(?:\.([a-z]\w*|))?\.asc|(BH_diagnostics\.ah\d+)\.gp")
_SNAPSHOT = re.compile(r"particles_(\d+)\.hdf5")


def load(directory: Path) -> "Output":
    """Opens what a run has written, over all its segments. The run may still be going.

    It warns if the run's verdict is doubtful, or if the run has failed.

    Args:
        directory: The run's directory, which holds `output-0000`.

    Returns:
        A mapping from the names of the output to xarray's arrays, which are read as they are needed.

    Raises:
        InputError: If the directory holds no run.

    Examples:
        ```python
        output = cereus.load("sim")
        output["rho.maximum"].plot()
        ```
    """
    output = Output(directory)
    if output.state == "failed":
        warn(f"the run in {directory} has failed: {output.status['message']}", CereusWarning)
    if output.verdict == "doubtful":
        reasons = "\n".join(output.warnings) or "it broke down, so its last steps cannot be trusted"
        warn(f"the run in {directory} is doubtful: {reasons}", TrustWarning)
    return output


class Output(Mapping[str, Any]):
    """A run's output, as xarray's arrays under the names of their files. `load` makes it.

    | key | value |
    |---|---|
    | `rho`, `rho.xy` | the grid by time, x, y and z; or a plane |
    | `a_D`, `rho.maximum`, `rho_P` | a global variable, a reduction or a point, by time |
    | `rho.x` | a line, by time and x |
    | `delta.spectrum`, `BH_diagnostics.ah1` | a dataset with the file's columns |
    | `rays.O` | a dataset of what the observer O sees, by redshift and ray |
    | `particles_100`, `tracers_100` | a dataset of those at iteration 100 |

    Along `time` there are also the coordinates `iteration` and, with `lcdm`, `redshift`. Of a grid, only what is
    selected is read: `output["rho"].sel(redshift=1).isel(z=0)` takes one plane from the disk.

    Attributes:
        path: The run's directory.
        status: The newest segment's `status.json`, as it was when the run was loaded.
    """

    def __init__(self, directory: Path) -> None:
        self.path = pathlib.Path(directory).absolute()
        self._segments = [Segment(folder) for folder in _native.segment_folders(self.path)]
        if not self._segments:
            is_sweep = (self.path / "sweep.json").exists()
            help = "it is a sweep, which `load_sweep` opens" if is_sweep else "give the one with output-0000 in it"
            cause = "holds no run" if self.path.is_dir() else "is not a directory"
            raise InputError(f"{directory} {cause}\nhelp: {help}")
        self.status = next(filter(None, (segment.status() for segment in reversed(self._segments))), {})
        self._files: dict[str, list[tuple[Segment, str]]] = {}
        for segment in self._segments:
            for path in sorted(segment.folder.iterdir()):
                self._files.setdefault(path.name, []).append((segment, path.name))

    @functools.cached_property
    def _redshift_file(self) -> str | None:
        declared = _native.redshift_files([segment.folder for segment in self._segments])
        return next((f"{name}..asc" for name in declared if f"{name}..asc" in self._files), None)

    @functools.cached_property
    def _readers(self) -> dict[str, Callable[[], Any]]:
        readers: dict[str, Callable[[], Any]] = {}
        for name, files in self._files.items():
            segment = files[-1][0]
            if grid := _GRID.fullmatch(name):
                readers[name.removesuffix(".h5").removesuffix(".xyz")] = functools.partial(self._grid, name, grid[2])
            elif text := _TEXT.fullmatch(name):
                key = "redshift" if name == self._redshift_file else name.rpartition(".")[0].rstrip(".")
                readers[key] = functools.partial(self._table, name, text[2] or "")
            elif snapshot := _SNAPSHOT.fullmatch(name):
                with segment.hdf5(name) as file:
                    for kind, group in (("particles", "PartType1"), ("tracers", "PartType3")):
                        if group in file:
                            readers[f"{kind}_{snapshot[1]}"] = functools.partial(_hdf5.snapshot, segment, name, group)
            # The observers of an earlier segment looked from an earlier end.
            elif name == "rays.h5" and segment is self._segments[-1]:
                with segment.hdf5(name) as file:
                    readers.update({f"rays.{it}": functools.partial(_hdf5.sky, segment, it) for it in file})
        return dict(sorted(readers.items()))

    def __getitem__(self, key: str) -> Any:
        """The output of one name, over all segments. `output.rho` is short for `output["rho"]`.

        Args:
            key: One of the names that `list(output)` gives.

        Returns:
            An `xarray.DataArray`, or an `xarray.Dataset` where a file has several quantities.

        Raises:
            UnknownName: If the run has written nothing of that name.
            RunError: If a file is damaged, or the run has been replaced since it was loaded.
        """
        key = key.removesuffix(".xyz") if isinstance(key, str) else key
        if key not in self._readers:
            raise UnknownName(f"the run in {self.path} has written no `{key}`{advice(str(key), self)}")
        value = self._readers[key]()
        return value.rename(key) if isinstance(value, xr.DataArray) else value

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self:
            raise AttributeError(f"the run has written no `{name}`")
        return self[name]

    def __contains__(self, key: object) -> bool:
        return key in self._readers

    def __iter__(self) -> Iterator[str]:
        return iter(self._readers)

    def __len__(self) -> int:
        return len(self._readers)

    def _ipython_key_completions_(self) -> list[str]:
        return list(self)

    def boxes(self, key: str, iteration: int, level: int) -> list[xr.DataArray]:
        """The boxes of a level of refinement at one iteration.

        Args:
            key: A variable on the grid, such as `rho`, or on a plane, such as `rho.xy`.
            iteration: An iteration at which the variable was written.
            level: The level of refinement. The base is level 0.

        Returns:
            An array for each box, with its own coordinates. The list is empty if the level did not exist then.

        Raises:
            UnknownName: If the variable was not written at that iteration.
        """
        name = next((it for it in (f"{key}.xyz.h5", f"{key}.h5") if it in self._files and _GRID.fullmatch(it)), None)
        if name is None or not _hdf5.slices(self._files[name], 0, iteration):
            raise UnknownName(f"the run in {self.path} has written no grid `{key}` at iteration {iteration}")
        found = _hdf5.slices(self._files[name], level, iteration)
        return [_hdf5.box(it, name.split(".")[-2]).rename(key) for it in found]

    @property
    def state(self) -> str:
        """The state of the newest segment: `running` (or killed), `stopped`, `finished` or `failed`."""
        return str(self.status.get("state", "running"))

    @property
    def verdict(self) -> str:
        """The verdict on the run: `sound`, `doubtful`, or `unwatched` if nothing checked it."""
        return str(self.status.get("verdict", "unwatched"))

    @property
    def warnings(self) -> list[str]:
        """The reasons why the run's numbers may be wrong. A sound run has none."""
        return list(self.status.get("warnings", []))

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters of the newest segment, with the defaults filled in, as `Run` takes them."""
        return read_parameters(self._segments[-1].path("parameters.yaml"))

    def __repr__(self) -> str:
        return f"<cereus.Output of {self.path}: {self.state}, {self.verdict}>\n" + ", ".join(self)

    def _grid(self, name: str, dims: str) -> Any:
        return self._dated(_hdf5.history(_hdf5.slices(self._files[name], 0), dims))

    def _table(self, name: str, kind: str) -> Any:
        return self._dated(_text.labelled(_text.read(self._files[name]), kind))

    def _dated(self, value: xr.DataArray | xr.Dataset) -> Any:
        """Adds the redshifts, and lets `sel` take them and the iterations."""
        if self._redshift_file:
            # All output has its times to the last bit, so nothing is interpolated.
            calendar = _text.read(self._files[self._redshift_file])
            at = dict(zip(calendar["time"], calendar["data"], strict=True))
            value = value.assign_coords(redshift=("time", [at.get(time, np.nan) for time in value["time"].values]))
        for name in ("iteration", "redshift"):
            value = value.set_xindex(name) if name in value.coords else value
        return value
