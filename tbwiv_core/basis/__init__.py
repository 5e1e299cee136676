"""Spline bases, and the covariance and principal components of sparse curves."""
