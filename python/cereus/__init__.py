"""Numerical relativity for cosmologists.

`Run` makes a simulation and steps it, and `load` opens what one has written:

    run = cereus.Run(cereus.example("ltb_quick"), output="sim")
    run.evolve(steps=10)
    run.time, run["rho"]
    cereus.load("sim")["rho.maximum"]
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from ._errors import CereusWarning, Error, InputError, RunError, TrustWarning, UnknownName
from ._native import VERSION
from ._native import look_for_nvrtc_in as _look_for_nvrtc_in

if TYPE_CHECKING:
    from ._output import Output, load
    from ._parameters import example, examples, read_parameters
    from ._run import Box, Run
    from ._sweep import Sweep, load_sweep

# The extra `gpu` installs NVIDIA's compiler among the packages.
_look_for_nvrtc_in([entry for entry in sys.path if isinstance(entry, str) and entry])

__version__: str = VERSION
__all__ = [
    "Box",
    "CereusWarning",
    "Error",
    "InputError",
    "Output",
    "Run",
    "RunError",
    "Sweep",
    "TrustWarning",
    "UnknownName",
    "example",
    "examples",
    "load",
    "load_sweep",
    "read_parameters",
]

# The command needs none of NumPy, and a run none of xarray, each of which takes longer to import than a small run.
_HOMES = {
    "_output": ("Output", "load"),
    "_parameters": ("example", "examples", "read_parameters"),
    "_run": ("Box", "Run"),
    "_sweep": ("Sweep", "load_sweep"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f".{home}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
