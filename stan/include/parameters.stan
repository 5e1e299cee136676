vector[P_marker] beta;
vector[P_trend] beta_trend;
vector[M] mean_coef;
// The hazards', cause after cause.
vector[C * (P_hazard + P_varying)] gamma;
vector[C * A] alpha;
vector[C * (B - weibull * strata)] baseline;  // splines' coefficients, or Weibulls' log scales
vector<lower=0>[C * weibull * strata] shape;
