"""The verdict: one fixed plan of models, and one rule for what they show together."""
