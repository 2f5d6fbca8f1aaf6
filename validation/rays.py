"""Follows rays through evolved exact solutions at three resolutions, and past a puncture."""

import sys
from functools import partial
from pathlib import Path

import h5py
import numpy as np
from findings import Case, Finding, judge_cases
from runs import Array, Run, Runner

CELLS = (20, 40, 80)
# The example, and whether it is to be warped as `warped_eds` is.
SOLUTIONS = {
    "ltb": ("ltb", False),
    "kasner": ("kasner", False),
    "szekeres": ("szekeres", False),
    "warped_eds": ("warped_eds", False),
    "warped_ltb": ("ltb", True),
}
# Below this an error is that of the table's own digits.
TABLE_DIGITS = 3e-9


def read(run: Run, name: str) -> Array:
    """A dataset of the observer O."""
    with h5py.File(run.path("rays.h5")) as file:
        return np.array(file["O"][name], dtype=np.float64)


def physics(example: str) -> str:
    """An example without its analysis and output."""
    return example[: example.index("  constraints:")]


def table(solution: str, runner: Runner) -> list[Finding]:
    """The rays of rays.txt."""
    lines = (line.split() for line in Path(__file__).with_suffix(".txt").read_text(encoding="utf-8").splitlines())
    rows = np.array([words[1:] for words in lines if words[0] == solution], dtype=np.float64)
    name, is_warped = SOLUTIONS[solution]
    warped = physics(runner.example("warped_eds"))
    parameters = physics(runner.example(name)).replace("  geodesic_gauge:\n", "")
    parameters += warped[warped.index("  coordinates:") :] if is_warped else ""
    rays = f"rays={{observers: {{O: [0.5, 0.25, -0.25]}}, directions: {rows[:, :3].tolist()}}}"
    errors = []
    for cells in CELLS:
        run = runner.run(f"rays_{solution}_{cells}", parameters, f"grid.cells={cells}", rays)
        found = [read(run, f"start/{it}") for it in ("position", "z", "D_A", "g1", "g2")]
        errors.append(np.abs(np.column_stack(found) + np.eye(7)[3] - rows[:, 3:]))
    findings = []
    for ray, (middle, fine) in enumerate(zip(errors[1], errors[2], strict=True)):
        label = f"{solution}, ray {ray + 1}"
        findings.append(Finding(f"{label}: error of 1 + z", fine[3] / rows[ray, 6], 0, 1e-3))
        findings.append(Finding(f"{label}: error of D_A", fine[4] / rows[ray, 7], 0, 1e-3))
        if fine.max() > TABLE_DIGITS:
            findings.append(Finding(f"{label}: order", float(np.log2(middle.max() / fine.max())), 3, 7))
    return findings


def puncture(runner: Runner) -> list[Finding]:
    """Rays that pass a hole of unit mass in the moving-puncture gauge, judged by what no gauge changes."""
    observer = (24, 0, 0)
    directions = [[-1, slope, 0] for slope in (0.33, 0.45, 0.6)]
    run = runner.run(
        "rays_puncture",
        runner.example("puncture"),
        "grid={lower: 0, upper: 96, cells: 24, boundary: {lower: reflecting, upper: radiative}}",
        "refinement={regions: [{centre: 0, radii: [48, 28, 12, 5, 2.5, 1.25]}]}",
        "time.end=56",
        f"series={{every: 1000, variables: [gyy], points: {{O: {list(observer)}}}, reductions: []}}",
        f"rays={{observers: {{O: {list(observer)}}}, directions: {directions}}}",
    )
    at_observer = 1 / (observer[0] * np.sqrt(run.series("gyy_O..asc")[1, -1]))
    findings = []
    for (x, y, _), (dx, dy, _) in zip(read(run, "start/position"), read(run, "start/heading"), strict=True):
        # The first slice is static, so the ray's heading there gives its impact parameter.
        r = np.hypot(x, y)
        at_source = 1 / (r * (1 + 0.5 / r) ** 2)
        impact = abs(x * dy - y * dx) / (r * np.hypot(dx, dy) * at_source * np.sqrt(1 - 2 * at_source))
        exact, straight = (sum(swept(impact, u, mass) for u in (at_source, at_observer)) for mass in (1, 0))
        miss = (np.arctan2(y, x) % (2 * np.pi) - exact) / (exact - straight)
        findings.append(Finding(f"b = {impact:.3g}: error of a bending by {exact - straight:.3g}", miss, -1e-3, 1e-3))
    return findings


def swept(impact: float, inverse_radius: float, mass: float) -> float:
    """The angle about a hole that a ray goes through, from its nearest place out to a radius."""
    roots = np.roots([2 * mass, -1, 0, impact**-2]).real
    nearest = roots[roots > 0].min()
    # With u = nearest (1 − s²) the integrand is smooth.
    end = np.sqrt(1 - inverse_radius / nearest)
    s = end * (np.arange(2000) + 0.5) / 2000
    u = nearest * (1 - s**2)
    return float(np.mean(2 * end * nearest * s / np.sqrt(impact**-2 - u**2 + 2 * mass * u**3)))


CASES: dict[str, Case] = {**{name: partial(table, name) for name in SOLUTIONS}, "puncture": puncture}

if __name__ == "__main__":
    sys.exit(judge_cases(CASES, __doc__))
