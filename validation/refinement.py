"""Measures what mesh refinement keeps of the order, and what it gains on a uniform grid.

The exit status is 1 if any figure is outside its bounds.
"""

import math
import sys
from collections.abc import Iterator

import paper
from findings import Case, Finding, judge_cases
from runs import Run, Runner

MEASURED = ["rho_error", "gxx_error", "kxx_error", "H", "M1"]
# A fixed step falls with the spacing.
STEP = "time.courant=0.2"
SERIES = f"series={{every: 10, variables: [{', '.join(MEASURED)}, mass], reductions: [norm2, norm_inf]}}"


def last(run: Run, file: str) -> float:
    """The last value of a series."""
    return float(run.series(file)[1, -1])


def orders(title: str, coarse: Run, fine: Run) -> Iterator[Finding]:
    """The orders of convergence from two runs that differ by a factor of two."""
    for variable in MEASURED:
        for norm, words in [("norm2", "rms"), ("norm_inf", "largest")]:
            order = math.log2(last(coarse, f"{variable}.{norm}.asc") / last(fine, f"{variable}.{norm}.asc"))
            yield Finding(f"{title}: order of the {words} {variable}", order, 3.5, 5.0)


def warped(runner: Runner) -> Iterator[Finding]:
    """Every term of the equations, with boxes across a periodic face, which then follow the greatest density."""
    # The change of the mass may pass through zero, so the larger of the coarser runs' sets the scale for both.
    scale = 0.0
    for name, follow in [("fixed", ""), ("moving", ", follow: maximum(rho)")]:
        regions = f"refinement.regions=[{{centre: [0.75, 0, -0.25], radii: [0.5, 0.25]{follow}}}]"
        coarse, fine = (
            runner.run(
                f"warped_{name}_{cells}", runner.example("warped_eds"), regions, SERIES, STEP, f"grid.cells={cells}"
            )
            for cells in (24, 48)
        )
        yield from orders(f"Warped, {name} boxes", coarse, fine)
        masses = [run.series("mass..asc")[1] for run in (coarse, fine)]
        changes = [float(abs(mass / mass[0] - 1).max()) for mass in masses]
        scale = max(scale, changes[0])
        yield Finding(f"Warped, {name} boxes: largest change of the mass at 48 cells", changes[1], 0, scale / 8)


def without_output(runner: Runner) -> str:
    """The example `ltb`, with none of its own output."""
    return runner.example("ltb").split("  series:")[0]


def ltb(runner: Runner) -> Iterator[Finding]:
    """Two levels about the centre."""
    changes = ["refinement.regions=[{centre: 0, radii: [0.4, 0.2]}]", SERIES, "time.end=2"]
    coarse, fine = (
        runner.run(f"ltb_levels_{n}", without_output(runner), *changes, f"grid.cells={n}") for n in (40, 80)
    )
    yield from orders("LTB", coarse, fine)


def gain(runner: Runner) -> Iterator[Finding]:
    """One finer box on 80 cells, against 160 cells everywhere."""
    refined = runner.run(
        "ltb_refined", without_output(runner), SERIES, "refinement.regions=[{centre: 0, radii: [0.375]}]"
    )
    uniform = paper.MODELS["ltb"].run(runner, 160)
    for variable in MEASURED[:3]:
        ratio = last(refined, f"{variable}.norm_inf.asc") / last(uniform, f"{variable}.norm_inf.asc")
        yield Finding(f"LTB at t = 3: largest {variable}, refined over uniform", ratio, 0, 1.5)
    seconds = [float(run.status()["seconds"]) for run in (refined, uniform)]
    print(f"The refined run took {seconds[0]:.0f} s, and the uniform one {seconds[1]:.0f} s.")


def collapse(runner: Runner) -> Iterator[Finding]:
    """A criterion follows the core to just before its singularity."""
    run = runner.run_example("ltb_collapse")
    yield Finding("LTB at t = 3.99: largest relative error of ρ", last(run, "rho_relative_error.norm_inf.asc"), 0, 0.01)


CASES: dict[str, Case] = {case.__name__: case for case in (warped, ltb, gain, collapse)}

if __name__ == "__main__":
    sys.exit(judge_cases(CASES, __doc__))
