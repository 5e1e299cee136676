beta ~ normal(0, coefficient_sd);
gamma ~ normal(0, coefficient_sd);
alpha ~ normal(0, alpha_prior_sd);
baseline ~ normal(0, coefficient_sd);
shape ~ cauchy(0, cauchy_scale);
