# Martí and Müller's first shock tube: a hot gas beside a cold one, too thin to bend space.
thorns:
  grid: {lower: 0, upper: 1, cells: [400, 1, 1], boundary: [radiative, periodic, periodic]}
  time: {end: 0.4}
  ideal_fluid: {gamma: 5/3}
  formula_data:
    # 0 on the left and 1 on the right of the middle between two points.
    define: {right: "max(0, min(1, 1e9*(x - 0.50125)))"}
    metric: {xx: 1, yy: 1, zz: 1}
    rho: 1e-20*(10 - 9*right)
    eps: 2*(1 - right) + 1e-6*right
  series: {every: 100, variables: [rho, press, "vel[0]"], reductions: [maximum], lines: [x]}
