"""Repeats the three convergence tests of Bentivegna's paper, draws their figures and prints the observed orders.

The exit status is 1 if any error that should fall at fourth order does not.
"""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from findings import Case, Finding, command_line, judge
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from runs import Array, Run, Runner

ORDER = 4
# An observed order passes if it is nearer to the expected one than to its neighbours.
TOLERANCE = 0.5
# The largest relative change of the mass that counts as round-off.
MASS_DRIFT = 1e-13
# The grid of the examples `ltb` and `szekeres`.
EXAMPLE_CELLS = 80
COARSE, FINE = "#1f5fa8", "#e69f00"
SYMBOLS = {"rho": r"\rho", "gxx": r"\gamma_{xx}", "gzz": r"\gamma_{zz}", "kxx": "K_{xx}", "H": r"\mathcal{H}"}

# Nothing varies in space, so the number of cells has no bearing on the errors.
EDS = """thorns:
  grid: {{lower: -1, upper: 1, cells: 4, boundary: periodic}}
  time: {{start: 1, end: 1000, step: {step}}}
  rk4:
  bssn: {{order: 4, dissipation: 0}}
  dust: {{fluxes: centred}}
  geodesic_gauge:
  flrw: {{hubble: 2/3}}
  constraints:
  errors:
  series:
    every: {every}
    variables: [rho, H, mass, gxx_relative_error, trK_relative_error, rho_relative_error]
    reductions: [average]
"""


@dataclass(frozen=True)
class Model:
    """An example that is evolved on two grids, and what its figure shows."""

    name: str
    start: int
    end: int
    profiles: tuple[str, str, str]
    errors: tuple[str, str, str]

    def run(self, runner: Runner, cells: int) -> Run:
        """The example with more series, and 40 intervals between outputs at any resolution.

        On the example's own grid this is also the run of the example.
        """
        variables = [name + suffix for name in self.profiles for suffix in ("", "_exact", "_error", "_relative_error")]
        changes = [
            f"grid.cells={cells}",
            f"series.every={cells // 8}",
            f"series.variables=[{', '.join(variables)}, H]",
            "series.reductions=[maximum, norm2, norm_inf]",
        ]
        example = runner.example(self.name)
        if cells == EXAMPLE_CELLS:
            return runner.run(self.name, example, *changes)
        return runner.run(f"{self.name}_{cells}", example.partition("  hdf5:")[0], *changes)


MODELS = {
    "ltb": Model("ltb", start=1, end=3, profiles=("rho", "gxx", "kxx"), errors=("H", "gxx", "kxx")),
    "szekeres": Model("szekeres", start=0, end=2, profiles=("rho", "gxx", "gzz"), errors=("rho", "gxx", "gzz")),
}


def convergence(quantity: str, coarse: float, fine: float) -> Finding:
    """The order at which an error falls between two resolutions, the second twice as fine."""
    order = math.log2(coarse / fine) if coarse > 0 and fine > 0 else math.nan
    return Finding(f"{quantity}: order from {coarse:.2e} to {fine:.2e}", order, ORDER - TOLERANCE, ORDER + TOLERANCE)


def panels() -> tuple[Figure, list[Axes], list[Axes]]:
    """A figure with its left and right columns of three plots."""
    figure = Figure(figsize=(9, 7.5), layout="constrained")
    grid = figure.subplots(3, 2, sharex="col", squeeze=False)
    for axes in figure.axes:
        axes.ticklabel_format(axis="y", scilimits=(-2, 3), useMathText=True)
        axes.grid(color="0.92")
    return figure, list(grid[:, 0]), list(grid[:, 1])


def compare(axes: Axes, coarse: Array, fine: Array, labels: Sequence[str], factor: int = 2**ORDER) -> None:
    """Draws two errors, which coincide if the finer is smaller by `factor`."""
    axes.plot(fine[0], factor * fine[1], color=FINE, lw=3, label=labels[1] + (f", × {factor}" if factor > 1 else ""))
    axes.plot(coarse[0], coarse[1], color=COARSE, ls="--", label=labels[0], zorder=3)


