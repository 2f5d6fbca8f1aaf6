# A random field in a box of 100 Mpc, which goes on to z = 0 after the dust's streams have begun to cross.
thorns:
  grid: {lower: 0, upper: 100, cells: 24}
  lcdm: {h: 0.7, omega_m: 0.3, start_redshift: 1000, end_redshift: 0}
  dust:
  power_spectrum:
    formula: 2*pi^2/k^3 * 2.1e-9 * (k/(0.05/0.7))^(-0.035) / (1 + (k/0.028)^1.4)^2
    quantity: curvature
    seed: 1
  longitudinal_data:
  averages:
  series: {every: 10, variables: [delta, mass]}
  hdf5: {redshifts: [10, 3, 1], variables: [delta]}
  spectra: {redshifts: [10, 3, 1], variables: [delta]}
