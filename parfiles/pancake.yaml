# Zel'dovich's pancake with particles, to three times the scale factor at which their streams cross.
thorns:
  grid: {lower: 0, upper: [2, 2/128, 2/128], cells: [128, 1, 1]}
  time: {start: 11.02658, end: 87.5207}
  particles: {per_cell: [4, 1, 1], placement: lattice}
  flrw: {hubble: 2/11.02658}
  # The contrast starts at 0.05, so streams cross at x = 0 when the scale factor is 21.
  modes: {terms: [{amplitude: -2.5e-4, wave: [1, 0, 0], phase: pi/2}]}
  longitudinal_data: {order: 1}
  averages:
  series: {every: 2000, variables: [delta, velocity_dispersion, mass], reductions: [maximum], lines: [x]}
  particle_output: {times: [50.5301, 71.4604]}
