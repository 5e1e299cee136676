"""How readings scatter around the trajectory, and learning that from the readings alone.

``habits`` turns readings into ``visits``. ``learning`` fits a ``mixed`` model with the ``pattern``
of their noise. What is ``learned`` then gives any subject's ``covariance`` V_i. ``kinds`` has the
choices.
"""
