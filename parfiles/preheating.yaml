# After inflation with V = λφ⁴/4, resonance amplifies the vacuum's fluctuations, and they send out gravitational waves.
thorns:
  # Times and lengths are in 1/√λ Planck lengths, and so ħ is λ. The resonance is at k = 0.45.
  grid: {lower: 0, upper: 34, cells: 32}
  time: {until: gradient_energy > 0.005*rho_D}
  klein_gordon: {potential: phi^4/4, phi: 0.342, rate: -0.0827}
  fluctuations: {cutoff: 0.55, hbar: 1e-9}
  averages:
  spectra: {every: 1000, variables: [phi]}
  gravitational_waves: {every: 1000}
  series: {every: 20, variables: [a_D, w_D, phi_variance, kinetic_energy, gradient_energy, potential_energy]}
