# A universe of black holes on a cubic lattice, which expands as one of dust does.
thorns:
  grid: {lower: -5, upper: 5, cells: 40}
  refinement: {regions: [{centre: 0, radii: [2.25, 1.125]}]}
  time: {end: 12}
  punctures: {holes: [{mass: 1}]}
  proper_time:
  horizons: {every: 4}
  # The line is an edge of the box, whose proper length is the integral of √gxx.
  series: {every: 4, variables: [gxx, proper_time], reductions: [], lines: [x], through: [0, -5, -5]}
