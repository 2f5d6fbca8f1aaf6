# A small wave in the longitudinal gauge, which follows linear theory while the universe grows tenfold.
thorns:
  grid: {lower: 0, upper: 1, cells: 32}
  # t is conformal time: a = (t/0.2)^2, and the conformal expansion rate is 2/t.
  time: {start: 0.2, end: 0.2*sqrt(10)}
  dust:
  flrw: {hubble: 10}
  modes:
    terms:
      - {amplitude: 1e-8, wave: [1, 0, 0]}
      - {amplitude: 1e-8, wave: [0, 1, 0]}
      - {amplitude: 1e-8, wave: [0, 0, 1]}
  longitudinal_data:
  constraints:
  averages:
  series:
    every: 10
    variables: [delta, velocity, H_relative, a_D]
    reductions: [maximum, norm2]
    lines: [x]
