# A cloud of dust in an expanding box collapses to a black hole, whose mass is known at each proper time.
thorns:
  # An eighth of a periodic box of side 10.
  grid: {lower: 0, upper: 5, cells: 20, boundary: reflecting}
  refinement: {regions: [{centre: 0, radii: [2.5, 1.25]}]}
  time: {end: 8}
  dust:
  formula_data:
    # Beyond r = 5 it is Einstein–de Sitter, whose scale factor is 1 at about the time of the collapse.
    define:
      s: max(1 - (x^2 + y^2 + z^2)/25, 0)
      Psi: 1 + s^6/4
      g: Psi^4/25
    metric: {xx: g, yy: g, zz: g}
    curv: {xx: -2*g, yy: -2*g, zz: -2*g}
    rho: (3 - s^4*(30 - 39*s)/Psi^5)/(2*pi)
  proper_time:
  # The mass is 0.368914 when the proper time on the horizon is 4, and 0.479886 when it is 6.
  horizons: {every: 1, means: [proper_time]}
  # It is born just before t = 5.42, and at first grows fast.
  series: {every: 1, times: [5.42], variables: [mass_irr_1, proper_time_1, mass, alp], reductions: [minimum]}
  hdf5: {times: [4, 6], variables: [rho, alp], planes: [xy], volume: false}
