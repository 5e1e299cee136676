"""The verdict: two methods, one fixed list of steps, and one rule for what they show together.

Start at ``reaching``. A step is one model to fit, and ``evidence`` gets its estimate from the
``joint`` model or from the method that sees only the ``past``. The ``rule`` grades the estimates,
and ``sentences`` puts the grade into words. docs/verdict.md describes the whole procedure.
"""
