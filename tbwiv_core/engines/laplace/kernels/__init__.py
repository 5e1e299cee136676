"""The marginal likelihood and its gradient, from the steps of ``engines/kernels``."""
