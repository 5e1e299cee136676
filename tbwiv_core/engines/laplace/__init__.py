"""The instant engine: subjects' effects are integrated out, and the rest is approximated.

docs/mathematics.md derives it. ``approximation`` is the way in, and these are its steps:

- ``subject_integrals`` integrates each subject's effects, by a ``cubature`` that an ``integrator``
  runs. That leaves the ``marginal`` posterior of the population parameters.
- ``mode`` maximises that posterior, and ``hessian`` measures its shape there.
- ``profile`` traces it along one association, the focus, which gives a ``nested_laplace``
  approximation.
- ``proposal`` draws from that, and ``importance`` weights the draws to correct them and to measure
  their error.

``normal`` is a quicker way in, which stops at the mode. A "point" is the population parameters in
the ``coordinates`` of this engine, and "axes" are columns that are each one posterior SD long.
"""
