"""A simulation that is stepped from Python."""

import functools
import logging
import operator
import os
import pathlib
import weakref
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from . import _native, _signals
from ._arrays import Array, Inputs
from ._errors import CereusWarning, InputError, TrustWarning, UnknownName, warn
from ._parameters import Path, flow, from_json, to_text
from ._progress import Bar

_log = logging.getLogger("cereus")
_SHAPES = {3**rank: (3,) * rank for rank in range(5)}
# The runs of this process that may hold a directory.
_holders: "weakref.WeakValueDictionary[str, Run]" = weakref.WeakValueDictionary()


class Box(NamedTuple):
    """A variable on one box of a level of refinement, as `Run.boxes` gives it.

    Attributes:
        x: The positions of the box's points along x.
        y: The positions along y.
        z: The positions along z.
        values: The values, indexed [x, y, z] after any indices of a tensor.
    """

    x: Array
    y: Array
    z: Array
    values: Array


@functools.cache
def _start_hdf5() -> None:
    """Starts Cereus's HDF5 library without file locks. The variable is put back, so h5py's library keeps them."""
    name = "HDF5_USE_FILE_LOCKING"
    is_set = name in os.environ
    os.environ.setdefault(name, "FALSE")
    _native.start_hdf5()
    if not is_set:
        os.environ.pop(name, None)


def _count(value: Any, name: str, least: int) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"`{name}` is a whole number, not {type(value).__name__}")
    if not least <= operator.index(value) < 2**63:
        raise InputError(f"`{name}` is {value}, but must be from {least} to 2⁶³")
    return operator.index(value)


def _number(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"`{name}` is a number, not {type(value).__name__}")
    return float(value)


def _release(native: _native.Run, inputs: Inputs, process: int, guard: object) -> None:
    native.close()
    _signals.release(guard)
    if os.getpid() == process:
        inputs.release()


