// A joint model in which the hazard depends on the level and curvature of each subject's
// trajectory: sections 2 and 3 of Chen, Barrett, Palma, Pan and Tom. The approach, the
// definition of WIV and any further terms arrive as data.
data {
  #include include/data.stan

  // How subjects' K effects vary. With all three 0 they are independent normals, as for FPCA.
  int<lower=1> K;
  int<lower=0, upper=1> local_global;  // P-spline: a line, then zeta_ik ~ N(0, (s_i tau_k)^2)
  int<lower=0, upper=1> multiplicative;  // SMRE: a line, and b_i2 times the smooth mean
  int<lower=0, upper=1> correlated;  // R-spline and linear: an unstructured covariance

  int<lower=0, upper=M> S;  // the last S coefficients of the mean have an RW2 prior
  matrix[S, S] penalty;

  // mu'' is a straight line between knots, where it is c_j. So WIV^2 is a sparse linear function of
  // the products c_j^2, c_j c_j+1 and the integral of mu''^2 up to each knot.
  int<lower=2 * G - 1, upper=3 * G - 1> products_size;  // with or without the integrals
  matrix[G, G - 1] to_integral;
  int<lower=0> J_root;
  int<lower=0> root_size;
  vector[root_size] root_weight;
  array[root_size] int root_column;
  array[J_root * R + 1] int root_start;

  int<lower=0, upper=1> subject_noise;  // log sigma_i ~ N(log sigma, kappa^2)
  array[J_noise * R] int<lower=1, upper=N> noise_subject;

  // The errors' on_own e_j + on_last e_j-1 are independent, with SD sigma_i. The weights are 1 and
  // 0 unless the noise is learned. unseen is what rounding or a limit may hide of a sum of squares.
  vector<lower=0>[subject_noise * V] on_own;
  vector[subject_noise * V] on_last;
  vector<lower=0>[subject_noise * N] unseen;

  real<lower=0> variance_shape;
  real<lower=0> variance_scale;
  real<lower=0> smoothing_shape;
  real<lower=0> smoothing_rate;
  real<lower=0> local_sd;
  real<lower=0> global_shape;
  real<lower=0> global_rate;
}
transformed data {
  int variances = correlated ? 0 : local_global ? 2 : K;
}
parameters {
  #include include/parameters.stan
  real<lower=0> sigma2;
  vector<lower=0>[subject_noise] kappa;
  vector[subject_noise * N] z_noise;
  vector<lower=0>[variances] effect_variance;
  vector<lower=0>[K - variances] tau;  // the remaining effects' scales
  vector<lower=0>[local_global * N] s;
  cholesky_factor_corr[correlated ? K : 1] correlation;
  matrix[K, N] z;  // non-centred effects
}
transformed parameters {
  vector[K] effect_sd = append_row(sqrt(effect_variance), tau);
  vector[C * B] baseline_coef;
  vector[N] log_lik;  // of the outcome, given the effects
  real marker_log_lik;
  {
    // b_i = loading z_i, with the P-spline's zeta_ik also scaled by s_i.
    matrix[Q, K] loading = rep_matrix(0, Q, K);
    if (correlated) {
      loading = diag_pre_multiply(effect_sd, correlation);
    } else if (multiplicative) {  // (b_i2 - 1) mu(t) is the subject's departure from the mean
      loading[1 : 2, 1 : 2] = diag_matrix(effect_sd[1 : 2]);
      loading[3 : Q, 3] = effect_sd[3] * mean_coef[3 : M];
    } else {
      loading = diag_matrix(effect_sd);
    }
    matrix[Q, N] b;
    if (local_global) {
      b = loading[ : , 1 : 2] * z[1 : 2] + diag_post_multiply(loading[ : , 3 : K] * z[3 : K], s);
    } else {
      b = loading * z;
    }
    #include include/linear.stan

    vector[J_noise * R] noise;
    if (subject_noise) {
      vector[N] noise_sd = sqrt(sigma2) * exp(kappa[1] * z_noise);
      vector[V] error = y - fitted;
      vector[V] white = on_own .* error + on_last .* append_row(0, error[1 : V - 1]);
      marker_log_lik = normal_lpdf(white | 0, noise_sd[visit_subject])
                       - 0.5 * sum(unseen ./ square(noise_sd));
      noise = noise_sd[noise_subject];
    } else {
      marker_log_lik = normal_lpdf(y | fitted, sqrt(sigma2));
    }

    vector[J_root * R] root;
    if (J_root > 0) {
      matrix[G, N] c = at_knots[G + 1 : 2 * G];
      matrix[G, N] squares = square(c);
      matrix[G - 1, N] across = c[1 : G - 1] .* c[2 : G];
      matrix[products_size, N] products = rep_matrix(0, products_size, N);
      products[1 : G] = squares;
      products[G + 1 : 2 * G - 1] = across;
      if (products_size > 2 * G - 1) {
        products[2 * G : 3 * G - 1] = to_integral * (squares[1 : G - 1] + across + squares[2 : G]);
      }
      root = csr_matrix_times_vector(J_root * R, products_size * N, root_weight, root_column,
                                     root_start, to_vector(products));
      root = sqrt(abs(root) + 1e-30);  // sqrt has no slope at 0
    }
    #include include/survival.stan
  }
}
model {
  #include include/priors.stan
  mean_coef[1 : M - S] ~ normal(0, coefficient_sd);
  if (S > 0) {  // N(0, (tau_beta penalty)^-1), with tau_beta's gamma prior integrated out
    target += -(smoothing_shape + 0.5 * S)
              * log(smoothing_rate + 0.5 * quad_form(penalty, mean_coef[M - S + 1 : M]));
  }
  sigma2 ~ inv_gamma(variance_shape, variance_scale);
  effect_variance ~ inv_gamma(variance_shape, variance_scale);
  if (correlated) {
    tau ~ cauchy(0, cauchy_scale);
    correlation ~ lkj_corr_cholesky(lkj);
  } else {
    tau ~ gamma(global_shape, global_rate);
  }
  kappa ~ cauchy(0, cauchy_scale);
  z_noise ~ std_normal();
  s ~ normal(0, local_sd);
  to_vector(z) ~ std_normal();

  target += marker_log_lik + sum(log_lik);
}
