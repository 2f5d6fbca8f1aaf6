# The collapse of an LTB dust cloud at Δ = L/40, as in Bentivegna's paper.
thorns:
  grid: {lower: -1, upper: 1, cells: 80, boundary: exact}
  time: {start: 1, end: 3, courant: 0.2}
  rk4:
  bssn: {order: 4, dissipation: 0}
  dust: {fluxes: centred}
  geodesic_gauge:
  ltb: {crunch_time: 5, core_radius: sqrt(1/10)}
  constraints:
  errors:
  series:
    every: 10
    variables: [rho, gxx, kxx, H, rho_error, gxx_error, kxx_error]
    reductions: [maximum, norm2]
    points: {P: [0.5, 0.5, 0.5]}
    lines: [z]
  hdf5: {every: 100, variables: [rho, gxx, kxx], planes: [xy], planes_every: 20}
