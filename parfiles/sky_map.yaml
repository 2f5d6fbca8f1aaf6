# From a power spectrum to what an observer sees: a Hubble diagram, and maps of distance and lensing.
thorns:
  # The side is 3000 Mpc/h, in Mpc. Rays from beyond z = 0.6 have been round the box.
  grid: {lower: 0, upper: 3000/0.7, cells: 64}
  lcdm: {h: 0.7, omega_m: 0.3, start_redshift: 30, end_redshift: 0}
  dust:
  power_spectrum:
    # For a table from CLASS or CAMB, give `file` and `redshift` in place of `formula` and `quantity`.
    formula: 2*pi^2/k^3 * 2.1e-9 * (k/(0.05/0.7))^(-0.035) / (1 + (k/0.028)^1.4)^2
    quantity: curvature
    seed: 1
  longitudinal_data:
  averages:
  rays:
    observers: {O: [0, 0, 0]}
    nside: 32
    redshifts: [0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2]
  hdf5: {redshifts: [0], variables: [delta], planes: [xy]}
