"""A plain Newtonian particle-mesh code, in a periodic cube of side 1 that expands as flat ΛCDM does.

With p = a² dx/dt and times in 1/H₀, dx/da = p/(a³ E), dp/da = −∇Φ/(a E) and ∇²Φ = (3/2) Ω_m δ/a, where E = H/H₀.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from runs import Array

Spectrum = NDArray[np.complex128]


@dataclass(frozen=True)
class Mesh:
    """So many points along each axis, on which particles are spread by the cubic spline."""

    cells: int

    def waves(self) -> list[Array]:
        """The components of k, for a real transform."""
        counts = [np.fft.fftfreq(self.cells, 1 / self.cells)] * 2 + [np.fft.rfftfreq(self.cells, 1 / self.cells)]
        return list(np.meshgrid(*(2 * np.pi * count for count in counts), indexing="ij"))

    def sharpening(self) -> Array:
        """What undoes the spline's smoothing, to fourth order."""
        x, y, z = (1 + 2 / 3 * np.sin(k / self.cells / 2) ** 2 for k in self.waves())
        return np.asarray(x * y * z, dtype=np.float64)

    def stencil(self, positions: Array) -> Iterator[tuple[NDArray[np.int64], Array]]:
        """For each of the 64 points around the particles, its index and its weight."""
        cell = np.floor(positions.T * self.cells).astype(np.int64)
        f = positions.T * self.cells - cell
        weights = [(1 - f) ** 3 / 6, 2 / 3 - f**2 + f**3 / 2, 2 / 3 - (1 - f) ** 2 + (1 - f) ** 3 / 2, f**3 / 6]
        indices = [(cell + n - 1) % self.cells for n in range(4)]
        for i, j, k in itertools.product(range(4), repeat=3):
            index = (indices[i][0] * self.cells + indices[j][1]) * self.cells + indices[k][2]
            yield index, weights[i][0] * weights[j][1] * weights[k][2]

    def contrast(self, positions: Array, masses: Array) -> Spectrum:
        """The transform of δ."""
        density = np.zeros(self.cells**3)
        for index, weight in self.stencil(positions):
            density += np.bincount(index, masses * weight, density.size)
        contrast = (density / density.mean() - 1).reshape((self.cells,) * 3)
        return np.asarray(np.fft.rfftn(contrast) * self.sharpening(), dtype=np.complex128)

    def pull(self, positions: Array, masses: Array) -> Array:
        """−∇∇⁻²δ at the particles."""
        waves = self.waves()
        squared = np.sum(np.square(waves), axis=0)
        potential = -self.contrast(positions, masses) * self.sharpening() / np.where(squared > 0, squared, np.inf)
        field = np.stack([np.fft.irfftn(-1j * k * potential).ravel() for k in waves], axis=1)
        pull = np.zeros_like(positions)
        for index, weight in self.stencil(positions):
            pull += field[index] * weight[:, None]
        return pull

    def power(self, positions: Array, masses: Array) -> Array:
        """The mean |δ|² in the shells from the first to the Nyquist wavenumber."""
        shells = np.rint(np.linalg.norm(self.waves(), axis=0) / (2 * np.pi)).astype(np.int64).ravel()
        sums = np.bincount(shells, np.abs(self.contrast(positions, masses)).ravel() ** 2) / np.bincount(shells)
        return np.asarray(sums[1 : self.cells // 2 + 1], dtype=np.float64)


def evolve(mesh: Mesh, particles: tuple[Array, Array, Array], omega_m: float, scale_factors: Array) -> Array:
    """Takes positions, momenta and masses through the scale factors by leapfrog, and gives the last positions."""
    positions, momenta, masses = particles

    def integral(rate: Callable[[Array], Array], start: float, end: float) -> float:
        a = np.array([start, (start + end) / 2, end])
        return float(np.dot([1, 4, 1], rate(a) / np.sqrt(omega_m / a**3 + 1 - omega_m)) * (end - start) / 6)

    middles = np.sqrt(scale_factors[1:] * scale_factors[:-1])
    for start, end, before, after in zip(
        scale_factors, scale_factors[1:], [scale_factors[0], *middles], middles, strict=False
    ):
        momenta = momenta + mesh.pull(positions, masses) * integral(lambda a: 1.5 * omega_m / a**2, before, after)
        positions = positions + momenta * integral(lambda a: 1 / a**3, start, end)
    return positions
