"""The instant engine: subjects' effects are integrated out, and the rest is approximated.

``marginal`` is the posterior of the population parameters alone, by the ``cubature`` of each
subject's effects. ``mode`` climbs it, ``peak`` measures its top, and ``walk`` follows the ``ridge``
down from there. ``posterior`` draws from the result, ``importance`` weights those draws by the
``target`` to correct them and measure their error, and ``approximation`` is the way in.
"""
