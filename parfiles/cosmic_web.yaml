# A ΛCDM box of particles, from a power spectrum through the crossing of streams to z = 0.
thorns:
  # The side is 96 Mpc/h, in Mpc.
  grid: {lower: 0, upper: 96/0.7, cells: 64}
  lcdm: {h: 0.7, omega_m: 0.3, start_redshift: 20, end_redshift: 0}
  particles:
  power_spectrum:
    # For a table from CLASS or CAMB, give `file` and `redshift` in place of `formula` and `quantity`.
    formula: 2*pi^2/k^3 * 2.1e-9 * (k/(0.05/0.7))^(-0.035) / (1 + (k/0.028)^1.4)^2
    quantity: curvature
    seed: 1
  longitudinal_data:
  averages:
  series: {every: 100, variables: [delta, velocity_dispersion, mass], reductions: [maximum]}
  spectra: {redshifts: [3, 1, 0], variables: [delta]}
  particle_output: {redshifts: [3, 1, 0]}
