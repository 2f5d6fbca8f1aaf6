"""Runs the perturbed universes at full size, and prints what they measure beside the published or expected figures.

The exit status is 1 if any figure is outside its bounds.
"""

import hashlib
import math
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from findings import Case, Finding, command_line, judge
from runs import Array, Runner

# Einstein-de Sitter at z = 1000 in conformal time, in a box of 1000 Mpc/h whose side is 1 on the grid.
BOX = 1000.0
# The shells of the spectrum that the grid of the example `lcdm_spectrum` resolves.
SHELLS = 4
HUBBLE = math.sqrt(1001) * BOX / 2997.92458
RANDOM = f"""thorns:
  grid: {{lower: 0, upper: 1, cells: 64}}
  time: {{start: {2 / HUBBLE}, steps: 0, expansion_per_step: 0.02}}
  rk4:
  bssn: {{order: 4}}
  dust:
  bona_masso: {{f: 1/3, n: 2}}
  flrw: {{hubble: {HUBBLE}}}
  power_spectrum: {{file: table.txt, box_size: {BOX}, cutoff: none, seed: 1}}
  longitudinal_data: {{order: 1}}
  averages:
  spectra: {{every: 100000, variables: [delta]}}
  series: {{every: 10, variables: [delta, Omega_m, Omega_R, Omega_Q, Omega_Lambda], reductions: [norm2]}}
"""


def turnaround(runner: Runner) -> Iterator[Finding]:
    """Munoz and Bruni's peak, whose K passes through zero when it stops expanding."""
    run = runner.run_example("munoz_bruni")
    contrast = run.series("rho_peak..asc")[1, 0] * 6 * math.pi - 1
    yield Finding("Munoz and Bruni: the peak's first δ", contrast, 0.0299, 0.0301)
    time, trace = run.series("trK_peak..asc")
    near = np.argsort(np.abs(trace))[:6]
    expansion = np.polyfit(trace[near], time[near] ** (2 / 3), 5)[-1]
    yield Finding("Munoz and Bruni: a/a_i at the peak's turnaround", float(expansion), 35.235, 35.255)


def linear_mode(runner: Runner) -> Iterator[Finding]:
    """The greatest departure from linear theory on the x axis at any output, over the wave's amplitude then."""
    run = runner.run_example("linear_mode")
    k, phi = 2 * math.pi, 1e-8
    waves: list[tuple[str, str, Callable[[Array], Array], float]] = [
        ("δ", "delta", lambda hubble: -phi * (2 * k**2 / (3 * hubble**2) + 2), 0.0),
        ("V", "velocity_x", lambda hubble: -phi * 2 * k / (3 * hubble), math.pi / 2),
    ]
    for symbol, variable, amplitude, phase in waves:
        time, x, value = run.columns(f"{variable}.x.asc", 8, 9, 12)
        error = np.abs(value / amplitude(2 / time) - np.sin(k * x + phase)).max()
        yield Finding(f"Longitudinal mode: error of {symbol} while a grows tenfold", float(error), 0, 1e-3)


def random_field(runner: Runner, case: str, table: Array) -> str:
    """A case's parameter file. The table is saved under its hash, so that no run of another table is used again."""
    name = f"{case}_table_{hashlib.sha256(table.tobytes()).hexdigest()[:12]}.txt"
    np.savetxt(runner.directory / name, table)
    return RANDOM.replace("table.txt", name)


def spectrum(runner: Runner, table: Array) -> Iterator[Finding]:
    """The spectrum of δ in the initial data, against the table's mean over the modes of each shell."""
    run = runner.run("spectrum", random_field(runner, "spectrum", table))
    modes, measured = run.columns("delta.spectrum.asc", 4, 6)
    n = np.arange(-31, 32)
    waves = np.sqrt(n[:, None, None] ** 2 + n[:, None] ** 2 + n**2)
    waves = waves[(waves > 0) & (waves <= 32)]
    power = np.exp(np.interp(np.log(2 * math.pi * waves / BOX), *np.log(table).T))
    # The table has the comoving δ, and the run that of the longitudinal gauge.
    power *= (1 + 3 * (HUBBLE / (2 * math.pi * waves)) ** 2) ** 2
    shell = np.rint(waves).astype(int) - 1
    expected, mean_square = (np.bincount(shell, weights) / (2 * modes) for weights in (power, power**2))
    chi_squared = ((measured - expected) ** 2 * modes / mean_square).sum()
    yield Finding("Random field at 64³: χ² of its 32 shells (99.8% range)", chi_squared, 12.8, 62.5)
    mean, deviation = np.average(measured / expected, weights=modes), 1 / math.sqrt(modes.sum())
    yield Finding(
        "Random field at 64³: mean P over the table's (3σ)", float(mean), 1 - 3 * deviation, 1 + 3 * deviation
    )