def einstein_de_sitter(runner: Runner) -> list[Finding]:
    """The homogeneous universe, at two time steps."""
    steps = (0.02, 0.01)
    runs = [runner.run(f"eds_{step}", EDS.format(step=step, every=round(0.2 / step))) for step in steps]

    def average(run: Run, variable: str) -> Array:
        return np.asarray(run.series(f"{variable}.average.asc")[1])

    def mass_change(run: Run) -> Array:
        mass = run.series("mass..asc")[1]
        return np.asarray(mass / mass[0] - 1)

    quantities: list[tuple[str, str, Callable[[Run], Array]]] = [
        # a = √γ_xx and H = −K/3.
        ("a", r"$a/a_\mathrm{exact} - 1$", lambda run: np.expm1(np.log1p(average(run, "gxx_relative_error")) / 2)),
        ("expansion rate", r"$H/H_\mathrm{exact} - 1$", lambda run: average(run, "trK_relative_error")),
        ("rho", r"$\rho/\rho_\mathrm{exact} - 1$", lambda run: average(run, "rho_relative_error")),
        ("mass", r"$M/M_\mathrm{initial} - 1$", mass_change),
        ("H", r"$|\mathcal{H}|$", lambda run: np.abs(average(run, "H"))),
        ("H/rho", r"$|\mathcal{H}|/\rho$", lambda run: np.abs(average(run, "H") / average(run, "rho"))),
    ]
    figure, left, right = panels()
    findings = []
    for axes, (name, label, error) in zip(left + right, quantities, strict=True):
        coarse, fine = (np.array([run.series("mass..asc")[0], error(run)]) for run in runs)
        conserved = error is mass_change
        # The first output has no error yet, which a logarithmic axis cannot show.
        labels = [rf"$\Delta t = {step}\,L$" for step in steps]
        compare(axes, coarse[:, 1:], fine[:, 1:], labels, 1 if conserved else 2**ORDER)
        axes.set(xscale="log", ylabel=label)
        if conserved:
            drift = float(np.abs([coarse[1], fine[1]]).max())
            findings.append(Finding(f"{name}: largest change at either step", drift, 0, MASS_DRIFT))
        else:
            findings.append(convergence(f"{name} at the end", abs(coarse[1, -1]), abs(fine[1, -1])))
    right[0].set_ylim(-MASS_DRIFT, MASS_DRIFT)
    for axes in right[1:]:
        axes.set_yscale("log")
    for column in (left, right):
        column[0].legend()
        column[-1].set_xlabel("$t/L$")
    figure.savefig(runner.directory / "eds.png", dpi=100)
    return findings


def inhomogeneous(model: Model, cells: int, runner: Runner) -> list[Finding]:
    """Profiles on the coarser grid beside the exact ones, and the errors at a point on both grids."""
    resolutions = (cells, 2 * cells)
    runs = [model.run(runner, count) for count in resolutions]
    figure, left, right = panels()
    for axes, variable in zip(left, model.profiles, strict=True):
        for time, colour in ((model.start, "#009e73"), (model.end, "#cc5500")):
            axes.plot(*runs[0].profile(variable, time), "o", ms=3, color=colour, label=f"$t/L = {time}$")
            exact = runs[1].profile(f"{variable}_exact", time)
            axes.plot(*exact, color="black", lw=0.7, label="exact" if time == model.end else None)
        values = np.concatenate([line.get_ydata() for line in axes.lines])
        axes.set_ylabel(f"${SYMBOLS[variable]}$")
        if 0 < 20 * values.min() < values.max():
            axes.set_yscale("log")

    findings = []
    for axes, variable in zip(right, model.errors, strict=True):
        # The constraint is its own error.
        name, prefix = (variable, "") if variable == "H" else (f"{variable}_error", "error in ")
        coarse, fine = (run.series(f"{name}_P..asc") for run in runs)
        compare(axes, coarse, fine, [rf"$\Delta = L/{count // 2}$" for count in resolutions])
        for order, label in ((ORDER - 1, "third and fifth order"), (ORDER + 1, None)):
            axes.plot(fine[0], 2**order * fine[1], color=FINE, lw=0.7, label=label)
        axes.set_ylabel(f"{prefix}${SYMBOLS[variable]}$ at P")
        coarse_size, fine_size = (float(np.abs(values[1]).max()) for values in (coarse, fine))
        findings.append(convergence(f"{name} at P, largest", coarse_size, fine_size))
    for name in [f"{variable}_relative_error" for variable in model.profiles] + ["H"]:
        coarse_size, fine_size = (float(run.series(f"{name}.norm2.asc")[1, -1]) for run in runs)
        findings.append(convergence(f"{name}, rms at the end", coarse_size, fine_size))
    for column, label in ((left, "$z/L$"), (right, "$t/L$")):
        column[0].legend()
        column[-1].set_xlabel(label)
        column[-1].locator_params(axis="x", nbins=5)
    figure.savefig(runner.directory / f"{model.name}.png", dpi=100)
    return findings


def cases(cells: int) -> dict[str, Case]:
    """The three tests, with so many cells on the coarser grid."""
    on_grids = {name: partial(inhomogeneous, model, cells) for name, model in MODELS.items()}
    return {**on_grids, "eds": einstein_de_sitter}


CASES = cases(EXAMPLE_CELLS)


def main() -> int:
    """Runs the cases that the command line names."""
    parser = command_line(CASES, __doc__)
    parser.add_argument(
        "--cells", type=int, default=EXAMPLE_CELLS, help="the coarser grid, a multiple of 8 (default: %(default)s)"
    )
    options = parser.parse_args()
    if options.cells <= 0 or options.cells % 8:
        parser.error("--cells must be a positive multiple of 8, so that P is a grid point")
    return judge(cases(options.cells), options)


if __name__ == "__main__":
    sys.exit(main())
