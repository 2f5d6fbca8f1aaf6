"""yt opens the snapshots of the particles, with their units."""

import numpy as np
import pytest
import yt

BOX = """thorns:
  grid: {lower: -500, upper: 500, cells: [32, 2, 2]}
  lcdm: {h: 0.7, omega_m: 0.3, start_redshift: 30, end_redshift: 20}
  time:
  rk4:
  bssn:
  particles:
  bona_masso: {f: 1/3, n: 2}
  modes: {terms: [{amplitude: 1e-5, wave: [1, 0, 0]}]}
  longitudinal_data:
  particle_output:
"""


@pytest.mark.parametrize("omega_m", [0.3, 1])
def test_yt_finds_the_box_the_mean_density_and_the_infall(simulate, omega_m):
    paths = simulate(BOX.replace("omega_m: 0.3", f"omega_m: {omega_m}")).glob("output-0000/sim/particles_*.hdf5")
    snapshot = yt.load(max(paths, key=lambda path: int(path.stem.split("_")[1])))
    particles = snapshot.all_data()
    assert snapshot.current_redshift == pytest.approx(20)
    assert snapshot.domain_width.to("Mpccm").value == pytest.approx(1000, rel=1e-6)
    assert snapshot.domain_width.to("Mpc").value == pytest.approx(1000 / 21, rel=1e-6)
    density = particles["PartType1", "particle_mass"].sum() / snapshot.domain_width.prod()
    assert (density / snapshot.cosmology.critical_density(0)).to("").value == pytest.approx(omega_m * 21**3, rel=1e-3)

    # While matter rules, φ stays as it is and v = −2∇φ/3ℋ.
    x = particles["PartType1", "particle_position_x"].to("Mpccm").value - 500
    k, expansion = 2 * np.pi / 1000, 70 / 299792.458 * np.sqrt(omega_m * 21)
    expected = -299792.458 * 2 / (3 * expansion) * 1e-5 * k * np.cos(k * x)
    assert particles["PartType1", "particle_velocity_x"].to("km/s").value == pytest.approx(expected, abs=0.5)
