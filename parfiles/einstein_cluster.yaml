# Einstein's cluster: a static ball of particles on circular orbits, of mass 0.1 and isotropic radius 1.
thorns:
  grid: {lower: 0, upper: 2, cells: 32, boundary: {lower: reflecting, upper: radiative}}
  # An orbit takes 15 at the centre, and 23 at the edge.
  time: {end: 50}
  particles:
    # It is √(2q(1 − q))/(1 − 2q), where q = −r ∂_r ln(1 + U).
    circular_speed: >-
      sqrt(((1 - 4*r^2*(35 - 42*r^2 + 15*r^4)/(355 - 35*r^2 + 21*r^4 - 5*r^6))^(-2) - 1)/2)
  formula_data:
    define:
      r: sqrt(x^2 + y^2 + z^2)
      s: max(0, 1 - r^2)
      U: 0.05*(1 + s/2 + 3*s^2/8 + 5*s^3/16)/max(r, 1)
    metric: {xx: (1 + U)^4, yy: (1 + U)^4, zz: (1 + U)^4}
    rho: 105*0.1/(32*pi) * s^2/(1 + U)^5
    # This fits r ∂_r ln α = 2q(1 − q)/(1 − 2q) within 5e-7.
    lapse: (1 - U)/(1 + U)*exp(s^2*(-1.1123e-4 + s*(1.02986e-3 + s*(-1.91619e-3 + s*(6.95317e-3 - 9.5537e-4*s)))))
  series: {every: 100, variables: [rho, alp, velocity_dispersion], reductions: [maximum, minimum], lines: [x]}
  particle_output: {every: 400}
