# Bentivegna and Bruni's lattice of overdensities, until its peak has almost collapsed.
thorns:
  # The side is 4/H. With a = t^(2/3), the peak turns around at t = 472 and collapses at t = 945.
  grid: {lower: -3, upper: 3, cells: 32}
  time: {start: 1, end: 900, courant: 0.2, expansion_per_step: 0.02}
  rk4:
  bssn: {order: 4, dissipation: 0}
  dust: {fluxes: centred}
  geodesic_gauge:
  flrw: {hubble: 2/3}
  modes:
    terms:
      - {amplitude: 0.01, wave: [1, 0, 0]}
      - {amplitude: 0.01, wave: [0, 1, 0]}
      - {amplitude: 0.01, wave: [0, 0, 1]}
  conformal_data:
  constraints:
  series:
    every: 5
    variables: [rho, trK, H_relative]
    reductions: [maximum, norm2]
    points: {peak: [1.5, 1.5, 1.5], void: [-1.5, -1.5, -1.5]}
