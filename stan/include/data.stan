// The study, on the model's own scale: time runs from 0 to 10 and the marker is standardised.
int<lower=1> N;  // subjects
int<lower=1> V;  // visits
int<lower=0> P_marker;  // covariates of each submodel
int<lower=0> P_trend;  // those of the marker's that also act on its slope
int<lower=0> P_hazard;
matrix[N, P_marker] w_marker;
matrix[N, P_trend] w_trend;
matrix[N, P_hazard] w_hazard;
int<lower=1> C;  // causes: the main event, then the competing ones
matrix<lower=0, upper=1>[N, C] event;
array[V] int<lower=1, upper=N> visit_subject;
vector[V] y;

// mu_i(t) = mean basis * mean_coef + subject basis * b_i. Each basis is given by its values at G
// knots, above its second derivatives there, which fix a cubic spline exactly. If a term needs
// them, its integrals up to the knots follow.
int<lower=2> G;
int<lower=2 * G, upper=3 * G> values_size;
int<lower=1> M;
int<lower=1> Q;
matrix[values_size, M] mean_basis;
matrix[values_size, Q] subject_basis;
vector[values_size] time_basis;  // the function t

// The hazard is needed at R nodes: first each subject's exit, then the quadrature's nodes.
int<lower=N> R;
array[R] int<lower=1, upper=N> node_subject;
array[N + 1] int<lower=1> own_start;  // subject i's quadrature nodes begin at N + own_start[i]
vector<lower=0>[R - N] node_weight;
int<lower=0, upper=1> weibull;
int<lower=1> strata;
int<lower=1> B;  // the baselines' coefficients in one cause, stratum after stratum
matrix[R, B] baseline_terms;  // B-splines, or 1 and log t; 0 outside the subject's stratum
vector<lower=0>[C * B] step_precision;  // of the prior on a coefficient less the one before
int<lower=0> P_varying;
matrix[R, P_varying] w_varying;  // time-varying covariates, which are constant about each node

// The hazard's J terms, each alpha' g(feature). A feature is (1) linear in mu, (2) the root of a
// quadratic in mu'' or (3) the residual SD. g is (1) the identity, (2) |.| or (3) a natural spline.
int<lower=1> J;
int<lower=J> A;  // coefficients
array[J] int<lower=1, upper=3> feature;
array[J] int<lower=1, upper=3> link;
array[J] int<lower=1, upper=A> place;  // of the term's first coefficient
array[J] int<lower=0> column;  // of its feature, among those of its kind
vector<lower=0, upper=1>[J] shifted;  // whether the covariates' effect on the marker counts
int<lower=0> J_linear;
int<lower=0> J_noise;
int<lower=0> spline_size;
int<lower=0> spline_knots_size;
vector[spline_knots_size] spline_knots;
matrix[spline_size, 2 + spline_knots_size] spline_weights;  // on 1, x and each (x - knot)_+^3

// A sparse matrix, in compressed rows, from the values at the knots to mu at the visits and then
// each linear feature at the nodes.
int<lower=1> linear_size;
vector[linear_size] linear_weight;
array[linear_size] int linear_column;
array[V + J_linear * R + 1] int linear_start;

real<lower=0> coefficient_sd;
vector<lower=0>[C * A] alpha_prior_sd;
real<lower=0> cauchy_scale;
real<lower=0> lkj;
