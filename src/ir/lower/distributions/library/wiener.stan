// The time at which a drifting diffusion first meets its upper boundary. The two series are from
// Navarro and Fuss (2009); on its own side of t = 1/2 each is cut below rounding error.
functions {
  real wiener_lpdf(real y, real alpha, real tau, real beta, real delta) {
    real t = (y - tau) / square(alpha);
    real w = 1 - beta;
    real early = 0;
    for (k in -3:3) early += (w + 2 * k) * exp(-2 * k * (w + k) / t);
    real late = 0;
    for (k in 1:4) late += k * sin(k * pi() * w) * exp(-0.5 * (k * k - 1) * square(pi()) * t);
    real log_driftless = t < 0.5 ? log(early) - 0.5 * (square(w) / t + log(2 * pi()) + 3 * log(t))
                                 : log(pi() * late) - 0.5 * square(pi()) * t;
    return log_driftless + delta * alpha * w - 0.5 * square(delta) * (y - tau) - 2 * log(alpha);
  }
}
