// From b, one column a subject: each trajectory at the knots, then m_i(t) at the visits and the
// linear features at the nodes.
matrix[values_size, N] at_knots = rep_matrix(mean_basis * mean_coef, N) + subject_basis * b;
if (P_trend > 0) {
  at_knots = at_knots + time_basis * (w_trend * beta_trend)';
}
vector[V + J_linear * R] linear = csr_matrix_times_vector(V + J_linear * R, values_size * N,
                                                          linear_weight, linear_column,
                                                          linear_start, to_vector(at_knots));
vector[N] shift = w_marker * beta;
vector[V] fitted = shift[visit_subject] + linear[1 : V];
