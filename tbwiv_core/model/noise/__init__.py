"""How readings scatter around the trajectory, and learning that from the readings alone.

The errors of subject i are ε_i ~ N(0, σ_i² V_i), and ``kinds.py`` lists the models of them. For the
learned noise:

1. ``habits.py`` finds how the readings were recorded, and ``visits.py`` turns them into arrays.
2. ``learning.py`` fits the curves (``mixed.py``), the pattern that all subjects' noise follows
   (``pattern.py``), and each subject's departure from that pattern (``subjects.py``).
3. ``learned.py`` holds the result, which gives any subject's V_i (``covariance.py``).
"""
