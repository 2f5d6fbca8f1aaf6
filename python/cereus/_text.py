"""Text output as labelled arrays."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from . import _native
from ._arrays import Array
from ._segments import Segment


def read(files: Sequence[tuple[Segment, str]]) -> dict[str, Array]:
    """The columns that the header names, over all segments."""
    names, width, values = _native.read_table([segment.path(name) for segment, name in files])
    if not width:
        return {"time": np.empty(0), "data": np.empty(0)}
    rows = np.frombuffer(values).reshape(-1, width)
    return {name: rows[:, column] for name, column in names}


def labelled(columns: dict[str, Array], kind: str) -> xr.DataArray | xr.Dataset:
    """A series, a line, or a table of several quantities, along `time`. `kind` is the middle of the file's name."""
    times, first, row = np.unique(columns.pop("time"), return_index=True, return_inverse=True)
    dates = {
        "time": times,
        **({"iteration": ("time", columns.pop("it")[first].astype(int))} if "it" in columns else {}),
    }
    if "real" in columns:
        return xr.DataArray((columns["real"] + 1j * columns["imaginary"])[first], dates, "time")
    axis = kind if kind in ("x", "y", "z") else "k"
    if axis not in columns:
        table = xr.Dataset({name: ("time", values[first]) for name, values in columns.items()}, dates)
        return table["data"] if list(columns) == ["data"] else table
    # With refinement a line's points change in time. It is NaN where it had none.
    places, once, column = np.unique(columns.pop(axis), return_index=True, return_inverse=True)

    def spread(values: Array) -> tuple[tuple[str, str], Array]:
        grid = np.full((len(times), len(places)), np.nan)
        grid[row, column] = values
        return ("time", axis), grid

    if axis != "k":
        across = {other: columns[other][0] for other in "xyz" if other != axis}
        return xr.Dataset({"data": spread(columns["data"])}, {**dates, axis: places, **across})["data"]
    units = {name: ("k", columns.pop(name)[once]) for name in list(columns) if name.startswith("k_")}
    return xr.Dataset({name: spread(values) for name, values in columns.items()}, {**dates, "k": places, **units})
