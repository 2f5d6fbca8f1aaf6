# Inflation starts although the field's gradients hold as much energy as its potential.
thorns:
  # Times and lengths are in 1/m, where m is the field's mass. The box is about nine Hubble lengths wide.
  grid: {lower: 0, upper: 1, cells: [64, 64, 1]}
  time: {efolds: 5}
  klein_gordon:
    potential: phi^2/2
    phi: 3 + 0.47*(cos(2*pi*x) + cos(2*pi*y))
  solve_constraints: {method: cttk}
  constraints:
  averages:
  series:
    every: 10
    variables: [N_D, epsilon_D, kinetic_energy, gradient_energy, potential_energy, H, M1]
    reductions: [norm2]
