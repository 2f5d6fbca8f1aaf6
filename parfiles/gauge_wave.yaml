# Flat space with a wave in its coordinates, evolved in harmonic slicing for one crossing of the box.
thorns:
  grid: {lower: -0.5, upper: 0.5, cells: [64, 1, 1], boundary: periodic}
  time: {start: 0, end: 1}
  bona_masso: {f: 1, n: 2}
  formula:
    define: {amplitude: 0.1, wave: 1 - amplitude*sin(2*pi*(x - t))}
    metric: {tt: -wave, xx: wave, yy: 1, zz: 1}
  constraints:
  errors:
  series:
    every: 20
    variables: [gxx, alp, gxx_error, alp_error, H]
    reductions: [maximum, norm2]
