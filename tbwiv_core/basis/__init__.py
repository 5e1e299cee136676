"""Splines, the orthogonalised P-spline basis, and sparse curves' covariance and components."""
