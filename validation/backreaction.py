"""Repeats Bentivegna and Bruni's lattice of overdensities (PRL 116, 251302), and measures its backreaction.

It prints each figure beside the range that it must lie in, and the exit status is 1 if any does not.
"""

import math
import sys

import numpy as np
from findings import Case, Finding, judge_cases
from runs import Array, Run, Runner

# The background has a = t^(2/3) from t = 1, and the box spans [-3, 3].
HUBBLE = 2 / 3
# The peak collapses at t = 945, but 32 cells hold out only until t = 936.
END = 930
CELLS = 32
SMALL_AMPLITUDE = 1e-6

EXTREMA = """  series:
    every: 1
    variables: [rho, trK]
    points: {peak: [1.5, 1.5, 1.5], void: [-1.5, -1.5, -1.5]}
"""
AVERAGES = """  averages: {domains: {half: {lower: [0, -3, -3], upper: 3}}}
  series: {every: 1, variables: [Q_D, Q_D_half]}
"""


def parameters(runner: Runner, cells: int, amplitude: float, output: str) -> str:
    """The program's own example, with another grid, amplitude, end and output."""
    example = runner.example("bentivegna_bruni")
    changes = {"cells: 32": f"cells: {cells}", "amplitude: 0.01": f"amplitude: {amplitude}", "end: 900": f"end: {END}"}
    for old, new in changes.items():
        if old not in example:
            raise ValueError(f"the example no longer holds `{old}`")
        example = example.replace(old, new)
    return example.partition("  constraints:")[0] + output


def friedmann(density: float, hubble: float, times: Array) -> Array:
    """The solution of a'' = -4 pi rho a/3 with a = 1 at the first time: a cycloid, or its hyperbolic twin."""
    pull = 4 * math.pi * density / 3
    binding = 2 * pull - hubble**2
    size, period = pull / abs(binding), pull / abs(binding) ** 1.5
    sign, sin, cos = (1, np.sin, np.cos) if binding > 0 else (-1, np.sinh, np.cosh)
    first = math.acos(1 - 1 / size) if binding > 0 else math.acosh(1 + 1 / size)
    wanted = sign * (first - sin(first)) + (times - times[0]) / period
    low, high = np.zeros_like(times), np.full_like(times, 2 * math.pi)
    for _ in range(60):
        middle = (low + high) / 2
        is_early = sign * (middle - sin(middle)) < wanted
        low, high = np.where(is_early, middle, low), np.where(is_early, high, middle)
    return np.asarray(sign * size * (1 - cos(low)), dtype=np.float64)


def collapse(runner: Runner) -> list[Finding]:
    """The turnaround, the two extrema against their own Friedmann equations, and the void at the end."""
    run = runner.run(f"collapse_{CELLS}", parameters(runner, CELLS, 0.01, EXTREMA))
    times, peak = run.series("trK_peak..asc")
    after = int(np.argmax(peak > 0))
    turnaround = float(np.interp(0, peak[after - 1 : after + 1], times[after - 1 : after + 1]))
    findings = [Finding("a/a_i at the peak's turnaround", turnaround ** (2 / 3), 60, 61)]
    for point in ("peak", "void"):
        density, trace = run.series(f"rho_{point}..asc")[1], run.series(f"trK_{point}..asc")[1]
        error = np.abs(density * friedmann(density[0], -trace[0] / 3, times) ** 3 / density[0] - 1)
        findings.append(Finding(f"largest relative error of rho at the {point}", error.max(), 0, 1e-3))
    excess = -run.series("trK_void..asc")[1][-1] / 3 / (HUBBLE / times[-1]) - 1
    return [*findings, Finding(f"the void's excess of expansion at a/a_i = {END ** (2 / 3):.1f}", excess, 0.27, 0.29)]


def slope(run: Run, name: str) -> float:
    """d ln|Q|/d ln a, fitted once the decaying mode has gone."""
    times, values = run.series(f"{name}..asc")
    late = times ** (2 / 3) > 20
    return float(np.polyfit(2 / 3 * np.log(times[late]), np.log(np.abs(values[late])), 1)[0])


def backreaction(runner: Runner) -> list[Finding]:
    """Q_D at a small amplitude. To second order it is zero for the box, and -2<d delta/dt>^2/3 for half of it."""
    coarse, fine = (
        runner.run(f"backreaction_{cells}", parameters(runner, cells, SMALL_AMPLITUDE, AVERAGES))
        for cells in (CELLS // 2, CELLS)
    )
    a = END ** (2 / 3)
    rate = 2 / math.pi * SMALL_AMPLITUDE * HUBBLE / END * 0.6 * (a - a**-1.5)
    half, box = (fine.series(f"{name}..asc")[1][-1] for name in ("Q_D_half", "Q_D"))
    return [
        Finding("slope of Q_D against a, for the box", slope(fine, "Q_D"), -1.02, -0.98),
        Finding(
            "order at which it falls with the spacing", math.log2(coarse.series("Q_D..asc")[1][-1] / box), 3.8, 4.2
        ),
        Finding("its size against that of half the box", abs(box / half), 0, 0.01),
        Finding("slope of Q_D against a, for half the box", slope(fine, "Q_D_half"), -1.02, -0.98),
        Finding("its value over that of second-order theory", half / (-2 / 3 * rate**2), 0.98, 1.02),
    ]


CASES: dict[str, Case] = {"collapse": collapse, "backreaction": backreaction}

if __name__ == "__main__":
    sys.exit(judge_cases(CASES, __doc__))
