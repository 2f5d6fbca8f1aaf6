# A small wave of the inflaton leaves the horizon, and its curvature perturbation freezes.
thorns:
  # Times and lengths are in 1/m, where m is the field's mass. The wave starts at k = 20 aH.
  grid: {lower: 0, upper: 0.05, cells: [32, 1, 1]}
  time: {efolds: 8}
  klein_gordon:
    potential: phi^2/2
    phi: 3 + 1e-5*cos(2*pi*x/0.05)
    rate: -1/sqrt(12*pi)
  constraints:
  averages:
  series: {every: 10, variables: [N_D, H_D, epsilon_D, phi_mean, Pi_mean, phi_variance, H], reductions: [norm2]}
