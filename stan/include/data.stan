// The study, on the model's own scale: time runs from 0 to 10 and the marker is standardised.
int<lower=1> N;  // subjects
int<lower=1> V;  // visits
int<lower=0> P_marker;  // covariates of each submodel
int<lower=0> P_hazard;
matrix[N, P_marker] w_marker;
matrix[N, P_hazard] w_hazard;
vector<lower=0, upper=1>[N] event;
array[V] int<lower=1, upper=N> visit_subject;
vector[V] y;

// mu_i(t) = mean basis * mean_coef + subject basis * b_i. Each basis is given by its values at G
// knots, above its second derivatives there, which fix a cubic spline exactly.
int<lower=2> G;
int<lower=1> M;
int<lower=1> Q;
matrix[2 * G, M] mean_basis;
matrix[2 * G, Q] subject_basis;

// The hazard is needed at R nodes: first each subject's exit, then the quadrature's nodes.
int<lower=N> R;
array[R] int<lower=1, upper=N> node_subject;
array[N + 1] int<lower=1> own_start;  // subject i's quadrature nodes begin at N + own_start[i]
vector<lower=0>[R - N] node_weight;
int<lower=0, upper=1> has_wiv;
int<lower=0, upper=1> weibull;
int<lower=1> B;
matrix[R, B] baseline_terms;  // B-splines, or 1 and log t

// A sparse matrix, in compressed rows, from the values at the knots to mu at the visits and nodes.
int<lower=1> level_size;
vector[level_size] level_weight;
array[level_size] int level_column;
array[V + R + 1] int level_start;

real<lower=0> coefficient_sd;
real<lower=0> association_sd;
real<lower=0> cauchy_scale;
real<lower=0> lkj;
