"""What a reader asks after the verdict: is it graded, how much does it matter, and for whom?

Each answer is a ``Detail`` for one kind of variability, by the method that sees only the past.
"""
