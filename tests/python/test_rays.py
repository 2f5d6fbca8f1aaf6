"""healpy takes the maps of the rays as they are, and other readers do not mind them."""

import h5py
import healpy
import numpy as np
import pytest
from kuibit.simdir import SimDir

# An observer who is at rest on the slices falls through matter that flows along x.
WAVE = """thorns:
  grid: {lower: 0, upper: 1, cells: [32, 1, 1]}
  time: {start: 0.8, end: 1}
  rk4:
  bssn:
  dust:
  bona_masso: {f: 1/3, n: 2}
  flrw: {hubble: 2/0.8^3, scale_factor: 0.64}
  modes: {terms: [{amplitude: 1e-5, wave: [1, 0, 0]}]}
  longitudinal_data:
  rays: {observers: {O: [0, 0, 0]}, nside: 4, redshifts: [0.01, 0.3], frame: normal, sources: fluid}
  hdf5: {every: 100, variables: [rho]}
"""


@pytest.fixture(scope="module")
def directory(simulate):
    return simulate(WAVE)


@pytest.fixture
def sky(directory):
    with h5py.File(directory / "output-0000/sim/rays.h5") as file:
        yield file["O"]


def test_the_directions_are_healpys_pixels(sky):
    side = healpy.get_nside(sky["kappa"][0])
    assert (side, sky.attrs["nside"], sky.attrs["ordering"]) == (4, 4, "RING")
    np.testing.assert_allclose(sky["direction"], np.transpose(healpy.pix2vec(side, range(192))), atol=1e-14)


def test_healpy_finds_the_dipole_of_the_flow(sky):
    # Near sources recede by v·n, with v = −2∇φ/3ℋ, and so are nearer than their redshift says by v·n/z.
    excess = sky["D_A"][0] / sky["background_D_A"][0] - 1
    _, dipole = healpy.fit_dipole(excess)
    np.testing.assert_allclose(dipole, [2e-5 * np.pi / 3 / 0.01, 0, 0], rtol=0.02, atol=1e-6)
    power = healpy.anafast(sky["kappa"][0])
    assert power.argmax() == 1


def test_kuibit_still_reads_the_run(directory):
    density = SimDir(str(directory)).gf.xyz["rho"]
    assert density[density.available_iterations[-1]].get_level(0).mean() == pytest.approx(
        3 * 2**2 / (8 * np.pi), rel=1e-3
    )
