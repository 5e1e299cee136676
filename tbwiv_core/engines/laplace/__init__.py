"""The instant engine: subjects' effects are integrated out, and the rest is approximated.

``marginal`` is the posterior of the population parameters alone, by the ``cubature`` of each
subject's effects. ``mode`` climbs it, ``profile`` follows α₂ away from the mode, and ``checks``
says whether the result can be trusted.
"""
