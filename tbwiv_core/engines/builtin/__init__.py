"""The built-in engine: a whitened log density in Numba, sampled by nutpie's NUTS.

``pilot`` preconditions the density of ``engines/kernels``, and ``sampler`` runs the chains.
``nuts`` hands one chain to nutpie, and ``recorder`` keeps the draws.
"""
