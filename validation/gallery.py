"""Draws the pictures of the manual from finished runs, and prints the wall time of each. It needs the package `cereus`.

The directory holds each example's run under the example's name, the figures of paper.py, and under `tutorial` what
tutorial.py leaves. A picture whose source is missing is skipped with a message. The screenshot needs Chromium.
"""

import argparse
import io
import itertools
import math
import os
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import cereus
import healpy
import numpy as np
from cereus import Output
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import Figure
from PIL import Image

IMAGES = Path(__file__).resolve().parent.parent / "docs/images"
PANEL_INCHES = (3.7, 2.8)
DOTS_PER_INCH = 100
# A palette of this many colours shows no bands, and makes a file about a third as large.
COLOURS = 256

Panel = Callable[[Axes, Output], None]


def series(label: str, curves: Mapping[str, str], *, against: str = "time", **settings: Any) -> Panel:
    """Time series, from their keys and legends. A logarithmic axis shows absolute values."""

    def draw(axes: Axes, run: Output) -> None:
        for key, legend in curves.items():
            values = abs(run[key]) if settings.get("yscale") == "log" else run[key]
            # The first error of an exact solution is round-off, which would stretch the axis.
            values = values[1:] if "_error" in key else values
            axes.plot(values.time if against == "time" else run[against], values, label=legend)
        axes.set(**{"xlabel": "$t$", "ylabel": label, **settings})
        if len(curves) > 1:
            axes.legend()

    return draw


def profiles(label: str, key: str, **settings: Any) -> Panel:
    """A variable along a line, at four times from the first to the last."""

    def draw(axes: Axes, run: Output) -> None:
        line = run[key]
        axis = line.dims[-1]
        for count, index in enumerate(np.unique(np.linspace(0, line.time.size - 1, 4).round().astype(int))):
            values = line[index].dropna(axis)
            axes.plot(values[axis], values, color=colormaps["viridis"](0.28 * count), label=date(values))
        axes.set(xlabel=f"${axis}$", ylabel=label, **settings)
        axes.legend(fontsize="small")

    return draw


def date(values: Any) -> str:
    """The redshift of an output if the run has one, and else its time."""
    if "redshift" in values.coords:
        return f"$z$ = {round(float(values.redshift), 2) + 0:g}"
    return f"$t$ = {float(values.time):.3g}"


