# A Szekeres universe with Λ at Δ = L/40, as in Bentivegna's paper.
thorns:
  grid: {lower: -1, upper: 1, cells: 80, boundary: exact}
  time: {start: 0, end: 2, courant: 0.2}
  rk4:
  bssn: {order: 4, dissipation: 0}
  dust: {fluxes: centred}
  geodesic_gauge:
  cosmological_constant: {value: 2.25}
  szekeres: {hubble: 1, wavenumber: pi}
  constraints:
  errors:
  series:
    every: 10
    variables: [rho, gxx, gzz, H, rho_error, gxx_error, gzz_error]
    reductions: [maximum, norm2]
    points: {P: [0.5, 0.5, -0.25]}
    lines: [z]
  hdf5: {every: 100, variables: [rho, gzz, kzz], planes: [xz], planes_every: 20}