class Run:
    """A simulation at its initial data, or at the checkpoint that it resumes from.

    It is the very run of `cereus run`, with the same bits and the same files.

    Args:
        parameters: A dictionary with the content of a parameter file, or the path of one. In a dictionary,
            `power_spectrum` also takes a `table`, which is the arrays (k, P), and `file_data` takes `arrays`, each
            under its variable's name and indexed [x, y, z].
        output: The directory for the output. Without one, nothing is written.
        changes: Parameters to change, as `--set` does: `{"grid.cells": 64}`.
        resume: Continues any run in `output` from its newest checkpoint.
        overwrite: Replaces any run in `output`.
        threads: The number of threads; by default, one for each core.
        gpu: Adds the driver `gpu`, in place of any other.

    Attributes:
        output: The directory of the output as an absolute path, or None.

    Raises:
        InputError: For bad parameters, or a directory that is taken.
        RunError: If the initial data cannot be made.

    Examples:
        ```python
        with cereus.Run(cereus.example("ltb_quick"), output="sim") as run:
            run.evolve(steps=10)
            print(run.time, run["rho"].max())
        ```
    """

    def __init__(
        self,
        parameters: Mapping[str, Any] | Path,
        output: Path | None = None,
        *,
        changes: Mapping[str, Any] | None = None,
        resume: bool = False,
        overwrite: bool = False,
        threads: int | None = None,
        gpu: bool = False,
    ) -> None:
        if not isinstance(parameters, Mapping | str | os.PathLike):
            raise TypeError(f"the parameters are a dictionary or a file's path, not {type(parameters).__name__}")
        if not isinstance(changes, Mapping | None):
            raise TypeError(f"`changes` is a dictionary such as {{'grid.cells': 64}}, not {type(changes).__name__}")
        if resume and overwrite:
            raise InputError("give `resume` or `overwrite`, not both")
        if output is not None and not os.fspath(output):
            raise InputError("`output` is empty: give a directory, or None for no output")
        settings = [f"{key}={flow(value, key)}" for key, value in (changes or {}).items()]
        threads = None if threads is None else _count(threads, "threads", 1)
        self.output = None if output is None else pathlib.Path(output).absolute()
        _start_hdf5()
        inputs = Inputs(self.output)
        try:
            path = None if isinstance(parameters, Mapping) else parameters
            text = to_text(inputs.replace_arrays(parameters)) if isinstance(parameters, Mapping) else ""
            # A notebook's cell that is run again still has its last run, whose directory this one is to take.
            if self.output and (resume or overwrite) and (holder := _holders.get(os.path.realpath(self.output))):
                holder._close_if_unfinished()
            self._native = _native.Run(
                path, text, settings, self.output, bool(resume), bool(overwrite), threads, bool(gpu)
            )
        except Exception:
            inputs.undo()
            raise
        guard = _signals.guard() if self.output else None
        self._finalizer = weakref.finalize(self, _release, self._native, inputs, os.getpid(), guard)
        if self.output:
            _holders[os.path.realpath(self.output)] = self
        if overwrite:
            inputs.clear_all_but(self._native.parameters())
        self._relay()

    def evolve(
        self,
        *,
        steps: int | None = None,
        until: float | None = None,
        redshift: float | None = None,
        progress: bool | None = None,
    ) -> None:
        """Takes steps, with their output and checkpoints. Without a goal it runs to the end, and traces any rays.

        A step lands on the time or redshift, as it does on those of output. Ctrl-C stops the run after its step, with a
        checkpoint if it has output, and another call goes on. SIGTERM and the other signals that end a job stop
        such a run too, and then raise `SystemExit`.

        Args:
            steps: The number of steps to take. Give at most one of `steps`, `until` and `redshift`.
            until: The coordinate time to stop at.
            redshift: The redshift to stop at, in a run that has one.
            progress: Whether to show a bar. By default, a notebook or a terminal gets one.

        Raises:
            InputError: For a time that is past, or beyond the run's end.
            RunError: If the run fails, or has failed.
        """
        if sum(goal is not None for goal in (steps, until, redshift)) > 1:
            raise InputError("give only one of `steps`, `until` and `redshift`")
        steps = None if steps is None else _count(steps, "steps", 0)
        until = None if until is None else _number(until, "until")
        redshift = None if redshift is None else _number(redshift, "redshift")
        bar = Bar(progress)
        first, start, done, _ = self._native.place()

        def watch(is_over: bool = False) -> None:
            self._relay()
            iteration, time, share, _ = self._native.place()
            if steps:
                share = (iteration - first) / steps
            elif until is not None and until > start:
                share = (time - start) / (until - start)
            elif done < 1:
                share = (share - done) / (1 - done)
            bar.show(1.0 if is_over else min(max(share, 0.0), 1.0), f"iteration {iteration}, t = {time:.6g}")

        _signals.carry_on()
        try:
            reason = self._native.evolve(steps, until, redshift, watch)
            watch(is_over=reason is None)
        finally:
            bar.close()
            self._relay()
        _signals.exit_if_signal(reason)
        place = f"at t = {self.time}, after {self.iteration} steps"
        if reason is not None:
            warn(f"the run was stopped by {reason} {place}", CereusWarning)
        elif self._has_fallen_short(None if steps is None else first + steps, until, redshift):
            warn(f"the run has ended {place}, which is sooner than was asked for", CereusWarning)

    def _has_fallen_short(self, iteration: int | None, time: float | None, redshift: float | None) -> bool:
        if not self.finished:
            return False
        if redshift is not None:
            return bool(1 + self["redshift"] > (1 + redshift) * (1 + 1e-12))
        return self.iteration < (iteration or 0) or time is not None and time - self.time > 1e-12 * abs(time)

    def __getitem__(self, name: str) -> Any:
        """The present values of a variable.

        Args:
            name: A variable or one of its components, as `keys` lists them.

        Returns:
            A float for a global variable, or else a new array of the base level, indexed [x, y, z]. A tensor's
            indices come first, so `run["metric"][0, 1]` is `run["gxy"]`.

        Raises:
            UnknownName: If the run has no such variable.
        """
        numbers, boxes = self._read(name, 0)
        if boxes:
            return boxes[0].values
        return numbers[0] if len(numbers) == 1 else np.reshape(numbers, _SHAPES[len(numbers)])

    def boxes(self, name: str, level: int) -> list[Box]:
        """The present values of a variable on a level of refinement.

        Args:
            name: A variable on the grid, or one of its components.
            level: The level, from 0 for the base to `levels - 1`.

        Returns:
            Each box of that level, with the positions of its points.

        Raises:
            InputError: If the variable is global or unknown.
        """
        numbers, boxes = self._read(name, _count(level, "level", 0))
        if numbers:
            raise InputError(f"`{name}` has one value for the whole grid, and so no boxes")
        return boxes

    def _read(self, name: str, level: int) -> tuple[list[float], list[Box]]:
        if not isinstance(name, str):
            raise TypeError(f"a variable's name is text, not {type(name).__name__}")
        try:
            numbers, parts = self._native.read(name, level)
        except InputError as error:
            raise (error if name in self else UnknownName(str(error))) from None
        finally:
            self._relay()
        boxes = []
        for (x, y, z), data in parts:
            values = np.frombuffer(data).reshape(-1, len(z), len(y), len(x)).transpose(0, 3, 2, 1)
            values = values.reshape(_SHAPES[len(values)] + values.shape[1:])
            boxes.append(Box(np.array(x), np.array(y), np.array(z), values))
        return numbers, boxes

    def keys(self) -> list[str]:
        """Lists the run's variables.

        Returns:
            The names that `run[name]` takes.
        """
        return self._native.variables()

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __contains__(self, name: object) -> bool:
        return name in self.keys()

    def _ipython_key_completions_(self) -> list[str]:
        return self.keys()

    @property
    def iteration(self) -> int:
        """The number of steps taken."""
        return self._native.place()[0]

    @property
    def time(self) -> float:
        """The present coordinate time."""
        return self._native.place()[1]

    @property
    def finished(self) -> bool:
        """Whether the run is at its end, with any rays traced."""
        return self._native.place()[3]

    @property
    def axes(self) -> tuple[Array, Array, Array]:
        """The positions of the base level's points along x, y and z."""
        x, y, z = map(np.array, self._native.axes())
        return x, y, z

    @property
    def levels(self) -> int:
        """The number of levels just now, the base among them."""
        return self._native.levels()

    @property
    def parameters(self) -> dict[str, Any]:
        """A copy of the parameters, with the defaults filled in."""
        return from_json(self._native.parameters())

    @property
    def verdict(self) -> str:
        """The verdict on the run so far: `sound`, `doubtful`, or `unwatched` if nothing checks it."""
        return self._native.verdict()[0]

    @property
    def warnings(self) -> list[str]:
        """The reasons why the run's numbers may be wrong. A sound run has none."""
        return self._native.verdict()[1]

    def close(self) -> None:
        """Frees the run's memory and directory. A run that has output and is not at its end leaves a checkpoint.

        A run is also closed when it is dropped, at the end of a `with` block, and when Python exits.
        """
        self._native.close()
        self._finalizer()

    def _close_if_unfinished(self) -> None:
        if not self.finished:
            self.close()

    def __enter__(self) -> "Run":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> str:
        raise TypeError("a run cannot be copied or pickled: give it an output, close it, and resume from that")

    def __repr__(self) -> str:
        state = "finished" if self.finished else "open" if self._finalizer.alive else "closed"
        return f"<cereus.Run at iteration {self.iteration}, t = {self.time:.6g}; {state}, {self.verdict}>"

    def _relay(self) -> None:
        """Passes on what the run has said."""
        while message := self._native.take_message():
            kind, text = message
            if kind == "info":
                _log.info("%s", text)
            else:
                warn(text, TrustWarning if kind == "doubt" else CereusWarning)
