"""Each subject's marginal likelihood and its gradient, from the steps of ``engines/kernels``.

See docs/mathematics.md#each-subjects-integral.
"""
