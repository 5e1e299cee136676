"""The instant engine: subjects' effects are integrated out, and the rest is approximated.

``marginal`` is the posterior of the population parameters alone, by the ``cubature`` of each
subject's effects. ``mode`` climbs it, ``peak`` measures its top, and ``walk`` follows the ``ridge``
down from there. ``posterior`` draws from the result, and ``approximation`` is the way in.
"""
