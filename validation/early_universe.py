"""Brackets the threshold of primordial black holes, and follows the resonance of preheating."""

import sys

import numpy as np
from findings import Case, Finding, judge_cases
from runs import Run, Runner

# From a spherical evolution of the same peak.
THRESHOLD = 0.796
# Greene, Kofman, Linde and Starobinsky (Phys. Rev. D 56, 6175), for a field that resonates with itself.
FLOQUET_EXPONENT = 0.036


def peak(runner: Runner, height: float, *changes: str) -> Run:
    """The example with another height."""
    parameters = runner.example("primordial_black_hole")
    return runner.run(f"peak_{height}", parameters, f"profile.define.mu={height}", *changes)


def collapses(height: float, run: Run) -> list[Finding]:
    """A horizon is there at the end."""
    times, masses = run.series("mass_irr_1..asc")
    born = times[np.isfinite(masses)].min(initial=np.inf)
    return [
        Finding(f"μ = {height}: time of the first horizon", float(born), 1, 10),
        Finding(f"μ = {height}: its last mass", float(masses[-1]), 0.02, 0.2),
    ]


def disperses(height: float, run: Run) -> list[Finding]:
    """No horizon is ever there, and the core's density has fallen back."""
    masses, contrast = run.series("mass_irr_1..asc")[1], run.series("delta.maximum.asc")[1]
    return [
        Finding(f"μ = {height}: outputs with a horizon", float(np.isfinite(masses).sum()), 0, 0),
        Finding(f"μ = {height}: last contrast over the greatest", float(contrast[-1] / contrast.max()), 0, 0.1),
    ]


def peaks(runner: Runner) -> list[Finding]:
    """The example, and a peak that is well below the threshold."""
    example = runner.run_example("primordial_black_hole")
    findings = [Finding("μ = 0.85: warnings", len(example.warnings()), 0, 0)]
    return findings + collapses(0.85, example) + disperses(0.75, peak(runner, 0.75))


def threshold(runner: Runner) -> list[Finding]:
    """Two peaks that are 1% from it."""
    below, above = (round(share * THRESHOLD, 3) for share in (0.99, 1.01))
    longer = ("time.end=7", "time.until=mass_irr_1 > 0")
    return disperses(below, peak(runner, below, *longer)) + collapses(above, peak(runner, above, *longer))


def preheating(runner: Runner) -> list[Finding]:
    """The variance of aφ grows as exp(2μx), where x is conformal time times the amplitude of aφ."""
    run = runner.run_example("preheating")
    names = ("a_D", "phi_variance", "kinetic_energy", "potential_energy")
    times, (factor, variance, kinetic, potential) = (
        run.series("a_D..asc")[0],
        (run.series(f"{n}..asc")[1] for n in names),
    )
    conformal = np.concatenate([[0], np.cumsum(2 * np.diff(times) / (factor[1:] + factor[:-1]))])
    window = (conformal > 0.5 * conformal[-1]) & (conformal < 0.85 * conformal[-1])
    amplitude = np.mean(factor[window] * (4 * (kinetic + potential)[window]) ** 0.25)
    slope = np.polyfit(conformal[window], np.log(factor**2 * variance)[window], 1)[0]
    return [
        Finding(
            "preheating: growth over the greatest of Floquet's", slope / (2 * amplitude * FLOQUET_EXPONENT), 0.9, 1.02
        ),
        Finding("preheating: warnings", len(run.warnings()), 0, 0),
    ]


CASES: dict[str, Case] = {case.__name__: case for case in (peaks, threshold, preheating)}


if __name__ == "__main__":
    sys.exit(judge_cases(CASES, __doc__))
