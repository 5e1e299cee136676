// From b, one column a subject: each trajectory at the knots, then m_i(t) at the visits and nodes.
matrix[2 * G, N] at_knots = rep_matrix(mean_basis * mean_coef, N) + subject_basis * b;
vector[V + R] mu = csr_matrix_times_vector(V + R, 2 * G * N, level_weight, level_column,
                                           level_start, to_vector(at_knots));
vector[N] shift = w_marker * beta;
vector[V] fitted = shift[visit_subject] + mu[1 : V];
