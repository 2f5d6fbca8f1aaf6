# A polarised Gowdy wave in an expanding vacuum, typed in with its Bessel functions.
thorns:
  grid: {lower: -0.5, upper: 0.5, cells: [1, 1, 32]}
  time: {start: 1, end: 2}
  formula:
    define:
      s: 2*pi*t
      P: j0(s)*cos(2*pi*z)
      L: s^2*(j0(s)^2 + j1(s)^2)/2 - s*j0(s)*j1(s)*cos(2*pi*z)^2 - 2
      g: exp(L/2)/sqrt(t)
    metric: {tt: -g, xx: t*exp(P), yy: t*exp(-P), zz: g}
  constraints:
  errors:
  series: {every: 10, variables: [gxx_error, H], reductions: [norm2]}
