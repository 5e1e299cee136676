vector[P_marker] beta;
vector[M] mean_coef;
vector[P_hazard] gamma;
vector[A] alpha;
vector[B - weibull] baseline;  // the spline's coefficients, or the Weibull's log scale
vector<lower=0>[weibull] shape;
