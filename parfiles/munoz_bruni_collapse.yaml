# Munoz and Bruni's peak goes through its collapse at t = 418, until the universe has doubled again.
thorns:
  # An eighth of their box, between the peak and the void.
  grid: {lower: 0, upper: 163, cells: 20, boundary: reflecting}
  refinement:
    # The density contrast adds levels while the peak grows, but not along the filaments that lead to it.
    criterion: min(max((6*pi*t^2*rho - 1)/5^level, horizon_need), 45/2^level/(1e-9 + max(x, max(y, z))))
    levels: 6
    every: 2
  time: {start: 1, end: 1182}
  dust:
  flrw: {hubble: 2/3, scale_factor: 0.004843512700330882*603/163}
  modes:
    terms:
      - {amplitude: 0.010682034455701, wave: [1, 0, 0], phase: -pi/2}
      - {amplitude: 0.010682034455701, wave: [0, 1, 0], phase: -pi/2}
      - {amplitude: 0.010682034455701, wave: [0, 0, 1], phase: -pi/2}
  comoving_data: {order: 1}
  proper_time:
  averages:
  horizons: {every: 4, means: [proper_time]}
  series:
    every: 4
    variables: [delta, alp, proper_time, mass, a_D, mass_irr_1, proper_time_1]
    reductions: [minimum, maximum]
    points: {peak: [0, 0, 0]}
