"""The joint log density and its gradient, compiled by Numba.

docs/mathematics.md derives what is computed. ``packed_data`` lays the data out. ``density`` adds up
``population``, ``marker``, ``whitening`` and ``hazard``, each of which holds one step and its
adjoint (its part of the reverse-mode gradient). These conventions hold throughout:

- ``theta`` is the population vector θ, and ``at`` says where each of its parts starts.
- ``d_x`` is the derivative of the log density with respect to x.
- A block is 16 subjects. A pack has one number for each of them, in its own lane: see ``simd``.
- ``work`` holds the arrays that kernels read and write, since they allocate nothing.

A change to any file here, even to a comment, makes Numba compile afresh.
"""
