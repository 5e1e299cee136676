"""Simulated studies with a known truth: the paper's ``cases``, and the ``traps``.

``examples`` offers some of them to the app, beside the PBC study. ``replicates`` fits many
simulated studies of each case, as the paper does.
"""
