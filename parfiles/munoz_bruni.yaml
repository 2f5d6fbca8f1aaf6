# A peak of comoving curvature that turns around at a/a_i = 35.245, as in Munoz and Bruni's paper.
thorns:
  grid: {lower: -603, upper: 603, cells: 32}
  # The background has a/a_i = t^(2/3). The peak turns around at t = 209.2, and collapses at t = 418.
  time: {start: 1, end: 250, courant: 0.2, expansion_per_step: 0.005}
  rk4:
  bssn: {order: 4, dissipation: 0}
  dust: {fluxes: centred}
  geodesic_gauge:
  flrw: {hubble: 2/3, scale_factor: 0.004843512700330882}
  modes:
    terms:
      - {amplitude: 0.010682034455701, wave: [1, 0, 0]}
      - {amplitude: 0.010682034455701, wave: [0, 1, 0]}
      - {amplitude: 0.010682034455701, wave: [0, 0, 1]}
  comoving_data: {order: 1}
  constraints:
  averages:
    domains:
      peak: {centre: -301.5, radius: 150}
  series:
    every: 5
    variables: [rho, delta, trK, H_relative, a_D, Q_D, Omega_m, Omega_R, Omega_Q, a_D_peak, H_D_peak, Q_D_peak]
    reductions: [minimum, maximum, norm2]
    points: {peak: [-301.5, -301.5, -301.5], void: [301.5, 301.5, 301.5]}
