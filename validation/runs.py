"""What the validation scripts share: making runs, reading their output, and judging a figure."""

import argparse
import hashlib
import json
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Run:
    """The output of a finished run."""

    directory: Path

    def columns(self, file: str, *columns: int) -> Array:
        """Some columns of a text file, one to a row."""
        path = self.directory / "output-0000" / self.directory.name / file
        return np.loadtxt(path, usecols=columns, unpack=True, dtype=np.float64, ndmin=2)

    def warnings(self) -> list[str]:
        """Those that count against its numbers."""
        path = self.directory / "output-0000" / self.directory.name / "status.json"
        return [str(text) for text in json.loads(path.read_text(encoding="utf-8"))["warnings"]]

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
    threads: int | None

    @staticmethod
    def from_options(parser: argparse.ArgumentParser) -> tuple["Runner", argparse.Namespace]:
        """Adds the options that all scripts have to a script's own, and reads the command line."""
        parser.add_argument("program", type=Path, help="the cereus program")
        parser.add_argument("directory", type=Path, help="for the results; finished runs are used again")
        parser.add_argument("--threads", type=int, help="default: one for each core")
        options = parser.parse_args()
        if not options.program.is_file():
            parser.error(f"{options.program} is missing; `make build` makes it")
        options.directory.mkdir(parents=True, exist_ok=True)
        return Runner(options.program.resolve(), options.directory, options.threads), options

    def examples(self) -> list[str]:
        """The names of the program's own parameter files."""
        listing = subprocess.check_output([self.program, "example"], encoding="utf-8")
        return [line.split()[0] for line in listing.splitlines() if line.strip()]

    def example(self, name: str) -> str:
        """One of the program's own parameter files."""
        return subprocess.check_output([self.program, "example", name], encoding="utf-8")

    def run(self, name: str, parameters: str, *changes: str) -> Run:
        """Runs with `--set` for each of the changes, unless this very program has finished the same run before."""
        parfile, output, receipt = (self.directory / f"{name}{ending}" for ending in (".yaml", "", ".done"))
        fingerprint = hashlib.sha256(self.program.read_bytes() + repr((parameters, changes)).encode()).hexdigest()
        if not (output.is_dir() and receipt.is_file() and receipt.read_text() == fingerprint):
            receipt.unlink(missing_ok=True)
            parfile.write_text(parameters, encoding="utf-8")
            command = [str(self.program), "run", str(parfile), "--output", str(output), "--overwrite"]
            command += [f"--set={change}" for change in changes]
            command += ["--threads", str(self.threads)] if self.threads else []
            if subprocess.run(command, stdout=sys.stderr, check=False).returncode != 0:
                sys.exit(f"the run of {parfile} failed")
            receipt.write_text(fingerprint)
        return Run(output)


@dataclass(frozen=True)
class Finding:
    """A measured figure and its allowed range."""

    name: str
    value: float
    low: float
    high: float

    def holds(self) -> bool:
        """Whether it lies in the range."""
        return self.low <= self.value <= self.high

    def __str__(self) -> str:
        return f"| {self.name} | {self.value:.6g}{'' if self.holds() else ' FAILED'} | {self.low:g} to {self.high:g} |"


def judge(findings: Sequence[Finding]) -> int:
    """Prints them as a table, and gives the exit status."""
    print("| quantity | measured | allowed |", "|---|---|---|", *findings, sep="\n")
    return 0 if all(finding.holds() for finding in findings) else 1


def judge_cases(cases: Mapping[str, Callable[[Runner], list[Finding]]], description: str | None) -> int:
    """Runs those that the command line chooses, and gives the exit status."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--cases", nargs="+", choices=cases, default=list(cases), help="default: all")
    runner, options = Runner.from_options(parser)
    return judge([finding for name in options.cases for finding in cases[name](runner)])
