"""The built-in engine: a whitened log density in Numba, sampled by nutpie's NUTS.

``kernels`` is the density, ``pilot`` preconditions it, and ``sampler`` runs the chains.
"""
