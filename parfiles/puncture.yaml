# A Schwarzschild black hole, whose slices settle from a wormhole to the trumpet.
thorns:
  # An eighth of open space, in units of the mass.
  grid: {lower: 0, upper: 32, cells: 16, boundary: {lower: reflecting, upper: radiative}}
  refinement: {regions: [{centre: 0, radii: [16, 8, 4, 2, 1.25]}]}
  time: {end: 200}
  punctures: {holes: [{mass: 1}]}
  # On the trumpet's horizon the lapse is 0.376179, and K is 0.066811.
  horizons: {every: 4, means: [alp, trK]}
  series: {every: 4, variables: [mass_irr_1, radius_1, alp_1, trK_1, floored_points]}
