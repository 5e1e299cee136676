"""Studies with a known truth: the paper's cases, the traps, and ``replicates`` of the cases.

``examples`` offers some of them to the app, beside the PBC study.
"""
