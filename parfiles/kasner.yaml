# The Kasner vacuum, which expands along two axes and contracts along the third.
thorns:
  grid: {lower: -1, upper: 1, cells: 8, boundary: periodic}
  time: {start: 1, end: 3}
  formula:
    # The exponents add up to 1, and so do their squares.
    define: {p1: -2/7, p2: 3/7, p3: 6/7}
    metric: {tt: -1, xx: t^(2*p1), yy: t^(2*p2), zz: t^(2*p3)}
  constraints:
  errors:
  series:
    every: 5
    variables: [gxx, gzz, gxx_error, gzz_error, H]
    reductions: [maximum]
