# Einstein–de Sitter from t = 1 to 1000, as in Bentivegna's paper.
thorns:
  grid: {lower: -1, upper: 1, cells: 20, boundary: periodic}
  time: {start: 1, end: 1000, courant: 0.2}
  rk4:
  bssn: {order: 4, dissipation: 0}
  dust: {fluxes: centred}
  geodesic_gauge:
  flrw: {hubble: 2/3}
  constraints:
  errors:
  series:
    every: 500
    variables: [rho, rho_error, gxx_error, trK_error, H, H_relative, mass]
    reductions: [maximum, norm2]
  hdf5: {every: 9990, variables: [rho, gxx]}
