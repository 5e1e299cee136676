beta ~ normal(0, coefficient_sd);
beta_trend ~ normal(0, coefficient_sd);
gamma ~ normal(0, coefficient_sd);
alpha ~ normal(0, alpha_prior_sd);
baseline ~ normal(0, coefficient_sd);
target += -0.5 * dot_product(step_precision[2 : C * B],
                             square(baseline_coef[2 : C * B] - baseline_coef[1 : C * B - 1]));
shape ~ cauchy(0, cauchy_scale);
