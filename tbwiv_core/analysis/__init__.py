"""From draws to what is reported: tables, LOOIC, curves, checks and findings."""
