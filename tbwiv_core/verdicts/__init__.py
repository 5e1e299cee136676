"""The verdict: two methods, one fixed plan, and one rule for what they show together.

``reaching`` is the way in. ``evidence`` gets each step of the ``plan`` from the ``joint`` model or
from the method that sees only the ``past``. The ``rule`` grades them, and ``sentences`` says so.
"""
