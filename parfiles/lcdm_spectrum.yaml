# A ΛCDM universe with a random field of realistic amplitude, from z = 1000 to today.
thorns:
  # The side is 2000 Mpc/h, in Mpc.
  grid: {lower: 0, upper: 2000/0.7, cells: 32}
  lcdm: {h: 0.7, omega_m: 0.3, start_redshift: 1000, end_redshift: 0}
  dust:
  power_spectrum:
    # A_s = 2.1e-9 and n_s = 0.965, times the square of a rough transfer function that bends at the scale of equality.
    # For a table from CLASS or CAMB, give `file` and `redshift` in place of `formula` and `quantity`.
    formula: 2*pi^2/k^3 * 2.1e-9 * (k/(0.05/0.7))^(-0.035) / (1 + (k/0.028)^1.4)^2
    quantity: curvature
    seed: 1
  longitudinal_data:
  constraints:
  averages:
  hdf5: {redshifts: [10, 1], variables: [delta]}
  spectra: {redshifts: [10, 1], variables: [delta]}
  series:
    every: 10
    variables: [delta, H_relative, a_D, H_D, Omega_m, Omega_Lambda]
    reductions: [minimum, maximum, norm2]
