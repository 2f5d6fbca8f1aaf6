"""What the studies share to run their cases side by side, and to judge the figures."""

import argparse
import math
import os
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from runs import Runner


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
        return f"{self.name} | {self.value:.6g}{'' if self.holds() else ' FAILED'} | {self.low:g} to {self.high:g}"


Case = Callable[[Runner], Iterable[Finding]]


def command_line(cases: Iterable[str], description: str | None) -> argparse.ArgumentParser:
    """The options that all studies have."""
    names = list(cases)
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("program", type=Path, help="the cereus program")
    parser.add_argument("directory", type=Path, help="for the results; finished runs are used again")
    parser.add_argument("--cases", nargs="+", choices=names, default=names, help="default: all")
    parser.add_argument("--threads", type=int, help="for each run (default: the cores, shared among the cases)")
    return parser


def measure(name: str, case: Case, runner: Runner) -> list[Finding]:
    """The findings of a case, and a failed one if it breaks off. It reports at once, since others may take long."""
    began = time.monotonic()
    findings = []
    try:
        for finding in case(runner):
            findings.append(finding)
    except Exception:
        traceback.print_exc()
        findings.append(Finding("the case ran to its end", math.nan, 1, 1))
    failures = [f"\n    {finding}" for finding in findings if not finding.holds()]
    summary = f"{len(findings) - len(failures)} of {len(findings)} findings hold"
    print(f"{name}: {summary}, after {time.monotonic() - began:.0f} s{''.join(failures)}", file=sys.stderr)
    return findings


def judge(cases: Mapping[str, Case], options: argparse.Namespace) -> int:
    """Starts the chosen cases in their order as cores come free, prints one table, and gives the exit status."""
    if not options.program.is_file():
        sys.exit(f"{options.program} is missing; `make build` makes it")
    options.directory.mkdir(parents=True, exist_ok=True)
    cores = os.cpu_count() or 1
    threads = options.threads or max(1, cores // len(options.cases))
    runner = Runner(options.program.resolve(), options.directory, threads)
    pool = ProcessPoolExecutor(max(1, cores // threads))
    try:
        futures = {name: pool.submit(measure, name, cases[name], runner) for name in options.cases}
        rows = [(name, finding) for name in sorted(futures) for finding in futures[name].result()]
    finally:
        pool.shutdown(cancel_futures=True)

    print("| case | quantity | measured | allowed |\n|---|---|---|---|")
    for name, finding in rows:
        print(f"| {name} | {finding} |")
    failures = sum(not finding.holds() for _, finding in rows)
    print(f"\n{len(rows) - failures} of {len(rows)} findings hold. The runs and figures are in {options.directory}.")
    return 1 if failures else 0


def judge_cases(cases: Mapping[str, Case], description: str | None) -> int:
    """The whole program of a study that has no options of its own."""
    return judge(cases, command_line(cases, description).parse_args())
