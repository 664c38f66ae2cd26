functions {
  real von_mises_lpdf(real y, real mu, real kappa) {
    return -2 * kappa * square(sin(0.5 * (y - mu))) + log_von_mises_peak(kappa);
  }
  // As in Stan, the mass from -pi to y, whatever mu is.
  real von_mises_lcdf(real y, real mu, real kappa) {
    if (y <= -pi()) return negative_infinity();
    return y >= pi() ? 0.0 : log_von_mises_arc(-pi() - mu, y - mu, kappa);
  }
  real von_mises_lccdf(real y, real mu, real kappa) {
    return von_mises_lcdf(-y | -mu, kappa);
  }
  real von_mises_rng(real mu, real kappa) {
    // Stan centres the draw on the mu in [0, 2 pi).
    return mu - 2 * pi() * floor(mu / (2 * pi())) + std_von_mises_rng(kappa);
  }

  // kappa - log(2 pi I0(kappa)). Where the two would cancel it is the asymptotic series.
  real log_von_mises_peak(real kappa) {
    if (kappa > 200) {
      real r = 0.125 / kappa;
      real series = r * (1 + r * (4.5 + r * (37.5 + r * (459.375 + r * 7441.875))));
      return 0.5 * log(kappa / (2 * pi())) - log1p(series);
    }
    return kappa - log_bessel_i(0, kappa) - log(2 * pi());
  }
  // The log mass, about a mode at 0, of an arc that is shorter than the whole circle.
  real log_von_mises_arc(real start, real stop, real kappa) {
    real start_turns = floor(start / (2 * pi()) + 0.5);
    real stop_turns = floor(stop / (2 * pi()) + 0.5);
    real a = start - 2 * pi() * start_turns;
    real b = stop - 2 * pi() * stop_turns;
    int holds_mode = (b >= 0) - (a >= 0) + stop_turns - start_turns > 0;
    real log_a = von_mises_lpdf(a | 0, kappa);
    real log_b = von_mises_lpdf(b | 0, kappa);
    real log_unit = holds_mode ? 0.0 : (log_a > log_b ? log_a : log_b);
    real tails = exp(log_b - log_unit) * von_mises_tail(b, kappa)
                 - exp(log_a - log_unit) * von_mises_tail(a, kappa);
    return log_unit + log(holds_mode + tails);
  }
  // The mass from x outwards over the density at x, negated for x >= 0. The integral ends at pi, or
  // where the density has fallen by e^-36.
  real von_mises_tail(real x, real kappa) {
    real h = x < 0 ? -x : x;
    real reach = square(sin(0.5 * h)) + 18 / kappa;
    real width = (reach < 1 ? 2 * asin(sqrt(reach)) : pi()) - h;
    vector[24] shift = 0.5 * width * quadrature_nodes();
    vector[24] height = exp(-2 * kappa * (sin(shift) .* sin(h + shift)));
    return (x < 0 ? width : -width) * dot_product(quadrature_weights(), height);
  }
}
