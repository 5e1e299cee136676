// A joint model in which the hazard depends on each subject's level and residual SD: supplement S1
// of Chen, Barrett, Palma, Pan and Tom. The effects are the log SD's, the intercept and the slope.
data {
  #include include/data.stan
  vector[V] visit_time;
  vector[J_noise * R] noise_time;  // each node's, less any lag
  array[J_noise * R] int<lower=1, upper=N> noise_subject;
}
parameters {
  #include include/parameters.stan
  real log_noise_sd;
  vector[1 + P_marker] noise_slopes;  // of log sigma_i(t): on time, then on the covariates
  vector<lower=0>[3] tau;
  cholesky_factor_corr[3] correlation;
  matrix[3, N] z;  // non-centred effects
}
transformed parameters {
  vector[3] effect_sd = tau;
  vector[C * B] baseline_coef;
  vector[N] log_lik;  // of the outcome, given the effects
  real marker_log_lik;
  {
    matrix[3, N] b = diag_pre_multiply(effect_sd, correlation) * z;
    #include include/linear.stan

    vector[N] log_sd = log_noise_sd + w_marker * noise_slopes[2 : 1 + P_marker] + b[1]';
    vector[V] noise_sd = exp(log_sd[visit_subject] + noise_slopes[1] * visit_time);
    marker_log_lik = normal_lpdf(y | fitted, noise_sd);

    vector[0] root;  // a line has no curvature
    vector[J_noise * R] noise = exp(log_sd[noise_subject] + noise_slopes[1] * noise_time);
    #include include/survival.stan
  }
}
model {
  #include include/priors.stan
  mean_coef ~ normal(0, coefficient_sd);
  log_noise_sd ~ normal(0, coefficient_sd);
  noise_slopes ~ normal(0, coefficient_sd);
  tau ~ cauchy(0, cauchy_scale);
  correlation ~ lkj_corr_cholesky(lkj);
  to_vector(z) ~ std_normal();

  target += marker_log_lik + sum(log_lik);
}
