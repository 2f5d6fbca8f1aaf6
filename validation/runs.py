"""What the studies share to make runs and read their output."""

import fcntl
import hashlib
import json
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Run:
    """The output of a finished run."""

    directory: Path

    def path(self, file: str) -> Path:
        """A file of its output."""
        return self.directory / "output-0000" / self.directory.name / file

    def columns(self, file: str, *columns: int) -> Array:
        """Some columns of a text file, one to a row."""
        return np.loadtxt(self.path(file), usecols=columns, unpack=True, dtype=np.float64, ndmin=2)

    def status(self) -> dict[str, Any]:
        """The content of its status.json."""
        return dict(json.loads(self.path("status.json").read_text(encoding="utf-8")))

    def warnings(self) -> list[str]:
        """The warnings that count against its numbers."""
        return [str(text) for text in self.status()["warnings"]]

    def series(self, file: str) -> Array:
        """The times and the values."""
        return self.columns(file, 1, 2)

    def profile(self, variable: str, time: float) -> Array:
        """The positions and the values along the z axis."""
        rows = self.columns(f"{variable}.z.asc", 8, 11, 12)
        return rows[1:, np.isclose(rows[0], time)]


@dataclass(frozen=True)
class Runner:
    """Makes runs in one directory."""

    program: Path
    directory: Path
    threads: int

    def example(self, name: str) -> str:
        """One of the program's own parameter files."""
        return subprocess.check_output([self.program, "example", name], encoding="utf-8")

    def run_example(self, name: str) -> Run:
        """Runs an example as it is, in the directory of its name."""
        return self.run(name, self.example(name))

    def run(self, name: str, parameters: str, *changes: str) -> Run:
        """Runs with `--set` for each of the changes, unless this very program has finished the same run before.

        If another case is making the run of that name, this waits for it.
        """
        parfile, output, receipt, lock = (self.directory / (name + end) for end in (".yaml", "", ".done", ".lock"))
        fingerprint = hashlib.sha256(self.program.read_bytes() + repr((parameters, changes)).encode()).hexdigest()
        with lock.open("w") as held:
            fcntl.flock(held, fcntl.LOCK_EX)
            if not (output.is_dir() and receipt.is_file() and receipt.read_text() == fingerprint):
                receipt.unlink(missing_ok=True)
                parfile.write_text(parameters, encoding="utf-8")
                command = [str(self.program), "run", str(parfile), "--output", str(output), "--overwrite"]
                command += [f"--threads={self.threads}", *(f"--set={change}" for change in changes)]
                outcome = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", check=False)
                if outcome.returncode != 0:
                    last_lines = "\n".join(outcome.stderr.splitlines()[-20:])
                    raise RuntimeError(f"the run of {parfile} ended with status {outcome.returncode}\n{last_lines}")
                receipt.write_text(fingerprint)
        return Run(output)
