// For each cause, h_i(t) = h_0(t) exp(w_i(t)' gamma + the terms), given linear, root and noise at
// the nodes.
baseline_coef = weibull ? to_vector(append_col(baseline + log(shape), shape - 1)') : baseline;
log_lik = rep_vector(0, N);
for (cause in 1 : C) {
  int before = (cause - 1) * (P_hazard + P_varying);
  vector[A] own_alpha = segment(alpha, (cause - 1) * A + 1, A);
  vector[R] log_hazard = baseline_terms * segment(baseline_coef, (cause - 1) * B + 1, B);
  if (P_hazard > 0) {
    log_hazard = log_hazard + (w_hazard * segment(gamma, before + 1, P_hazard))[node_subject];
  }
  if (P_varying > 0) {
    log_hazard = log_hazard + w_varying * segment(gamma, before + P_hazard + 1, P_varying);
  }
  for (j in 1 : J) {
    vector[R] x;
    if (feature[j] == 1) {
      x = segment(linear, V + (column[j] - 1) * R + 1, R);
    } else {
      x = segment(feature[j] == 2 ? root : noise, (column[j] - 1) * R + 1, R);
    }
    if (shifted[j] == 1 && P_marker > 0) {
      x = x + shift[node_subject];
    }
    if (link[j] == 3) {
      row_vector[2 + spline_knots_size] c = segment(own_alpha, place[j], spline_size)'
                                            * spline_weights;
      log_hazard = log_hazard + c[1] + c[2] * x;
      for (k in 1 : spline_knots_size) {
        log_hazard = log_hazard + c[2 + k] * fdim(x, spline_knots[k]) .^ 3;
      }
    } else {
      log_hazard = log_hazard + own_alpha[place[j]] * (link[j] == 2 ? abs(x) : x);
    }
  }
  // log L_i gains event_i log h_i(exit), less the integral of h_i from entry to exit.
  log_lik = log_lik + event[ : , cause] .* log_hazard[1 : N]
            - csr_matrix_times_vector(N, R - N, node_weight, linspaced_int_array(R - N, 1, R - N),
                                      own_start, exp(log_hazard[N + 1 : R]));
}
