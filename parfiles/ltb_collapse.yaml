# The LTB cloud until its centre is 10⁵ times denser, on finer levels that a criterion adds as they are needed.
thorns:
  grid: {lower: -1, upper: 1, cells: 32, boundary: exact}
  # The centre is singular at t = 4.
  time: {start: 1, end: 3.99}
  dust:
  ltb:
  refinement:
    # The density contrast. A level must come while the one above still resolves the core.
    criterion: (6*pi*rho*(5 - t)^2 - 1)/(0.2*6^level)
    levels: 4
  errors:
  series: {every: 5, variables: [rho, rho_relative_error], reductions: [maximum, norm_inf]}
  hdf5: {every: 65, variables: [rho], planes: [xy]}
