"""Runs the cases of all studies side by side, and prints one table of their findings.

The exit status is 1 if any figure is outside its bounds, or any case broke off.
"""

import sys

import backreaction
import collapse
import cosmology
import early_universe
import examples
import paper
import particles
import rays
import refinement
from findings import Case, judge_cases

# The examples come last, since the other studies make many of their runs.
STUDIES = (paper, rays, early_universe, collapse, refinement, particles, cosmology, backreaction, examples)
# These cases start first, so that no core is left alone with one of them at the end.
LONGEST = (
    "paper.ltb",
    "paper.szekeres",
    "rays.warped_ltb",
    "rays.warped_eds",
    "early_universe.threshold",
    "examples.sky_map",
    "examples.cosmic_web",
    "examples.inhomogeneous_inflation",
)


def all_cases() -> dict[str, Case]:
    """Every case as `study.case`, in the order in which they start."""
    cases = {f"{study.__name__}.{name}": case for study in STUDIES for name, case in study.CASES.items()}
    return {name: cases[name] for name in (*LONGEST, *cases)}


if __name__ == "__main__":
    sys.exit(judge_cases(all_cases(), __doc__))
