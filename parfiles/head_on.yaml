# Two black holes fall together from rest, merge, and ring.
thorns:
  grid: {lower: 0, upper: 64, cells: 32, boundary: {lower: reflecting, upper: radiative}}
  refinement:
    regions:
      - {centre: 0, radii: [26, 11, 5.5, 3]}
      - {centre: [0, 0, 1], radii: [8, 4, 2, 1.5, 1, 0.55], follow: horizon}
    every: 1
  time: {end: 90}
  punctures: {holes: [{mass: 0.5, position: [0, 0, 1]}, {mass: 0.5, position: [0, 0, -1]}]}
  horizons: {every: 1}
  weyl:
  # The multipole l = 2, m = 0 rings at Mω = 0.373672 − 0.088962i.
  multipoles: {variables: [psi4], radii: [15, 20]}
