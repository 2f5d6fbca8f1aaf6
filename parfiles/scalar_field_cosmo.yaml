# GRChombo's ScalarFieldCosmo: a standing wave of a massive field, whose energy density is uniform at the start.
thorns:
  grid: {lower: -0.5, upper: 0.5, cells: 32}
  time: {end: 4, step: 1/128}
  rk4:
  bssn: {order: 4, dissipation: 0.3}
  bona_masso: {f: 2, n: 1}
  gamma_driver: {eta: 1}
  klein_gordon:
    define: {m: 2*pi}
    potential: (m*phi)^2/2
    phi: 0.00777635*sin(m*x)
  constraints:
  averages:
  series: {every: 8, variables: [rho_D, H_D, a_D, w_D, alp, H], reductions: [average, norm2]}
