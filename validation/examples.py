"""Runs every example, and checks that only those warn which the manual says do."""

import math
import sys
from functools import partial
from pathlib import Path

import paper
from findings import Case, Finding, judge_cases
from runs import Runner

# These examples must warn, and no other may. docs/validation.md has the same list.
DOUBTFUL = ("bentivegna_bruni", "einstein_cluster", "ltb_collapse", "munoz_bruni_collapse", "small_box")


def verdict(name: str, runner: Runner) -> list[Finding]:
    """The number of an example's warnings."""
    run = paper.MODELS[name].run(runner, paper.EXAMPLE_CELLS) if name in paper.MODELS else runner.run_example(name)
    low, high = (1, math.inf) if name in DOUBTFUL else (0, 0)
    return [Finding(f"Warnings of the example {name}", len(run.warnings()), low, high)]


PARFILES = sorted((Path(__file__).resolve().parents[1] / "parfiles").glob("*.yaml"))
CASES: dict[str, Case] = {path.stem: partial(verdict, path.stem) for path in PARFILES}

if __name__ == "__main__":
    sys.exit(judge_cases(CASES, __doc__))
