// h_i(t) = h_0(t) exp(w_i' gamma + alpha_1 m_i(t) + alpha_2 WIV_i(t)), given wiv at the nodes.
baseline_coef = weibull ? [baseline[1] + log(shape[1]), shape[1] - 1]' : baseline;
vector[N] own = w_hazard * gamma + alpha[1] * shift;
vector[R] log_hazard = baseline_terms * baseline_coef + own[node_subject]
                       + alpha[1] * mu[V + 1 : V + R];
if (has_wiv) {
  log_hazard = log_hazard + alpha[2] * wiv;
}
// log L_i = event_i log h_i(exit) - the integral of h_i from entry to exit.
log_lik = event .* log_hazard[1 : N]
          - csr_matrix_times_vector(N, R - N, node_weight, linspaced_int_array(R - N, 1, R - N),
                                    own_start, exp(log_hazard[N + 1 : R]));
