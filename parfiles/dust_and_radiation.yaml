# A universe of dust and radiation in warped coordinates, which tests the pressure and its gradient.
thorns:
  grid: {lower: -1, upper: 1, cells: 32, boundary: periodic}
  time: {start: 1, end: 1.5}
  ideal_fluid: {gamma: 4/3}
  formula:
    define: {a: t + t^2/4}
    metric: {tt: -a^2, xx: a^2, yy: a^2, zz: a^2}
    rho: 3/(8*pi*a^3)
    eps: 1/a
  coordinates:
    t: t + 0.05*sin(pi*x)*cos(pi*y) + 0.025*sin(pi*z)
    x: x + 0.05*sin(pi*y + t)
    y: y + 0.05*sin(pi*z + 2*t)*cos(pi*x)
    z: z + 0.05*cos(pi*(x + y) - t)
  constraints:
  errors:
  series:
    every: 10
    variables: [rho_error, eps_error, gxx_error, H, M1, mass]
    reductions: [maximum, norm2]
