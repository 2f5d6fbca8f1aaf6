"""What the runs of a sweep have written."""

import io
import pathlib
from typing import NamedTuple

import pandas as pd

from . import _native
from ._errors import InputError, TrustWarning, warn
from ._output import Output, load
from ._parameters import Path


class Sweep(NamedTuple):
    """The tables of `cereus sweep`, as its runs stood when `load_sweep` read them.

    Attributes:
        path: The sweep's directory.
        table: A row for each run, with its parameters, its state, its verdict and its last values.
        means: The mean of each last value over the seeds, with its standard error.
        curves: The means at each time that all seeds have written at, and for each shell of their spectra.
    """

    path: pathlib.Path
    table: pd.DataFrame
    means: pd.DataFrame
    curves: pd.DataFrame

    def run(self, name: str) -> Output:
        """Opens the output of one run, as `load` does.

        Args:
            name: The run's name in the index of `table`, such as `run-0003`.

        Returns:
            What that run has written.

        Raises:
            InputError: If the sweep has no such run, or the run has not started.
        """
        if name not in self.table.index:
            raise InputError(f"the sweep in {self.path} has no run `{name}`")
        return load(self.path / name)


def load_sweep(directory: Path) -> Sweep:
    """Opens a sweep, and warns of its runs that are doubtful or have not finished.

    Args:
        directory: The directory that `cereus sweep` or `cereus submit` wrote.

    Returns:
        The sweep's tables, as pandas's data frames.

    Raises:
        InputError: If the directory holds no sweep.

    Examples:
        ```python
        sweep = cereus.load_sweep("ensemble")
        sweep.table[["seed", "verdict"]]
        sweep.run("run-0003")["rho.maximum"]
        ```
    """
    texts, remarks = _native.sweep_tables(directory)
    table, means, curves = (pd.read_csv(io.StringIO(text), float_precision="round_trip") for text in texts)
    for remark in remarks:
        warn(remark, TrustWarning)
    return Sweep(pathlib.Path(directory).absolute(), table.set_index("run"), means, curves)
