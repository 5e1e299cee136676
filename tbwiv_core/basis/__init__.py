"""Splines, the orthogonalised P-spline basis and sparse FPCA."""
