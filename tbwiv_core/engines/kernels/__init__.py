"""The log density and its gradient. A change to any file here makes Numba compile afresh.

``packed_data`` lays the data out. ``density`` adds up ``population``, ``marker``, ``whitening`` and
``hazard``, each of which holds one step and its adjoint. Throughout, ``d_x`` is the derivative of
the log density with respect to x.
"""