def omegas(runner: Runner, table: Array) -> Iterator[Finding]:
    """How far the four Ω's are from summing to 1 between z = 1000 and z = 9, for one field on two grids."""
    end = 2 / HUBBLE * math.sqrt(1001 / 10)
    parameters = random_field(runner, "omegas", table).replace("steps: 0", f"end: {end}")
    # Linear data violate the constraints at second order, which no resolution would cure.
    parameters += "  solve_constraints:\n  multigrid: {tolerance: 1e-8}\n"
    errors = []
    for cells in (20, 40):
        changes = [f"grid.cells={cells}", f"time.expansion_per_step={0.4 / cells}", "power_spectrum.cutoff=0.02"]
        run = runner.run(f"omegas_{cells}", parameters, *changes)
        total = np.sum([run.series(f"Omega_{term}..asc")[1] for term in ("m", "R", "Q", "Lambda")], axis=0)
        errors.append(float(np.abs(total - 1).max()))
        yield Finding(f"Random field at {cells}³: greatest error of ΣΩ from z = 1000 to 9", errors[-1], 0, 1e-5)
    yield Finding("Random field: order at which that falls", math.log2(errors[0] / errors[1]), 3.5, 4.5)


def quick_start(runner: Runner) -> Iterator[Finding]:
    """Today's spectrum of the example, against a run with more cells and half the step."""
    parameters = runner.example("lcdm_spectrum")
    cutoff = 2 * math.pi / 2000 * (SHELLS + 0.5)
    finer = [
        f"power_spectrum.cutoff={cutoff}",
        "bssn.order=8",
        "grid.cells=48",
        "time.courant=0.3",
        "time.expansion_per_step=0.005",
    ]
    runs = [runner.run_example("lcdm_spectrum"), runner.run("lcdm_spectrum_fine", parameters, *finer)]
    tables = [(runs[0], "spectrum"), (runs[1], "spectrum"), (runs[0], "linear")]
    columns = [run.columns(f"delta.{kind}.asc", 1, 3) for run, kind in tables]
    own, converged, linear = (power[time == time[-1]] for time, power in columns)
    shells = np.flatnonzero(linear)
    for name, other in (("its converged value", converged), ("linear theory", linear)):
        error = float(np.abs(own[shells] / other[shells] - 1).max())
        yield Finding(f"Quick start: greatest departure of a shell's P at z = 0 from {name}", error, 0, 0.01)


def built_in_table() -> Array:
    """A spectrum with roughly the shape and the size of the matter's at z = 1000."""
    k = np.geomspace(1e-4, 10, 200)
    return np.column_stack([k, 5 * k / (1 + (k / 0.03) ** 1.4) ** 2])


def cases(table: Array) -> dict[str, Case]:
    """All cases, with that spectrum for the random fields."""
    return {
        "quick_start": quick_start,
        "omegas": partial(omegas, table=table),
        "turnaround": turnaround,
        "linear_mode": linear_mode,
        "spectrum": partial(spectrum, table=table),
    }


CASES = cases(built_in_table())


def main() -> int:
    """Runs the cases that the command line names."""
    parser = command_line(CASES, __doc__)
    parser.add_argument("--table", type=Path, help="a matter spectrum at z = 1000, in place of the built-in one")
    options = parser.parse_args()
    return judge(cases(np.loadtxt(options.table, usecols=(0, 1))) if options.table else CASES, options)


if __name__ == "__main__":
    sys.exit(main())
