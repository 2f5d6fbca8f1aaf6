"""Follows particles through exact solutions, a pancake, a random field and Einstein's cluster."""

import sys
from dataclasses import dataclass

import h5py
import newtonian
import numpy as np
from findings import Case, Finding, judge_cases
from runs import Array, Run, Runner

# At 2 and 3 times the scale factor of crossing: k times the caustic, the rms displacement, and the rms velocity over ℋ.
PANCAKE = [(0.36416, 1.28368, 0.92669), (0.55556, 1.54169, 0.91929)]
# The side of the random field's box, in Mpc/h.
SIDE = 180


@dataclass(frozen=True)
class Snapshot:
    """The particles at one time."""

    time: float
    positions: Array
    velocities: Array
    masses: Array

    def rms(self, values: Array) -> float:
        """Weighted by mass."""
        return float(np.sqrt(np.average(values**2, weights=self.masses)))


def snapshots(run: Run) -> list[Snapshot]:
    """In the order of time."""
    found = []
    for path in run.directory.glob("output-0000/*/particles_*.hdf5"):
        with h5py.File(path) as file:
            arrays = (np.array(file["PartType1"][name]) for name in ("Coordinates", "Velocities", "Masses"))
            found.append(Snapshot(float(file["Header"].attrs["Time"]), *arrays))
    return sorted(found, key=lambda snapshot: snapshot.time)


def smooth(runner: Runner) -> list[Finding]:
    """Before any crossing, with the quintic spline and 64 particles a cell."""
    findings = []
    for name, cells, end in [("warped_eds", (16, 32), 1.5), ("ltb_quick", (20, 40), 1.5)]:
        parameters = runner.example(name).replace("  dust:", "  particles: {kernel: quintic, per_cell: 4}")
        parameters = parameters[: parameters.index("  series:")]
        parameters += "  series: {variables: [rho_error, gxx_error, mass], reductions: [norm2]}"
        changes = (f"time.end={end}", "time.courant=0.2")
        runs = [runner.run(f"particles_{name}_{n}", parameters, f"grid.cells={n}", *changes) for n in cells]
        for variable in ("rho_error", "gxx_error"):
            coarse, fine = (run.series(f"{variable}.norm2.asc")[1, -1] for run in runs)
            findings.append(Finding(f"{name}: order of {variable}", float(np.log2(coarse / fine)), 3.5, 5))
    return findings


def diagonal(runner: Runner) -> list[Finding]:
    """The pancake along (1, 1, 1), in a cube of 64 cells."""
    changes = ["grid={lower: 0, upper: 2*sqrt(3), cells: 64}", "particles={every: 32}", "time.courant=0.7"]
    wave = "modes.terms=[{amplitude: -2.5e-4, wave: [1, 1, 1], phase: pi/2}]"
    changes += ["bssn.order=4", "particles.placement=lattice", "longitudinal_data.order=1"]
    first, _, *later = snapshots(runner.run("particles_diagonal", runner.example("pancake"), *changes, wave))
    start, findings = (first.positions.sum(axis=1) / np.sqrt(3) + 1) % 2 - 1, []
    for snapshot, row in zip(later, PANCAKE, strict=True):
        moved = ((snapshot.positions - first.positions).sum(axis=1) / np.sqrt(3) + 1) % 2 - 1
        speed = snapshot.velocities.sum(axis=1) / np.sqrt(3) * snapshot.time / 2
        found = [np.max(-(start + moved) * np.sign(start)), snapshot.rms(moved), snapshot.rms(speed)]
        for name, value, expected in zip(("caustic", "displacement", "velocity"), found, row, strict=True):
            error = float(np.pi * value / expected - 1)
            findings.append(Finding(f"diagonal pancake at t = {snapshot.time:.0f}: {name}", error, -0.02, 0.02))
    return findings


def power(runner: Runner) -> list[Finding]:
    """A random field, against the same particles in Newton's gravity.

    The run's coordinates are those of the longitudinal gauge, and both spectra are of the rest mass in them. Newton's
    contrast is that of the comoving gauge, which differs by 5φ at the start: by 7.5 (ℋ/k)² of itself, or 0.4% for the
    longest wave.
    """
    mesh, formula = newtonian.Mesh(32), "power_spectrum.formula=2*pi^2/k^3 * 1.2e-8/(1 + (k/0.028)^1.4)^2"
    changes = (f"grid={{lower: 0, upper: {SIDE}/0.7, cells: {mesh.cells}}}", formula, "power_spectrum.cutoff=0.14")
    first, *_, last = snapshots(runner.run("particles_power", runner.example("cosmic_web"), *changes))
    # Gadget's velocity is √a dx/dt in km/s, and H₀ times the side is 100 km/s for each Mpc/h.
    start = (first.positions / (1e3 * SIDE), first.velocities * first.time**1.5 / (100 * SIDE), first.masses)
    reference = newtonian.evolve(mesh, start, 0.3, np.geomspace(first.time, 1, 120))
    found = last.positions / (1e3 * SIDE)
    ratios = mesh.power(found, last.masses) / mesh.power(reference, last.masses)

    lattice = found.reshape((2 * mesh.cells,) * 3 + (3,))
    edges = np.stack([(np.roll(lattice, -1, axis) - lattice + 0.5) % 1 - 0.5 for axis in (2, 1, 0)], axis=-1)
    findings = [Finding("share of the lattice that has crossed", float(np.mean(np.linalg.det(edges) < 0)), 0.05, 1)]
    shells = enumerate(ratios[: mesh.cells // 8], start=1)
    return findings + [Finding(f"P over Newton's in shell {n}", float(ratio), 0.97, 1.03) for n, ratio in shells]


def cluster(runner: Runner) -> list[Finding]:
    """How far the particles have left their circles, after three orbits of the centre."""
    strays = []
    coarse = runner.run("particles_cluster_16", runner.example("einstein_cluster"), "grid.cells=16")
    for run in (coarse, runner.run_example("einstein_cluster")):
        first, *_, last = snapshots(run)
        radii = [np.linalg.norm(snapshot.positions, axis=1) for snapshot in (first, last)]
        strays.append(first.rms(radii[1] - radii[0]) / first.rms(radii[0]))
    order = float(np.log2(strays[0] / strays[1]))
    return [Finding("cluster: rms change of the radii", strays[1], 0, 0.01), Finding("cluster: order", order, 1.5, 6)]


CASES: dict[str, Case] = {case.__name__: case for case in (smooth, diagonal, power, cluster)}

if __name__ == "__main__":
    sys.exit(judge_cases(CASES, __doc__))
