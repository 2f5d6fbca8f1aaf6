# Einstein–de Sitter in warped coordinates, whose lapse, shift and moving dust test every term of the equations.
thorns:
  grid: {lower: -1, upper: 1, cells: 32, boundary: periodic}
  time: {start: 1, end: 1.5}
  dust:
  flrw: {hubble: 2/3}
  coordinates:
    t: t + 0.05*sin(pi*x)*cos(pi*y) + 0.025*sin(pi*z)
    x: x + 0.05*sin(pi*y + t)
    y: y + 0.05*sin(pi*z + 2*t)*cos(pi*x)
    z: z + 0.05*cos(pi*(x + y) - t)
  constraints:
  errors:
  series:
    every: 10
    variables: [rho_error, gxx_error, H, M1, mass]
    reductions: [maximum, norm2]
