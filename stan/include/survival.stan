// h_i(t) = h_0(t) exp(w_i' gamma + the terms), given linear, root and noise at the nodes.
baseline_coef = weibull ? [baseline[1] + log(shape[1]), shape[1] - 1]' : baseline;
vector[R] log_hazard = baseline_terms * baseline_coef + (w_hazard * gamma)[node_subject];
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
    row_vector[2 + spline_knots_size] c = segment(alpha, place[j], spline_size)' * spline_weights;
    log_hazard = log_hazard + c[1] + c[2] * x;
    for (k in 1 : spline_knots_size) {
      log_hazard = log_hazard + c[2 + k] * fdim(x, spline_knots[k]) .^ 3;
    }
  } else {
    log_hazard = log_hazard + alpha[place[j]] * (link[j] == 2 ? abs(x) : x);
  }
}
// log L_i = event_i log h_i(exit) - the integral of h_i from entry to exit.
log_lik = event .* log_hazard[1 : N]
          - csr_matrix_times_vector(N, R - N, node_weight, linspaced_int_array(R - N, 1, R - N),
                                    own_start, exp(log_hazard[N + 1 : R]));
