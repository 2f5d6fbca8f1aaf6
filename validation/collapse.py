"""Runs the examples that go through a collapse, and compares them with what is known of them."""

import sys

import numpy as np
from findings import Case, Finding, judge_cases
from runs import Array, Run, Runner

RINGING = 0.373672 - 0.088962j


def drift(run: Run) -> float:
    """The greatest relative change of the rest mass."""
    mass = run.series("mass..asc")[1]
    return float(np.abs(mass / mass[0] - 1).max())


def box(runner: Runner) -> list[Finding]:
    """A random field to z = 0, and its longest waves beside those of centred fluxes."""
    parameters = runner.example("small_box")
    whole = runner.run_example("small_box")
    uncut = runner.run("small_box_48", parameters, "power_spectrum.cutoff=none", "grid.cells=48", "bssn.order=4")
    centred = runner.run("small_box_centred", parameters, "dust.fluxes=centred", "lcdm.end_redshift=3")
    findings = []
    for name, run in [("24³", whole), ("48³ with no cut-off", uncut)]:
        findings.append(Finding(f"small_box, {name}: change of the mass", drift(run), 0, 1e-13))
        findings.append(Finding(f"small_box, {name}: least δ", run.series("delta.minimum.asc")[1].min(), -1, 0))
    own, other = (run.columns("delta.spectrum.asc", 1, 2, 3) for run in (whole, centred))
    power = [table[2, np.isclose(table[0], other[0, -1])][0] for table in (own, other)]
    ratio = float(np.sqrt(power[0] / power[1]))
    return [*findings, Finding("small_box: longest waves at z = 3, over centred fluxes", ratio, 0.99, 1.01)]


def mass_of_the_cloud(time: Array) -> Array:
    """That of the shell which is the horizon at each proper time."""
    r = np.linspace(0.3, 4, 5000)
    s = 1 - r**2 / 25
    factor, slope = 1 + s**6 / 4, -0.12 * r * s**5
    radius, binding = r * factor**2 / 5, 1 - (1 + 2 * r * slope / factor) ** 2
    mass = radius * (4 * radius**2 + binding) / 2
    start, end = np.arccos(1 - binding * radius / mass), 2 * np.pi - 2 * np.arcsin(np.sqrt(binding))
    times = mass * binding**-1.5 * (end - np.sin(end) - start + np.sin(start))
    first = times.argmin()
    return np.asarray(np.interp(time, times[first:], mass[first:]), dtype=np.float64)


def cloud(runner: Runner) -> list[Finding]:
    """The horizon of the dust cloud."""
    run = runner.run_example("dust_black_hole")
    time, mass = (run.series(f"{name}_1..asc")[1] for name in ("proper_time", "mass_irr"))
    errors = np.abs(mass / mass_of_the_cloud(time) - 1)[(time >= 3.5) & (time <= 6)]
    return [
        Finding("dust_black_hole: proper time at the first horizon", float(np.nanmin(time)), 2.9, 3.5),
        Finding("dust_black_hole: largest error of its mass from τ = 3.5 to 6", float(errors.max()), 0, 5e-3),
        Finding("dust_black_hole: warnings", len(run.warnings()), 0, 0),
    ]


def peak(runner: Runner) -> list[Finding]:
    """Munoz and Bruni's peak."""
    run = runner.run_example("munoz_bruni_collapse")
    time, mass = run.series("mass_irr_1..asc")
    scale_factor = run.series("a_D..asc")[1]
    return [
        Finding(
            "munoz_bruni_collapse: expansion after t = 418",
            scale_factor[-1] / np.interp(418, time, scale_factor),
            1.98,
            2.1,
        ),
        Finding("munoz_bruni_collapse: last mass of the horizon", mass[-1], 0, run.series("mass..asc")[1][0]),
        Finding("munoz_bruni_collapse: change of the rest mass", drift(run), 0, 0.05),
    ]


def puncture(runner: Runner) -> list[Finding]:
    """The trumpet."""
    run = runner.run_example("puncture")
    mass, lapse, trace = (run.series(f"{name}_1..asc")[1] for name in ("mass_irr", "alp", "trK"))
    return [
        Finding("puncture: largest error of the mass in 200M", float(np.abs(mass - 1).max()), 0, 1e-3),
        Finding("puncture: last lapse on the horizon, over the trumpet's", lapse[-1] / 0.376179, 0.998, 1.002),
        Finding("puncture: last K on the horizon, over the trumpet's", trace[-1] / 0.066811, 0.998, 1.002),
        Finding("puncture: warnings", len(run.warnings()), 0, 0),
    ]


def ringing(time: Array, wave: Array) -> complex:
    """The damped sine that fits best, from 18 to 55 after the wave's peak. Before that, overtones are still heard."""
    since = time - time[np.abs(wave).argmax()]
    late = (since > 18) & (since < 55)

    def misfit(frequency: complex) -> float:
        mode = np.exp(-1j * frequency * since[late])
        return float(np.linalg.lstsq(np.stack([mode.real, mode.imag], axis=1), wave[late], rcond=None)[1][0])

    return min((complex(a, -b) for a in np.arange(0.3, 0.45, 2e-4) for b in np.arange(0.06, 0.12, 2e-4)), key=misfit)


def head_on(runner: Runner) -> list[Finding]:
    """The ringing of two holes that have merged."""
    run = runner.run_example("head_on")
    mass = run.series("qlm_mass[1]..asc")[1][-1]
    findings = [Finding("head_on: warnings", len(run.warnings()), 0, 0)]
    for radius in (15, 20):
        found = mass * ringing(*run.columns(f"mp_Psi4_l2_m0_r{radius}.00.asc", 0, 1))
        findings.append(
            Finding(f"head_on: frequency at r = {radius}, over the exact", found.real / RINGING.real, 0.98, 1.02)
        )
        findings.append(
            Finding(f"head_on: damping at r = {radius}, over the exact", found.imag / RINGING.imag, 0.95, 1.05)
        )
    return findings


def lattice(runner: Runner) -> list[Finding]:
    """The edge of the lattice's cell, with each of its points at the same proper time."""
    run = runner.run_example("black_hole_lattice")
    metric, times = (run.columns(f"{name}.x.asc", 12).reshape(-1, 40).T for name in ("gxx", "proper_time"))

    def edge(time: float) -> float:
        return 10 * float(np.mean([np.interp(time, own, np.sqrt(g)) for own, g in zip(times, metric, strict=True)]))

    hubble = np.sqrt(8 * np.pi / 3 * 0.9057 / edge(0) ** 3)
    findings = []
    for time, growth in [(5, 1.38), (10, 1.72)]:
        found, of_dust = edge(time) / edge(0), (1 + 1.5 * hubble * time) ** (2 / 3)
        findings.append(
            Finding(f"black_hole_lattice: growth of the edge by τ = {time}", found, growth - 0.01, growth + 0.01)
        )
        findings.append(Finding(f"black_hole_lattice: that over dust's, at τ = {time}", found / of_dust, 0.99, 1.01))
    return findings


CASES: dict[str, Case] = {case.__name__: case for case in (box, cloud, peak, puncture, head_on, lattice)}


if __name__ == "__main__":
    sys.exit(judge_cases(CASES, __doc__))
