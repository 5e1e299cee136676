"""The method that sees only the past: a forward ``filter``, then ``cox`` on its ``risk_sets``.

Subjects are compared at the same moment, on what was known before it. So an outcome that has
nothing to do with the readings is seldom linked to them, however wrong the marker's model is.
"""