def plane(
    label: str, key: str, *, index: int = -1, offset: float = 0, logarithmic: bool = False, reach: float | None = None
) -> Panel:
    """A plane, or the middle plane of a volume, at one output, plus `offset`.

    The boxes of finer levels lie on top. `reach` limits the view to that distance from the origin.
    """

    def draw(axes: Axes, run: Output) -> None:
        base = run[key][index]
        layers = [base.isel(z=base.z.size // 2) if base.ndim == 3 else base]
        for level in itertools.count(1):
            if not (boxes := run.boxes(key, int(base.iteration), level)):
                break
            layers += boxes
        layers = [layer + offset for layer in layers]
        lowest = min(float(layer.min()) for layer in layers)
        highest = max(float(layer.max()) for layer in layers)
        is_signed = lowest < 0 and highest < -3 * lowest
        if logarithmic:
            norm: Normalize = LogNorm(max(lowest, 1e-5 * highest), highest, clip=True)
        else:
            norm = CenteredNorm(0, max(highest, -lowest)) if is_signed else Normalize(lowest, highest)
        across, up = layers[0].dims
        for layer in layers:
            colours = "RdBu_r" if is_signed else "magma"
            mesh = axes.pcolormesh(layer[across], layer[up], layer.values.T, norm=norm, cmap=colours, shading="gouraud")
        axes.set(xlabel=f"${across}$", ylabel=f"${up}$", title=date(base), aspect=1)
        if reach:
            limits = (max(-reach, float(base[across][0])), reach)
            axes.set(xlim=limits, ylim=limits)
        axes.figure.colorbar(mesh, ax=axes, label=label)

    return draw


def matter_spectra(axes: Axes, run: Output) -> None:
    """The spectrum of δ at each output, on top of linear theory for the same modes."""
    linear = run["delta.linear"].power_Mpc3_per_h3
    seeded = linear[0] > 0
    for measured, expected in zip(run["delta.spectrum"].power_Mpc3_per_h3, linear, strict=True):
        k = measured.k_h_per_Mpc[seeded]
        axes.loglog(k, expected[seeded], color="gray", linewidth=1)
        axes.loglog(k, measured[seeded], "o", markersize=4, label=date(measured))
    axes.set(xlabel="$k$ [$h$/Mpc]", ylabel="$P$ [(Mpc/$h$)³]", title="lines: linear theory")
    axes.set_xticks([], minor=True)
    axes.set_xticks(k[[0, -1]], [f"{value:.2g}" for value in k.values[[0, -1]]])
    axes.legend(fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5), handletextpad=0, frameon=False)


def snapshots(run: Output) -> list[Any]:
    """The snapshots of the particles, in order of time."""
    iterations = sorted(int(key.removeprefix("particles_")) for key in run if key.startswith("particles_"))
    return [run[f"particles_{iteration}"] for iteration in iterations]


def projection(index: int) -> Panel:
    """The density of one snapshot's particles, projected along z, over its mean."""

    def draw(axes: Axes, run: Output) -> None:
        snapshot = snapshots(run)[index]
        side = float(snapshot.BoxSize) / 1000
        x, y, _ = snapshot.Coordinates.values.T / 1000
        # A pixel as wide as the lattice's spacing, filled by cloud-in-cell weights, shows little of the lattice.
        pixels = round(len(x) ** (1 / 3))
        cell_x, share_x = np.divmod(x / side * pixels - 0.5, 1)
        cell_y, share_y = np.divmod(y / side * pixels - 0.5, 1)
        density = np.zeros((pixels, pixels))
        for step_x, weight_x in enumerate((1 - share_x, share_x)):
            for step_y, weight_y in enumerate((1 - share_y, share_y)):
                cells = ((cell_y.astype(int) + step_y) % pixels, (cell_x.astype(int) + step_x) % pixels)
                np.add.at(density, cells, weight_x * weight_y)
        norm = LogNorm(0.35, 8, clip=True)
        image = axes.imshow(density / density.mean(), "magma", norm, origin="lower", extent=(0, side, 0, side))
        axes.set(xlabel="$x$ [Mpc/$h$]", ylabel="$y$ [Mpc/$h$]", title=f"$z$ = {abs(snapshot.Redshift):.0f}")
        ticks = [0.5, 1, 2, 4, 8]
        axes.figure.colorbar(
            image, ax=axes, label="projected density / mean", ticks=ticks, format="%g"
        ).minorticks_off()

    return draw


def phase_space(axes: Axes, run: Output) -> None:
    """The velocities of the pancake's sheets against their distances from its middle, which lies on a periodic face."""
    for snapshot in snapshots(run)[1:]:
        side = float(np.max(snapshot.BoxSize))
        x = (snapshot.Coordinates.values[:, 0] + side / 2) % side - side / 2
        order = np.roll(np.arange(len(x)), len(x) // 2)
        axes.plot(x[order], snapshot.Velocities.values[order, 0], label=f"$t$ = {snapshot.Time:.3g}")
    axes.set(xlabel="$x$", ylabel="$dx/dt$")
    axes.legend(fontsize="small")


def convergence_map(redshift: float) -> Panel:
    """The convergence κ over the sky of the observer O, in Mollweide's projection."""

    def draw(axes: Axes, run: Output) -> None:
        kappa = run["rays.O"].kappa.sel(redshift=redshift).values
        nside = healpy.npix2nside(len(kappa))
        projector = healpy.projector.MollweideProj(xsize=400)
        sky = projector.projmap(kappa, lambda x, y, z: healpy.vec2pix(nside, x, y, z))
        image = axes.imshow(sky, "RdBu_r", CenteredNorm(), origin="lower")
        axes.set_title(f"$z$ = {redshift:g}")
        axes.set_axis_off()
        bar = axes.figure.colorbar(image, ax=axes, label="convergence κ", location="bottom", shrink=0.8)
        bar.ax.ticklabel_format(scilimits=(-2, 2), useMathText=True)

    return draw


def ringing(axes: Axes, run: Output) -> None:
    """The multipole l = 2, m = 0 of rΨ₄ at each radius."""
    for key in run:
        if key.startswith("mp_Psi4_l2_m0_r"):
            radius = float(key.rpartition("_r")[2])
            axes.plot(run[key].time - radius, radius * run[key].real, label=f"$r$ = {radius:g}")
    axes.set(xlabel="$t - r$", ylabel=r"$r\Psi_4$ for $l = 2$, $m = 0$")
    axes.legend()


def lattice_edge(axes: Axes, run: Output) -> None:
    """The proper length of an edge of the lattice's cell, against the mean proper time on that edge."""
    length = np.sqrt(run["gxx.x"]).mean("x")
    axes.plot(run["proper_time.x"].mean("x"), length / length[0])
    axes.set(xlabel="proper time", ylabel="length of an edge / first length")


def inflaton_wave(axes: Axes, run: Output) -> None:
    """The rms of the inflaton's perturbation against the number of e-folds."""
    axes.semilogy(run["N_D"], np.sqrt(run["phi_variance"]))
    axes.axvline(math.log(20), color="gray", linestyle=":", label="$k = aH$")
    axes.set(xlabel="e-folds", ylabel=r"rms of $\delta\phi$")
    axes.legend()


def errors(**symbols: str) -> Panel:
    """The rms errors of some variables against the exact solution."""
    return series("rms error", {f"{name}_error.norm2": symbol for name, symbol in symbols.items()}, yscale="log")


RHO = r"$\rho$"
DELTA = r"$\delta$"
GXX = r"$\gamma_{xx}$"
GZZ = r"$\gamma_{zz}$"
ENERGIES = {"potential_energy": "potential", "kinetic_energy": "kinetic", "gradient_energy": "gradient"}
HORIZON_MASS = series("mass of the horizon", {"mass_irr_1": ""})

# The panels of each example's picture, from left to right.
PICTURES: dict[str, list[Panel]] = {
    "bentivegna_bruni": [series(RHO, {"rho_peak": "peak", "rho_void": "void"}, xscale="log", yscale="log")],
    "black_hole_lattice": [lattice_edge],
    "cosmic_web": [projection(-3), projection(-2), projection(-1)],
    "dust_and_radiation": [errors(rho=RHO, eps=r"$\epsilon$", gxx=GXX)],
    "dust_black_hole": [plane(RHO, "rho.xy", index=1, logarithmic=True), HORIZON_MASS],
    "eds": [series(RHO, {"rho.maximum": RHO, "rho_error.norm2": "its error"}, xscale="log", yscale="log")],
    "einstein_cluster": [profiles(RHO, "rho.x")],
    "gauge_wave": [errors(gxx=GXX, alp=r"$\alpha$")],
    "gowdy": [series("rms error of " + GXX, {"gxx_error.norm2": ""}, yscale="log")],
    "head_on": [ringing],
    "inflation": [inflaton_wave],
    "inhomogeneous_inflation": [
        series("energy density", ENERGIES, against="N_D", xlabel="e-folds", yscale="log", ylim=(1e-4, 20))
    ],
    "kasner": [series("metric", {"gxx.maximum": GXX, "gzz.maximum": GZZ})],
    "lcdm_spectrum": [plane(DELTA, "delta", index=0), plane(DELTA, "delta"), matter_spectra],
    "linear_mode": [profiles(DELTA, "delta.x")],
    "ltb": [profiles(RHO, "rho.z")],
    "ltb_collapse": [
        plane(RHO, "rho.xy", logarithmic=True, reach=0.25),
        series("greatest " + RHO, {"rho.maximum": ""}, yscale="log"),
    ],
    "ltb_quick": [plane(RHO, "rho")],
    "munoz_bruni": [series("$K$", {"trK_peak": "peak", "trK_void": "void"}, ylim=(-0.05, 0.02))],
    "munoz_bruni_collapse": [series("lapse at the peak", {"alp_peak": ""})],
    "pancake": [phase_space],
    "preheating": [series(r"variance of $\phi$", {"phi_variance": ""}, yscale="log")],
    "primordial_black_hole": [series("least lapse", {"alp.minimum": ""}), HORIZON_MASS],
    "puncture": [series("on the horizon", {"mass_irr_1": "mass", "alp_1": "lapse", "trK_1": "$K$"})],
    "scalar_field_cosmo": [series("mean energy density", {"rho_D": ""})],
    "shock_tube": [profiles(RHO, "rho.x")],
    "sky_map": [convergence_map(0.1), convergence_map(0.5), convergence_map(2)],
    "small_box": [plane(r"$1 + \delta$", "delta", index=index, offset=1, logarithmic=True) for index in (2, -1)],
    "szekeres": [plane(GZZ, "gzz.xz"), profiles(RHO, "rho.z", yscale="log", ylim=(1e-6, None))],
    "warped_eds": [errors(rho=RHO, gxx=GXX)],
}
# The figures that other scripts leave in the directory, and their names among the images.
COPIES = {
    "eds.png": "eds.png",
    "ltb.png": "ltb.png",
    "szekeres.png": "szekeres.png",
    "tutorial/slices.png": "tutorial/slices.png",
    "tutorial/spectrum.png": "tutorial/spectrum.png",
    "tutorial/convergence.png": "tutorial/convergence.png",
}


def save(source: Path | io.BytesIO, target: Path) -> None:
    """Writes a picture with a small palette."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with Image.open(source) as image:
        palette = image.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE)
    palette.save(target, optimize=True)


def draw_example(run: Output, panels: list[Panel]) -> io.BytesIO:
    """The panels in a row, as a PNG file."""
    width, height = PANEL_INCHES
    figure = Figure(figsize=(width * len(panels), height), layout="constrained")
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        panel(axes, run)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=DOTS_PER_INCH)
    return picture


def screenshot(page: Path, target: Path) -> None:
    """The top of a page, as Chromium shows it."""
    with tempfile.TemporaryDirectory() as scratch:
        picture = Path(scratch) / "page.png"
        flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        flags += [
            "--hide-scrollbars",
            "--window-size=1000,720",
            f"--user-data-dir={scratch}",
            f"--screenshot={picture}",
        ]
        # Chromium does not start as root with its sandbox.
        flags += ["--no-sandbox"] if os.geteuid() == 0 else []
        subprocess.run(["chromium", *flags, page.resolve().as_uri()], check=True, capture_output=True)
        save(picture, target)


def main() -> None:
    """Draws every picture whose source is there."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("directory", type=Path, help="the runs, as `make validate` leaves them")
    parser.add_argument("--images", type=Path, default=IMAGES, help="where the pictures go (default: docs/images)")
    options = parser.parse_args()
    # The examples that go through a collapse are doubtful, as their pages say.
    warnings.simplefilter("ignore", cereus.TrustWarning)
    for name, panels in PICTURES.items():
        directory = options.directory / name
        if not directory.is_dir() or (run := cereus.load(directory)).state != "finished":
            print(f"skipped {name}: {directory} holds no finished run")
            continue
        save(draw_example(run, panels), options.images / f"gallery/{name}.png")
        print(f"drew {name}, which ran for {run.status['seconds']:.1f} s and is {run.verdict}")
    for source, target in COPIES.items():
        if (options.directory / source).is_file():
            save(options.directory / source, options.images / target)
        else:
            print(f"skipped {target}: {options.directory / source} is missing")
    report = options.directory / "tutorial/universe/report/index.html"
    if report.is_file() and shutil.which("chromium"):
        screenshot(report, options.images / "tutorial/report.png")
    else:
        print(f"skipped tutorial/report.png: it needs {report} and chromium")


if __name__ == "__main__":
    main()
