"""The built-in engine: a whitened log density in Numba, sampled by nutpie's NUTS.

``problem`` lays the data out. ``density`` adds up ``population``, ``marker``, ``whitening`` and
``hazard``, each of which holds one step and its adjoint. ``pilot`` preconditions, and ``sampler``
runs the chains. In the kernels ``d_x`` is the derivative of the log density with respect to x.
"""
