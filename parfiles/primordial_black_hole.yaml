# A Gaussian peak of the curvature in radiation enters the horizon, and makes a black hole if its height is above 0.796.
thorns:
  # An eighth of a periodic box, about a peak of radius 1.
  grid: {lower: 0, upper: 5, cells: 24, boundary: reflecting}
  # The core narrows as the inverse root of its contrast.
  refinement: {regions: [{centre: 0, radii: [2.5]}], criterion: 2*delta/4^level, levels: 6}
  time: {end: 4.5}
  barotropic_fluid: {w: 1/3}
  # The peak's radius starts at 20 Hubble lengths, and enters the horizon at t = 0.19.
  flrw: {scale_factor: 0.01, hubble: 2000}
  profile:
    define: {mu: 0.85}
    formula: mu*exp(-(x^2 + y^2 + z^2))
  long_wave_data:
  horizons: {every: 1}
  averages:
  series: {every: 1, variables: [mass_irr_1, alp, delta], reductions: [minimum, maximum]}
  hdf5: {times: [1, 2, 3], variables: [delta, alp], planes: [xy], volume: false}
